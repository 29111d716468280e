library(wasscovr)

same <- function(x, y) isTRUE(all.equal(unname(x), unname(y), tolerance = 1e-8))
refuses <- function(pattern, code) {
  grepl(pattern, tryCatch({ code; "" }, error = conditionMessage), fixed = TRUE)
}

if (nzchar(Sys.which(Sys.getenv("WASSCOV_COMMAND", "wasscov")))) {
  # Each cell is one sample, shifted, so each entry is a mean of products of the shifts.
  set.seed(1)
  labels <- c("z", "a", "m")
  arm <- rep(c("treated", "control"), 10)
  shifts <- matrix(rnorm(60, sd = 5), 20, dimnames = list(NULL, labels)) + 4 * (arm == "treated")
  data <- expand.grid(draw = 1:20, id = 1:20, part = factor(labels, labels))
  data$x <- shifts[cbind(data$id, as.integer(data$part))] + sample(20)[data$draw] / 20
  data[c("arm", "private")] <- list(arm[data$id], "not for the result")
  fit <- suppressWarnings(wasscov(data, "id", "part", "x", "arm",
    estimator = "empirical", target = "partial_correlation",
    n_resamples = 99, seed = 1
  ))
  products <- function(x) {
    x <- scale(x, scale = FALSE)
    x[, c(1, 1, 1, 2, 2, 3)] * x[, c(1, 2, 3, 2, 3, 3)]
  }
  table <- as.data.frame(fit)
  stopifnot(
    identical(names(coef(fit))[1:4], c("var(z)", "cov(z, a)", "cov(z, m)", "var(a)")),
    same(coef(fit), colMeans(products(shifts))),
    same(coef(fit, "correlation"), cor(shifts)[c(2, 3, 6)]),
    same(coef(fit, "partial"), -cov2cor(solve(cov(shifts)))[c(2, 3, 6)]),
    same(vcov(fit), cov(products(shifts)) * 19 / 20^2),
    same(vcov(fit, group = "control"), cov(products(shifts[arm == "control", ])) * 9 / 10^2),
    same(sqrt(diag(vcov(fit, "correlation"))), table$std.error[7:9]),
    identical(dimnames(confint(fit)), list(names(coef(fit)), c("2.5 %", "97.5 %"))),
    same(confint(fit, "cov(z, m)")[1, ], c(table$low[3], table$high[3])),
    confint(fit, "var(a)", method = "widened")[2] == fit$widened_intervals$covariance$high["a", "a"],
    # A covariance's interval is Student's, here at a level that the result does not hold.
    same(confint(fit, 2, 0.8)[1, ], table$estimate[2] + qt(c(0.1, 0.9), 19) * table$std.error[2]),
    refuses("one of control, treated", coef(fit, group = "placebo")),
    is.null(attr(fit, "inputs")$data$private)
  )

  difference <- colMeans(shifts[arm == "control", ]) - colMeans(shifts[arm == "treated", ])
  stopifnot(
    inherits(fit$means, "htest"),
    inherits(fit$test$second_opinion, "htest"),
    same(fit$means$differences$shift, difference[fit$means$differences$component]),
    nrow(fit$entries) == 3,
    same(fit$decomposition$location, fit$covariance),
    same(fit$modes$explained, prop.table(prcomp(shifts)$sdev^2)),
    same(fit$influence[as.character(1:20), "m"], prop.table(products(shifts)[, 6])),
    all(fit$n_pairs == 20),
    identical(names(fit$reliability), labels)
  )
  print(summary(fit))
  fit$noise_note <- "noise removed, taking days as independent"
  stopifnot(grepl("taking days as independent", paste(capture.output(print(fit)), collapse = " ")))
}
