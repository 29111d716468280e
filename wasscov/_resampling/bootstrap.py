"""The studentised bootstrap of subjects.

An entry that comes out too small also gets too small a standard error. Each resample has its
own standard errors, so the t values share that skew; treating them as fixed leaves
simultaneous intervals far too short.
"""

from collections.abc import Iterator

import numpy as np

from wasscov._moments.moments import diagonals, inverse_sd
from wasscov._resampling.entries import Entries
from wasscov._resampling.resampling import Resampler, index_weights
from wasscov._resampling.scales import FAR, Scale
from wasscov._utils.errors import InferenceWarning, warn
from wasscov._utils.memory import require_memory
from wasscov._utils.messages import Option
from wasscov._utils.threads import WORKING_SIZE, progress, spans
from wasscov._utils.types import Array


def critical_values(
    entries: Entries,
    scale: Scale,
    level: float,
    simultaneous: bool,
    size: int,
    rng: np.random.Generator,
) -> tuple[Array, Array]:
    """The lower and upper quantile of t: for each entry, or of the extremes over all."""
    count, tails = len(entries.rows), [(1 - level) / 2, (1 + level) / 2]
    batches = _t_values(entries, scale, size, rng)
    if simultaneous:
        extremes = np.hstack([(t.min(axis=1), t.max(axis=1)) for t in batches])
        low, high = np.diag(np.quantile(extremes, tails, axis=1, method="weibull"))
        return np.full(count, low), np.full(count, high)
    what = f"{size:,} resamples of {count:,} entries"
    require_memory(
        size * count / 2, what, "Use fewer resamples, or ", Option("method", "asymptotic"), "."
    )
    values, start = np.empty((count, size), dtype=np.float32), 0
    for batch in batches:
        values[:, start : start + len(batch)] = batch.T
        start += len(batch)
    parts = spans(count, WORKING_SIZE // size)
    low, high = np.hstack([np.quantile(values[e], tails, axis=1, method="weibull") for e in parts])
    return low.astype(float), high.astype(float)


def _t_values(
    entries: Entries, scale: Scale, size: int, rng: np.random.Generator
) -> Iterator[Array]:
    """Batches of t values. One that is undefined is put far out."""
    n, failures = entries.moments.n, 0
    pool, errors = Resampler([entries.moments], n), _ResampledErrors(entries)
    uncertain = scale.standard_error > 1e-12
    parts = spans(size, pool.batch)
    for part in progress(parts, len(parts), "Resampling"):
        weights = index_weights(rng.integers(n, size=(part.stop - part.start, n)), n)
        changes = scale.forward(entries.pick(pool.matrices(weights)))
        with np.errstate(divide="ignore", invalid="ignore"):
            t = changes / (errors(weights) * scale.slope(changes))
        t[:, ~uncertain] = 0
        if (failed := (~np.isfinite(t) | (changes <= -FAR)) & uncertain).any():
            failures += int(failed.any(axis=1).sum())
            # Alternate sides, as nothing says which one an undefined value belongs to.
            t = np.where(failed, FAR * (-1.0) ** np.arange(part.start, part.stop)[:, None], t)
        yield np.clip(t, -FAR, FAR)
    if failures:
        warn(
            InferenceWarning(
                f"In {failures} of {size} resamples a variance or standard error was not positive. "
                "They count as extreme, which widens the intervals."
            )
        )


class _ResampledErrors:
    """The entries' standard errors in resamples, from weighted means of products of the G_i."""

    def __init__(self, entries: Entries) -> None:
        moments, j, k = entries.moments, entries.rows, entries.columns
        self._entries, correlation = entries, entries.target == "correlation"
        what = f"Resampling {moments.n:,} subjects' {len(j):,} entries"
        require_memory(5.0 * moments.n * len(j), what, "Use ", Option("method", "asymptotic"), ".")
        scale = np.nan_to_num(inverse_sd(np.diag(moments.observed)))
        self._own, self._variances = np.empty((moments.n, len(j))), np.empty((moments.n, moments.p))
        for part, matrices in moments.subject_matrices():
            self._own[part] = matrices[:, j, k] * (scale[j] * scale[k])
            self._variances[part] = diagonals(matrices) * scale**2
        self._squares = self._own**2
        if correlation:
            first, second = self._variances[:, j], self._variances[:, k]
            self._products = [self._own * first, self._own * second, first * second]

    def __call__(self, weights: Array) -> Array:
        entries, n = self._entries, weights.shape[1]
        mean, variance = weights @ self._own, weights @ self._squares
        floor = 1e-12 * variance
        if entries.target == "covariance":
            variance -= mean**2
        else:
            # The influence is {G_jk − C_jk (G_jj/C_jj + G_kk/C_kk)/2} / √(C_jj C_kk).
            inverse = inverse_sd(weights @ self._variances) ** 2
            fourth = (weights @ self._variances**2) * inverse**2
            a, b = inverse[:, entries.rows], inverse[:, entries.columns]
            with_first, with_second, both = (weights @ x for x in self._products)
            variance -= mean * (with_first * a + with_second * b)
            spread = fourth[:, entries.rows] + fourth[:, entries.columns] + 2 * both * a * b
            variance += mean**2 / 4 * spread
            variance *= a * b
        return np.asarray(np.sqrt(np.where(variance > floor, variance, 0) / n) * entries.unit)
