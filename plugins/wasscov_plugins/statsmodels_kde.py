"""statsmodels' Gaussian kernel density estimate."""

from dataclasses import dataclass

import numpy as np

from wasscov import Distribution
from wasscov.estimators import Sample
from wasscov_plugins._atoms import keeping_atoms
from wasscov_plugins._binned import check_bandwidth
from wasscov_plugins._clusters import CUT, estimate_in_clusters, robust_scale
from wasscov_plugins._types import Array

_DIRECT_SUM_TERMS = 2**21


@dataclass(frozen=True)
class StatsmodelsKDE:
    """statsmodels' ``KDEUnivariate``, cut to the support and renormalised.

    Ties on a bound stay there, and the rest is then reflected in that bound instead of cut.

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
        return keeping_atoms(sample, self._smooth, self.accepts_constant, reflect=True)

    def _smooth(self, sample: Sample) -> Distribution:
        if not isinstance(self.bandwidth, str):
            return estimate_in_clusters(sample, float(self.bandwidth), _fit)
        bandwidth = (4 / 3) ** 0.2 * robust_scale(sample, 1.349) * sample.size**-0.2
        return estimate_in_clusters(sample, bandwidth, _fit)


def _fit(values: Array, weights: Array, points: int) -> tuple[Array, Array]:
    """``KDEUnivariate``'s grid and density, for sorted values in units of the bandwidth."""
    from statsmodels.nonparametric.kde import KDEUnivariate

    if np.ptp(weights) == 0:
        kde = KDEUnivariate(values).fit(bw=1.0, gridsize=points, cut=CUT)
        return kde.support, np.maximum(kde.density, 0)
    # With weights there is no FFT but a table of values by points, so go in parts.
    grid = np.linspace(-CUT, values[-1] + CUT, points)
    density = np.zeros(points)
    step = max(1, _DIRECT_SUM_TERMS // points)
    for start in range(0, len(values), step):
        part = slice(start, start + step)
        kde = KDEUnivariate(values[part]).fit(
            bw=1.0, fft=False, weights=weights[part].copy(), gridsize=points, cut=CUT
        )
        density += weights[part].sum() * np.interp(grid, kde.support, kde.density, 0, 0)
    return grid, density / weights.sum()
