"""Which rows of a long or wide table belong to which cell."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from wasscov._build.cells import TableCells
from wasscov._build.columns import number_column
from wasscov._panel.axes import Axes
from wasscov._utils.errors import DataWarning, InputError, warn
from wasscov._utils.messages import Option, listed, quoted
from wasscov._utils.text import find_column
from wasscov._utils.types import Array
from wasscov._utils.validation import check_choice


@dataclass(frozen=True, eq=False)
class Layout:
    """The role of each column."""

    subject: Hashable
    component: Hashable
    values: list[Hashable]
    group: Hashable
    weight: Hashable
    wide: bool

    @classmethod
    def build(
        cls, subject: Hashable, component: Hashable, value: Any, group: Hashable, weight: Hashable
    ) -> Self:
        values = list(value) if pd.api.types.is_list_like(value) else [value]
        if component is not None and len(values) != 1:
            raise InputError(
                "Give either ",
                Option("component"),
                " and one value column (a long table), or several value columns and no "
                "component (a wide one).",
            )
        if not values:
            raise InputError("value must name at least one column.")
        return cls(subject, component, values, group, weight, wide=component is None)

    @property
    def labels(self) -> list[Hashable]:
        return [name for name in (self.subject, self.component, self.group) if name is not None]

    @property
    def numbers(self) -> list[Hashable]:
        return self.values if self.weight is None else [*self.values, self.weight]

    def runs_each(self, p: int) -> int:
        """How many runs of rows (see `TableCells`) a subject with p components has."""
        return 1 if self.wide else p

    def value_names(self, columns: pd.Index) -> pd.Index:
        return columns[[find_column(columns, name) for name in self.values]].rename(None)

    def read_numbers(self, frame: pd.DataFrame) -> tuple[list[Array], Array | None]:
        weights = None if self.weight is None else number_column(frame, self.weight)
        return [number_column(frame, name) for name in self.values], weights


def observed(runs: Array, count: int, columns: list[Array], weights: Array | None) -> Array:
    """Whether each cell has an observation that counts, flat. ``runs`` is each row's run."""
    found = np.zeros((count, len(columns)), dtype=bool)
    for k, column in enumerate(columns):
        usable = ~np.isnan(column) if weights is None else ~np.isnan(column) & (weights != 0)
        found[runs if usable.all() else runs[usable], k] = True
    return found.ravel()


def table_cells(
    runs: Array, wanted: Array, columns: list[Array], weights: Array | None
) -> TableCells:
    """The cells of the ``wanted`` runs (a mask), without moving the data."""
    counts = np.bincount(runs, minlength=len(wanted))
    # NumPy sorts 16-bit keys by radix, in linear time.
    small = len(wanted) <= 2**16
    order = np.argsort(runs.astype(np.uint16), kind="stable") if small else np.argsort(runs)
    stops = np.cumsum(counts)
    return TableCells(columns, weights, order, (stops - counts)[wanted], stops[wanted])


def complete_subjects(present: Array, axes: Axes, missing: str) -> tuple[Array, Axes]:
    """A mask of the subjects that have every cell, and their labels; or an error."""
    check_choice("option for missing", missing, ("raise", "drop"))
    present = present.reshape(axes.shape)
    complete = np.asarray(present.all(axis=1))
    if complete.all():
        return complete, axes
    first = int(present.argmin())
    if missing == "raise":
        raise axes.error(
            first,
            f"the cell is missing or empty ({np.count_nonzero(~present):,} of "
            f"{present.size:,} cells are). Pass ",
            Option("missing", "drop"),
            " to leave out such subjects.",
        )
    if complete.sum() < 2:
        raise InputError(
            f"Fewer than two subjects have every component; the first missing cell is "
            f"{axes.cell(first)}."
        )
    warn(
        DataWarning(
            f"Dropped {np.count_nonzero(~complete)} subject(s) with a missing cell: "
            f"{listed(axes.subjects[~complete])}. The first lacks component "
            f"{quoted(axes.components[first % axes.shape[1]])}."
        )
    )
    groups = None if axes.groups is None else axes.groups[complete]
    kept = axes.subjects[complete]
    return complete, Axes.build(len(kept), axes.shape[1], kept, axes.components, groups)
