wasscov <- function(data, subject, component = NULL, value = NULL, group = NULL, ...,
                    time = NULL, every = NULL, period = NULL, block = NULL,
                    cluster = NULL, covariates = NULL, adjust = NULL, regress = NULL,
                    weight = NULL, subject_weight = NULL, bin = NULL, count = NULL, seed = NULL,
                    command = Sys.getenv("WASSCOV_COMMAND", "wasscov")) {
  if (!is.data.frame(data)) stop("data must be a data frame.", call. = FALSE)
  data_name <- deparse1(substitute(data))
  data <- as.list(data)
  names(data) <- as_utf8(names(data))
  roles <- lapply(list(
    subject = subject, component = component, value = value, group = group, weight = weight,
    time = time, block = block, cluster = cluster, covariates = covariates,
    subject_weight = subject_weight, bin = bin, count = count
  ), as_utf8)
  # R's generator gives the seed, so that set.seed() fixes the result.
  if (is.null(seed)) seed <- sample.int(.Machine$integer.max, 1)
  options <- list(
    ...,
    every = every, period = period, seed = seed,
    adjust = as_formula_text(adjust, names(data)), regress = as_formula_text(regress, names(data))
  )
  if (is.null(options[["vcov"]])) options$vcov <- TRUE
  result <- analyse(list(data = data, roles = roles, options = options, command = command), data_name)
  for (message in result$warnings) warning(message, call. = FALSE)
  result$call <- match.call()
  result
}

# The result keeps its inputs, as lm() keeps its model frame, for intervals at other levels.
analyse <- function(inputs, data_name) {
  path <- tempfile(fileext = ".csv")
  on.exit(unlink(path))
  roles <- inputs$roles
  written <- hand_over(inputs$data, roles, inputs$options, path)
  record <- run_command(inputs$command, path, as_flags(c(roles, written$reading, inputs$options)))
  inputs$data <- inputs$data[written$columns]
  column <- function(names) {
    columns <- inputs$data[names]
    if (any(vapply(columns, is.factor, NA))) interaction(columns, sep = "/", lex.order = TRUE)
  }
  data_name <- paste(c(data_name, roles$group), collapse = " by ")
  result <- as_result(record, column(roles$component), column(roles$group), data_name)
  structure(result, class = "wasscov", inputs = list2env(inputs, parent = emptyenv()))
}

# The same analysis and seed with these options changed, and no files written.
run_again <- function(object, ...) {
  inputs <- as.list(attr(object, "inputs"))
  given <- chartr(".", "_", names(inputs$options))
  changed <- list(..., vcov = FALSE, out = NULL, save_panel = NULL)
  inputs$options <- c(inputs$options[!given %in% names(changed)], changed)
  analyse(inputs, "")
}

# Writes the columns that the call uses, and returns them with the options that read them back.
hand_over <- function(data, roles, options, path) {
  for (role in c("block", "cluster")) {
    if (identical(roles[[role]], "runs") && !"runs" %in% names(data)) roles[role] <- list(NULL)
  }
  check_columns(data, roles)
  in_formulas <- formula_words(as.character(c(options[["adjust"]], options[["regress"]])))
  facts <- intersect(c(roles$covariates, in_formulas), names(data))
  labels <- unlist(roles[c("subject", "component", "group", "cluster", "block", "bin")])
  dropping <- options[["drop_unlabelled"]]
  filters <- as_utf8(c(sub("=.*", "", c(options[["where"]], options[["without"]])), dropping))
  is_number <- vapply(data, is.numeric, NA)
  columns <- write_table(data,
    numbers = c(
      unlist(roles[c("value", "weight", "subject_weight", "count")]),
      setdiff(facts[is_number[facts]], c(labels, filters))
    ),
    labels = c(labels, facts, intersect(filters, names(data))),
    clocks = roles$time,
    complete = if (is.null(dropping) || isFALSE(dropping)) c(labels, roles$time),
    path = path
  )
  as_typed <- Filter(function(name) !is_number[[name]], c(roles$component, roles$bin, facts))
  reading <- list(header_row = 1, delimiter = ",", decimal = ".", encoding = "utf-8")
  reading$order <- level_orders(data, options)
  list(columns = columns, reading = c(list(labels = as_typed), reading))
}

# As in lm(), the effects of a factor in `regress` are measured from its first level.
level_orders <- function(data, options) {
  terms <- intersect(formula_words(as.character(options[["regress"]])), names(data))
  kept <- TRUE
  for (filter in c("where", "without")) {
    pairs <- as_utf8(as.character(options[[filter]]))
    named <- split(sub("^[^=]*=", "", pairs), sub("=.*", "", pairs))
    for (name in intersect(names(named), names(data))) {
      matches <- trimws(as_utf8(as.character(data[[name]]))) %in% named[[name]]
      kept <- kept & matches == (filter == "where")
    }
  }
  labelled <- Filter(function(x) is.factor(x) || is.character(x), data[terms])
  orders <- lapply(labelled, function(x) setdiff(trimws(as_utf8(levels(factor(x[kept])))), ""))
  given <- if (is.list(options[["order"]])) options[["order"]] else list(options[["order"]])
  found <- list()
  for (name in names(Filter(is.factor, labelled))) {
    alike <- function(labels) setequal(labels, orders[[name]])
    if (!length(orders[[name]]) || any(vapply(given, alike, NA))) next
    # An order applies to every column that has its labels.
    if (length(unique(Filter(alike, orders))) == 1) {
      found <- c(found, list(orders[[name]]))
    } else {
      warning("Another column has the labels of '", name, "' in another order, so its levels ",
        "are sorted instead. Rename them to keep its first level as the reference.",
        call. = FALSE
      )
    }
  }
  unique(found)
}
