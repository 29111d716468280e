"""The boundary-corrected kernel estimator, after Petersen and Müller (2016)."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np

from wasscov import InputError
from wasscov.estimators import Batch, Lattice
from wasscov_plugins._binned import BINNING_VARIANCE, BinnedEstimator
from wasscov_plugins._types import Array

#: Kernel shapes on [-1, 1], up to a factor.
_KERNELS: dict[str, Callable[[Array], Array]] = {
    "epanechnikov": lambda u: 1 - u**2,
    "biweight": lambda u: (1 - u**2) ** 2,
    "triweight": lambda u: (1 - u**2) ** 3,
    "triangular": lambda u: 1 - np.abs(u),
    "cosine": lambda u: np.cos(np.pi * u / 2),
    "gaussian": lambda u: np.exp(-4.5 * u**2),
    "uniform": np.ones_like,
}


@dataclass(frozen=True)
class BoundaryKDE(BinnedEstimator):
    """Kernel density estimate, divided by the kernel's mass inside the support.

    Ties on a bound of the support stay there; only the other observations are smoothed.

    Parameters
    ----------
    bandwidth : "sample", "support" or float
        The kernel's half-width h: 1.5 · sd · N^(-1/3), or (length of the support) · N^(-1/3),
        or a number in the units of the data. It is capped at half the support.
    kernel : str
        "epanechnikov", "biweight", "triweight", "triangular", "cosine", "uniform", or
        "gaussian" (standard deviation h/3, cut off at h).
    """

    kernel: str = "epanechnikov"

    rate = 1 / 3
    _sd_multiple = 1.5

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.kernel not in _KERNELS:
            raise InputError(f"No kernel {self.kernel!r}. The choices are {', '.join(_KERNELS)}.")

    def _density(self, batch: Batch) -> tuple[Lattice, Array]:
        bandwidth = np.minimum(self._bandwidths(batch), (batch.upper - batch.lower) / 2)
        reach = 8 * self._refinement
        lattice = Lattice(batch, bandwidth / reach, reach)
        steps, cdf, weights = _tabulate(self.kernel, reach)
        density = lattice.smooth(lattice.counts, weights)
        if lattice.bounded:
            inside = np.interp(lattice.upper - lattice.nodes, steps, cdf)
            inside -= np.interp(lattice.lower - lattice.nodes, steps, cdf)
            density /= np.maximum(inside, 0.1)  # smaller only at nodes outside the support
        return lattice, density


@cache
def _tabulate(kernel: str, reach: int) -> tuple[Array, Array, Array]:
    """Distances in steps, the kernel's distribution function there, and its lattice weights."""
    u = np.linspace(-1, 1, 2001)
    middle = (u[1:] + u[:-1]) / 2
    mass = _KERNELS[kernel](middle)
    mass /= mass.sum()
    cdf = np.concatenate([[0.0], np.cumsum(mass)])
    half_width = np.sqrt(reach**2 - BINNING_VARIANCE / (mass @ middle**2))
    weights = np.diff(np.interp(np.arange(-reach - 0.5, reach + 1), u * half_width, cdf))
    return u * reach, cdf, weights
