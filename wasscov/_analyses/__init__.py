"""Labelled results: the fit, its mean, and the kernel."""
