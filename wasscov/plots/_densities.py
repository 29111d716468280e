"""The heights at which a density is drawn."""

from collections.abc import Iterable

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.special import ndtr

from wasscov._analyses.covariance.fit import CovarianceFit
from wasscov._distributions.distribution import Distribution
from wasscov._distributions.levels import midpoints
from wasscov._utils.types import Array

#: Normal scores that cut a distribution into thin slices of its mass.
_SCORES = np.linspace(-4.2, 4.2, 421)
_WIDEST_KERNEL, _TAIL = 0.3, 1.75


def plot_grid(distributions: Iterable[Distribution], tail: float = 0.002) -> Array:
    """Even bins over the bulk of the distributions, and a little beyond if they have mass there."""
    ends = np.array([d.quantile([0, tail, 1 - tail, 1]) for d in distributions])
    low, high = ends[:, 1].min(), ends[:, 2].max()
    if high - low <= 1e-12 * abs(high):
        return np.linspace(low - 0.5 - abs(low) / 100, high + 0.5 + abs(high) / 100, 202)
    margin = (high - low) / 20
    return np.linspace(max(low - margin, ends.min()), min(high + margin, ends.max()), 201)


def bin_heights(distribution: Distribution, grid: Array, smoothing: float = 0.0) -> Array:
    """Mass over width, which stays finite and truthful at point masses.

    ``smoothing`` is a Gaussian kernel's width, in standard deviations if the data are normal.
    """
    if smoothing and np.ptp(distribution.support) > 0:
        cdf = _smoothed_cdf(distribution, grid, smoothing)
    else:
        cdf = distribution.cdf(np.r_[np.nextafter(grid[0], -np.inf), grid[1:]])
    return np.asarray(np.diff(cdf) / np.diff(grid))


def mean_smoothing(fit: CovarianceFit) -> Array:
    """A kernel's width for each component's mean, from all the observations behind it.

    A mean's density is a harmonic mean of the subjects' densities, so a chance gap in any one
    sample cuts a notch in it. Distributions that were given have no such gaps.
    """
    if fit.panel.sizes is None:
        return np.zeros(fit.panel.shape[1])
    sizes, noise = fit.panel.sizes[fit._moments.residuals.rows], fit.panel._noise
    cell = sizes.sum(axis=0) / np.count_nonzero(sizes, axis=0)
    if noise.blocks or noise.serial_correlation is not None:
        sizes = np.sqrt(sizes)  # a rough allowance: readings in runs are worth far fewer
    total = sizes.sum(axis=0)
    widths = np.minimum(total**-0.2, _WIDEST_KERNEL)
    # Sampling error in a distribution function, and half of one observation's step in it.
    errors = 0.5 / np.sqrt(total) + 0.5 / cell
    return np.array([*map(_narrowed, fit.mean.values(), widths, errors)])


def _narrowed(distribution: Distribution, smoothing: float, error: float) -> float:
    """Narrow the kernel until it moves the distribution function by no more than ``error``."""
    grid = plot_grid([distribution])
    exact = bin_heights(distribution, grid)
    for width in smoothing * 0.7 ** np.arange(6):
        moved = np.cumsum((bin_heights(distribution, grid, width) - exact) * np.diff(grid))
        if np.abs(moved).max() <= error:
            return float(width)
    return 0.0


def _smoothed_cdf(distribution: Distribution, grid: Array, smoothing: float) -> Array:
    """Spread each slice by the distance to a nearby quantile, so that the kernel adapts.

    Taking the nearer of the two sides keeps sharp peaks, true gaps and the support's ends.
    """
    scores = midpoints(_SCORES)
    below, at, above = distribution.quantile(ndtr(scores + smoothing * np.c_[[-1, 0, 1]]))
    widths = np.maximum(np.minimum(at - below, above - at), (grid[1] - grid[0]) / 4)
    # Samples end abruptly, and the kernel must not narrow there.
    inner = np.interp(np.clip(scores, -_TAIL, _TAIL), scores, widths)
    widths = np.maximum(widths, inner)
    steps = smoothing / (scores[1] - scores[0])
    widths = np.exp(gaussian_filter1d(np.log(widths), steps, mode="nearest"))
    low, high = distribution.support
    x = np.clip(grid, low, high)
    mirrored = ((np.r_[x, 2 * low - x, 2 * high - x]) - at[:, None]) / widths[:, None]
    own, left, right = (np.diff(ndtr(_SCORES)) @ ndtr(mirrored)).reshape(3, -1)
    return np.asarray(own - left + 1 - right)
