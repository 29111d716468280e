# From the command line's JSON to R's matrices, data frames and tests.

targets <- c("covariance", "correlation", "partial_correlation")

# `component` and `group` are the data's columns, whose factor levels give the order.
as_result <- function(record, component, group, data_name) {
  labels <- as_labels(record$components, "/")
  order <- factor_order(labels, component)
  result <- record
  estimate <- as_estimate(record, labels, order)
  result[names(estimate)] <- estimate
  result$components <- labels[order]
  result$influence <- as_matrix(record$influence, result$subjects, labels)[, order, drop = FALSE]
  result$zero_tests <- lapply(record$zero_tests, as_table)
  result$ruling_subjects <- as_table(record$ruling_subjects)
  for (name in c("warnings", "assumptions", "findings")) {
    result[[name]] <- as.character(unlist(record[[name]]))
  }
  result$absent <- vapply(record$absent, identity, "")

  if (!is.null(record$within_groups)) {
    result$within_groups <- as_estimate(record$within_groups, labels, order)
    result$within_groups$zero_tests <- lapply(record$within_groups$zero_tests, as_table)
  }
  groups <- lapply(record$groups, as_estimate, labels, order)
  names(groups) <- as_labels(lapply(record$groups, `[[`, "label"))
  result["groups"] <- list(if (length(groups)) groups[factor_order(names(groups), group)])
  if (!is.null(record[["test"]])) {
    result$test <- as_group_test(record$test, data_name)
    result[c("pairwise", "entries")] <- result$test[c("pairwise", "entries")]
  }
  if (!is.null(record$means)) result$means <- as_means_test(record$means, data_name)
  if (!is.null(record[["contrasts"]])) {
    result$contrasts <- structure(unlist(record$contrasts), names = labels)[order]
  }
  if (!is.null(record$component_test)) {
    method <- "Test of equal Wasserstein means within subjects (wild bootstrap)"
    result$component_test <- as_htest(with_tables(record$component_test), method, data_name)
  }
  if (!is.null(record$entry_comparisons)) {
    result$entry_comparisons <- as_table(record$entry_comparisons)
  }
  if (!is.null(record$distances)) {
    result$distances <- stats::as.dist(as_matrix(record$distances, result$subjects, result$subjects))
  }
  if (!is.null(record$regression)) result$regression <- with_tables(record$regression)
  if (!is.null(record$decomposition)) {
    parts <- c("location", "spread", "shape")
    matrices <- lapply(record$decomposition[parts], as_square, labels, order)
    result$decomposition <- c(matrices, with_tables(record$decomposition[c("shares", "entries")]))
  }
  if (!is.null(record$modes)) result$modes <- with_tables(record$modes)
  result
}

as_estimate <- function(record, labels, order) {
  square <- function(rows) as_square(rows, labels, order)
  errors <- lapply(record$standard_errors, square)
  factors <- record$vcov_factors
  c(lapply(record[intersect(targets, names(record))], square), list(
    std_errors = errors,
    standard_errors = errors,
    intervals = lapply(record$intervals, lapply, square),
    widened_intervals = lapply(record$widened_intervals, lapply, square),
    vcov_factors = Map(as_factor, factors, names(factors), MoreArgs = list(order = order)),
    n = record$n_subjects,
    n_subjects = record$n_subjects,
    subjects = as_labels(record$subjects),
    n_pairs = square(record$n_pairs),
    reliability = structure(as_numbers(record$reliability), names = labels)[order]
  ))
}

# A factor keeps the order of its levels; other labels keep wasscov's.
factor_order <- function(labels, column) {
  if (is.factor(column)) order(match(labels, trimws(as_utf8(levels(column))))) else seq_along(labels)
}

# The distinct entries of a matrix, in the order of coef(). A correlation's diagonal is not one.
distinct_entries <- function(x, target) lower.tri(x, diag = target == "covariance")

# The columns come in the order of wasscov's entries, and must follow the components' new order.
as_factor <- function(rows, target, order) {
  if (is.null(rows)) return(NULL)
  places <- matrix(0, length(order), length(order))
  distinct <- distinct_entries(places, target)
  places[distinct] <- seq_len(sum(distinct))
  as_matrix(rows)[, pmax(places, t(places))[order, order, drop = FALSE][distinct], drop = FALSE]
}

as_group_test <- function(test, data_name) {
  method <- sprintf(
    "Test of equal Wasserstein %s (%s distance, %s method)",
    chartr("_", " ", test$target), test$distance, test$method
  )
  second <- test$second_opinion
  test$second_opinion <- NULL
  found <- as_htest(c(with_tables(test), resampling = test$method), method, data_name)
  if (!is.null(second)) found$second_opinion <- as_group_test(second, data_name)
  found
}

as_means_test <- function(test, data_name) {
  method <- paste0(
    if (test$paired) "Paired test" else "Test", " of equal Wasserstein means (wild bootstrap)",
    if (!is.null(test$adjust)) paste(", adjusted for", test$adjust)
  )
  as_htest(with_tables(test), method, data_name)
}

as_htest <- function(test, method, data_name) {
  own <- list(
    statistic = c(S = test$statistic), parameter = c(resamples = test$n_resamples),
    p.value = test$pvalue, mc.error = test$mc_error, method = method, data.name = data_name
  )
  structure(c(own, test[setdiff(names(test), names(own))]), class = "htest")
}

# Lists of rows become data frames, and lists of numbers become vectors.
with_tables <- function(part) {
  lapply(part, function(x) {
    if (!is.list(x)) x else if (length(x) && !is.list(x[[1]])) as_numbers(x) else as_table(x)
  })
}

as_table <- function(rows) {
  columns <- lapply(if (length(rows)) names(rows[[1]]), function(name) {
    cells <- lapply(rows, `[[`, name)
    cells[lengths(cells) == 0] <- NA
    if (all(lengths(cells) == 1)) return(unlist(cells))
    as_labels(cells, if (name == "subject") ", " else "/")
  })
  names(columns) <- if (length(rows)) names(rows[[1]])
  as.data.frame(columns, check.names = FALSE)
}

as_square <- function(rows, labels, order) as_matrix(rows, labels, labels)[order, order, drop = FALSE]

as_matrix <- function(rows, row_names = NULL, column_names = NULL) {
  cells <- as_numbers(unlist(rows, recursive = FALSE))
  matrix(cells, length(rows), byrow = TRUE, dimnames = list(row_names, column_names))
}

as_numbers <- function(cells) {
  cells[lengths(cells) == 0] <- NA
  as.double(unlist(cells))
}

# A subject or component that several columns name has several labels.
as_labels <- function(items, joint = ", ") {
  vapply(items, function(x) paste(unlist(x), collapse = joint), "")
}
