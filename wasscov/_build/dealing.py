"""Dealing a cell's observations into random halves and quarters, whatever their order."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np

from wasscov._build.cells import Cells
from wasscov._build.estimation import Recipe
from wasscov._utils.types import Array
from wasscov.estimators._apply import RowError

#: The quarters in each part of a round: all three ways to make two halves, then each alone.
PARTS = ((0, 1), (2, 3), (0, 2), (1, 3), (0, 3), (1, 2), (0,), (1,), (2,), (3,))
HALF_COUNT = 6
_ONLY_HALVES = ((0,), (1,)) * (len(PARTS) // 2)
#: A quarter of one observation is a point mass, from which nothing can be extrapolated.
FEWEST_FOR_QUARTERS = 8
_ROUNDS = 2
#: Many subjects share a cell of two or three distinct values, and with it the luck of its deals.
_ROUNDS_IF_TIED = {2: 32, 3: 8}
_ATTEMPTS = 200


@dataclass(frozen=True, eq=False)
class _Table:
    values: Array  # (columns, rows)
    weights: Array | None  # (rows,)
    seed: int


class Dealer:
    """Deals rows that are split together: one cell, or all the paired cells of a subject."""

    def __init__(self, cells: Cells, members: Array, recipe: Recipe) -> None:
        self.members, self._table = members, _canonical(cells, members, recipe)
        values, weights = self._table.values, self._table.weights
        self._rng, self._present = np.random.default_rng(self._table.seed), ~np.isnan(values)
        self._counts = None
        if recipe.frequency_weights and weights is not None:
            self._counts = weights.astype(np.int64)
        observed = self._present.sum(1) if self._counts is None else self._present @ self._counts
        self._sparsest = members[observed.argmin()]
        if observed.min() < 2:
            raise RowError(self._sparsest, "debias=True needs at least two observations.")
        self.has_quarters = bool(observed.min() >= FEWEST_FOR_QUARTERS)
        self.rounds = _ROUNDS_IF_TIED.get(len(_run_starts(values)), _ROUNDS)
        known = (values, weights, recipe.support[members % len(recipe.support)])
        #: Equal only for tables whose parts have the same estimates.
        self.identity = b"".join(x.tobytes() for x in known if x is not None)

    def deal(self) -> Iterator[tuple[Array, Array | None]]:
        """A new round: the values and weights of each of `PARTS`, member by member."""
        ways, parts = (4, PARTS) if self.has_quarters else (2, _ONLY_HALVES)
        for _ in range(_ATTEMPTS):
            dealt = _deal(self._present.shape[1], self._counts, ways, self._rng)
            if self._present.all() or ((dealt > 0) @ self._present.T).all():
                break
        else:
            raise RowError(self._sparsest, "too many values are NaN to split the rows.")
        for shares in _membership(parts) @ dealt:
            rows = (shares > 0).nonzero()[0]
            weights = self._table.weights if self._counts is None else shares
            for column in self._table.values:
                yield column[rows], None if weights is None else weights[rows]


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

    seeds = [_shape_seed(column, weights, recipe.frequency_weights) for column in values]
    ranks = recipe.label_ranks[members % len(recipe.support)]
    keys = values[sorted(range(len(seeds)), key=lambda k: (seeds[k], ranks[k]))]
    order = np.lexsort(keys if weights is None else np.vstack([weights, keys]))
    values, weights = values[:, order], None if weights is None else weights[order]
    if recipe.frequency_weights and weights is not None:
        starts = _run_starts(values)
        values, weights = values[:, starts], np.add.reduceat(weights, starts)
    return _Table(values, weights, sum(seeds))


def _run_starts(values: Array) -> Array:
    """Where each run of equal rows begins."""
    return np.flatnonzero(np.concatenate([[True], (np.diff(values, axis=1) != 0).any(axis=0)]))


def _row_weights(values: Array, weights: list[Array | None], members: Array) -> Array:
    given = np.where(np.isnan(values), 0, np.array(weights, dtype=np.float64))
    shared = given.max(axis=0)
    differs = ((given != shared) & ~np.isnan(values)).any(axis=1)
    if differs.any():
        raise RowError(members[differs.argmax()], "paired observations must share their weights.")
    return np.asarray(shared)


def _shape_seed(column: Array, weights: Array | None, frequency: bool) -> int:
    """A number from the size, skewness and kurtosis, rounded so that round-off cannot show."""
    present = ~np.isnan(column)
    values = column[present]
    own = np.ones(len(values)) if weights is None else weights[present]
    size, span = int(own.sum()) if frequency else len(values), np.ptp(values)
    if span == 0:
        return size
    shares = own / own.sum()
    z = (values - shares @ values) / span
    square = z * z
    variance = max(shares @ square, 1e-100)
    skewness = shares @ (square * z) / variance**1.5
    kurtosis = shares @ (square * square) / variance**2
    # The odd offset keeps the simple fractions of small or tied samples off the boundaries.
    skew_code, kurt_code = (int(abs(x) * 1000 + 0.3183) for x in (skewness, kurtosis))
    return (size * 2**40 + skew_code) * 2**40 + kurt_code
