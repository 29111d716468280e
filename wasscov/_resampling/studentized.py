"""A permutation test whose statistic is divided by the precision of the groups that it compares.

Permuting alone is right when the groups are alike in every way. When one has heavier tails or
more noise, its matrix is less precise than that of a group dealt from the pool, and dividing by
each deal's own dispersion allows for that (Chung and Romano, Annals of Statistics 41, 2013).
"""

from collections.abc import Sequence

import numpy as np

from wasscov._moments.covariance import Moments
from wasscov._moments.matrices import inverse_sd, recombine
from wasscov._resampling.distances import Statistic
from wasscov._resampling.pool import Pool
from wasscov._utils.memory import require_memory
from wasscov._utils.types import Array

#: A small sample shows only part of its tail, so the dispersion is raised to the power
#: 1 + this/√n. The constant was set by simulation; groups that are alike need none.
_UNSEEN_TAIL = 2.5


class StudentizedStatistic:
    """S for deals of the pool, times the data's dispersion over the deal's own.

    ``scales`` multiplies each group's components. ``labels`` and ``clusters`` are each subject's,
    with the groups one after another.
    """

    def __init__(
        self,
        groups: Sequence[Moments],
        scales: Sequence[Array],
        statistic: Statistic,
        labels: Array,
        clusters: Array,
    ) -> None:
        self._statistic, self._pool = statistic, Pool(groups, min(g.n for g in groups), scales)
        self._dispersion = _Dispersion(groups, scales, statistic, _units(labels, clusters))
        self._power = 1 + _UNSEEN_TAIL / np.sqrt(min(group.n_units for group in groups))
        self._observed = self._dispersion([(labels == k)[None] for k in range(len(groups))])
        self.batch = self._pool.batch

    def __call__(self, counts: Sequence[Array]) -> tuple[Array, Array]:
        values, undefined = self._statistic([self._pool.matrices(own) for own in counts])
        return values * (self._observed / self._dispersion(counts)) ** self._power, undefined


class _Dispersion:
    """The squared standard errors of some groups' matrices, relative to their sizes."""

    def __init__(
        self, groups: Sequence[Moments], scales: Sequence[Array], statistic: Statistic, units: Array
    ) -> None:
        n, p = len(units), groups[0].p
        require_memory(float(n) * p * p, f"Studentising {n:,} subjects", "Select fewer components.")
        outer = [np.outer(scale, scale) for scale in scales]
        pairs = np.sum([group.pairs for group in groups], axis=0)
        common = sum(g.pairs * g.covariance * o for g, o in zip(groups, outer, strict=True)) / pairs
        derivative, precision = statistic.derivative(common), _precision(common, groups)
        entries, sizes = [], []
        for group, factor in zip(groups, outer, strict=True):
            for batch, matrices in group.subject_matrices():
                change = matrices * factor - common
                if not all(g.complete for g in groups):
                    present = group.residuals.present[batch]
                    change *= present[:, :, None] * present[:, None, :] * (n / pairs)
                sizes.append(change.reshape(len(change), -1) @ precision.ravel())
                entries.append(derivative(common + change))
        _, self._first, self._members = np.unique(units, return_index=True, return_counts=True)
        self._entries = np.zeros((len(self._first), entries[0].shape[1]))
        np.add.at(self._entries, units, np.vstack(entries))
        self._squares = np.einsum("ie,ie->i", self._entries, self._entries)
        self._sizes = 1 + np.concatenate(sizes) / max((common * precision).sum(), 1e-300)

    def __call__(self, counts: Sequence[Array]) -> Array:
        return np.asarray(np.maximum(sum(map(self._of_group, counts)), 1e-12))

    def _of_group(self, counts: Array) -> Array:
        drawn, members = counts[:, self._first].astype(float), self._members
        n, n_units = drawn @ members, drawn.sum(axis=1)
        mean = drawn @ self._entries / n[:, None]
        squares = drawn @ self._squares + (mean**2).sum(axis=1) * (drawn @ members**2)
        weighted = (drawn * members) @ self._entries if members.max() > 1 else mean * n[:, None]
        squares -= 2 * (mean * weighted).sum(axis=1)
        size = np.maximum(counts @ self._sizes / n, 1e-6)
        return np.asarray(squares / (n * size) ** 2 * n_units / np.maximum(n_units - 1, 1))


def _precision(common: Array, groups: Sequence[Moments]) -> Array:
    """An inverse, with a ridge for the directions that the smallest group cannot measure."""
    standard = np.nan_to_num(inverse_sd(np.diag(common)))
    outer = np.outer(standard, standard)
    values, vectors = np.linalg.eigh(common * outer)
    ridge = len(common) / min(group.n for group in groups)
    return np.asarray(recombine(1 / (np.maximum(values, 0) + ridge), vectors) * outer)


def _units(labels: Array, clusters: Array) -> Array:
    """What is dealt whole: a cluster, or each subject of a cluster that spans groups."""
    _, first, clusters = np.unique(clusters, return_index=True, return_inverse=True)
    spanning = np.isin(clusters, clusters[labels != labels[first][clusters]])
    own = np.where(spanning, len(first) + np.arange(len(labels)), clusters)
    return np.asarray(np.unique(own, return_inverse=True)[1])
