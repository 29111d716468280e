"""Raw observations by cell, however they are stored. Cells are numbered in row-major order."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from wasscov._utils.threads import WORKING_SIZE
from wasscov._utils.types import Array
from wasscov._utils.validation import as_floats


class Cells(ABC):
    @property
    @abstractmethod
    def lengths(self) -> Array:
        """The number of stored values in each cell, flat."""

    @property
    @abstractmethod
    def all_count(self) -> bool:
        """Whether every stored value is one observation: there is no NaN, and no weight."""

    @abstractmethod
    def get(self, cell: int) -> tuple[Array, Array | None]:
        """One cell's values and weights."""

    def padded(self, cells: Array, most: int | None = None) -> tuple[Array, Array | None]:
        """New float64 arrays with one row a cell, of ``most`` values at most.

        Padding is NaN, at weight zero.
        """
        lengths = self.lengths[cells].clip(max=most or np.iinfo(np.int32).max)
        values = np.full((len(cells), max(lengths.max(), 1)), np.nan)
        weights = None
        if lengths.min() < values.shape[1] or self.get(cells[0])[1] is not None:
            weights = np.zeros(values.shape)
        for row, (cell, length) in enumerate(zip(cells.tolist(), lengths.tolist(), strict=True)):
            found, own = self.get(cell)
            values[row, :length] = found[:length]
            if weights is not None:
                weights[row, :length] = 1 if own is None else own[:length]
        return values, weights


@dataclass(frozen=True, eq=False)
class DenseCells(Cells):
    """An (n, p, N) array, perhaps a memory map, read a batch at a time."""

    values: Array
    weights: Array | None

    @cached_property
    def lengths(self) -> Array:
        n, p, length = self.values.shape
        return np.full(n * p, length)

    @property
    def all_count(self) -> bool:
        return self.weights is None and not np.ma.is_masked(self.values) and _no_nan(self.values)

    def get(self, cell: int) -> tuple[Array, Array | None]:
        values, weights = self.padded(np.array([cell]))
        return values[0], None if weights is None else weights[0]

    def padded(self, cells: Array, most: int | None = None) -> tuple[Array, Array | None]:
        place = (*np.divmod(cells, self.values.shape[1]), slice(most))
        weights = None if self.weights is None else as_floats(self.weights[place], "weights")
        return as_floats(self.values[place], "samples"), weights


@dataclass(frozen=True, eq=False)
class RaggedCells(Cells):
    """One array a cell."""

    values: Sequence[Array]
    weights: Sequence[Array] | None

    @cached_property
    def lengths(self) -> Array:
        return np.array([len(values) for values in self.values])

    @property
    def all_count(self) -> bool:
        return self.weights is None and all(map(_no_nan, self.values))

    def get(self, cell: int) -> tuple[Array, Array | None]:
        return self.values[cell], None if self.weights is None else self.weights[cell]


@dataclass(frozen=True, eq=False)
class TableCells(Cells):
    """Columns of a table, in which slot k holds the rows ``order[starts[k]:stops[k]]``.

    A long table has one column, and a slot for each cell. A wide one has a column for each
    component, and a slot for each subject.
    """

    columns: Sequence[Array]
    weights: Array | None
    order: Array
    starts: Array
    stops: Array

    @cached_property
    def lengths(self) -> Array:
        return np.repeat(self.stops - self.starts, len(self.columns))

    @property
    def all_count(self) -> bool:
        return self.weights is None and all(map(_no_nan, self.columns))

    def get(self, cell: int) -> tuple[Array, Array | None]:
        slot, column = divmod(cell, len(self.columns))
        rows = self.order[self.starts[slot] : self.stops[slot]]
        return self.columns[column][rows], None if self.weights is None else self.weights[rows]


def similar_batches(lengths: Array, wanted: Array, shortest: int = 1) -> list[Array]:
    """Batches of the ``wanted`` items (a mask), of similar length so that little is padding."""
    order = np.flatnonzero(wanted)
    order = order[np.argsort(-lengths[order], kind="stable")]
    batches, start = [], 0
    while start < len(order):
        stop = start + max(1, 2 * WORKING_SIZE // max(lengths[order[start]], shortest))
        batches.append(order[start:stop])
        start = stop
    return batches


def _no_nan(values: Array) -> bool:
    return values.dtype.kind != "f" or not values.size or not np.isnan(values.min())
