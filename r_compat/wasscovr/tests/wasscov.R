library(wasscovr)

fails_with <- function(pattern, code) {
  grepl(pattern, tryCatch({ code; "" }, error = conditionMessage), fixed = TRUE)
}

# Each cell is one sample, shifted, so the matrix is the covariance of the shifts.
set.seed(1)
labels <- c("z $(exit 1)", "NA", "it's \"007\", `x`")
shifts <- matrix(rnorm(48, sd = 5), 16, dimnames = list(NULL, labels)) + 1e6
data <- expand.grid(draw = 1:20, id = 1:16, part = factor(labels, labels))
data[["-x; 'y'"]] <- shifts[cbind(data$id, as.integer(data$part))] + sin(data$draw)
data$arm <- factor(ifelse(data$id > 8, "treated", "control"), c("treated", "control"))
run <- function(...) wasscov(data, "id", "part", "-x; 'y'", ...)

stopifnot(
  fails_with("exactly one column 'idd'", wasscov(data, "idd", "part", "draw")),
  fails_with("must be numeric", wasscov(data, "id", "part", "arm")),
  fails_with("was not found", run(command = "no-such-command"))
)

if (nzchar(Sys.which(Sys.getenv("WASSCOV_COMMAND", "wasscov")))) {
  fit <- run("arm", estimator = "empirical", n_resamples = 99, seed = 1, support = c(-1e-5, Inf))
  stopifnot(
    isTRUE(all.equal(fit$covariance, cov(shifts) * 15 / 16, tolerance = 1e-9)),
    isTRUE(all.equal(fit$groups$control$correlation, cor(shifts[1:8, ]), tolerance = 1e-9)),
    identical(names(fit$groups), c("treated", "control")),
    all(fit$intervals$covariance$low < fit$covariance),
    inherits(fit$test, "htest"),
    fit$test$parameter == 99,
    run(where = "arm=control")$n == 8,
    nrow(summary(fit)$correlation) == 3,
    fails_with("Did you mean 'empirical'", run(estimator = "empircal"))
  )
  print(fit)
  print(summary(fit))
  pdf(NULL)
  plot(fit)
}
