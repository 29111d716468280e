"""Covariance matrices of resamples, as two matrix products.

With w the counts of a resample times the subjects' weights, over their sum,
Σ* = Σ_i w_i G_i − ∫ m mᵀ dt, where m = Σ_i w_i X_i. The second term is small and most of the cost,
so X is first projected on a few functions of t.
"""

from collections.abc import Iterator, Sequence
from itertools import combinations_with_replacement

import numpy as np

from wasscov._moments.covariance import Moments
from wasscov._moments.matrices import diagonals
from wasscov._utils.memory import require_memory
from wasscov._utils.threads import WORKING_SIZE, spans
from wasscov._utils.types import Array

#: The projection may change Σ* by about this share, in any direction.
PROJECTION_ERROR = 1e-5
#: Up to this many subjects nothing is projected.
EXACT_UP_TO = 48


class Pool:
    """The pool of some groups' subjects, each less the fit of its own group.

    ``scales`` multiplies each group's components. ``smallest`` is the size of the smallest
    resample that will be asked for.
    """

    def __init__(
        self, groups: Sequence[Moments], smallest: int, scales: Sequence[Array] | None = None
    ) -> None:
        self.n, self.p = sum(group.n for group in groups), groups[0].p
        self._groups, self._m = groups, len(groups[0].residuals.weights)
        self._scales = scales or [np.ones(self.p)] * len(groups)
        self._weights = np.concatenate([group.subject_weights for group in groups])
        rows, columns = np.triu_indices(self.p)
        self._require(len(rows))
        self._place = np.empty((self.p, self.p), dtype=np.intp)
        self._place[rows, columns] = self._place[columns, rows] = np.arange(len(rows))
        self._packed, start = np.empty((self.n, len(rows))), 0
        for group, scale in zip(groups, self._scales, strict=True):
            for _, matrices in group.subject_matrices(recentre=False):
                stop = start + len(matrices)
                self._packed[start:stop] = matrices[:, rows, columns] * (
                    scale[rows] * scale[columns]
                )
                start = stop
        self._present = None
        if not all(group.complete for group in groups):
            self._present = np.vstack([group.residuals.present for group in groups]).astype(float)
        self._processes = self._project(0 if self.n <= EXACT_UP_TO else PROJECTION_ERROR * smallest)

    @property
    def batch(self) -> int:
        """How many resamples to take at once: a few megabytes' worth."""
        each = max(self.n, self.p**2, self._processes.shape[1])
        return max(4, min(512, 16 * WORKING_SIZE // each))

    def matrices(self, counts: Array) -> Array:
        """Σ* for each row of ``counts``; NaN for an entry that no subject in it has."""
        weights = counts * self._weights
        weights /= np.maximum(weights.sum(axis=1, keepdims=True), 1e-300)
        result = (weights @ self._packed).take(self._place, axis=1)
        if self._present is None:
            mean, squares = self._sums(weights), diagonals(result).copy()
            for own in spans(len(mean), WORKING_SIZE // self.p**2):
                result[own] -= mean[own] @ mean[own].swapaxes(1, 2)
        else:
            second, result = self._with_gaps(weights, result, self._present)
            squares = diagonals(second)
        # A resample of one repeated subject has variance zero, not round-off.
        real = np.abs(diagonals(result)) > 1e-12 * np.abs(squares)
        if not real.all():
            result *= real[:, :, None] & real[:, None, :]
        return np.asarray(result)

    def _sums(self, weights: Array) -> Array:
        return np.asarray(weights @ self._processes).reshape(len(weights), self.p, -1)

    def _with_gaps(self, weights: Array, second: Array, present: Array) -> tuple[Array, Array]:
        """Each entry's mean of G_i over its pairs, before and after centring on those pairs."""
        pairs = np.stack([(weights * own) @ present for own in present.T], axis=1)
        pairs[pairs == 0] = np.nan
        processes, totals = self._processes.reshape(self.n, self.p, -1), self._sums(weights)

        def sum_with(j: int, k: int) -> Array:
            """Of component j over those who have k too, by whichever way has fewer terms."""
            both, alone = (np.flatnonzero(present[:, j] * (present[:, k] == x)) for x in (1, 0))
            if len(both) < len(alone):
                return np.asarray(weights[:, both] @ processes[both, j])
            return np.asarray(totals[:, j] - weights[:, alone] @ processes[alone, j])

        means = np.empty_like(second)
        for j, k in combinations_with_replacement(range(self.p), 2):
            means[:, j, k] = means[:, k, j] = np.einsum("br,br->b", sum_with(j, k), sum_with(k, j))
        return second / pairs, (second - means / pairs) / pairs

    def _factors(self) -> list[Array]:
        each = zip(self._groups, self._scales, strict=True)
        return [scale * group.varies * group.inflation for group, scale in each]

    def _batches(self) -> Iterator[Array]:
        for group, factor in zip(self._groups, self._factors(), strict=True):
            for batch in group.residuals.batches:
                values = group.residuals.scaled(batch)
                values *= factor[:, None]
                yield values

    def _project(self, tolerance: float) -> Array:
        """X in a basis that misses at most ``tolerance`` of any direction's variance."""
        total = sum(
            group.sum_of_products * np.outer(factor, factor)
            for group, factor in zip(self._groups, self._factors(), strict=True)
        )
        sd = np.sqrt(np.where(np.diag(total) > 0, np.diag(total), 1))
        values, vectors = np.linalg.eigh(total / np.outer(sd, sd))
        whiten = vectors / np.sqrt(np.maximum(values, 1e-9)) / sd[:, None]
        m, rank = self._m, 8 if tolerance > 0.01 else 32
        while tolerance and rank < m / 2:
            processes = self._coordinates(self._basis(rank, sd))
            kept = sum(w * (x @ x.T) for w, x in zip(self._weights, processes, strict=True))
            if np.linalg.eigvalsh(whiten.T @ (total - kept) @ whiten)[-1] <= tolerance:
                return processes.reshape(self.n, -1)
            del processes
            rank *= 2
        return self._coordinates(None).reshape(self.n, -1)

    def _basis(self, rank: int, sd: Array) -> Array:
        """One step of subspace iteration from slow cosines, which are already close."""
        m = self._m
        start = np.cos(np.pi * np.outer(np.arange(m) + 0.5, np.arange(rank)) / m)
        span = np.zeros((m, rank))
        for batch in self._batches():
            batch /= sd[:, None]
            x = batch.reshape(-1, m)
            span += x.T @ (x @ start)
        return np.asarray(np.linalg.qr(span)[0])

    def _coordinates(self, basis: Array | None) -> Array:
        m = self._m
        rank = m if basis is None else basis.shape[1]
        self._require(self.p * rank)
        result, start = np.empty((self.n * self.p, rank)), 0
        for batch in self._batches():
            x = batch.reshape(-1, m)
            result[start : start + len(x)] = x if basis is None else x @ basis
            start += len(x)
        return result.reshape(self.n, self.p, rank)

    def _require(self, each: int) -> None:
        what = f"Resampling {self.n:,} subjects with {self.p:,} components"
        require_memory(float(self.n) * each, what, "Select fewer components.")
