wasscov <- function(data, subject, component = NULL, value, group = NULL, ...,
                    weight = NULL, seed = NULL,
                    command = Sys.getenv("WASSCOV_COMMAND", "wasscov")) {
  roles <- list(
    subject = subject, component = component, value = value, group = group, weight = weight
  )
  check_columns(data, roles)
  # R's generator gives the seed, so that set.seed() fixes the result.
  if (is.null(seed)) seed <- sample.int(.Machine$integer.max, 1)

  path <- tempfile(fileext = ".csv")
  on.exit(unlink(path))
  filters <- intersect(sub("=.*", "", list(...)[["where"]]), names(data))
  write_table(data, unique(c(unlist(roles), filters)), c(value, weight), path)
  is_text <- !is.null(component) && !is.numeric(data[[component]])
  fixed <- list(
    labels = if (is_text) component, seed = seed, header_row = 1, delimiter = ",", decimal = "."
  )
  record <- run_command(command, c("analyze", path, "--json", as_flags(c(roles, fixed, list(...)))))
  for (message in record$warnings) warning(message, call. = FALSE)

  labels <- as.character(unlist(record$components))
  order <- factor_order(labels, if (!is.null(component)) data[[component]])
  result <- as_estimate(record, labels, order)
  groups <- lapply(record$groups, as_estimate, labels, order)
  if (length(groups)) {
    names(groups) <- vapply(record$groups, function(g) as.character(g$label), "")
    result$groups <- groups[factor_order(names(groups), data[[group]])]
    result$test <- as_htest(record$test, paste(deparse1(substitute(data)), "by", group))
    result$pairwise <- do.call(rbind, lapply(record$test$pairwise, as.data.frame))
  }
  kept <- c("level", "estimator", "debiased", "theorem_note", "seed", "versions")
  result[kept] <- record[kept]
  result$warnings <- as.character(unlist(record$warnings))
  structure(result, class = "wasscov")
}

# A factor keeps the order of its levels; other labels keep wasscov's.
factor_order <- function(labels, column) {
  if (is.factor(column)) order(match(labels, trimws(levels(column)))) else seq_along(labels)
}

as_estimate <- function(record, labels, order) {
  as_matrix <- function(rows) {
    cells <- vapply(do.call(c, rows), function(x) if (is.null(x)) NA_real_ else as.double(x), 0)
    found <- matrix(cells, length(labels), byrow = TRUE, dimnames = list(labels, labels))
    found[order, order, drop = FALSE]
  }
  list(
    covariance = as_matrix(record$covariance),
    correlation = as_matrix(record$correlation),
    std_errors = lapply(record$standard_errors, as_matrix),
    intervals = lapply(record$intervals, lapply, as_matrix),
    n = record$n_subjects
  )
}

as_htest <- function(test, data_name) {
  method <- sprintf(
    "Test of equal Wasserstein %s (%s distance, %s method)", test$target, test$distance, test$method
  )
  structure(
    list(
      statistic = c(S = test$statistic), parameter = c(resamples = test$n_resamples),
      p.value = test$pvalue, mc.error = test$mc_error, method = method, data.name = data_name
    ),
    class = "htest"
  )
}
