"""The noise of observations that come in blocks, less what all subjects share.

It takes three steps, since Dask sees only a few subjects at a time: `list_blocks`, so that
`matching` can deal them alike; `split_blocks`; and `block_correction`, which sees all subjects.
"""

from collections.abc import Callable
from typing import NamedTuple, TypeVar

import numpy as np

from wasscov._noise.correction import Correction
from wasscov._noise.dealing import quarters_of
from wasscov._noise.formula import FOR_BLOCKS
from wasscov._noise.matching import BlockTable, Deals
from wasscov._noise.measuring import Part, Recorder, coarsened, coarsening, estimate_parts
from wasscov._noise.stacks import Blocks, Stacks, read_stacks
from wasscov._utils.threads import WORKING_SIZE, run_all, spans
from wasscov._utils.types import Array
from wasscov.estimators._cells import Cells, similar_batches
from wasscov.estimators._estimate import Estimation

Result = TypeVar("Result")
_KINDS = [kind for kind, ways in enumerate(FOR_BLOCKS.parts) for _ in ways]
#: Fewer deals are made if their parts would hold more numbers than this: half a gigabyte.
_MOST_NUMBERS = 2**26
#: A smaller group could not tell what its subjects share from their noise.
_FEWEST_TO_SHARE = 3
#: A pattern's levels get an effect if they are among so many of the commonest, with so many blocks.
_MOST_LEVELS, _FEWEST_BLOCKS = 256, 8


class Split(NamedTuple):
    """The `Part` fields with axes (subject, part, component), and each cell's number of blocks.

    Blocks of unequal size count as (Σw)²/Σw².
    """

    curves: Array
    shares: Array
    variances: Array
    units: Array


def numbers_a_deal(n: int, p: int, m: int) -> int:
    return n * p * len(_KINDS) * m // coarsening(m)


def deal_count(n: int, p: int, m: int) -> int:
    """A few blocks make a deal matter; many subjects average its luck away."""
    wanted = (32, 8, 2, 1)[np.searchsorted([32, 128, 300], n, side="right")]
    return max(min(wanted, _MOST_NUMBERS // numbers_a_deal(n, p, m)), 1)


def list_blocks(
    cells: Cells, blocks: Blocks, wanted: Array, first: int, frequency: bool, paired: bool
) -> list[BlockTable]:
    """The blocks in the ``wanted`` cells, of subjects who are numbered from ``first``."""

    def table(stacks: Stacks, rows: Array) -> BlockTable:
        return BlockTable.of(stacks, first + rows, frequency)

    return _for_stacks(table, cells, blocks, wanted, paired)


def split_blocks(
    cells: Cells,
    blocks: Blocks,
    wanted: Array,
    first: int,
    deals: Deals,
    edges: Array,
    how: Estimation,
    paired: bool,
    description: str | None,
) -> Split:
    coarse = edges[:: coarsening(len(edges) - 1)]
    shape = len(wanted), len(deals.hands) * len(_KINDS), wanted.shape[1]
    split = Split(*map(np.zeros, [(*shape, len(coarse) - 1), shape, shape, shape[::2]]))

    def work(stacks: Stacks, rows: Array) -> None:
        masses = stacks.masses / np.maximum(stacks.masses.sum(axis=2, keepdims=True), 1e-300)
        split.units[rows] = masses.any(axis=2) / np.maximum((masses**2).sum(axis=2), 1e-300)
        dealt = (quarters_of(stacks, hands) for hands in deals.of(first + rows, masses.shape[2]))
        parts = (part for x in dealt for part in estimate_parts(stacks, x, FOR_BLOCKS, coarse, how))
        for k, part in enumerate(parts):
            split.curves[rows, k] = part.curves
            split.shares[rows, k], split.variances[rows, k] = part.share, part.variance
        unsplit = ~split.shares[rows].any(axis=1)
        split.units[rows] = np.where(unsplit, masses.any(axis=2), split.units[rows])

    _for_stacks(work, cells, blocks, wanted, paired, len(coarse), description, how.thread_safe)
    return split


def block_correction(
    split: Split,
    table: BlockTable,
    deals: Deals,
    quantiles: Array,
    edges: Array,
    groups: Array | None,
) -> Correction:
    """Take what subjects share out of the parts' errors. This overwrites the estimates."""
    n, p, m = quantiles.shape
    errors, divisible, step = split.curves, np.asarray(split.shares.any(axis=1)), coarsening(m)
    for batch in spans(n, WORKING_SIZE // (p * m)):
        errors[batch] -= np.nan_to_num(coarsened(quantiles[batch], edges, step))[:, None]
        errors[batch] *= split.shares[batch, ..., None]
    luck = _remove_patterns(errors, table, deals)

    def centre(curves: Array, rows: Array) -> None:
        counts = divisible[rows].sum(axis=0)
        own = curves[rows] * divisible[rows, :, None]
        mean = own.sum(axis=0) / np.where(counts > 1, counts, np.inf)[:, None]
        curves[rows] = (own - mean) * divisible[rows, :, None]

    gain = np.empty((n, p))
    for rows in _sharing(divisible, groups):
        for curves in (*errors.swapaxes(0, 1), luck):
            centre(curves, rows)
        counts = divisible[rows].sum(axis=0)
        gain[rows] = np.sqrt(counts / np.maximum(counts - 1, 1))
    recorder = Recorder(FOR_BLOCKS, quantiles, edges, p)

    def work(batch: slice) -> None:
        kinds = _KINDS * len(deals.hands)
        parts = (Part(kind, *(x[batch, k] for x in split[:3])) for k, kind in enumerate(kinds))
        recorder.record(batch, parts, split.units[batch], step, gain[batch], luck[batch])

    run_all(work, spans(n, WORKING_SIZE // (p * max(m // step, 4 * p))))
    return recorder.correction


def _remove_patterns(errors: Array, table: BlockTable, deals: Deals) -> Array:
    """Regress the errors on how much of each weekday, or other level, each part has too much.

    That matters where subjects have different blocks, and so cannot be dealt quite alike. One who
    had more weekends than another then also differs by that luck, which is returned as curves.
    """
    from scipy import sparse

    n, count, p, m = errors.shape
    luck, blocks = np.zeros((n, p, m)), np.arange(len(table.subjects))
    if not deals.patterns:
        return luck
    levels = sparse.hstack(
        [sparse.csc_array((np.ones(len(x)), (blocks, x))) for x in deals.patterns], format="csc"
    )
    sizes: Array = np.asarray(levels.sum(axis=0))
    too_rare = np.sort(np.r_[0, sizes])[::-1][: _MOST_LEVELS + 1][-1]
    levels = levels[:, (sizes >= _FEWEST_BLOCKS) & (sizes > too_rare)]
    ways = [way for kind in FOR_BLOCKS.parts for way in kind]
    inside = np.array([np.isin(hands, way) for hands in deals.hands for way in ways])
    places = (table.subjects * count + np.arange(count)[:, None]).ravel(), np.tile(blocks, count)
    for j, shares in enumerate(table.shares.T):
        held = np.bincount(places[0], (inside * shares).ravel(), n * count)[places[0]]
        surplus = (inside - held.reshape(inside.shape)) * shares
        design = sparse.csr_array((surplus.ravel(), places), (n * count, len(blocks))) @ levels
        inverse = np.linalg.pinv((design.T @ design).toarray(), 1e-10, hermitian=True)
        effects = inverse @ (design.T @ errors[:, :, j].reshape(-1, m))
        errors[:, :, j] -= (design @ effects).reshape(n, count, m)
        luck[:, j] = (
            sparse.csr_array((shares, (table.subjects, blocks)), (n, len(blocks)))
            @ levels
            @ effects
        )
    return luck


def _sharing(divisible: Array, groups: Array | None) -> list[Array]:
    """The sets of subjects who may share a pattern: each group, and the smallest ones together."""
    if groups is None:
        return [np.arange(len(divisible))]
    counts = np.array([np.bincount(groups, cells) for cells in divisible.T]).min(axis=0)
    small = counts < _FEWEST_TO_SHARE
    if 0 < counts[small].sum() < _FEWEST_TO_SHARE or not counts.all():
        small[counts.argmax()] = True
    sets = np.where(small[groups], -1, groups)
    return [np.flatnonzero(sets == label) for label in np.unique(sets)]


def _for_stacks(
    work: Callable[[Stacks, Array], Result],
    cells: Cells,
    blocks: Blocks,
    wanted: Array,
    paired: bool,
    m: int = 1,
    description: str | None = None,
    threads: bool = True,
) -> list[Result]:
    """Do the ``work`` on batches of subjects, given as their stacks and their rows."""
    members, p = np.arange(wanted.size).reshape(wanted.shape), wanted.shape[1]
    widths = cells.lengths[members].max(axis=1) * p
    batches = similar_batches(widths, np.asarray(wanted.any(axis=1)), p * m)

    def read_and_work(rows: Array) -> Result:
        return work(read_stacks(cells, blocks, members[rows], wanted.ravel(), paired), rows)

    return run_all(read_and_work, batches, description, threads=threads)
