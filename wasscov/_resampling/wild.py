"""The wild bootstrap test that some contrasts are zero at every level.

A component's statistic is the integrated sum of squares that the contrasts explain, over its
robust estimate under the null hypothesis. A resample is the fit without the contrasts, plus that
fit's residuals with each unit's sign drawn anew, and is studentised by its own residuals. So each
unit keeps its own spread and shape, and its components their dependence.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from wasscov._moments.least_squares import LeastSquares
from wasscov._resampling.loop import Outcome, resample
from wasscov._utils.memory import require_memory
from wasscov._utils.threads import WORKING_SIZE
from wasscov._utils.types import Array

#: Directions that hold this share of the null distribution's variance are not resampled.
_UNSAMPLED = 1e-3
_FIRST_RANK = 16


@dataclass(frozen=True)
class Signs:
    """Draw +1 or −1 for each unit."""

    n_units: int

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        return np.copysign(1, rng.random((count, self.n_units)) - 0.5)


class Ratio:
    """One component's statistic, as ``observed`` and as a function of the signs.

    Both its sums are products of linear functions of the signs, so no resample is ever fitted.

    Parameters
    ----------
    fit : LeastSquares
    curves : ndarray of shape (fit.rows, m)
        Scaled so that an integral is a dot product.
    contrasts : ndarray of shape (r, q)
    """

    def __init__(self, fit: LeastSquares, curves: Array, contrasts: Array) -> None:
        self._units, r = fit.units, len(contrasts)
        basis = fit.basis @ np.linalg.qr(fit.directions(contrasts).T, mode="complete")[0]
        tested, others = basis[:, :r], basis[:, r:]
        residuals = fit.centred(curves)
        total, magnitude = _squares(residuals), _squares(curves)
        round_off = (1e-22 * total + 1e-30 * magnitude) / len(curves)
        residuals -= others @ (others.T @ residuals)
        self.observed, self.variance, self._loadings = 0.0, np.inf, np.zeros((len(fit.units), 0))
        if _squares(residuals) <= round_off * len(curves):
            return
        effect, inflated = tested.T @ residuals, tested * fit.inflation[:, None]
        self.variance = max(
            _squares(_scores(fit, inflated, residuals - tested @ effect)), round_off
        )
        self.observed = _squares(effect) / self.variance

        scores = _scores(fit, tested, residuals)
        leading = _leading_directions(scores)
        # The rest adds nearly the same to both sums of every resample.
        self._rest = max(_squares(scores) - _squares(scores @ leading), 0)
        residuals = residuals @ leading
        fitted, own = _products(fit, basis, residuals), _products(fit, inflated, residuals)
        taken = _products(fit, inflated, basis)
        flat = taken.reshape(-1, basis.shape[1])
        refitting = 2 * taken.swapaxes(1, 2) @ own - flat.T @ flat @ fitted
        self._loadings = np.concatenate([fitted, refitting], axis=1).reshape(len(fit.units), -1)
        self._tested, self._unfitted = r * leading.shape[1], _squares(own) + self._rest

    def __call__(self, signs: Array) -> Array:
        if not self._loadings.size:
            return np.zeros(len(signs))
        if signs.shape[1] > len(self._units):
            signs = signs[:, self._units]
        fitted, refitting = np.hsplit(signs @ self._loadings, 2)
        effect = fitted[:, : self._tested]
        variance = self._unfitted - np.einsum("bk,bk->b", fitted, refitting)
        values = np.einsum("bk,bk->b", effect, effect) + self._rest
        values /= np.maximum(variance, 1e-13 * self._unfitted)
        # Equal signs give the data back, which must tie with them exactly.
        alike = np.flatnonzero(np.abs(signs[:, :64].sum(axis=1)) == min(64, signs.shape[1]))
        values[alike[np.ptp(signs[alike], axis=1) == 0]] = self.observed
        return np.asarray(values)


@dataclass(frozen=True, eq=False)
class WildTest:
    """The test of all components at once, and of each."""

    overall: Outcome
    components: Sequence[Outcome]

    @property
    def adjusted(self) -> Array:
        """Westfall and Young's step-down p-values, from the smallest p-value of each resample."""
        pvalues = np.array([own.pvalue for own in self.components])
        order, size = np.argsort(pvalues, kind="stable"), len(self.overall.null_distribution)
        smallest, found = np.ones(size), np.empty(len(order))
        for j in order[::-1]:
            null = self.components[j].null_distribution
            ranked = np.sort(np.append(null, self.components[j].statistic))
            smallest = np.minimum(smallest, 1 - np.searchsorted(ranked, null) / (size + 1))
            found[j] = (np.count_nonzero(smallest <= pvalues[j] + 1e-12) + 1) / (size + 1)
        found[order] = np.maximum.accumulate(np.maximum(found, pvalues)[order])
        return found


def wild_test(
    ratios: Iterable[Ratio], n_units: int, n_resamples: int, rng: np.random.Generator
) -> WildTest:
    """The overall statistic is the mean of the components', which have no units."""
    members = list(ratios)
    require_memory(2.0 * n_resamples * len(members), f"{n_resamples:,} resamples", "Ask for fewer.")
    batches = resample(
        Signs(n_units),
        lambda signs: np.array([ratio(signs) for ratio in members]),
        n_resamples,
        int(np.clip(WORKING_SIZE // n_units, 128, 1024)),
        rng,
    )
    null = np.hstack(list(batches))
    overall = null.mean(axis=0)
    overall.setflags(write=False)
    return WildTest(
        Outcome(float(np.mean([ratio.observed for ratio in members])), overall),
        [Outcome(ratio.observed, own) for ratio, own in zip(members, null, strict=True)],
    )


def _squares(values: Array) -> float:
    return float(np.vdot(values, values))


def _products(fit: LeastSquares, left: Array, right: Array) -> Array:
    """Shape (units, a, b): the sum over each unit of left_i right_iᵀ."""
    if (size := 4.0 * len(fit.units) * left.shape[1] * right.shape[1]) > 64 * WORKING_SIZE:
        require_memory(size, "The test", "Leave out terms with many labels.")
    return np.stack([fit.by_unit(column[:, None] * right) for column in left.T], axis=1)


def _scores(fit: LeastSquares, weights: Array, residuals: Array) -> Array:
    """Rows whose outer products add up to those of the units' scores, over all contrasts."""
    if not fit.clustered:
        return np.asarray(np.linalg.norm(weights, axis=1, keepdims=True) * residuals)
    return _products(fit, weights, residuals).reshape(-1, residuals.shape[1])


def _leading_directions(rows: Array) -> Array:
    """Shape (m, k): principal directions of ``rows``, by subspace iteration from a fixed start.

    A direction with eigenvalue λ adds λ to a resampled sum of squares, and 2λ² to its variance.
    """
    total, most, rank = _squares(rows), min(rows.shape), _FIRST_RANK
    while True:
        start = np.random.default_rng(0).normal(size=(rows.shape[1], min(rank, most)))
        span = np.linalg.qr(rows.T @ (rows @ start))[0]
        reduced = rows @ span
        values, vectors = np.linalg.eigh(reduced.T @ reduced)
        values = np.maximum(values, 0) / (total or 1)
        beyond = values[0] * max(1 - values.sum(), 0)
        tolerated = _UNSAMPLED * (values**2).sum()
        if beyond <= tolerated / 2 or rank >= most:
            return np.asarray(span @ vectors[:, beyond + np.cumsum(values**2) >= tolerated])
        rank *= 2
