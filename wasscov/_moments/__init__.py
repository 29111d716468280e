"""The estimates of section 3 of the paper, on plain arrays."""
