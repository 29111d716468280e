"""Estimating again from random halves and quarters of each cell, to remove sampling noise."""

from collections.abc import Sequence

import numpy as np

from wasscov._build.cells import Cells, RaggedCells
from wasscov._build.dealing import HALF_COUNT, PARTS, Dealer
from wasscov._build.estimation import Recipe, estimate_cells
from wasscov._noise.correction import Correction
from wasscov._utils.threads import WORKING_SIZE, progress, spans
from wasscov._utils.types import Array
from wasscov.estimators._apply import RowError

_ROUNDS_AT_ONCE = 2
WHOLE, HALVES, QUARTERS = 4, -4, 1


def estimate_parts(
    cells: Cells, recipe: Recipe, edges: Array, wholes: Array, description: str | None = None
) -> Correction:
    """For the cells whose own quantile functions ``wholes`` have shape (n, p, m)."""
    n, p, m = wholes.shape
    width = p if recipe.paired else 1
    tables = wholes.reshape(-1, width, m)
    halves, quarters = tables.copy(), tables.copy()
    scatter = np.empty((len(tables), width, width))
    per_table = len(PARTS) * _ROUNDS_AT_ONCE * width * max(m, int(cells.lengths.max()) // 2)
    blocks = spans(len(tables), 32 * WORKING_SIZE // per_table)
    for block in progress(blocks, len(blocks), description):
        members = np.arange(block.start * width, block.stop * width).reshape(-1, width)
        dealers = [Dealer(cells, own, recipe) for own in members]
        # Tied data repeat cells, and a cell's parts depend on nothing else.
        first_of: dict[bytes, int] = {}
        twins = [first_of.setdefault(dealer.identity, k) for k, dealer in enumerate(dealers)]
        distinct, place = np.unique(twins, return_inverse=True)
        shifts, covariances = _moments(
            [dealers[k] for k in distinct], tables[block][distinct], recipe, edges
        )
        half_shift, quarter_shift = shifts[:, place]
        half_scatter, quarter_scatter = covariances[:, place]
        # A cell too small for quarters is corrected only for the scatter of its halves.
        quartered = np.array([dealer.has_quarters for dealer in dealers])[:, None, None]
        halves[block] += quartered * half_shift
        quarters[block] += quartered * quarter_shift
        extrapolated = HALVES * half_scatter + QUARTERS * quarter_scatter
        scatter[block] = np.where(quartered, extrapolated, -half_scatter)
    return Correction(
        (WHOLE, HALVES, QUARTERS),
        (halves.reshape(n, p, m), quarters.reshape(n, p, m)),
        scatter if recipe.paired else scatter.reshape(n, p),
    )


def _moments(
    dealers: Sequence[Dealer], wholes: Array, recipe: Recipe, edges: Array
) -> tuple[Array, Array]:
    """For halves and for quarters: each table's mean less its whole, and its parts' covariance."""
    tables, width, m = wholes.shape
    root = np.sqrt(np.diff(edges))
    first, second = np.zeros((2, tables, width, m)), np.zeros((2, tables, width, width))
    rounds = np.array([dealer.rounds for dealer in dealers])
    for done in range(0, rounds.max(), _ROUNDS_AT_ONCE):
        rows = np.flatnonzero(rounds > done)
        errors = _estimate([dealers[k] for k in rows.tolist()], recipe, edges)
        errors -= wholes[rows, None, None]
        errors *= root
        for kind, own in enumerate(np.split(errors, [HALF_COUNT], axis=2)):
            first[kind, rows] += own.mean(axis=2).sum(axis=1)
            second[kind, rows] += (own @ own.swapaxes(-1, -2)).mean(axis=2).sum(axis=1)
    first /= rounds[:, None, None]
    second = second / rounds[:, None, None] - first @ first.swapaxes(-1, -2)
    return first / root, (second + second.swapaxes(-1, -2)) / 2


def _estimate(dealers: Sequence[Dealer], recipe: Recipe, edges: Array) -> Array:
    """The quantile functions of the next rounds, by table, round, part and member."""
    pieces = (x for dealer in dealers for _ in range(_ROUNDS_AT_ONCE) for x in dealer.deal())
    values, weights = zip(*pieces, strict=True)
    members = np.array([dealer.members for dealer in dealers])
    origin = np.repeat(members[:, None], len(PARTS) * _ROUNDS_AT_ONCE, axis=1).ravel()
    try:
        means, _ = estimate_cells(
            RaggedCells(values, None if weights[0] is None else weights),
            recipe,
            edges,
            bounds=recipe.support[origin % len(recipe.support)],
        )
    except RowError as error:
        raise RowError(origin[error.row], f"on a part of the cell, {error.cause}") from error
    return means.reshape(len(dealers), _ROUNDS_AT_ONCE, len(PARTS), members.shape[1], -1)
