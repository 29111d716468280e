"""One least-squares fit for all the levels of a component, with robust errors.

A *unit* is a cluster, or a subject if there are none. A *contrast* is a row that weights the
slopes. Its estimate is a weighted sum of the subjects' curves, and the part of that sum's error
which comes from one unit is the unit's *score*.
"""

from functools import cached_property

import numpy as np

from wasscov._moments.design import effective_number, mean_one
from wasscov._utils.types import Array

_NEGLIGIBLE = 1e-7


class LeastSquares:
    """The fit of curves on ``columns`` and a constant.

    Parameters
    ----------
    columns : ndarray of shape (n, q)
    clusters : ndarray of shape (n,), or None
        Counted from zero.
    rows : ndarray
        The subjects that take part.
    paired : bool
        Give each cluster its own constant, so that only differences within clusters count.
    constant : bool
        Without one, a column of ones can be tested: that is the test that the mean is zero.
    subject_weights : ndarray of shape (n,), optional
        Sampling weights. The basis and all residuals are times their `roots`, which makes the
        weighted fit an ordinary one.

    Attributes
    ----------
    rows : ndarray
        Those subjects, cluster by cluster. Curves must come in this order.
    units : ndarray
        Each unit's cluster or row.
    basis : ndarray of shape (rows, rank)
        Orthonormal columns that span the fit, but for the clusters' own constants.
    """

    def __init__(
        self,
        columns: Array,
        clusters: Array | None,
        rows: Array,
        paired: bool,
        constant: bool = True,
        subject_weights: Array | None = None,
    ) -> None:
        self.clustered, self.paired, self._constant = clusters is not None, paired, constant
        labels = np.arange(len(columns)) if clusters is None else clusters
        if paired:
            rows = rows[np.bincount(labels[rows])[labels[rows]] > 1]
        self.rows = rows[np.argsort(labels[rows], kind="stable")]
        self.units, self._starts, self._sizes = np.unique(
            labels[self.rows], return_index=True, return_counts=True
        )
        self.weights = mean_one(mean_one(subject_weights, len(columns))[self.rows], len(rows))
        self.roots, self._weighted = np.sqrt(self.weights), subject_weights is not None
        self.centre = self.mean(columns[self.rows]) * constant
        self._scale = np.where(np.ptp(columns, axis=0) > 0, columns.std(axis=0), 1)
        scaled = (columns[self.rows] - self.centre) / self._scale
        left, values, right = np.linalg.svd(self.centred(scaled), full_matrices=False)
        kept = values > 1e-9 * np.sqrt(len(rows))
        self._known, self._values, self.basis = right[kept], values[kept], left[:, kept]
        if constant and not paired:
            self.basis = np.column_stack([self.basis, self.roots / np.sqrt(len(rows) or 1)])

    @property
    def freedom(self) -> int:
        """The residuals' degrees of freedom."""
        return len(self.rows) - len(self.basis.T) - self.paired * len(self.units)

    def centred(self, curves: Array) -> Array:
        """Less their mean, or each less its cluster's if the fit is paired."""
        if not len(curves) or not self._constant:
            centred = curves.copy()
        elif self.paired:
            weights = self.weights[:, None]
            means = self.by_unit(curves * weights) / self.by_unit(weights)
            centred = curves - np.repeat(means, self._sizes, axis=0)
        else:
            centred = curves - self.mean(curves)
        if self._weighted:
            centred *= self.roots[:, None]
        return np.asarray(centred)

    def mean(self, values: Array) -> Array:
        return np.asarray(self.weights @ values / (len(values) or 1))

    def effective_count(self, rows: Array) -> int:
        """The units among the subjects at ``rows``, less what their unequal weights cost."""
        among = np.isin(self.rows, rows).astype(float)
        sizes, sums = self.by_unit(among), self.by_unit(among * self.weights)
        return round(effective_number(sums[sizes > 0] / sizes[sizes > 0])) if among.any() else 0

    def by_unit(self, values: Array) -> Array:
        """Add up the subjects' ``values`` in each unit."""
        return np.add.reduceat(values, self._starts, axis=0) if self.clustered else values

    def directions(self, contrasts: Array) -> Array:
        """Shape (contrasts, rank): each contrast's weights on the subjects, in the basis."""
        found = contrasts / self._scale @ self._known.T / self._values
        return np.pad(found, [(0, 0), (0, self._constant and not self.paired)])

    def estimable(self, contrasts: Array) -> Array:
        """Whether these subjects determine each contrast."""
        scaled = contrasts / self._scale
        rest = scaled - scaled @ self._known.T @ self._known
        return np.asarray(_norms(rest) <= _NEGLIGIBLE * _norms(scaled))

    def testable(self, contrasts: Array) -> Array:
        """Whether no part of each contrast rests on one unit, whose error no residual shows."""
        directions = self.directions(contrasts)
        return np.asarray(_norms(directions @ self._private.T) <= _NEGLIGIBLE * _norms(directions))

    def effective_units(self, contrasts: Array) -> Array:
        """How many units of equal weight each contrast is worth."""
        on_curves = self.basis @ self.directions(contrasts).T * self.roots[:, None]
        shares = self.by_unit(on_curves**2)
        return np.asarray(shares.sum(axis=0) ** 2 / (shares**2).sum(axis=0))

    @cached_property
    def inflation(self) -> Array:
        """The factor on each residual that gives back what the fit took: HC2, or else CR1."""
        n, count = len(self.rows), len(self.units)
        if self.clustered:
            # A column that lies within one cluster takes nothing from that cluster's score.
            used = max(self.basis.shape[1] - len(self._private), 1)
            return np.full(n, np.sqrt(count / (count - 1) * (n - 1) / (n - used)))
        left = 1 - (self.basis**2).sum(axis=1)
        return np.asarray(np.where(left > 1e-9, left, np.inf) ** -0.5)

    def split(self, curves: Array) -> tuple[Array, Array]:
        """The fit of the centred curves, in the basis, and the residuals."""
        residuals = self.centred(curves)
        coordinates = self.basis.T @ residuals
        residuals -= self.basis @ coordinates
        return coordinates, residuals

    def standard_error(self, residuals: Array, contrast: Array) -> Array:
        weights = self.basis @ self.directions(contrast[None])[0] * self.inflation
        return _norms(self.by_unit(weights[:, None] * residuals).T)

    def jackknife_scores(self, residuals: Array, contrast: Array) -> Array:
        """Shape (units, m): how much lower the contrast would be without each unit."""
        weights = self.basis @ self.directions(contrast[None])[0]
        for members, vectors, leverage in self._leverages:
            gain = leverage / np.where(leverage < 1 - 1e-9, 1 - leverage, np.inf)
            along = np.einsum("usk,us->uk", vectors, weights[members])
            weights[members] += np.einsum("usk,uk->us", vectors, gain * along)
        return self.by_unit(weights[:, None] * residuals)

    @cached_property
    def _leverages(self) -> list[tuple[Array, Array, Array]]:
        """For the units of each size: their places, and their blocks' eigenvectors and values.

        A block is the weight of the unit's own subjects in their fitted values.
        """
        found = []
        for size in np.unique(self._sizes):
            members = self._starts[self._sizes == size, None] + np.arange(size)
            if size == 1:
                own = (self.basis[members] ** 2).sum(axis=2)
                found.append((members, np.ones((len(members), 1, 1)), own))
            else:
                vectors, values, _ = np.linalg.svd(self.basis[members], full_matrices=False)
                found.append((members, vectors, values**2))
        return found

    @cached_property
    def _private(self) -> Array:
        """The directions, in the basis, that are zero outside one unit."""
        found = [
            vectors[unit, :, k] @ self.basis[members[unit]]
            for members, vectors, leverage in self._leverages
            for unit, k in np.argwhere(leverage >= 1 - 1e-9)
        ]
        return np.reshape(found, (len(found), self.basis.shape[1]))


def fit_components(
    columns: Array,
    clusters: Array | None,
    present: Array,
    paired: bool,
    constant: bool,
    subject_weights: Array | None,
) -> list[LeastSquares]:
    """Each component's fit, over the subjects who have its cell. Equal fits are shared."""
    fits: dict[bytes, LeastSquares] = {}
    for own in present.T:
        if own.tobytes() not in fits:
            fits[own.tobytes()] = LeastSquares(
                columns, clusters, np.flatnonzero(own), paired, constant, subject_weights
            )
    return [fits[own.tobytes()] for own in present.T]


def _norms(rows: Array) -> Array:
    return np.asarray(np.linalg.norm(rows, axis=1))
