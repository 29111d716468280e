print.wasscov <- function(x, digits = 4, ...) {
  writeLines(c(strwrap(headline(x)), ""))
  print(x$covariance, digits = digits)
  for (target in intersect(targets[-1], names(x))) {
    cat("\nWasserstein ", chartr("_", " ", target), "\n\n", sep = "")
    print(x[[target]], digits = digits)
  }
  if (!is.null(x$within_groups)) {
    cat("\nWasserstein correlation within the groups\n\n")
    print(x$within_groups$correlation, digits = digits)
  }
  print_tests(x, digits)
  print_findings(x$findings)
  invisible(x)
}

summary.wasscov <- function(object, ...) {
  tables <- sapply(intersect(targets, names(object)), both_intervals, estimate = object, simplify = FALSE)
  within <- if (!is.null(object$within_groups)) both_intervals(object$within_groups, "correlation")
  notes <- c(object$theorem_note, object$warnings, object$assumptions, object$interval_note)
  # A comparison that could not be made is among the warnings.
  absent <- object$absent[!names(object$absent) %in% c("groups", "test", "means")]
  structure(
    c(list(headline = headline(object), level = object$level), tables, list(
      test = object[["test"]], pairwise = object$pairwise, entries = object$entries,
      within_groups = within, findings = object$findings,
      component_test = object$component_test, entry_comparisons = object$entry_comparisons,
      means = object$means, regression = object$regression,
      shares = object$decomposition$shares, modes = object$modes$shares,
      notes = c(notes, sprintf("No %s: %s", names(absent), absent))
    )),
    class = "summary.wasscov"
  )
}

print.summary.wasscov <- function(x, digits = 4, ...) {
  show <- function(heading, table) {
    if (!NROW(table)) return()
    cat("\n", heading, "\n", sep = "")
    print(table, digits = digits, row.names = FALSE)
  }
  writeLines(strwrap(x$headline))
  for (target in intersect(targets, names(x))) {
    show(paste0("The ", chartr("_", " ", target), ", with ", 100 * x$level, "% intervals"), x[[target]])
  }
  show("The correlation within the groups", x$within_groups)
  show("The entries compared", x$entry_comparisons)
  show("The shares of each variance", x$shares)
  show("The principal modes", x$modes)
  print_tests(x, digits)
  if (NROW(x$pairwise) > 1) {
    show("The means of each pair of groups", x$means$pairwise)
    show("The matrices of each pair of groups", x$pairwise)
  }
  if (NROW(x$entries)) {
    shown <- c("group_a", "group_b", "row", "column", "difference", "pvalue_adjusted")
    show("The entries that differ most", x$entries[seq_len(min(nrow(x$entries), 10)), shown])
  }
  writeLines(c("", strwrap(x$notes, exdent = 2)))
  print_findings(x$findings)
  invisible(x)
}

# The findings quote the widened intervals, which cover better.
both_intervals <- function(estimate, target) {
  table <- entry_table(estimate, target)
  if (is.null(estimate$widened_intervals[[target]])) return(table)
  estimate$intervals <- estimate$widened_intervals
  cbind(table, widened = entry_table(estimate, target)[c("low", "high")])
}

print_findings <- function(findings) {
  if (length(findings)) writeLines(c("", "Findings", strwrap(paste("-", findings), exdent = 2)))
}

print_tests <- function(x, digits) {
  if (!is.null(x$component_test)) {
    print(x$component_test)
    print(x$component_test$contrasts, digits = digits, row.names = FALSE)
  }
  if (!is.null(x$means)) print(x$means)
  test <- x[["test"]]
  if (!is.null(test)) {
    print(test)
    writeLines(strwrap(test$reason))
    if (test$methods_disagree) {
      cat("Another method disagrees at the 5% level:\n")
      print(test$second_opinion)
      writeLines(strwrap(test$second_opinion$reason))
    }
  }
  if (!is.null(x$regression)) {
    cat("\nRegression of the distributions on ", x$regression$formula, "\n", sep = "")
    print(x$regression$tests, digits = digits, row.names = FALSE)
  }
}

headline <- function(x) {
  paste0(
    "Wasserstein covariance of ", x$n, " subjects",
    if (!is.null(x$groups)) ", all groups together",
    if (!is.null(x$adjust)) paste(", adjusted for", x$adjust),
    " (", paste(c(x$estimator, x$noise_note), collapse = "; "), ")"
  )
}
