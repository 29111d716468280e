library(wasscovr)

if (nzchar(Sys.which(Sys.getenv("WASSCOV_COMMAND", "wasscov")))) {
  # Each cell is one distribution, shifted, so the matrix is the covariance of the shifts.
  set.seed(1)
  shifts <- matrix(rnorm(64, sd = 5), 16)
  weights <- rexp(16)
  matches <- function(fit, expected) {
    isTRUE(all.equal(unname(fit$covariance), unname(expected), tolerance = 1e-9))
  }

  trials <- expand.grid(
    draw = 1:5, id = 1:16, condition = c("neutral", "conflict"), task = c("stroop", "simon")
  )
  trials$x <- rep(shifts, each = 5) + trials$draw
  trials[c("wt", "stratum", "psu")] <- list(weights[trials$id], trials$id %% 4, trials$id %% 3)
  fit <- suppressWarnings(wasscov(trials, "id", c("task", "condition"), "x",
    subject_weight = "wt", cluster = c("stratum", "psu"), population = TRUE,
    estimator = "empirical", n_resamples = 99
  ))
  stopifnot(
    identical(fit$components[1:3], c("stroop/neutral", "stroop/conflict", "simon/neutral")),
    matches(fit, cov.wt(shifts, weights, method = "ML")$cov),
    isTRUE(grepl("12 clusters", fit$methods, fixed = TRUE))
  )

  # A subsample of one is a cell's mean, whatever its size.
  fewer <- trials[trials$draw %in% 2:4 | trials$id > 8, ]
  common <- suppressWarnings(wasscov(fewer, "id", c("task", "condition"), "x",
    estimator = "common_size", estimator_option = c("size=1"), n_resamples = 99
  ))
  stopifnot(matches(common, cov(shifts) * 15 / 16))

  # Two bins of equal width, so a quantile function is a share's simple function.
  share <- c(0.25, 0.5, 0.75, 0.5)
  ages <- expand.grid(town = 1:4, age = c("Under 40 years", "40+"))
  ages$people <- c(share, 1 - share)
  counted <- suppressWarnings(wasscov(ages, "town",
    bin = "age", count = "people", support = c(0, 80), n_resamples = 99
  ))
  levels <- ppoints(1e4, 0.5)
  curves <- sapply(share, function(s) approx(c(0, s, 1), c(0, 40, 80), levels)$y)
  stopifnot(abs(counted$covariance[[1]] / mean((curves - rowMeans(curves))^2) - 1) < 1e-4)
}
