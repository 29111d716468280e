plot.wasscov <- function(x, target = "correlation", ...) {
  target <- match_target(x, target)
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
  graphics::mtext(chartr("_", " ", target), 4, line = 3.2, cex = 0.8)
  invisible(x)
}
