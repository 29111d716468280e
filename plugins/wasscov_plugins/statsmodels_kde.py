"""statsmodels' Gaussian kernel density estimate."""

from dataclasses import dataclass

import numpy as np

from wasscov import Distribution
from wasscov.estimators import Sample
from wasscov_plugins._binned import Array, check_bandwidth

_CUT = 5  # bandwidths from the outermost observation to the end of the grid
_POINTS_PER_BANDWIDTH = 8
_DIRECT_SUM_TERMS = 2**21


@dataclass(frozen=True)
class StatsmodelsKDE:
    """statsmodels' ``KDEUnivariate``, cut to the support and renormalised.

    Parameters
    ----------
    bandwidth : "normal_reference" or float
        The Gaussian's standard deviation: 1.059 · min(sd, IQR / 1.349) · N^(-1/5), or a
        number in the units of the data.
    """

    bandwidth: float | str = "normal_reference"

    rate = 1 / 5

    def __post_init__(self) -> None:
        check_bandwidth(self.bandwidth, ("normal_reference",))

    @property
    def accepts_constant(self) -> bool:
        return not isinstance(self.bandwidth, str)

    def estimate(self, sample: Sample) -> Distribution:
        order = np.argsort(sample.values)
        values, weights = sample.values[order], sample.weights[order]
        bandwidth = self._bandwidth(sample, values, weights)
        # One grid cannot resolve both the bulk and a far outlier, so each cluster gets its own.
        starts = np.flatnonzero(np.diff(values) > 2 * _CUT * bandwidth) + 1
        corners, masses = [], []
        for cluster, shares in zip(
            np.split(values, starts), np.split(weights, starts), strict=True
        ):
            grid, density = _fit((cluster - cluster[0]) / bandwidth, shares)
            cut = np.clip(grid, *((np.array(sample.support) - cluster[0]) / bandwidth))
            mass = np.interp((cut[1:] + cut[:-1]) / 2, grid, density) * np.diff(cut)
            corners.append(np.clip(cluster[0] + cut * bandwidth, *sample.support))
            masses.append(np.concatenate([[0.0], mass * shares.sum()]))
        total = np.cumsum(np.concatenate(masses))
        return Distribution(total / total[-1], np.maximum.accumulate(np.concatenate(corners)))

    def _bandwidth(self, sample: Sample, ordered: Array, weights: Array) -> float:
        if not isinstance(self.bandwidth, str):
            return float(self.bandwidth)
        # statsmodels' own rule ignores weights. With equal ones, these are its quartiles.
        levels = np.cumsum(weights) - weights / 2
        wanted = (np.array([0.25, 0.75]) * (sample.size - 1) + 0.5) / sample.size
        low, high = np.interp(wanted, levels, ordered)
        spread = (high - low) / 1.349
        scale = min(sample.sd, spread) if spread > 1e-12 * abs(high) else sample.sd
        return float((4 / 3) ** 0.2 * scale * sample.size**-0.2)


def _fit(values: Array, weights: Array) -> tuple[Array, Array]:
    """``KDEUnivariate``'s grid and density, for sorted values in units of the bandwidth."""
    from statsmodels.nonparametric.kde import KDEUnivariate

    points = max(512, int((values[-1] + 2 * _CUT) * _POINTS_PER_BANDWIDTH))
    if np.ptp(weights) == 0:
        kde = KDEUnivariate(values).fit(bw=1.0, gridsize=points, cut=_CUT)
        return kde.support, np.maximum(kde.density, 0)
    # With weights there is no FFT but a table of values by points, so go in parts.
    grid = np.linspace(-_CUT, values[-1] + _CUT, points)
    density = np.zeros(points)
    step = max(1, _DIRECT_SUM_TERMS // points)
    for start in range(0, len(values), step):
        part = slice(start, start + step)
        kde = KDEUnivariate(values[part]).fit(
            bw=1.0, fft=False, weights=weights[part].copy(), gridsize=points, cut=_CUT
        )
        density += weights[part].sum() * np.interp(grid, kde.support, kde.density, 0, 0)
    return grid, density / weights.sum()
