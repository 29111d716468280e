"""Estimation on the user's Dask scheduler. Only the estimates come back."""
