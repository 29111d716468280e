"""From raw cells to quantile functions: checks, batches and threads."""

from dataclasses import dataclass

import numpy as np

from wasscov._distributions.distribution import LARGEST_VALUE
from wasscov._utils.threads import run_all
from wasscov._utils.types import Array
from wasscov.estimators._apply import RowError, estimate_rows
from wasscov.estimators._cells import Cells, similar_batches
from wasscov.estimators._protocol import Batch, Estimator

#: What is recorded of each cell beside its quantile function.
CELL_DIAGNOSTICS = np.dtype(
    [
        ("size", float),  # effective number of observations
        ("largest_share", float),  # of the cell's weight, that one observation has
        ("extremes", float, 2),  # the smallest and largest observation
        ("nans", np.int64),  # NaN observations left out
        ("drift", float),  # the estimate's mean less the sample's, in standard deviations
        ("narrowing", float),  # the share by which the estimate's standard deviation is smaller
        ("lost_variance", float),  # the sample's less the estimate's, for a common size
        ("whole_weights", bool),  # the weights look like counts
        ("even_weight", float),  # the weight that all observations have; otherwise zero
    ]
)


@dataclass(frozen=True, eq=False)
class Estimation:
    """An estimator, each component's support, and whether weights count observations."""

    estimator: Estimator
    support: Array
    frequency_weights: bool

    @property
    def thread_safe(self) -> bool:
        """Only a fast path promises that."""
        return hasattr(self.estimator, "estimate_batch")


def estimate_cells(
    cells: Cells, wanted: Array, how: Estimation, edges: Array, description: str | None = None
) -> tuple[Array, Array]:
    """The interval means of the ``wanted`` cells (a mask), and their `CELL_DIAGNOSTICS`.

    The other cells get NaN, and size zero.
    """
    means = np.empty((len(wanted), len(edges) - 1))
    means[~wanted] = np.nan
    found = np.zeros(len(wanted), CELL_DIAGNOSTICS)

    def work(rows: Array) -> None:
        try:
            values, weights = cells.padded(rows)
            support = how.support[rows % len(how.support)]
            batch, found[rows] = _checked_batch(values, weights, cells.lengths[rows], support, how)
            means[rows] = estimates = estimate_rows(how.estimator, batch, edges)
        except RowError as error:
            raise RowError(rows[error.row], error.cause) from error.__cause__
        if np.isfinite(how.support).any():
            found["drift"][rows], found["narrowing"][rows] = _distortion(estimates, batch, edges)
        if hasattr(how.estimator, "for_any_size"):
            kept = (estimates - batch.mean[:, None]) ** 2 @ np.diff(edges)
            found["lost_variance"][rows] = np.maximum(batch.sd**2 * (1 - 1 / batch.size) - kept, 0)

    batches = similar_batches(cells.lengths, wanted, len(edges))
    run_all(work, batches, description, threads=how.thread_safe)
    return means, found


def effective_size(weights: Array, frequency: bool) -> Array:
    """Each row's N: Σw for frequency weights, and otherwise (Σw)²/Σw²."""
    if frequency:
        return np.asarray(weights.sum(axis=1))
    shares = weights / weights.max(axis=1, keepdims=True)
    return np.asarray(shares.sum(axis=1) ** 2 / np.einsum("rn,rn->r", shares, shares))


def as_batch(values: Array, weights: Array | None, support: Array, frequency: bool) -> Batch:
    """Valid rows as a batch. Values at weight zero are overwritten by a real one."""
    lower, upper = support.T
    if weights is None:
        return Batch(values, None, np.full(len(values), float(values.shape[1])), lower, upper)
    size, heaviest = effective_size(weights, frequency), weights.argmax(axis=1)[:, None]
    np.copyto(values, np.take_along_axis(values, heaviest, 1), where=weights == 0)
    return Batch(values, weights / np.take_along_axis(weights, heaviest, 1), size, lower, upper)


def _checked_batch(
    values: Array, weights: Array | None, lengths: Array, support: Array, how: Estimation
) -> tuple[Batch, Array]:
    """Check padded rows, and leave out what does not count."""
    found, frequency = np.zeros(len(values), CELL_DIAGNOSTICS), how.frequency_weights
    batch = as_batch(values, None, support, frequency)
    if weights is not None or np.isnan(batch.minimum).any():
        absent = np.isnan(values)
        found["nans"] = np.count_nonzero(absent, axis=1) - (values.shape[1] - lengths)
        weights = np.ones(values.shape) if weights is None else weights
        weights[absent] = 0
        found["whole_weights"] = _check_weights(weights, frequency)
        lightest, heaviest = weights.min(axis=1, where=~absent, initial=np.inf), weights.max(axis=1)
        found["even_weight"] = np.where(heaviest <= lightest * (1 + 1e-12), heaviest, 0)
        _refuse_infinite(np.fmin.reduce(values, axis=1), np.fmax.reduce(values, axis=1))
        batch = as_batch(values, weights, support, frequency)
    _refuse_infinite(batch.minimum, batch.maximum)
    lower, upper = support.T
    if (outside := (batch.minimum < lower) | (batch.maximum > upper)).any():
        row = int(outside.argmax())
        value = batch.minimum[row] if batch.minimum[row] < lower[row] else batch.maximum[row]
        raise RowError(
            row, f"the value {value} is outside the support [{lower[row]}, {upper[row]}]."
        )
    found["size"], found["extremes"] = batch.size, np.column_stack([batch.minimum, batch.maximum])
    total = batch.size if frequency or batch.weights is None else batch.weights.sum(axis=1)
    found["largest_share"] = 1 / total
    return batch, found


def _distortion(estimates: Array, batch: Batch, edges: Array) -> Array:
    """Each row's drift and narrowing; zero for a constant sample."""
    moved = (estimates - batch.mean[:, None]) @ np.diff(edges)
    variance = (estimates - (batch.mean + moved)[:, None]) ** 2 @ np.diff(edges)
    varies = (batch.minimum < batch.maximum) & (batch.sd > 0)
    sd = np.where(varies, batch.sd, 1)
    narrowing = 1 - np.sqrt(variance / np.maximum(1 - 1 / batch.size, 1e-9)) / sd
    return np.asarray(varies * np.array([moved / sd, narrowing]))


def _refuse_infinite(lowest: Array, highest: Array) -> None:
    largest = np.maximum(-lowest, highest)
    if (largest > LARGEST_VALUE).any():
        row = int((largest > LARGEST_VALUE).argmax())
        cause = "infinite" if np.isinf(largest[row]) else f"too large to square ({largest[row]:g})"
        raise RowError(row, f"a value is {cause}.")


def _check_weights(weights: Array, frequency: bool) -> Array:
    """Refuse what are no weights, and say which rows' weights look like counts."""
    lowest, highest = weights.min(axis=1), weights.max(axis=1)
    whole = (weights == np.rint(weights)).all(axis=1)
    for bad, cause in (
        (~np.isfinite(lowest + highest), "a weight is NaN or infinite."),
        (lowest < 0, "a weight is negative."),
        (frequency & ~whole, "frequency weights must be whole numbers."),
    ):
        if bad.any():
            raise RowError(int(bad.argmax()), cause)
    return np.asarray(whole & (highest > 1))
