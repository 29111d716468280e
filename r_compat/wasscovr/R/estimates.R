# The distinct entries of a matrix as a model's coefficients.

coef.wasscov <- function(object, target = "covariance", group = NULL, ...) {
  chkDots(...)
  target <- match_target(object, target)
  entries_of(estimate_of(object, group)[[target]], target)
}

vcov.wasscov <- function(object, target = "covariance", group = NULL, ...) {
  chkDots(...)
  target <- match_target(object, target)
  estimate <- with_errors(estimate_of(object, group))
  root <- estimate$vcov_factors[[target]]
  if (is.null(root)) {
    stop("The sampling covariance was left out, as it is too large or vcov = FALSE was given. ",
      "Analyse fewer components, or use as.data.frame() for the standard errors.",
      call. = FALSE
    )
  }
  colnames(root) <- names(entries_of(estimate[[target]], target))
  crossprod(root)
}

confint.wasscov <- function(object, parm, level = object$level, target = "covariance",
                            group = NULL, method = object$interval_method, ...) {
  chkDots(...)
  target <- match_target(object, target)
  estimate <- with_errors(estimate_of(object, group))
  ends <- if (level != object$level) {
    NULL
  } else if (method == object$interval_method) {
    estimate$intervals[[target]]
  } else if (method == "widened") {
    estimate$widened_intervals[[target]]
  }
  if (is.null(ends)) {
    again <- run_again(object, level = level, interval_method = method)
    ends <- estimate_of(again, group)$intervals[[target]]
  }
  found <- cbind(entries_of(ends$low, target), entries_of(ends$high, target))
  colnames(found) <- paste(format(50 * (1 + c(-1, 1) * level), trim = TRUE, digits = 3), "%")
  if (missing(parm)) found else found[parm, , drop = FALSE]
}

as.data.frame.wasscov <- function(x, row.names = NULL, optional = FALSE, ...,
                                  target = NULL, group = NULL) {
  wanted <- if (is.null(target)) intersect(targets, names(x)) else match_target(x, target)
  found <- do.call(rbind, lapply(wanted, function(name) {
    table <- entry_table(estimate_of(x, group), name)
    cbind(target = rep(name, nrow(table)), table)
  }))
  rownames(found) <- row.names
  found
}

entry_table <- function(estimate, target) {
  values <- estimate[[target]]
  at <- which(distinct_entries(values, target), arr.ind = TRUE)
  pick <- function(m) if (is.null(m)) rep(NA_real_, nrow(at)) else m[at]
  data.frame(
    row = rownames(values)[at[, 2]], column = rownames(values)[at[, 1]],
    estimate = pick(values), std.error = pick(estimate$std_errors[[target]]),
    low = pick(estimate$intervals[[target]]$low), high = pick(estimate$intervals[[target]]$high)
  )
}

entries_of <- function(values, target) {
  at <- which(distinct_entries(values, target), arr.ind = TRUE)
  first <- rownames(values)[at[, 2]]
  short <- c(covariance = "cov", correlation = "cor", partial_correlation = "pcor")[[target]]
  labels <- sprintf("%s(%s, %s)", short, first, rownames(values)[at[, 1]])
  structure(values[at], names = ifelse(at[, 1] == at[, 2], sprintf("var(%s)", first), labels))
}

match_target <- function(object, target) {
  target <- match.arg(target, targets)
  if (is.null(object[[target]])) {
    stop('For partial correlations, give wasscov() target = "partial_correlation".', call. = FALSE)
  }
  target
}

estimate_of <- function(object, group) {
  if (is.null(group)) return(object)
  known <- names(object$groups)
  if (length(group) != 1 || !as.character(group) %in% known) {
    choices <- if (length(known)) paste("one of", toString(known)) else "left out: there are none"
    stop("group must be ", choices, ".", call. = FALSE)
  }
  object$groups[[as.character(group)]]
}

with_errors <- function(estimate) {
  if (!length(estimate$std_errors)) {
    stop("Errors and intervals need at least three subjects, or clusters.", call. = FALSE)
  }
  estimate
}
