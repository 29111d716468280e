library(wasscovr)

if (nzchar(Sys.which(Sys.getenv("WASSCOV_COMMAND", "wasscov")))) {
  # Each cell is one distribution, shifted, so R's own functions of the shifts are the answers.
  set.seed(1)
  shifts <- matrix(rnorm(80, sd = 5), 20, dimnames = list(1:20, c("0-6", "a b", "-c", "d")))
  trials <- expand.grid(draw = 1:5, id = 1:20, part = colnames(shifts))
  trials$x <- rep(shifts, each = 5) + trials$draw
  fit <- suppressWarnings(wasscov(trials, "id", "part", "x",
    contrasts = list(u = c("-c" = -1, "0-6" = 1), v = "a b - d", "-w" = c(d = 1 / 3, "-c" = -1 / 3)),
    compare_entries = list(c("u", "v", "u", "-w"), c("u", "u", "v", "v")), distances = TRUE,
    population = TRUE, estimator = "empirical", n_resamples = 99
  ))
  effects <- shifts %*% cbind(c(1, 0, -1, 0), c(0, 1, 0, -1), c(0, 0, -1, 1) / 3)
  same <- function(x, y) isTRUE(all.equal(c(x), c(y), tolerance = 1e-9, check.attributes = FALSE))
  sigma <- cov(effects) * 19 / 20
  stopifnot(
    same(fit$covariance, sigma),
    same(fit$component_test$contrasts$statistic, apply(effects, 2, \(x) t.test(x)$statistic^2)),
    same(fit$entry_comparisons$difference, -c(diff(cor(effects)[1, -1]), diff(diag(sigma)[1:2]))),
    same(fit$distances, dist(effects)),
    identical(cutree(hclust(fit$distances), 3), cutree(hclust(dist(effects)), 3))
  )
  print(summary(fit))
}
