"""What the quantile functions are fitted on: a constant, groups, or covariates."""

from functools import cached_property
from typing import Self

import numpy as np

from wasscov._utils.types import Array


class Design:
    """A least-squares fit of each component, over the subjects who have that cell.

    Parameters
    ----------
    matrix : ndarray of shape (n, q)
        Its columns span a constant.
    present : boolean ndarray of shape (n, p)
        The cells that take part.
    subject_weights : ndarray of shape (n,), optional
        Sampling weights, on any scale.
    """

    def __init__(self, matrix: Array, present: Array, subject_weights: Array | None = None) -> None:
        self.matrix, self.present = matrix, present
        self.subject_weights = mean_one(subject_weights, len(present))
        self.rows = np.flatnonzero(present.any(axis=1))
        self.only_centres = matrix.shape[1] == 1

    @classmethod
    def centring(
        cls, present: Array, rows: Array | None = None, subject_weights: Array | None = None
    ) -> Self:
        """The fit that is the mean of the subjects at ``rows`` (by default all)."""
        if rows is not None:
            present = present & np.isin(np.arange(len(present)), rows)[:, None]
        return cls(np.ones((len(present), 1)), present, subject_weights)

    @cached_property
    def basis(self) -> Array:
        """Shape (p, n, q): for each component, orthonormal columns that span the fit.

        Each row is times the root of its subject's weight. They are zero at absent cells, and so is
        a column that the others make redundant.
        """
        if self.only_centres:
            cells = self.present.T * self.subject_weights
            return np.asarray(np.sqrt(cells / cells.sum(axis=1, keepdims=True))[..., None])
        # With a constant in the span, centring changes nothing but the round-off.
        centred = self.matrix - self.matrix.mean(axis=0)
        norms = np.sqrt((centred**2).mean(axis=0))
        columns = np.column_stack([np.ones(len(centred)), centred[:, norms > 0] / norms[norms > 0]])
        columns *= np.sqrt(self.subject_weights)[:, None]
        keys = np.array([np.packbits(own).tobytes() for own in self.present.T], dtype=object)
        _, first, which = np.unique(keys, return_index=True, return_inverse=True)
        patterns = self.present.T[first, :, None]
        vectors, values, _ = np.linalg.svd(patterns * columns, full_matrices=False)
        vectors *= (values > 1e-9 * values[:, :1])[:, None]
        return np.asarray(vectors[which])

    @cached_property
    def leverage(self) -> Array:
        """Shape (n, p): the weight of each cell in its own fitted value."""
        return np.asarray(np.minimum(np.einsum("jiq,jiq->ij", self.basis, self.basis), 1))


def mean_one(weights: Array | None, count: int) -> Array:
    """Sampling weights with a mean of one. Equal ones, like none, become exactly one."""
    if weights is None or not count:
        return np.ones(count)
    relative = weights / weights.max()
    return np.asarray(relative / relative.mean())


def effective_number(weights: Array) -> float:
    """Kish's count of the equal weights that would give a mean as precise."""
    relative = weights / weights.max()  # on any scale, their squares stay finite
    return float(relative.sum() ** 2 / (relative @ relative))
