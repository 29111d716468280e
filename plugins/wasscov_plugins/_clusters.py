"""Gaussian estimates from libraries that evaluate them on one even grid."""

from collections.abc import Callable

import numpy as np

from wasscov import Distribution
from wasscov.estimators import Sample
from wasscov_plugins._types import Array

CUT = 5  # bandwidths from the outermost observation to the end of the grid
_POINTS_PER_BANDWIDTH = 8


def estimate_in_clusters(
    sample: Sample, bandwidth: float, fit: Callable[[Array, Array, int], tuple[Array, Array]]
) -> Distribution:
    """Fit each cluster of values on its own grid, cut to the support, and renormalise.

    One grid cannot resolve both the bulk and a far outlier. ``fit(values, weights, points)``
    gets sorted values from zero up, in units of the bandwidth, and returns a grid that reaches
    `CUT` beyond them, and the density on it.
    """
    order = np.argsort(sample.values)
    values, weights = sample.values[order], sample.weights[order]
    starts = np.flatnonzero(np.diff(values) > 2 * CUT * bandwidth) + 1
    corners, masses = [], []
    for cluster, shares in zip(np.split(values, starts), np.split(weights, starts), strict=True):
        scaled = (cluster - cluster[0]) / bandwidth
        grid, density = fit(
            scaled, shares, max(512, int((scaled[-1] + 2 * CUT) * _POINTS_PER_BANDWIDTH))
        )
        cut = np.clip(grid, *((np.array(sample.support) - cluster[0]) / bandwidth))
        mass = np.interp((cut[1:] + cut[:-1]) / 2, grid, density) * np.diff(cut)
        corners.append(np.clip(cluster[0] + cut * bandwidth, *sample.support))
        masses.append(np.concatenate([[0.0], mass * shares.sum()]))
    total = np.cumsum(np.concatenate(masses))
    return Distribution(total / total[-1], np.maximum.accumulate(np.concatenate(corners)))


def robust_scale(sample: Sample, normal_iqr: float) -> float:
    """min(sd, IQR / ``normal_iqr``), as the libraries' rules have it, but with weights."""
    order = np.argsort(sample.values)
    weights = sample.weights[order]
    # With equal weights, these are the usual interpolated quartiles.
    wanted = (np.array([0.25, 0.75]) * (sample.size - 1) + 0.5) / sample.size
    low, high = np.interp(wanted, np.cumsum(weights) - weights / 2, sample.values[order])
    spread = (high - low) / normal_iqr
    return float(min(sample.sd, spread) if spread > 1e-12 * abs(high) else sample.sd)
