"""Raw observations by cell, however they are stored. Cells are numbered in row-major order."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from wasscov._utils.types import Array
from wasscov._utils.validation import as_floats


class Cells(ABC):
    @property
    @abstractmethod
    def lengths(self) -> Array:
        """The number of stored values in each cell, flat."""

    @abstractmethod
    def get(self, cell: int) -> tuple[Array, Array | None]:
        """One cell's values and weights."""

    def padded(self, cells: Array) -> tuple[Array, Array | None]:
        """New float64 arrays with one row a cell. Padding is NaN, at weight zero."""
        lengths = self.lengths[cells]
        values = np.full((len(cells), lengths.max()), np.nan)
        weights = None
        if lengths.min() < lengths.max() or self.get(cells[0])[1] is not None:
            weights = np.zeros(values.shape)
        for row, (cell, length) in enumerate(zip(cells.tolist(), lengths.tolist(), strict=True)):
            values[row, :length], own = self.get(cell)
            if weights is not None:
                weights[row, :length] = 1 if own is None else own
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

    def get(self, cell: int) -> tuple[Array, Array | None]:
        values, weights = self.padded(np.array([cell]))
        return values[0], None if weights is None else weights[0]

    def padded(self, cells: Array) -> tuple[Array, Array | None]:
        place = np.divmod(cells, self.values.shape[1])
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

    def get(self, cell: int) -> tuple[Array, Array | None]:
        return self.values[cell], None if self.weights is None else self.weights[cell]


@dataclass(frozen=True, eq=False)
class TableCells(Cells):
    """Columns of a table, in which run k of rows is ``order[starts[k]:stops[k]]``.

    A long table has one column, and a run for each cell. A wide one has a column for each
    component, and a run for each subject.
    """

    columns: Sequence[Array]
    weights: Array | None
    order: Array
    starts: Array
    stops: Array

    @cached_property
    def lengths(self) -> Array:
        return np.repeat(self.stops - self.starts, len(self.columns))

    def get(self, cell: int) -> tuple[Array, Array | None]:
        run, column = divmod(cell, len(self.columns))
        rows = self.order[self.starts[run] : self.stops[run]]
        return self.columns[column][rows], None if self.weights is None else self.weights[rows]
