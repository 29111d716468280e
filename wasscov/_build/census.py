"""Which cells have enough observations, found before any is estimated."""

import numpy as np

from wasscov._noise.stacks import Blocks, runs
from wasscov._utils.threads import run_all
from wasscov._utils.types import Array
from wasscov.estimators._apply import RowError
from wasscov.estimators._cells import Cells, similar_batches
from wasscov.estimators._estimate import effective_size

CENSUS = np.dtype(
    [
        ("size", float),  # effective number of observations
        ("divisible", bool),  # it has two observations, or two blocks if there are blocks
        ("weightless", bool),  # it has values, but all at weight zero
    ]
)


def take_census(cells: Cells, blocks: Blocks, p: int, frequency: bool, paired: bool) -> Array:
    """The `CENSUS` of each cell, flat. Faulty weights are reported later, by estimation."""
    census = np.zeros(len(cells.lengths), CENSUS)
    census["size"], census["divisible"] = cells.lengths, cells.lengths > 1
    if cells.all_count and not isinstance(blocks, Cells):
        return census
    members = np.arange(len(census)).reshape(-1, p if paired else 1)

    def work(stacks: Array) -> None:
        rows = members[stacks].ravel()
        values, weights = cells.padded(rows)
        counted = ~np.isnan(values) if weights is None else ~np.isnan(values) & (weights != 0)
        sizes = counts = np.count_nonzero(counted, axis=1).astype(float)
        if weights is not None:
            sound = np.where(np.isfinite(weights) & (weights > 0), weights, 1) * counted
            census["weightless"][rows] = (counts == 0) & ~np.isnan(values).all(axis=1)
            sizes = np.zeros(len(rows))
            sizes[counts > 0] = np.maximum(effective_size(sound[counts > 0], frequency), 1)
        census["size"][rows] = sizes
        if blocks is None:
            census["divisible"][rows] = (sizes if frequency else counts) > 1
            return
        if isinstance(blocks, str):
            codes = runs(counted.reshape(len(stacks), -1, counted.shape[1]), paired)
            codes = codes.reshape(counted.shape)
        else:
            codes = blocks.padded(rows)[0]
        first = np.take_along_axis(codes, counted.argmax(axis=1)[:, None], axis=1)
        if (unlabelled := (counted & np.isnan(codes)).any(axis=1)).any():
            raise RowError(rows[unlabelled.argmax()], "an observation has no block label.")
        census["divisible"][rows] = (counted & (codes != first)).any(axis=1)

    lengths = cells.lengths[members].sum(axis=1)
    run_all(work, similar_batches(lengths, lengths > 0))
    return census
