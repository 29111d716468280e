# Writes the R data files that the tests read. Run it in this folder.
visits <- data.frame(
  id = c("NA", "007", "7", "Zo\u00eb"),
  level = factor(c("low", "high", "low", NA), c("low", "high")),
  day = as.Date("2024-02-28") + c(0, 1, 2, NA),
  time = as.POSIXct("2024-07-01 12:30", tz = "Europe/Paris") + 0:3,
  count = c(1L, NA, 3L, 4L),
  x = c(0.1, 1 / 3, NA, -2e10)
)
saveRDS(structure(visits, class = c("tbl_df", "tbl", "data.frame")), "visits.rds")
other <- data.frame(y = 1:2, row.names = c("007", "7"))
other$big <- structure(2^-1074 * 1:2, class = "integer64") # the bits of 1 and 2
other$z <- scale(other$y, scale = FALSE)
other$local <- as.POSIXlt(visits$time[1:2])
note <- function() "not a table"
save(visits, other, note, file = "visits.RData", compress = "xz")

# R stores most of these columns as recipes, not as values.
recipes <- data.frame(down = 4:1, sorted = sort(c(2, 1, 4, 3)))
recipes$arm <- as.character(c(1, 2, NA, 1e5))
recipes$dose <- as.character(c(0.3, 0.1 + 0.2, 1e-4, 1 / 3))
recipes$code <- as.character(c(100000L, 1L, NA, -5L))
recipes$time <- as.POSIXct("2024-01-01 12:00", tz = "GMT+1") + 0:3
labelled <- function(x, class, ...) structure(x, ..., class = c(class, "vctrs_vctr", "double"))
answers <- data.frame(id = 1:4)
answers$income <- labelled(c(10, 20, 9999, 40), "haven_labelled", labels = c(Refused = 9999))
answers$age <- labelled(c(30, -1, 98, 50), "haven_labelled_spss", na_values = -1, na_range = c(97, 99))
saveRDS(answers, "labelled.rds")
fit <- glm(down ~ sorted, data = recipes)
compiled <- compiler::cmpfun(function(x, ...) for (k in x) if (k) return(sum(x, ...)))
bytes <- as.raw(c(0, 255))
pdf(NULL)
dev.control("enable")
plot(1)
figure <- recordPlot()
save(fit, compiled, bytes, figure, recipes, file = "workspace.RData", compress = "xz")
study <- list(compiled, bytes, 1i, waves = list(first = recipes))
save(study, file = "list.RData", ascii = TRUE, compress = "xz")

# Matrices, and sequences that R stores as a recipe.
densities <- matrix(c(1:5, NA) / 2, 2, dimnames = list(c("ann", "bob"), c("0", "0.5", "1")))
saveRDS(densities, "matrix.rds")
ids <- 1:2e9
names_of_ids <- as.character(ids)
small <- data.frame(x = 1:3)
save(ids, names_of_ids, small, file = "long_sequence.RData")
