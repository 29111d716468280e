"""Sampling noise: splitting cells to measure it, the formula that removes it, and diagnostics."""
