"""The studentised bootstrap of subjects, or of their clusters.

An entry that comes out too small also gets too small a standard error. Each resample has its
own standard errors, so the t values share that skew; treating them as fixed leaves
simultaneous intervals far too short.
"""

from collections.abc import Iterator

import numpy as np

from wasscov._moments.entries import Entries
from wasscov._moments.matrices import inverse_sd
from wasscov._moments.scales import FAR
from wasscov._resampling.loop import resample
from wasscov._resampling.pool import Pool
from wasscov._resampling.schemes import Bootstrap
from wasscov._utils.memory import require_memory
from wasscov._utils.messages import Option
from wasscov._utils.threads import WORKING_SIZE, spans
from wasscov._utils.types import Array

_ASYMPTOTIC = Option("method", "asymptotic", flag="interval_method")


def critical_values(
    entries: Entries, level: float, simultaneous: bool, size: int, rng: np.random.Generator
) -> tuple[Array, Array, int]:
    """The lower and upper quantile of t, for each entry or of the extremes over all.

    Last comes the number of resamples in which some t was undefined.
    """
    count, tails = len(entries.rows), [(1 - level) / 2, (1 + level) / 2]
    batches = _t_values(entries, size, rng)
    if simultaneous:
        rows = np.hstack([(t.min(axis=1), t.max(axis=1), failed) for t, failed in batches])
        extremes, failures = rows[:2], int(rows[2].sum())
        low, high = np.diag(np.quantile(extremes, tails, axis=1, method="weibull"))
        return np.full(count, low), np.full(count, high), failures
    what = f"{size:,} resamples of {count:,} entries"
    require_memory(size * count / 2, what, "Use fewer resamples, or ", _ASYMPTOTIC, ".")
    values, start, failures = np.empty((count, size), dtype=np.float32), 0, 0
    for batch, failed in batches:
        values[:, start : start + len(batch)] = batch.T
        start += len(batch)
        failures += int(failed.sum())
    shares = spans(count, WORKING_SIZE // size)
    low, high = np.hstack([np.quantile(values[e], tails, axis=1, method="weibull") for e in shares])
    return low.astype(float), high.astype(float), failures


def _t_values(
    entries: Entries, size: int, rng: np.random.Generator
) -> Iterator[tuple[Array, Array]]:
    """Batches of t values, and which resamples had an undefined one. That is put far out."""
    moments, scale = entries.moments, entries.scale
    what = f"Resampling {moments.n:,} subjects' {len(entries.rows):,} entries"
    require_memory(6.0 * moments.n * len(entries.rows), what, "Use ", _ASYMPTOTIC, ".")
    pool, standard = (
        Pool([moments], moments.n),
        np.nan_to_num(inverse_sd(np.diag(moments.observed))),
    )
    variances = entries.target.resampled_variances(
        (matrices * np.outer(standard, standard) for _, matrices in moments.unit_matrices()),
        entries.rows,
        entries.columns,
    )

    def statistic(counts: Array) -> Array:
        changes = scale.forward(entries.pick(pool.matrices(counts)))
        errors = np.sqrt(variances(moments.unit_weights(counts)) / moments.n_units) * entries.unit
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.where(changes > -FAR, changes / (errors * scale.slope(changes)), np.nan)

    scheme = Bootstrap(np.zeros(moments.n, dtype=int), moments.units)
    done = 0
    for t in resample(scheme, statistic, size, pool.batch, rng):
        t[:, ~(entries.scaled_error > 1e-12)] = 0
        failed = ~np.isfinite(t)
        # Alternate sides, as nothing says which one an undefined value belongs to.
        sides = (-1.0) ** np.arange(done, done := done + len(t))
        t = np.where(failed, FAR * sides[:, None], np.clip(t, -FAR, FAR))
        yield t, np.asarray(failed.any(axis=1))
