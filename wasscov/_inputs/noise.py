"""Estimating again from random halves and quarters of each cell, to remove sampling noise."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np

from wasscov._core.resources import BLOCK, progress, spans
from wasscov._core.types import Array
from wasscov._inputs.cells import Cells, RaggedCells
from wasscov._inputs.estimation import Recipe, estimate_cells
from wasscov._panel.parts import HALVES, QUARTERS, Parts
from wasscov.estimators._apply import RowError

_ROUNDS = 2
#: The quarters in each part of a round: all three ways to make two halves, then each alone.
_PARTS = ((0, 1), (2, 3), (0, 2), (1, 3), (0, 3), (1, 2), (0,), (1,), (2,), (3,))
_HALF_COUNT = 6
_ATTEMPTS = 200


@dataclass(frozen=True, eq=False)
class _Table:
    """Rows that are split together: one cell, or all the paired cells of a subject."""

    values: Array  # (columns, rows)
    weights: Array | None  # (rows,)
    seed: int


def estimate_parts(
    cells: Cells, recipe: Recipe, edges: Array, wholes: Array, description: str | None = None
) -> Parts:
    """The `Parts` of the cells, whose own quantile functions ``wholes`` have shape (n, p, m)."""
    n, p, m = wholes.shape
    width = p if recipe.paired else 1
    tables = n * p // width
    per_table = len(_PARTS) * _ROUNDS * width * max(m, int(cells.lengths.max()) // 2)
    halves, quarters = (wholes.reshape(tables, width, m).copy() for _ in range(2))
    scatter = np.empty((tables, width, width))
    blocks = spans(tables, 32 * BLOCK // per_table)
    for block in progress(blocks, len(blocks), description):
        members = np.arange(block.start * width, block.stop * width).reshape(-1, width)
        means, quartered = _estimate(cells, members, recipe, edges)
        half_mean, half_scatter = _moments(means[:, :, :_HALF_COUNT], edges)
        quarter_mean, quarter_scatter = _moments(means[:, :, _HALF_COUNT:], edges)
        # A cell too small for quarters is corrected only for the scatter of its halves.
        np.copyto(halves[block], half_mean, where=quartered)
        np.copyto(quarters[block], quarter_mean, where=quartered)
        extrapolated = HALVES * half_scatter + QUARTERS * quarter_scatter
        scatter[block] = np.where(quartered, extrapolated, -half_scatter)
    return Parts(
        halves.reshape(n, p, m),
        quarters.reshape(n, p, m),
        scatter if recipe.paired else scatter.reshape(n, p),
    )


def _estimate(cells: Cells, members: Array, recipe: Recipe, edges: Array) -> tuple[Array, Array]:
    """Quantile functions by table, round, part and member; and which tables have quarters."""
    rounds = [found for own in members for found in _rounds(cells, own, recipe)]
    values, weights = zip(*(piece for pieces, _ in rounds for piece in pieces), strict=True)
    origin = np.repeat(members[:, None], len(_PARTS) * _ROUNDS, axis=1).ravel()
    try:
        means, _ = estimate_cells(
            RaggedCells(values, None if weights[0] is None else weights),
            recipe,
            edges,
            bounds=recipe.support[origin % len(recipe.support)],
        )
    except RowError as error:
        raise RowError(origin[error.row], f"on a part of the cell, {error.cause}") from error
    quartered = np.array([flag for _, flag in rounds[::_ROUNDS]])[:, None, None]
    return means.reshape(len(members), _ROUNDS, len(_PARTS), members.shape[1], -1), quartered


def _moments(means: Array, edges: Array) -> tuple[Array, Array]:
    """Each table's mean over rounds and parts, and the parts' covariance matrix about it."""
    centre = means.mean(axis=(1, 2))
    errors = (means - centre[:, None, None]) * np.sqrt(np.diff(edges))
    products = (errors @ errors.swapaxes(-1, -2)).mean(axis=(1, 2))
    return centre, (products + products.swapaxes(1, 2)) / 2


def _rounds(
    cells: Cells, members: Array, recipe: Recipe
) -> Iterator[tuple[list[tuple[Array, Array | None]], bool]]:
    """For each round, the values and weights of each part and member, and if it has quarters."""
    table = _canonical(cells, members, recipe)
    present = ~np.isnan(table.values)
    counts = None
    if recipe.frequency_weights and table.weights is not None:
        counts = table.weights.astype(np.int64)
    observed = present.sum(axis=1) if counts is None else present @ counts
    if observed.min() < 2:
        raise RowError(members[observed.argmin()], "debias=True needs at least two observations.")

    rng, complete = np.random.default_rng(table.seed), present.all()
    # Rows with gaps need more of them for every quarter to see every column.
    ways = 4 if observed.min() >= (4 if complete else 8) else 2
    parts = _PARTS if ways == 4 else ((0,), (1,)) * (len(_PARTS) // 2)
    for _ in range(_ROUNDS):
        for _ in range(_ATTEMPTS):
            dealt = _deal(present.shape[1], counts, ways, rng)
            if complete or ((dealt > 0) @ present.T).all():
                break
        else:
            raise RowError(members[observed.argmin()], "too many values are NaN to split the rows.")
        pieces = []
        for shares in _membership(parts) @ dealt:
            rows = (shares > 0).nonzero()[0]
            weights = None if table.weights is None else table.weights[rows]
            pieces += [
                (column[rows], weights if counts is None else shares[rows])
                for column in table.values
            ]
        yield pieces, ways == 4


@cache
def _membership(parts: tuple[tuple[int, ...], ...]) -> Array:
    return np.array([[k in part for k in range(max(map(max, parts)) + 1)] for part in parts], float)


def _deal(length: int, counts: Array | None, ways: int, rng: np.random.Generator) -> Array:
    """How many times each of ``ways`` equal shares gets each row."""
    if counts is None:
        return np.asarray(rng.permutation(length) % ways == np.arange(ways)[:, None])
    dealt, left = [], counts
    for remaining in range(ways, 1, -1):
        if left.sum() < 1e9:  # NumPy's limit for exact shares
            dealt.append(rng.multivariate_hypergeometric(left, int(left.sum()) // remaining))
        else:
            dealt.append(rng.binomial(left, 1 / remaining))
        left = left - dealt[-1]
    return np.array([*dealt, left])


def _canonical(cells: Cells, members: Array, recipe: Recipe) -> _Table:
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
    ranks = recipe.label_ranks[members % len(recipe.support)]
    keys = values[sorted(range(len(seeds)), key=lambda k: (seeds[k], ranks[k]))]
    order = np.lexsort(keys if weights is None else np.vstack([weights, keys]))
    values, weights = values[:, order], None if weights is None else weights[order]
    if recipe.frequency_weights and weights is not None:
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
