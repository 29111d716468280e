# Getting a table to the command line, and its answer back.

check_columns <- function(data, roles) {
  if (!is.data.frame(data)) stop("data must be a data frame.", call. = FALSE)
  for (role in names(roles)) {
    given <- roles[[role]]
    if (!is.null(given) && (!is.character(given) || (role != "value" && length(given) != 1))) {
      stop(role, " must be the name of a column, in quotes.", call. = FALSE)
    }
    for (name in given) {
      if (sum(names(data) == name) != 1) {
        stop("data needs exactly one column '", name, "'; it has ", toString(names(data)), ".",
          call. = FALSE
        )
      }
    }
  }
}

# write.csv() would round to 15 digits, and spell a missing label like the text "NA".
write_table <- function(data, columns, numeric_columns, path) {
  fields <- lapply(columns, function(name) {
    x <- data[[name]]
    if (name %in% numeric_columns) {
      if (!is.numeric(x)) stop("Column '", name, "' must be numeric.", call. = FALSE)
      return(ifelse(is.na(x), "NA", sprintf("%.17g", as.double(x))))
    }
    text <- if (is.numeric(x)) spell_exactly(x) else as.character(x)
    blank <- is.na(x) | !nzchar(trimws(text))
    if (any(blank)) {
      stop("Column '", name, "' has no label in row ", which(blank)[1], ".", call. = FALSE)
    }
    if (anyDuplicated(trimws(unique(text)))) {
      stop("Column '", name, "' has labels that differ only in outer spaces.", call. = FALSE)
    }
    quote_field(text)
  })
  lines <- c(paste(quote_field(columns), collapse = ","), do.call(paste, c(fields, sep = ",")))
  writeLines(lines, path, useBytes = TRUE)
}

spell_exactly <- function(x) {
  short <- sprintf("%.15g", as.double(x))
  ifelse(is.na(x) | suppressWarnings(as.double(short)) == x, short, sprintf("%.17g", as.double(x)))
}

quote_field <- function(text) paste0('"', gsub('"', '""', as_utf8(text), fixed = TRUE), '"')

# In a C locale enc2utf8() would spell out the bytes of text that is already UTF-8.
as_utf8 <- function(text) {
  Encoding(text[Encoding(text) == "unknown" & validUTF8(text)]) <- "UTF-8"
  enc2utf8(text)
}

# n_resamples = 99 becomes --n-resamples=99, and debias = TRUE becomes --debias.
as_flags <- function(options) {
  if (!all(nzchar(names(options)))) stop("Further options must be named.", call. = FALSE)
  flags <- Map(function(name, x) {
    flag <- paste0("--", gsub("[._]", "-", name))
    if (is.null(x) || isFALSE(x)) return(NULL)
    if (isTRUE(x)) return(flag)
    text <- if (is.numeric(x)) spell_exactly(x) else as.character(x)
    text[is.na(x)] <- "none"
    if (name %in% c("support", "support_of")) c(flag, text) else paste0(flag, "=", text)
  }, names(options), options)
  unlist(flags, use.names = FALSE)
}

run_command <- function(command, arguments) {
  if (!nzchar(Sys.which(command[1]))) {
    stop("The command '", command[1], "' was not found: install the Python package wasscov, ",
      "and put it on the PATH or in WASSCOV_COMMAND.",
      call. = FALSE
    )
  }
  output <- tempfile()
  errors <- tempfile()
  on.exit(unlink(c(output, errors)))
  status <- system2(command[1], shQuote(c(command[-1], arguments)), stdout = output, stderr = errors)
  if (status != 0) {
    lines <- readLines(errors, warn = FALSE, encoding = "UTF-8")
    lines <- sub("^wasscov: error: ", "", lines[!startsWith(lines, "wasscov: warning: ")])
    stop(paste(lines, collapse = "\n"), call. = FALSE)
  }
  jsonlite::read_json(output)
}
