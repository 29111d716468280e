"""One-dimensional distributions, held as quantile functions."""
