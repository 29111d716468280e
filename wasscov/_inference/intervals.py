"""Confidence intervals for entries, from the Gaussian limit or the bootstrap."""

from collections.abc import Iterator

import numpy as np

from wasscov._core.errors import InputError, check_choice, check_count, warn
from wasscov._core.resources import BLOCK, progress, require_memory, spans
from wasscov._core.types import Array, Seed
from wasscov._engine.moments import inverse_sd
from wasscov._inference.entries import Entries
from wasscov._inference.resampling import Resampler, index_weights

_FAR = 50.0  # on the log or Fisher scale: as good as infinite


class _Scale:
    """The scale on which each entry's error is nearest to normal, with zero at the estimate.

    That is the log for variances and Fisher's z for correlations. With noise correction,
    both apply to the entry as it is before the variances' noise is taken out, since that is
    what sets its sampling error. Other covariances are only standardised.
    """

    def __init__(self, entries: Entries) -> None:
        moments, j, k = entries.moments, entries.rows, entries.columns
        self._estimate, self._unit = entries.estimate, entries.unit
        self._is_log = (j == k) & (entries.target == "covariance")
        self._is_fisher = entries.target == "correlation"
        if self._is_fisher:
            kept = inverse_sd(np.diag(moments.observed)) / inverse_sd(np.diag(moments.covariance))
            self._unit = 1 / (kept[j] * kept[k])
            self._centre = _fisher(self._estimate / self._unit)
        slope = np.cosh(self._centre) ** 2 if self._is_fisher else 1
        self.standard_error = entries.standard_error / self._unit * slope

    def forward(self, values: Array) -> Array:
        if self._is_fisher:
            return np.asarray(_fisher(values / self._unit) - self._centre)
        change = (values - self._estimate) / self._unit
        change[..., self._is_log] = np.log(np.maximum(1 + change[..., self._is_log], np.exp(-_FAR)))
        return np.asarray(change)

    def inverse(self, change: Array) -> Array:
        if self._is_fisher:
            moved = (np.tanh(self._centre + change) - np.tanh(self._centre)) * self._unit
            return np.asarray(np.clip(self._estimate + moved, -1, 1))
        logged = np.expm1(np.minimum(change, _FAR))
        return np.asarray(self._estimate + self._unit * np.where(self._is_log, logged, change))


def _fisher(r: Array) -> Array:
    return np.asarray(np.arctanh(np.clip(r, -1 + 1e-12, 1 - 1e-12)))


def interval(
    entries: Entries, level: float, method: str, simultaneous: bool, n_resamples: int, rng: Seed
) -> tuple[Array, Array]:
    """The lower and upper ends for each entry."""
    from scipy.special import ndtr, stdtrit

    if not isinstance(level, float | np.floating) or not 0 < level < 1:
        raise InputError(f"level must lie between 0 and 1, such as 0.95; got {level!r}.")
    check_choice("interval method", method, ("asymptotic", "bootstrap"))
    if entries.moments.n < 3:
        raise InputError("Intervals need at least three subjects: two always contribute equally.")
    if simultaneous or method == "bootstrap":
        least = int(np.ceil((1 if simultaneous else 2) / (1 - level) - 1 - 1e-9))
        check_count(f"At level {level}, n_resamples", n_resamples, least)

    scale, generator = _Scale(entries), np.random.default_rng(rng)
    error = scale.standard_error
    if method == "asymptotic":
        tail = (1 - level) / 2
        if simultaneous:
            maxima = _limit_maxima(entries, n_resamples, generator)
            tail = min(tail, float(ndtr(-np.quantile(maxima, level, method="weibull"))))
        above = -stdtrit(entries.moments.n - 1, tail) * error
        below = -above
    elif simultaneous:
        weight = np.divide(1, error, out=np.zeros_like(error), where=error > 1e-12)
        draws = _bootstrap(entries, scale, n_resamples, generator)
        maxima = np.concatenate([np.abs(changes * weight).max(axis=1) for changes in draws])
        above = np.quantile(maxima, level, method="weibull") * error
        below = -above
    else:
        below, above = _basic_bootstrap(entries, scale, level, n_resamples, generator)
    return scale.inverse(below), scale.inverse(above)


def limit_draws(influence: Array, size: int, rng: np.random.Generator) -> Iterator[Array]:
    """Batches of normal vectors whose covariance is that of the rows of ``influence``."""
    n, count = influence.shape
    for part in spans(size, max(16, 16 * BLOCK // max(n, count))):
        yield rng.standard_normal((part.stop - part.start, n)) @ influence / np.sqrt(n)


def _limit_maxima(entries: Entries, size: int, rng: np.random.Generator) -> Array:
    influence = np.nan_to_num(entries.influence(), copy=False)
    sd = np.sqrt(np.einsum("ie,ie->e", influence, influence) / len(influence))
    influence *= np.divide(1, sd, out=np.zeros_like(sd), where=sd > 1e-12)
    return np.concatenate([np.abs(z).max(axis=1) for z in limit_draws(influence, size, rng)])


def _bootstrap(
    entries: Entries, scale: _Scale, size: int, rng: np.random.Generator
) -> Iterator[Array]:
    """Batches of resampled entries on their scale. An undefined one is put far out."""
    n = entries.moments.n
    pool, defined, failures = Resampler([entries.moments], n), ~np.isnan(entries.estimate), 0
    parts = spans(size, pool.batch)
    for part in progress(parts, len(parts), "Resampling"):
        indices = rng.integers(n, size=(part.stop - part.start, n))
        changes = scale.forward(entries.pick(pool.matrices(index_weights(indices, n))))
        failed = (np.isnan(changes) | (changes <= -_FAR)) & defined
        failures += int(failed.any(axis=1).sum())
        # Alternate sides, as nothing says which one an undefined correlation belongs to.
        far = _FAR * (-1.0) ** np.arange(part.start, part.stop)[:, None]
        yield np.where(np.isnan(changes), far * (entries.rows != entries.columns), changes)
    if failures:
        warn(
            f"In {failures} of {size} resamples a variance was not positive. They count as "
            "extreme, which widens the intervals."
        )


def _basic_bootstrap(
    entries: Entries, scale: _Scale, level: float, size: int, rng: np.random.Generator
) -> tuple[Array, Array]:
    count = len(entries.rows)
    what = f"{size:,} resamples of {count:,} entries"
    require_memory(size * count / 2, what, "Use fewer resamples, or method='asymptotic'.")
    changes, start = np.empty((count, size), dtype=np.float32), 0
    for batch in _bootstrap(entries, scale, size, rng):
        changes[:, start : start + len(batch)] = batch.T
        start += len(batch)
    tails = [(1 - level) / 2, (1 + level) / 2]
    parts = spans(count, BLOCK // size)
    low, high = np.hstack([np.quantile(changes[e], tails, axis=1, method="weibull") for e in parts])
    return -high.astype(float), -low.astype(float)
