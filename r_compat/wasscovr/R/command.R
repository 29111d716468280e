# Running the command line, and getting its answer back.

# n_resamples = 99 becomes --n-resamples=99, and debias = TRUE becomes --debias.
as_flags <- function(options) {
  if (!all(nzchar(names(options)))) stop("Further options must be named.", call. = FALSE)
  unlist(Map(as_flag, names(options), options), use.names = FALSE)
}

as_flag <- function(name, x) {
  flag <- paste0("--", gsub("[._]", "-", name))
  if (!length(x) || isFALSE(x)) return(NULL)
  if (isTRUE(x)) return(flag)
  name <- chartr(".", "_", name)
  if (name == "contrasts") return(paste0(flag, "=", as_sums(x)))
  if (is.list(x) && name %in% c("order", "support_of", "compare_entries")) {
    return(lapply(x, as_flag, name = name))
  }
  text <- if (is.numeric(x)) spell_exactly(x) else as_utf8(as.character(x))
  text[is.na(x)] <- "none"
  # The space keeps a label such as -1a from being taken for a flag.
  if (name %in% c("order", "compare_entries")) return(c(flag, paste0(" ", text)))
  if (name %in% c("support", "support_of")) c(flag, text) else paste0(flag, "=", text)
}

# list(gain = c(after = 1, before = -1)) becomes "gain=+ 1*after - 1*before".
as_sums <- function(contrasts) {
  sums <- vapply(contrasts, function(terms) {
    if (is.character(terms) && length(terms) == 1) return(as_utf8(terms))
    if (!is.numeric(terms) || is.null(names(terms)) || !all(is.finite(terms))) {
      stop("contrasts must be like list(gain = c(after = 1, before = -1)).", call. = FALSE)
    }
    signs <- ifelse(terms < 0, "- ", "+ ")
    paste0(signs, spell_exactly(abs(terms)), "*", as_utf8(names(terms)), collapse = " ")
  }, "")
  if (is.null(names(contrasts))) sums else paste0(as_utf8(names(contrasts)), "=", sums)
}

# An R formula, or its text, as Python's formulaic spells it; there ^ inside I() is no power.
as_formula_text <- function(formula, columns) {
  if (is.null(formula)) return(NULL)
  text <- as_utf8(if (is.character(formula)) formula else deparse1(formula))
  if (length(text) != 1) stop("A formula must be like ~ age + sex.", call. = FALSE)
  text <- sub("^ *~ *", "", text)
  # Outside backticks, Python would take body.mass for a part of body.
  places <- gregexpr(word_pattern, text)
  words <- regmatches(text, places)[[1]]
  is_dotted <- words %in% columns & grepl(".", words, fixed = TRUE)
  regmatches(text, places) <- list(ifelse(is_dotted, paste0("`", words, "`"), words))
  gsub("\\b(as\\.)?factor\\(", "C(", gsub("^", "**", text, fixed = TRUE))
}

word_pattern <- "`[^`]+`|[^-+*/^:(){},~=<>!&| `]+"

formula_words <- function(text) {
  gsub("`", "", unlist(regmatches(text, gregexpr(word_pattern, text))), fixed = TRUE)
}

run_command <- function(command, path, flags) {
  if (!nzchar(Sys.which(command[1]))) {
    stop("The command '", command[1], "' was not found: install the Python package wasscov, ",
      "and put it on the PATH or in WASSCOV_COMMAND.",
      call. = FALSE
    )
  }
  output <- tempfile()
  errors <- tempfile()
  before <- set_variables(
    c(WASSCOV_DIALECT = "r", PYTHONUTF8 = "1", LD_LIBRARY_PATH = users_library_path())
  )
  on.exit({
    set_variables(before)
    unlink(c(output, errors))
  })
  # Unmarked, the bytes pass as they are; R would spell UTF-8 in a C locale as <U+00E9>.
  if (.Platform$OS.type == "unix") Encoding(flags) <- "unknown"
  arguments <- c(shQuote(c(command[-1], "analyze", path, "--json")), shQuote(flags))
  status <- system2(command[1], arguments, stdout = output, stderr = errors)
  if (status != 0) {
    lines <- readLines(errors, warn = FALSE, encoding = "UTF-8")
    lines <- sub("^wasscov: error: ", "", lines[!startsWith(lines, "wasscov: warning: ")])
    stop(paste(lines, collapse = "\n"), call. = FALSE)
  }
  jsonlite::read_json(output)
}

# NA unsets a variable. Returns the values from before.
set_variables <- function(values) {
  before <- Sys.getenv(names(values), unset = NA, names = TRUE)
  Sys.unsetenv(names(values)[is.na(values)])
  if (!all(is.na(values))) do.call(Sys.setenv, as.list(values[!is.na(values)]))
  before
}

# R puts the system's libraries first, which makes another Python load the system's libpython.
# What the user had set stays, since a cluster's Python may need it.
users_library_path <- function() {
  folders <- function(path) unlist(strsplit(path, ":", fixed = TRUE))
  script <- file.path(R.home(), paste0("etc", Sys.getenv("R_ARCH")), "ldpaths")
  added <- if (file.exists(script)) {
    system(paste("unset LD_LIBRARY_PATH; .", shQuote(script), '; echo "$LD_LIBRARY_PATH"'), TRUE)
  }
  kept <- setdiff(folders(Sys.getenv("LD_LIBRARY_PATH")), folders(c(added, "")))
  if (length(kept)) paste(kept, collapse = ":") else NA
}
