"""Sampling noise, measured by estimating again from random halves and quarters of each cell.

Two disjoint parts a and b, with effective sizes N_a and N_b in a cell of N, give
e = ∫(Q_a − Q_b)² / (N/N_a + N/N_b). That is the cell's noise if noise falls as 1/N. With skewed,
heavy-tailed or discrete data it falls more slowly, and e from quarters is smaller than e from
halves. So the noise is extrapolated, as e_half + 1.4 (e_half − e_quarter), which is within 3%
for any power of N from −1 to −0.4.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from itertools import combinations

import numpy as np

from wasscov._core.resources import BLOCK, progress, spans
from wasscov._core.types import Array
from wasscov._inputs.cells import Cells, RaggedCells
from wasscov._inputs.estimation import Recipe, estimate_cells
from wasscov.estimators._apply import RowError

_ROUNDS = 2
_EXTRAPOLATION = 1.4
#: The quarters in each part of a round: all three ways to make two halves, then each alone.
_PARTS = ((0, 1), (2, 3), (0, 2), (1, 3), (0, 3), (1, 2), (0,), (1,), (2,), (3,))
_HALF_PAIRS = np.array([(0, 1), (2, 3), (4, 5)])
_QUARTER_PAIRS = np.array(list(combinations(range(6, 10), 2)))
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
    per_table = len(_PARTS) * _ROUNDS * width * max(len(edges), int(cells.lengths.max()) // 2)
    noise = np.empty((tables, width, width))
    parts = spans(tables, 32 * BLOCK // per_table)
    for part in progress(parts, len(parts), description):
        members = np.arange(part.start * width, part.stop * width).reshape(-1, width)
        rounds = [found for own in members for found in _rounds(cells, own, recipe)]
        values, weights = zip(*(piece for pieces, _ in rounds for piece in pieces), strict=True)
        origin = np.repeat(members[:, None], len(_PARTS) * _ROUNDS, axis=1).ravel()
        try:
            means, facts = estimate_cells(
                RaggedCells(values, None if weights[0] is None else weights),
                recipe,
                edges,
                bounds=recipe.support[origin % p],
            )
        except RowError as error:
            raise RowError(origin[error.row], f"on a part of the cell, {error.cause}") from error
        means = means.reshape(len(rounds), len(_PARTS), width, -1)
        inverse_shares = np.repeat(sizes[members], _ROUNDS, axis=0)[:, None] / facts[
            "size"
        ].reshape(means.shape[:-1])
        halves, quarters = (
            _pair_noise(means, inverse_shares, edges, pairs)
            for pairs in (_HALF_PAIRS, _QUARTER_PAIRS)
        )
        quartered = np.array([flag for _, flag in rounds])[:, None, None]
        found = halves + _EXTRAPOLATION * quartered * (halves - quarters)
        noise[part] = found.reshape(-1, _ROUNDS, width, width).mean(axis=1)
    return noise if recipe.paired else noise.reshape(-1, p)


def _pair_noise(means: Array, inverse_shares: Array, edges: Array, pairs: Array) -> Array:
    """The mean of e over these pairs of parts, as a matrix for each round."""
    total = np.zeros((len(means), means.shape[2], means.shape[2]))
    for a, b in pairs:
        error = means[:, a] - means[:, b]
        error /= np.sqrt(inverse_shares[:, a] + inverse_shares[:, b])[..., None]
        total += (error * np.diff(edges)) @ error.swapaxes(1, 2)
    return np.asarray((total + total.swapaxes(1, 2)) / (2 * len(pairs)))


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
            rows = shares.nonzero()[0]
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
