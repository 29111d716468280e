"""R's ``density``, or any R function, as an estimator."""

from dataclasses import dataclass

import numpy as np

from wasscov import Distribution, InputError
from wasscov.estimators import Sample
from wasscov_plugins._atoms import keeping_atoms
from wasscov_plugins._binned import check_bandwidth
from wasscov_plugins._clusters import CUT, estimate_in_clusters, robust_scale
from wasscov_plugins._types import Array

_SELECTORS = ("nrd0", "nrd", "ucv", "bcv", "SJ")
_DENSITY = "function(x, w, n, cut) stats::density(x, 1, weights = w, n = n, cut = cut)[1:2]"


@dataclass(frozen=True)
class RDensity:
    """R's ``stats::density``, or an R function of yours; needs R and rpy2.

    The estimate is cut to the support and renormalised. Ties on a bound stay there: R gets the
    other observations, and its estimate is then reflected in that bound instead of cut.

    Parameters
    ----------
    function : str, optional
        The name or source of an R function of the observations, which returns a list with a
        grid ``x`` and the density ``y``. Unequal weights are passed as ``weights``.
    bandwidth : "nrd0", "nrd", "ucv", "bcv", "SJ" or float
        The ``bw`` of ``stats::density``. Only the first two rules can follow weights.
    rate : float
        The function's r in b_N = N**-r.
    """

    function: str | None = None
    bandwidth: float | str = "nrd0"
    rate: float = 1 / 5

    def __post_init__(self) -> None:
        check_bandwidth(self.bandwidth, _SELECTORS)
        if self.function is not None and self.bandwidth != "nrd0":
            raise InputError("Set the bandwidth inside your R function, not beside it.")

    def estimate(self, sample: Sample) -> Distribution:
        return keeping_atoms(sample, self._smooth, reflect=True)

    def _smooth(self, sample: Sample) -> Distribution:
        from wasscov_r import call

        if self.function is None:
            return estimate_in_clusters(sample, self._bandwidth(sample), _fit)
        weights = {"weights": sample.weights} if np.ptp(sample.weights) else {}
        found = call(self.function, sample.values, **weights)
        if not isinstance(found, dict) or not {"x", "y"} <= set(found):
            raise InputError("the R function must return a list with a grid x and a density y.")
        x, y = np.asarray(found["x"], dtype=float), np.asarray(found["y"], dtype=float)
        Distribution.from_density(y, x)  # refuses a faulty one before it is cut
        inside = np.unique(np.clip(x, *sample.support))
        return Distribution.from_density(np.interp(inside, x, y), inside)

    def _bandwidth(self, sample: Sample) -> float:
        from wasscov_r import call

        if not isinstance(self.bandwidth, str):
            return float(self.bandwidth)
        if self.bandwidth in ("nrd0", "nrd"):
            factor = 0.9 if self.bandwidth == "nrd0" else 1.06
            return float(factor * robust_scale(sample, 1.34) * sample.size**-0.2)
        if np.ptp(sample.weights) or round(sample.size) != len(sample.values):
            raise InputError(f"R's bandwidth {self.bandwidth!r} would ignore the weights.")
        return float(call(f"stats::bw.{self.bandwidth}", sample.values)[0])


def _fit(values: Array, weights: Array, points: int) -> tuple[Array, Array]:
    from wasscov_r import call

    found = call(_DENSITY, values, weights / weights.sum(), points, CUT)
    return found["x"], found["y"]
