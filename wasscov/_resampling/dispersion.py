"""How precise the matrices of groups dealt from a pool are, in a test's own distance."""

from collections.abc import Iterator, Sequence

import numpy as np

from wasscov._moments.covariance import Moments
from wasscov._moments.matrices import inverse_sd, recombine
from wasscov._resampling.distances import Statistic
from wasscov._utils.memory import require_memory
from wasscov._utils.threads import WORKING_SIZE, spans
from wasscov._utils.types import Array

#: With gaps, squared lengths are measured along this many fixed random directions at most.
_MOST_DIRECTIONS = 64


class Dispersion:
    """The squared standard error of a deal's matrix, over the square of that matrix's size.

    ``scales`` multiplies each group's components, and ``units`` numbers what is dealt whole. A
    matrix's size is 1 if it is the pool's, and 2 if it is twice that.
    """

    def __init__(
        self, groups: Sequence[Moments], scales: Sequence[Array], statistic: Statistic, units: Array
    ) -> None:
        n, p = len(units), groups[0].p
        require_memory(2.0 * n * p * p, f"Studentising {n:,} subjects", "Select fewer components.")
        self._groups, self._outer = groups, [np.outer(scale, scale) for scale in scales]
        total = sum(g.pairs * g.covariance * o for g, o in zip(groups, self._outer, strict=True))
        self._common = np.asarray(total / sum(group.pairs for group in groups))
        self._derivative = statistic.derivative(self._common)
        self._size_weights = _size_weights(self._common, min(group.n for group in groups))
        self._units = units
        self._weights = np.concatenate([group.subject_weights for group in groups])
        self._first = np.unique(units, return_index=True)[1]
        self._members = np.bincount(units, self._weights)
        self._prepare()

    def __call__(self, counts: Array) -> Array:
        """For each row of ``counts``, which says who is in a group, and with what weight."""
        drawn = counts[:, self._first].astype(float)
        squares, sizes = self._squares_and_sizes(drawn)
        n_units = np.count_nonzero(drawn, axis=1)
        unbiased = n_units / np.maximum(n_units - 1, 1)
        return np.asarray(squares * unbiased / np.maximum(sizes, 1e-6) ** 2)

    def _prepare(self) -> None:
        found = [
            (self._derivative(self._common + own), np.tensordot(own, self._size_weights))
            for own in self._deviations()
        ]
        self._scores, self._sizes = map(self._by_unit, zip(*found, strict=True))
        self._squares = np.einsum("ie,ie->i", self._scores, self._scores)

    def _squares_and_sizes(self, drawn: Array) -> tuple[Array, Array]:
        members, n, squared = self._members, drawn @ self._members, drawn**2
        mean = drawn @ self._scores / n[:, None]
        weighted = mean * n[:, None] if (members == 1).all() else (squared * members) @ self._scores
        # Σ weight² ‖score − members · mean‖², multiplied out.
        squares = squared @ self._squares - 2 * (mean * weighted).sum(axis=1)
        squares += (mean**2).sum(axis=1) * (squared @ members**2)
        return squares / n**2, 1 + drawn @ self._sizes / n

    def _deviations(self) -> Iterator[Array]:
        """Batches of the subjects' matrices less the pool's."""
        for group, outer in zip(self._groups, self._outer, strict=True):
            for _, matrices in group.subject_matrices():
                yield matrices * outer - self._common

    def _by_unit(self, batches: Sequence[Array]) -> Array:
        """Each unit's weighted sum."""
        sums = np.zeros((len(self._first), *batches[0].shape[1:]))
        np.add.at(sums, self._units, (np.concatenate(batches).T * self._weights).T)
        return sums


class DispersionWithGaps(Dispersion):
    """Each entry of each deal has its own number of subjects, so deals are taken one by one."""

    def _prepare(self) -> None:
        p = len(self._common)
        j, k = np.triu_indices(p)
        present = np.vstack([group.residuals.present for group in self._groups])
        both = present[:, j] & present[:, k]
        self._pairs = self._by_unit([both])
        self._sums = self._by_unit([np.vstack([x[:, j, k] for x in self._deviations()]) * both])
        self._entry_sizes = self._size_weights[j, k] * np.where(j == k, 1, 2)
        directions = None
        if len(j) > _MOST_DIRECTIONS:
            directions = np.random.default_rng(0).standard_normal((len(j), _MOST_DIRECTIONS))
        # Steps in proportion to the entries keep their digits, whatever the units.
        sd = 1 / np.nan_to_num(inverse_sd(np.diag(self._common)), nan=1)
        steps, rows = sd[j] * sd[k], []
        for batch in spans(len(j), WORKING_SIZE // p**2):
            change, place = np.zeros((len(j[batch]), p, p)), np.arange(len(j[batch]))
            change[place, j[batch], k[batch]] = change[place, k[batch], j[batch]] = steps[batch]
            found = self._derivative(self._common + change) / steps[batch, None]
            rows.append(found if directions is None else found @ directions)
        self._jacobian = np.vstack(rows)

    def _squares_and_sizes(self, drawn: Array) -> tuple[Array, Array]:
        totals = drawn @ self._pairs
        inverse = 1 / np.where(totals > 0, totals, 1)
        means, squares = drawn @ self._sums * inverse, np.empty(len(drawn))
        for b, own in enumerate(drawn > 0):
            deviations = (self._sums[own] - self._pairs[own] * means[b]) * drawn[b, own, None]
            scores = deviations @ (inverse[b, :, None] * self._jacobian)
            squares[b] = np.vdot(scores, scores)
        return squares, 1 + means @ self._entry_sizes


def _size_weights(common: Array, smallest: int) -> Array:
    """An inverse of ``common``, with a ridge for directions that a small group cannot measure."""
    standard = np.nan_to_num(inverse_sd(np.diag(common)))
    outer = np.outer(standard, standard)
    values, vectors = np.linalg.eigh(common * outer)
    values = np.maximum(values, 0)  # negative ones could cancel the others in the sum below
    inverses = 1 / (values + len(common) / smallest)
    return np.asarray(recombine(inverses, vectors) * outer / (values @ inverses or 1))
