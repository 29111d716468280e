wasscov <- function(data, subject, component = NULL, value, group = NULL, ...,
                    time = NULL, every = NULL, period = NULL, block = NULL,
                    cluster = NULL, covariates = NULL, adjust = NULL, regress = NULL,
                    weight = NULL, seed = NULL,
                    command = Sys.getenv("WASSCOV_COMMAND", "wasscov")) {
  if (!is.data.frame(data)) stop("data must be a data frame.", call. = FALSE)
  data_name <- deparse1(substitute(data))
  data <- as.list(data)
  names(data) <- as_utf8(names(data))
  roles <- lapply(list(
    subject = subject, component = component, value = value, group = group, weight = weight,
    time = time, block = block, cluster = cluster, covariates = covariates
  ), as_utf8)
  # R's generator gives the seed, so that set.seed() fixes the result.
  if (is.null(seed)) seed <- sample.int(.Machine$integer.max, 1)
  options <- list(
    ...,
    every = every, period = period, seed = seed,
    adjust = as_formula_text(adjust, names(data)), regress = as_formula_text(regress, names(data))
  )

  path <- tempfile(fileext = ".csv")
  on.exit(unlink(path))
  reading <- hand_over(data, roles, options, path)
  record <- run_command(command, path, as_flags(c(roles, reading, options)))
  for (message in record$warnings) warning(message, call. = FALSE)

  labels <- as.character(unlist(record$components))
  order <- factor_order(labels, if (!is.null(component)) data[[roles$component]])
  result <- as_estimate(record, labels, order)
  groups <- lapply(record$groups, as_estimate, labels, order)
  if (length(groups)) {
    names(groups) <- vapply(record$groups, function(g) as.character(g$label), "")
    result$groups <- groups[factor_order(names(groups), data[[roles$group]])]
    result$test <- as_htest(record$test, paste(data_name, "by", group))
    result$pairwise <- do.call(rbind, lapply(record$test$pairwise, as.data.frame))
  }
  if (!is.null(record$regression)) {
    result$regression <- lapply(record$regression, function(x) if (is.list(x)) as_table(x) else x)
  }
  result$adjust <- record$adjust
  kept <- c("level", "estimator", "debiased", "theorem_note", "seed", "versions")
  result[kept] <- record[kept]
  result$warnings <- as.character(unlist(record$warnings))
  structure(result, class = "wasscov")
}

# Writes the columns that the call uses, and returns the options that read them back.
hand_over <- function(data, roles, options, path) {
  if (identical(roles$block, "runs") && !"runs" %in% names(data)) roles["block"] <- list(NULL)
  check_columns(data, roles)
  in_formulas <- formula_words(as.character(c(options[["adjust"]], options[["regress"]])))
  facts <- intersect(c(roles$covariates, in_formulas), names(data))
  labels <- unlist(roles[c("subject", "component", "group", "cluster", "block")])
  dropping <- options[["drop_unlabelled"]]
  filters <- as_utf8(c(sub("=.*", "", options[["where"]]), dropping))
  is_number <- vapply(data, is.numeric, NA)
  write_table(data,
    numbers = c(roles$value, roles$weight, setdiff(facts[is_number[facts]], c(labels, filters))),
    labels = c(labels, facts, intersect(filters, names(data))),
    clocks = roles$time,
    complete = if (is.null(dropping) || isFALSE(dropping)) c(labels, roles$time),
    path = path
  )
  as_typed <- Filter(function(name) !is_number[[name]], c(roles$component, facts))
  list(labels = as_typed, header_row = 1, delimiter = ",", decimal = ".", encoding = "utf-8")
}

# A factor keeps the order of its levels; other labels keep wasscov's.
factor_order <- function(labels, column) {
  if (is.factor(column)) order(match(labels, trimws(as_utf8(levels(column))))) else seq_along(labels)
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

as_table <- function(rows) {
  filled <- function(row) lapply(row, function(x) if (is.null(x)) NA else x)
  do.call(rbind, lapply(rows, function(row) as.data.frame(filled(row))))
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
