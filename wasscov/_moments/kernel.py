"""The Wasserstein covariance kernel (11): the matrix at the index's points, bilinear between."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from wasscov._utils.types import Array


@dataclass(frozen=True, eq=False)
class Grid:
    """Increasing ``points`` of an index; with a ``period``, the last is joined to the first."""

    points: Array
    period: float | None = None

    @cached_property
    def gaps(self) -> Array:
        """The distance from each point to the next; zero after the last, unless it wraps."""
        end = self.points[-1] if self.period is None else self.points[0] + self.period
        return np.diff(self.points, append=end)

    @property
    def weights(self) -> Array:
        """The trapezoid rule's weights, with sum one."""
        return np.asarray((self.gaps + np.roll(self.gaps, 1)) / (2 * self.gaps.sum()))

    def neighbours(self, at: Array) -> tuple[tuple[Array, Array], tuple[Array, Array]]:
        """The places of the points on either side of ``at``, each with its weight."""
        last = len(self.points) - (2 if self.period is None else 1)
        below = np.clip(np.searchsorted(self.points, at, side="right") - 1, 0, last)
        share = np.clip((at - self.points[below]) / self.gaps[below], 0, 1)
        return (below, 1 - share), ((below + 1) % len(self.points), share)


def evaluate(matrix: Array, grid: Grid, y: Array, z: Array) -> Array:
    """Σ(y, z)."""
    terms = [
        np.where(a * b > 0, a * b * matrix[j, k], 0)  # an undefined neighbour must not spread
        for j, a in grid.neighbours(y)
        for k, b in grid.neighbours(z)
    ]
    return np.asarray(sum(terms))


def eigenfunctions(matrix: Array, grid: Grid) -> tuple[Array, Array]:
    """The solutions of ∫ Σ(y, z) φ(z) dz = λ φ(y), largest first, with φ at the points."""
    # Integrals of products of the hat functions that span the piecewise linear functions.
    with_next = np.roll(np.diag(grid.gaps), 1, axis=1) / 6
    gram = np.diag(grid.gaps + np.roll(grid.gaps, 1)) / 3 + with_next + with_next.T
    root = np.linalg.cholesky(gram)
    values, vectors = np.linalg.eigh(root.T @ matrix @ root)
    functions = np.linalg.solve(root.T, vectors[:, ::-1])
    functions *= np.sign(functions[np.abs(functions).argmax(axis=0), range(len(values))])
    return values[::-1], functions
