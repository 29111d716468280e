"""The noise correction: how the matrix changes with less data, extrapolated to unlimited data.

Σ(N) is the matrix from N units a cell. Subtracting only each cell's sampling variance would
overshoot, by a third on ratings, since noise also blurs the differences between subjects.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from wasscov._utils.types import Array

#: Kinds of part of a cell, each as all the ways to make it of the quarters.
QUARTERS, HALVES, THREE_QUARTERS = (tuple(combinations(range(4), k)) for k in (1, 2, 3))


@dataclass(frozen=True, eq=False)
class Deviations:
    """How the estimates from one kind of part differ from the whole cell's.

    Both moments are divided by N/(the part's size) − 1. To first order they are then the whole
    cell's own bias and sampling covariance, whatever the part.

    Attributes
    ----------
    mean : ndarray of shape (stacks, width, m)
        Times the root of the quadrature weights, so that an integral is a dot product.
    square : ndarray of shape (stacks, width, width)
    """

    mean: Array
    square: Array

    def scatter(self, stretch: float) -> Array:
        """The covariance of parts that are 1/(1 + ``stretch``) of a cell, about their own mean."""
        return np.asarray(stretch * self.square - stretch**2 * outer(self.mean))


@dataclass(frozen=True, eq=False)
class Formula:
    """A `Correction`'s coefficients, and how to find its other terms.

    ``terms`` takes the `Deviations` of each of ``parts``, and which cells have ``fewest`` units.
    It returns how far each further curve is from the cell's own, and the scatter.
    """

    parts: tuple[tuple[tuple[int, ...], ...], ...]
    fewest: float
    coefficients: tuple[float, ...]
    terms: Callable[[Sequence[Deviations], Array], tuple[list[Array], Array]]


def _independent(deviations: Sequence[Deviations], enough: Array) -> tuple[list[Array], Array]:
    """4 Σ(N) − 4 Σ(N/2) + Σ(N/4).

    That is Richardson's extrapolation, twice: it cancels a bias of order 1/N, and one of order
    log(N)/N, which unbounded tails cause. The curves are the halves' and the quarters' means.
    """
    halves, quarters = deviations
    shifts = [halves.mean * enough[..., None], 3 * quarters.mean * enough[..., None]]
    return shifts, _or_variance(quarters.scatter(3) - 4 * halves.scatter(1), halves, enough)


def _blocked(deviations: Sequence[Deviations], enough: Array) -> tuple[list[Array], Array]:
    """12 Σ(B) − 15 Σ(3B/4) + 4 Σ(B/2), for B blocks.

    With a few blocks the noise is large, and a quarter of them is too far from the whole to
    extrapolate from. These nearer parts cancel a bias of order 1/B, and nearly one of order
    log(B)/B.
    """
    halves, most = deviations
    shifts = [most.mean / 3 * enough[..., None], halves.mean * enough[..., None]]
    return shifts, _or_variance(4 * halves.scatter(1) - 15 * most.scatter(1 / 3), halves, enough)


def _or_variance(scatter: Array, halves: Deviations, enough: Array) -> Array:
    """A cell with too few units to extrapolate from loses only its sampling variance."""
    return np.where(enough[:, :, None] & enough[:, None, :], scatter, -halves.scatter(1))


def outer(curves: Array) -> Array:
    return np.asarray(curves @ curves.swapaxes(1, 2))


#: A quarter of one observation is a point mass, so it takes eight.
FOR_OBSERVATIONS = Formula((HALVES, QUARTERS), 8, (4, -4, 1), _independent)
FOR_BLOCKS = Formula((HALVES, THREE_QUARTERS), 2.5, (12, -15, 4), _blocked)
