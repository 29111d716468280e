print.wasscov <- function(x, digits = 4, ...) {
  cat(headline(x), "\n\n", sep = "")
  print(x$covariance, digits = digits)
  cat("\nWasserstein correlation\n\n")
  print(x$correlation, digits = digits)
  if (!is.null(x$test)) print(x$test)
  invisible(x)
}

summary.wasscov <- function(object, ...) {
  table <- function(target) {
    estimate <- object[[target]]
    at <- which(lower.tri(estimate, diag = target == "covariance"), arr.ind = TRUE)
    pick <- function(m) if (is.null(m)) rep(NA_real_, nrow(at)) else m[at]
    data.frame(
      row = rownames(estimate)[at[, 2]], column = rownames(estimate)[at[, 1]],
      estimate = pick(estimate), std.error = pick(object$std_errors[[target]]),
      low = pick(object$intervals[[target]]$low), high = pick(object$intervals[[target]]$high)
    )
  }
  structure(
    list(
      headline = headline(object), level = object$level,
      covariance = table("covariance"), correlation = table("correlation"),
      test = object$test, pairwise = object$pairwise,
      notes = c(object$theorem_note, object$warnings)
    ),
    class = "summary.wasscov"
  )
}

print.summary.wasscov <- function(x, digits = 4, ...) {
  cat(x$headline, "\n", sep = "")
  for (target in c("covariance", "correlation")) {
    cat("\nThe ", target, ", with ", 100 * x$level, "% intervals\n", sep = "")
    print(x[[target]], digits = digits, row.names = FALSE)
  }
  if (!is.null(x$test)) print(x$test) else cat("\n")
  if (NROW(x$pairwise) > 1) print(x$pairwise, digits = digits, row.names = FALSE)
  writeLines(strwrap(x$notes, exdent = 2))
  invisible(x)
}

plot.wasscov <- function(x, target = c("correlation", "covariance"), ...) {
  target <- match.arg(target)
  matrices <- lapply(if (is.null(x$groups)) list(x) else x$groups, `[[`, target)
  limit <- max(abs(unlist(matrices)), .Machine$double.xmin, na.rm = TRUE)
  colours <- grDevices::hcl.colors(101, "RdBu", rev = TRUE)
  labels <- rownames(matrices[[1]])
  p <- length(labels)

  before <- graphics::par(no.readonly = TRUE)
  on.exit(graphics::par(before))
  columns <- min(length(matrices), 3)
  places <- matrix(seq_len(ceiling(length(matrices) / columns) * columns), ncol = columns, byrow = TRUE)
  places[places > length(matrices)] <- 0
  graphics::layout(cbind(places, length(matrices) + 1), c(rep(1, columns), graphics::lcm(2.4)))
  margin <- 1.5 + 0.45 * min(max(nchar(labels)), 16)
  graphics::par(mar = c(margin, margin, 2, 0.5), pty = "s", cex = 0.8)
  for (k in seq_along(matrices)) {
    graphics::image(seq_len(p), seq_len(p), matrices[[k]][, p:1, drop = FALSE],
      zlim = c(-limit, limit), col = colours, axes = FALSE, xlab = "", ylab = "",
      main = names(matrices)[k], ...
    )
    # Left blank, an undefined entry would look like a zero.
    undefined <- which(is.na(matrices[[k]][, p:1, drop = FALSE]), arr.ind = TRUE)
    graphics::rect(undefined[, 1] - 0.5, undefined[, 2] - 0.5, undefined[, 1] + 0.5,
      undefined[, 2] + 0.5,
      col = "grey60", border = NA
    )
    graphics::axis(1, seq_len(p), strtrim(labels, 16), las = 2, tick = FALSE)
    graphics::axis(2, p:1, strtrim(labels, 16), las = 1, tick = FALSE)
    graphics::box()
  }
  graphics::par(mar = c(margin, 0.5, 2, 4.5), pty = "m")
  scale <- seq(-limit, limit, length.out = length(colours))
  graphics::image(1, scale, t(scale), col = colours, axes = FALSE, xlab = "", ylab = "")
  graphics::axis(4, las = 1)
  graphics::mtext(target, 4, line = 3.2, cex = 0.8)
  invisible(x)
}

headline <- function(x) {
  sprintf(
    "Wasserstein covariance of %d subjects%s (%s%s)", x$n,
    if (is.null(x$groups)) "" else ", all groups together", x$estimator,
    if (x$debiased) ", noise removed" else ""
  )
}
