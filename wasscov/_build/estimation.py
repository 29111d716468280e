"""From raw cells to quantile functions: checks, batches and threads."""

from dataclasses import dataclass

import numpy as np

from wasscov._build.cells import Cells
from wasscov._distributions.distribution import LARGEST_VALUE
from wasscov._utils.threads import WORKING_SIZE, run_all
from wasscov._utils.types import Array
from wasscov.estimators._apply import RowError, estimate_rows
from wasscov.estimators._protocol import Batch, Estimator

#: What is recorded of each cell beside its quantile function.
FACTS = np.dtype(
    [
        ("size", float),  # effective number of observations
        ("top", float),  # the largest share of the cell that one observation has
        ("nans", np.int64),  # NaN observations left out
        ("drift", float),  # the estimate's mean less the sample's, in standard deviations
        ("narrowing", float),  # the share by which the estimate's standard deviation is smaller
        ("counts", bool),  # the weights look like counts
    ]
)


@dataclass(frozen=True, eq=False)
class Recipe:
    """How to estimate: everything that a worker needs besides the data."""

    estimator: Estimator
    support: Array
    frequency_weights: bool
    debias: bool
    paired: bool
    #: Each component's place in the order of the labels, which their columns' order cannot change.
    label_ranks: Array


def estimate_cells(
    cells: Cells,
    recipe: Recipe,
    edges: Array,
    *,
    bounds: Array | None = None,
    description: str | None = None,
) -> tuple[Array, Array]:
    """Each cell's interval means, of shape (cells, m), and its `FACTS`.

    ``bounds`` gives each cell's support, if the cells are not those of whole subjects.
    """
    count = len(cells.lengths)
    if not cells.lengths.all():
        raise RowError(int(cells.lengths.argmin()), "the cell is empty.")
    supports = np.resize(recipe.support, (count, 2)) if bounds is None else bounds
    means, facts = np.empty((count, len(edges) - 1)), np.zeros(count, FACTS)

    def work(rows: Array) -> None:
        try:
            values, weights = cells.padded(rows)
            batch, facts[rows] = _clean(
                values, weights, cells.lengths[rows], supports[rows], recipe
            )
            means[rows] = found = estimate_rows(recipe.estimator, batch, edges)
        except RowError as error:
            raise RowError(rows[error.row], error.cause) from error.__cause__
        if np.isfinite(recipe.support).any():
            moved = (found - batch.mean[:, None]) @ np.diff(edges)
            varies = (batch.minimum < batch.maximum) & (batch.sd > 0)
            facts["drift"][rows[varies]] = moved[varies] / batch.sd[varies]
            variance = (found - (batch.mean + moved)[:, None]) ** 2 @ np.diff(edges)
            sample_variance = batch.sd**2 * np.maximum(1 - 1 / batch.size, 1e-9)
            facts["narrowing"][rows[varies]] = 1 - np.sqrt(
                variance[varies] / sample_variance[varies]
            )

    batches = _batches(cells.lengths, len(edges))
    # Only a fast path promises to be thread-safe.
    run_all(work, batches, description, threads=hasattr(recipe.estimator, "estimate_batch"))
    return means, facts


def _batches(lengths: Array, resolution: int) -> list[Array]:
    """Group cells of similar length, so that little is padding."""
    order = np.argsort(-lengths, kind="stable")
    batches, start = [], 0
    while start < len(order):
        stop = start + max(1, 2 * WORKING_SIZE // max(lengths[order[start]], resolution))
        batches.append(order[start:stop])
        start = stop
    return batches


def _clean(
    values: Array, weights: Array | None, lengths: Array, support: Array, recipe: Recipe
) -> tuple[Batch, Array]:
    """Check padded rows, and replace what does not count by a real value at weight zero."""
    facts = np.zeros(len(values), FACTS)
    facts["size"], facts["top"] = lengths, 1 / lengths
    lower, upper = support.T
    batch = Batch(values, None, lengths.astype(float), lower, upper)
    if weights is not None or np.isnan(batch.minimum).any():
        absent = np.isnan(values)
        facts["nans"] = np.count_nonzero(absent, axis=1) - (values.shape[1] - lengths)
        weights = np.ones(values.shape) if weights is None else weights
        weights[absent] = 0
        facts["size"], facts["counts"] = _effective_size(weights, recipe.frequency_weights)
        facts["top"] = 1 / (facts["size"] if recipe.frequency_weights else weights.sum(axis=1))
        _refuse_infinite(np.fmin.reduce(values, axis=1), np.fmax.reduce(values, axis=1))
        stand_in = values[np.arange(len(values)), weights.argmax(axis=1)]
        np.copyto(values, stand_in[:, None], where=weights == 0)
        batch = Batch(values, weights, facts["size"].copy(), lower, upper)

    _refuse_infinite(batch.minimum, batch.maximum)
    outside = (batch.minimum < lower) | (batch.maximum > upper)
    if outside.any():
        row = int(outside.argmax())
        value = batch.minimum[row] if batch.minimum[row] < lower[row] else batch.maximum[row]
        raise RowError(
            row, f"the value {value} is outside the support [{lower[row]}, {upper[row]}]."
        )
    return batch, facts


def _refuse_infinite(lowest: Array, highest: Array) -> None:
    largest = np.maximum(-lowest, highest)
    if (largest > LARGEST_VALUE).any():
        row = int((largest > LARGEST_VALUE).argmax())
        cause = "infinite" if np.isinf(largest[row]) else f"too large to square ({largest[row]:g})"
        raise RowError(row, f"a value is {cause}.")


def _effective_size(weights: Array, frequency: bool) -> tuple[Array, Array]:
    """Check the weights and scale them to a maximum of one; also say if they look like counts."""
    lowest, highest = weights.min(axis=1), weights.max(axis=1)
    for bad, cause in (
        (~np.isfinite(lowest + highest), "a weight is NaN or infinite."),
        (lowest < 0, "a weight is negative."),
        (highest == 0, "the cell is empty: every observation is NaN or has weight zero."),
    ):
        if bad.any():
            raise RowError(int(bad.argmax()), cause)
    whole = (weights == np.rint(weights)).all(axis=1)
    if frequency and not whole.all():
        raise RowError(int(whole.argmin()), "frequency weights must be whole numbers.")
    size = weights.sum(axis=1)
    if (highest != 1).any():
        weights /= highest[:, None]
    if not frequency:
        size = (size / highest) ** 2 / np.einsum("rn,rn->r", weights, weights)
    return size, whole & (highest > 1)
