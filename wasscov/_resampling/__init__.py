"""Standard errors, intervals and group tests, on plain arrays."""
