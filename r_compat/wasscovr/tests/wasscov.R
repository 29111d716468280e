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

if (.Platform$OS.type == "unix") {
  Sys.setenv(LD_LIBRARY_PATH = paste0(Sys.getenv("LD_LIBRARY_PATH"), ":/of/the/user"))
  tell <- c("sh", "-c", 'echo "<$LD_LIBRARY_PATH>" >&2; exit 1')
  stopifnot(
    fails_with("/of/the/user>", run(command = tell)),
    !fails_with(R.home("lib"), run(command = tell))
  )
}

if (nzchar(Sys.which(Sys.getenv("WASSCOV_COMMAND", "wasscov")))) {
  fit <- run("arm", estimator = "empirical", n_resamples = 99, seed = 1, support = c(-1e-5, Inf))
  stopifnot(
    isTRUE(all.equal(fit$covariance, cov(shifts) * 15 / 16, tolerance = 1e-9)),
    isTRUE(all.equal(fit$groups$control$correlation, cor(shifts[1:8, ]), tolerance = 1e-9)),
    isTRUE(all.equal(
      fit$within_groups$correlation, cor(resid(lm(shifts ~ I(1:16 > 8)))), tolerance = 1e-7
    )),
    identical(names(fit$groups), c("treated", "control")),
    all(fit$intervals$covariance$low < fit$covariance),
    inherits(fit$test, "htest"),
    fit$test$parameter == 99,
    run(where = "arm=control")$n == 8,
    nrow(summary(fit)$correlation) == 3,
    fails_with("Did you mean 'empirical'", run(estimator = "empircal"))
  )

  # The clocks go back within these four hours, so two of them are both 02:00.
  hours <- as.POSIXct("2024-10-27 01:00", tz = "Europe/Paris") + 3600 * 0:3
  timed <- expand.grid(draw = 1:5, id = 1:16, k = 1:4)
  moves <- cbind(shifts, shifts[, 1] - shifts[, 2])
  timed$x <- moves[cbind(timed$id, timed$k)] + timed$draw
  matches <- function(fit, expected) {
    isTRUE(all.equal(unname(fit$covariance), unname(cov(expected)) * 15 / 16, tolerance = 1e-9))
  }
  quietly <- function(...) suppressWarnings(wasscov(timed, ..., estimator = "empirical"))
  timed$when <- hours[timed$k]
  stopifnot(matches(quietly("id", "when", "x"), moves))
  timed$when <- hours[1] + timed$k / 10
  stopifnot(matches(quietly("id", "when", "x"), moves))

  # In UTC these times would fall into other bins, in another order.
  timed$when <- as.POSIXct("2024-07-01 00:30", tz = "Asia/Tokyo") + 6 * 3600 * (timed$k - 1)
  timed[c("site", "person")] <- list((timed$id - 1) %/% 4, timed$id %% 4)
  binned <- quietly(c("site", "person"),
    value = "x", time = "when", every = "6h", block = "draw", cluster = "site",
    covariates = "person", min_size = 5, missing = "pairwise"
  )
  stopifnot(matches(binned, moves), rownames(binned$covariance)[1] == "00:00-06:00")

  timed$body.mass <- 20 + timed$id
  adjusted <- quietly("id", "k", "x",
    adjust = ~ I(body.mass^2) + factor(site), regress = "body.mass", n_resamples = 99
  )
  fitted <- lm(moves ~ I((20 + 1:16)^2) + factor(0:15 %/% 4))
  stopifnot(
    isTRUE(all.equal(unname(adjusted$correlation), unname(cor(resid(fitted))), tolerance = 1e-9)),
    identical(adjusted$regression$tests$term, "body.mass")
  )

  timed$dose <- factor(c("none", "low", "high")[timed$id %% 3 + 1], c("none", "low", "high", "x"))
  effects <- function(...) {
    found <- quietly("id", "k", "x", regress = ~ body.mass * dose, n_resamples = 99, ...)$regression
    stopifnot(!startsWith(found$formula, "~"))
    found$effects[found$effects$component == 1, ]
  }
  dose <- droplevels(timed$dose[match(1:16, timed$id)])
  stopifnot(
    isTRUE(all.equal(effects()$shift, unname(coef(lm(moves[, 1] ~ I(20 + 1:16) * dose))[-1]))),
    effects(where = c("dose=none", "dose=high", "dose=low"), without = "dose=low")$column[2] == "dose[T.high]",
    effects(order = c("low", "high", "none"))$column[2] == "dose[T.high]"
  )

  locale <- Sys.getlocale("LC_CTYPE")
  names(timed)[names(timed) == "x"] <- "dur\u00e9e"
  timed$k <- factor(timed$k, 1:4, c("\u00e9t\u00e9", "c", "b", "a"))
  Sys.setlocale("LC_CTYPE", "C")
  accented <- quietly("id", "k", "dur\u00e9e")
  invisible(Sys.setlocale("LC_CTYPE", locale))
  timed <- timed[-(1:5), ]
  stopifnot(
    matches(accented, moves),
    fails_with('missing = "drop"', quietly("id", "k", "dur\u00e9e")),
    !nzchar(Sys.getenv("WASSCOV_DIALECT"))
  )
  print(fit)
  print(summary(fit))
  pdf(NULL)
  plot(fit)
}
