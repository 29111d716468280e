"""Gaussian smoothing that keeps each observation's mass, after Panaretos and Zemel (2016)."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from wasscov.estimators import Batch, Lattice
from wasscov_plugins._binned import BINNING_VARIANCE, BinnedEstimator
from wasscov_plugins._types import Array

_CUT = 5  # standard deviations; the Gaussian has 6e-7 of its mass further out


@dataclass(frozen=True)
class Panaretos(BinnedEstimator):
    """Gaussian smoothing in which every observation keeps mass one on the support.

    Ties on a bound of the support stay there; only the other observations are smoothed.

    Parameters
    ----------
    bandwidth : "sample", "support" or float
        The Gaussian's standard deviation σ: 0.5 · sd · N^(-1/4), or (length of the
        support) · N^(-1/4), or a number in the units of the data.
    """

    rate = 1 / 4
    _sd_multiple = 0.5

    def _density(self, batch: Batch) -> tuple[Lattice, Array]:
        from scipy.special import ndtr

        length = batch.upper - batch.lower
        # Wider than this, the estimate is flat, and the lattice would miss the support.
        sigma = np.minimum(self._bandwidths(batch), 4 * length)
        steps = 4 * self._refinement
        lattice = Lattice(batch, sigma / steps, reach=_CUT * steps)
        rightward = _right_half(steps)
        if not lattice.bounded:
            return lattice, lattice.smooth(lattice.counts, rightward + rightward[::-1])

        lost_above = ndtr((lattice.nodes - lattice.upper) / steps)
        lost_below = ndtr((lattice.lower - lattice.nodes) / steps)
        right_factor, left_factor = 1 + 2 * lost_below, 1 + 2 * lost_above
        flat = 4 * lost_above * lost_below
        # Binning can move weight to a node just outside, where the formula's mass is not one.
        kept_right = np.maximum(np.minimum(0.5, 1 - lost_below) - lost_above, 0)
        kept_left = np.maximum(np.minimum(0.5, 1 - lost_above) - lost_below, 0)
        mass = kept_right * right_factor + kept_left * left_factor + flat
        counts = lattice.counts / np.maximum(mass, 0.1)

        density = lattice.smooth(counts * right_factor, rightward)
        density += lattice.smooth(counts * left_factor, rightward[::-1])
        density += (counts * flat).sum(axis=1, keepdims=True) / (lattice.upper - lattice.lower)
        return lattice, density


@cache
def _right_half(steps: int) -> Array:
    """The Gaussian's lattice weights to the right of its centre, at ``steps`` to a σ."""
    from scipy.special import ndtr

    cuts = np.maximum(np.arange(-_CUT * steps - 0.5, _CUT * steps + 1), 0)
    return np.asarray(np.diff(ndtr(cuts / np.sqrt(steps**2 - BINNING_VARIANCE))))
