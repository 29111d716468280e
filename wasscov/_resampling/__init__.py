"""Bootstrap intervals and group tests, on plain arrays."""
