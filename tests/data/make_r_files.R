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
