# Writing a data frame so that the command line reads back exactly what R holds.

check_columns <- function(data, roles) {
  for (role in names(roles)) {
    given <- roles[[role]]
    takes_several <- role %in% c("subject", "component", "value", "count", "cluster", "covariates")
    if (!is.null(given) && (!is.character(given) || (!takes_several && length(given) != 1))) {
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
write_table <- function(data, numbers, labels, clocks, complete, path) {
  columns <- unique(c(numbers, labels, clocks))
  fields <- lapply(columns, function(name) {
    x <- data[[name]]
    if (inherits(x, "POSIXlt")) x <- as.POSIXct(x)
    if (name %in% numbers) return(number_fields(x, name))
    label_fields(x, name, name %in% clocks, name %in% complete)
  })
  lines <- c(paste(quote_field(columns), collapse = ","), do.call(paste, c(fields, sep = ",")))
  writeLines(lines, path, useBytes = TRUE)
  columns
}

number_fields <- function(x, name) {
  if (!is.numeric(x)) stop("Column '", name, "' must be numeric.", call. = FALSE)
  values <- as.double(x)
  values[is.na(x)] <- NA
  labelled <- attr(x, "labels", exact = TRUE)
  labelled <- labelled[!is.na(labelled) & labelled %in% values]
  if (length(labelled)) {
    warning("Column '", name, "' has labelled codes, which are taken as numbers: ",
      toString(paste0(labelled, " ('", names(labelled), "')")),
      ". If they stand for missing values, set them to NA.",
      call. = FALSE
    )
  }
  sprintf("%.17g", values)
}

label_fields <- function(x, name, is_clock, is_complete) {
  distinct <- x[!duplicated(x)]
  text <- if (inherits(x, "POSIXct")) {
    spell_times(distinct, is_clock)
  } else if (is.numeric(x) && !inherits(x, "integer64")) {
    spell_exactly(distinct)
  } else {
    as_utf8(as.character(distinct))
  }
  text[is.na(distinct) | !nzchar(trimws(text))] <- ""
  place <- if (inherits(x, "POSIXct")) match(unclass(x), unclass(distinct)) else match(x, distinct)
  if (is_complete && !all(nzchar(text))) {
    stop("Column '", name, "' has no label in row ", which(!nzchar(text)[place])[1],
      ". To leave such rows out, use drop_unlabelled = TRUE.",
      call. = FALSE
    )
  }
  if (anyDuplicated(trimws(unique(text)))) {
    stop("Column '", name, "' has labels that differ only in outer spaces.", call. = FALSE)
  }
  quote_field(text)[place]
}

# Time bins need only the clock. Labels get what it takes to keep them apart: the offset from UTC
# where the clocks go back, and fractions of a second.
spell_times <- function(times, is_clock) {
  seconds <- floor(as.double(times))
  whole <- .POSIXct(seconds, attr(times, "tzone"))
  clock <- format(whole, "%Y-%m-%d %H:%M:%S")
  if (is_clock) return(clock)
  offset <- if (anyDuplicated(clock[!duplicated(seconds)])) format(whole, "%z") else ""
  text <- if (nzchar(offset[1])) paste0(clock, offset) else format(whole)
  for (digits in c(3, 6, 9)) {
    if (!anyDuplicated(text)) break
    fraction <- pmin(as.double(times) - seconds, 1 - 10^-digits)
    text <- paste0(clock, substring(sprintf("%.*f", digits, fraction), 2), offset)
  }
  text
}

spell_exactly <- function(x) {
  short <- sprintf("%.15g", as.double(x))
  ifelse(is.na(x) | suppressWarnings(as.double(short)) == x, short, sprintf("%.17g", as.double(x)))
}

quote_field <- function(text) paste0('"', gsub('"', '""', as_utf8(text), fixed = TRUE), '"')

# In a C locale enc2utf8() would spell out the bytes of text that is already UTF-8.
as_utf8 <- function(text) {
  if (!is.character(text) || !length(text)) return(text)
  Encoding(text)[Encoding(text) == "unknown" & validUTF8(text)] <- "UTF-8"
  enc2utf8(text)
}
