"""Sampling noise, measured by estimating twice from random halves of each cell.

If the halves a and b have effective sizes N_a and N_b, and the cell has N, the noise is
∫(Q_a − Q_b)² / (N/N_a + N/N_b): a quarter of the integral when the halves are equal.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from wasscov._core.resources import BLOCK, progress, spans
from wasscov._core.types import Array
from wasscov._inputs.cells import Cells, RaggedCells
from wasscov._inputs.estimation import Recipe, estimate_cells
from wasscov.estimators._apply import RowError

_SPLITS = 4
_ATTEMPTS = 200


@dataclass(frozen=True, eq=False)
class _Table:
    """Rows that are split together: one cell, or all the paired cells of a subject."""

    values: Array  # (columns, rows)
    weights: Array | None  # (rows,)
    seed: int


def sampling_noise(
    cells: Cells, recipe: Recipe, edges: Array, sizes: Array, description: str | None = None
) -> Array:
    """The noise of each cell (n, p), or each subject's matrix of it (n, p, p) if paired."""
    p = len(recipe.support)
    width = p if recipe.paired else 1
    tables = len(sizes) // width
    per_table = 2 * _SPLITS * width * max(len(edges), int(cells.lengths.max()) // 2)
    noise = np.empty((tables, width, width))
    parts = spans(tables, 32 * BLOCK // per_table)
    for part in progress(parts, len(parts), description):
        members = np.arange(part.start * width, part.stop * width).reshape(-1, width)
        halves = [half for own in members for half in _halves(cells, own, recipe)]
        values, weights = zip(*halves, strict=True)
        origin = np.repeat(members[:, None], 2 * _SPLITS, axis=1).ravel()
        try:
            means, facts = estimate_cells(
                RaggedCells(values, None if weights[0] is None else weights),
                recipe,
                edges,
                bounds=recipe.support[origin % p],
            )
        except RowError as error:
            raise RowError(origin[error.row], f"on half of the cell, {error.cause}") from error
        means = means.reshape(len(members), _SPLITS, 2, width, -1)
        half_sizes = facts["size"].reshape(means.shape[:-1])
        inflation = (sizes[members][:, None, None] / half_sizes).sum(axis=2)
        error_process = means[:, :, 0] - means[:, :, 1]
        error_process *= np.sqrt(np.diff(edges) / inflation[..., None])
        noise[part] = (error_process @ error_process.swapaxes(2, 3)).mean(axis=1)
    return noise if recipe.paired else noise.reshape(-1, p)


def _halves(cells: Cells, members: Array, recipe: Recipe) -> Iterator[tuple[Array, Array | None]]:
    """The values and weights for each split, each half and each member, in that order."""
    table = _canonical(cells, members, recipe.frequency_weights)
    present = ~np.isnan(table.values)
    counts = None
    if recipe.frequency_weights and table.weights is not None:
        counts = table.weights.astype(np.int64)
    observed = present.sum(axis=1) if counts is None else present @ counts
    if observed.min() < 2:
        raise RowError(members[observed.argmin()], "debias=True needs at least two observations.")

    rng, length, found = np.random.default_rng(table.seed), present.shape[1], 0
    complete = present.all()
    sides: tuple[Array, ...]
    for _ in range(_ATTEMPTS):
        if counts is None:
            shuffled = rng.permutation(length)
            sides = shuffled[: length // 2], shuffled[length // 2 :]
            weights = [None if table.weights is None else table.weights[rows] for rows in sides]
        else:
            if counts.sum() < 1e9:  # NumPy's limit for exact halves
                drawn = rng.multivariate_hypergeometric(counts, int(counts.sum()) // 2)
            else:
                drawn = rng.binomial(counts, 0.5)
            sides = np.flatnonzero(drawn), np.flatnonzero(counts - drawn)
            weights = [drawn[sides[0]], (counts - drawn)[sides[1]]]
        if complete or all(present[:, rows].any(axis=1).all() for rows in sides):
            for rows, shares in zip(sides, weights, strict=True):
                yield from ((column[rows], shares) for column in table.values)
            found += 1
            if found == _SPLITS:
                return
    raise RowError(members[observed.argmin()], "too many values are NaN to split the rows in two.")


def _canonical(cells: Cells, members: Array, merge_ties: bool) -> _Table:
    """Order the rows, and seed their splits, from the data alone.

    The order of rows and columns, and the location and scale of each, then make no
    difference, while different cells still get unrelated splits.
    """
    columns = [cells.get(cell) for cell in members.tolist()]
    values = np.array([column for column, _ in columns], dtype=np.float64)
    kept = ~np.isnan(values).all(axis=0)
    weights = None
    if columns[0][1] is not None:
        weights = _row_weights(values, [w for _, w in columns], members)
        kept &= weights > 0
        weights = weights[kept]
    values = values[:, kept]

    seeds = [_shape_seed(column[~np.isnan(column)]) for column in values]
    keys = values[np.argsort(seeds)]
    order = np.lexsort(keys if weights is None else np.vstack([weights, keys]))
    values, weights = values[:, order], None if weights is None else weights[order]
    if merge_ties and weights is not None:
        starts = np.flatnonzero(np.r_[True, (np.diff(values, axis=1) != 0).any(axis=0)])
        values, weights = values[:, starts], np.add.reduceat(weights, starts)
    return _Table(values, weights, sum(seeds))


def _row_weights(values: Array, weights: list[Array | None], members: Array) -> Array:
    given = np.where(np.isnan(values), 0, np.array(weights, dtype=np.float64))
    shared = given.max(axis=0)
    differs = ((given != shared) & ~np.isnan(values)).any(axis=1)
    if differs.any():
        raise RowError(members[differs.argmax()], "paired observations must share their weights.")
    return np.asarray(shared)


def _shape_seed(values: Array) -> int:
    """A number from the size, skewness and kurtosis, rounded so that round-off cannot show."""
    span = np.ptp(values)
    if span == 0:
        return len(values)
    z = (values - values.mean()) / span
    square = z * z
    variance = square.mean()
    skewness = square @ z / len(z) / variance**1.5
    kurtosis = square @ square / len(z) / variance**2
    # The odd offset keeps the simple fractions of small or tied samples off the boundaries.
    skew_code, kurt_code = (int(abs(x) * 1000 + 0.3183) for x in (skewness, kurtosis))
    return (len(values) * 2**40 + skew_code) * 2**40 + kurt_code
