"""Running any estimator on a batch, and holding its output to the contract."""

import numpy as np

from wasscov._distributions.distribution import Distribution
from wasscov._utils.errors import InputError
from wasscov._utils.types import Array
from wasscov.estimators._protocol import Batch, Estimator, Sample


class RowError(Exception):
    """A fault in one row; whoever knows the row's labels turns it into an `InputError`."""

    def __init__(self, row: int, cause: str) -> None:
        super().__init__(row, cause)
        self.row, self.cause = int(row), cause


def estimate_sample(estimator: Estimator, sample: Sample) -> Distribution:
    """One estimate, as the panel would get it."""
    if np.ptp(sample.values) == 0 and not getattr(estimator, "accepts_constant", False):
        return Distribution.from_sample(sample.values[:1])
    estimate = estimator.estimate(sample)
    if not isinstance(estimate, Distribution):
        raise InputError(f"estimate() must return a Distribution, not {type(estimate).__name__}.")
    return estimate


def estimate_rows(estimator: Estimator, batch: Batch, edges: Array) -> Array:
    """Each row's estimated quantile function, averaged over the intervals of ``edges``."""
    varies = batch.minimum < batch.maximum
    if varies.all() or getattr(estimator, "accepts_constant", False):
        return _checked(_estimate(estimator, batch, edges), batch, len(edges) - 1)
    means = np.repeat(batch.minimum[:, None], len(edges) - 1, axis=1)
    rows = np.flatnonzero(varies)
    if len(rows):
        try:
            means[rows] = estimate_rows(estimator, batch.take(rows), edges)
        except RowError as error:
            raise RowError(rows[error.row], error.cause) from error.__cause__
    return means


def _estimate(estimator: Estimator, batch: Batch, edges: Array) -> Array:
    fast_path = getattr(estimator, "estimate_batch", None)
    if fast_path is None:
        return _row_by_row(estimator, batch, edges)
    try:
        return np.asarray(fast_path(batch, edges), dtype=np.float64)
    except Exception as error:
        _row_by_row(estimator, batch, edges)  # names the cell, if one is at fault
        raise InputError(f"The estimator's estimate_batch failed: {error!r}") from error


def _row_by_row(estimator: Estimator, batch: Batch, edges: Array) -> Array:
    means = np.empty((len(batch.values), len(edges) - 1))
    for row in range(len(means)):
        try:
            means[row] = estimate_sample(estimator, batch.sample(row)).quantile_means(edges)
        except ImportError:  # no fault of this cell
            raise
        except Exception as error:
            reason = str(error) if isinstance(error, InputError) else repr(error)
            raise RowError(row, f"the estimator failed: {reason}") from error
    return means


def _checked(means: Array, batch: Batch, resolution: int) -> Array:
    """Refuse what is no quantile function on the support, and mend mere round-off."""
    expected = (len(batch.values), resolution)
    if means.shape != expected:
        raise InputError(f"estimate_batch returned shape {means.shape}, not {expected}.")
    _refuse(~np.isfinite(means.sum(axis=1)), "quantiles that are not finite")
    low, high = means[:, 0], means[:, -1]
    slack = 1e-6 * np.abs(high - low) + 8 * np.spacing(np.maximum(np.abs(low), np.abs(high)))
    _refuse((low < batch.lower - slack) | (high > batch.upper + slack), "mass outside the support")
    fall = np.diff(means, axis=1).min(axis=1)
    _refuse(fall < -slack, "a decreasing quantile function")
    if (low < batch.lower).any() or (high > batch.upper).any():
        means = np.clip(means, batch.lower[:, None], batch.upper[:, None])
    return np.maximum.accumulate(means, axis=1) if (fall < 0).any() else means


def _refuse(rows: Array, fault: str) -> None:
    if rows.any():
        raise RowError(int(rows.argmax()), f"the estimator returned {fault}.")
