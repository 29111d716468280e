"""Slow, direct computations that share no code with the package."""

import numpy as np

ESTIMATORS = ["boundary_kde", "panaretos", "statsmodels", "empirical"]


def exact_covariance(samples):
    """The matrix of the empirical distributions, integrated over all their merged levels."""
    sizes = {len(cell) for row in samples for cell in row}
    edges = np.unique(np.concatenate([np.arange(size + 1) / size for size in sizes]))
    middle = (edges[1:] + edges[:-1]) / 2
    steps = np.array([[np.sort(c)[(middle * len(c)).astype(int)] for c in row] for row in samples])
    return plain_covariance(steps, np.diff(edges))


def plain_covariance(quantiles, weights):
    centred = quantiles - quantiles.mean(axis=0)
    return np.einsum("ijt,ikt->jk", centred * weights, centred) / len(centred)


def plain_correlation(matrix):
    sd = np.sqrt(np.diag(matrix))
    return matrix / np.outer(sd, sd)


def quantiles_of_density(grid, density, levels):
    cdf = np.concatenate([[0], np.cumsum((density[1:] + density[:-1]) * np.diff(grid))])
    return np.interp(levels, cdf / cdf[-1], grid)


def cov(values):
    return np.cov(values, rowvar=False, ddof=0)
