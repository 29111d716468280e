"""The bridge to R, and cross-checks against it."""
