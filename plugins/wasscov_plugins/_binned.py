"""What the binned kernel estimators share: bandwidth rules and the two ways to be called."""

import numbers
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from wasscov import Distribution, InputError
from wasscov.estimators import Batch, Lattice, Sample
from wasscov_plugins._atoms import keeping_atoms, left_to_smooth, split_atoms
from wasscov_plugins._types import Array
from wasscov_plugins.empirical import Empirical

#: Variance, in squared steps, that binning adds: 1/6 from sharing out the observations,
#: 1/12 from integrating the kernel over bins and 1/12 from flat bins. Kernels shrink by it.
BINNING_VARIANCE = 1 / 3


def check_bandwidth(bandwidth: object, rules: tuple[str, ...]) -> None:
    positive = isinstance(bandwidth, numbers.Real) and 0 < float(bandwidth) < np.inf
    if not positive and bandwidth not in rules:
        names = " or ".join(map(repr, rules))
        raise InputError(f"bandwidth must be a positive number or {names}, not {bandwidth!r}.")


@dataclass(frozen=True)
class BinnedEstimator(ABC):
    bandwidth: float | str = "sample"

    rate: ClassVar[float]
    #: The multiple of sd · N**-rate that ``bandwidth="sample"`` means.
    _sd_multiple: ClassVar[float]

    def __post_init__(self) -> None:
        check_bandwidth(self.bandwidth, ("sample", "support"))

    @property
    def accepts_constant(self) -> bool:
        return self.bandwidth != "sample"

    @property
    def _refinement(self) -> int:
        """A finer lattice for a bandwidth that may be wide next to the sample."""
        return 1 if self.bandwidth == "sample" else 4

    def estimate(self, sample: Sample) -> Distribution:
        return keeping_atoms(sample, self._smooth, self.accepts_constant)

    def estimate_batch(self, batch: Batch, edges: Array) -> Array:
        split = split_atoms(batch)
        if split is None:
            lattice, density = self._density(batch)
            return lattice.quantile_means(density, edges)
        atoms, rest = split
        smooth = left_to_smooth(rest, self.accepts_constant)
        means = np.empty((len(smooth), len(edges) - 1))
        if smooth.any():
            lattice, density = self._density(rest.take(smooth))
            means[smooth] = lattice.quantile_means(density, edges, atoms[smooth])
        if not smooth.all():
            means[~smooth] = Empirical().estimate_batch(batch.take(~smooth), edges)
        return means

    def _smooth(self, sample: Sample) -> Distribution:
        lattice, density = self._density(Batch.of(sample))
        return lattice.distribution(density)

    @abstractmethod
    def _density(self, batch: Batch) -> tuple[Lattice, Array]:
        """The lattice, and the density at its nodes up to a factor for each row."""

    def _bandwidths(self, batch: Batch) -> Array:
        if self.bandwidth == "sample":
            scale = self._sd_multiple * batch.sd
        elif self.bandwidth == "support":
            scale = batch.upper - batch.lower
            if not np.isfinite(scale).all():
                raise InputError("bandwidth='support' needs a support with two finite bounds.")
        else:
            return np.full(len(batch.size), float(self.bandwidth))
        return np.asarray(np.maximum(scale * batch.size**-self.rate, np.finfo(float).tiny * 1e10))
