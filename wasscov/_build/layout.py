"""Which rows of a long or wide table belong to which cell, and to which block."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from wasscov._build.block_labels import block_numbers
from wasscov._build.columns import combined_labels, get_column, label_column, number_column
from wasscov._build.resolution import require_panel_memory
from wasscov._build.stamps import NO_DATE
from wasscov._build.subject_columns import SubjectColumns, as_names, check_single_names, column_list
from wasscov._build.time_bins import TimeBins
from wasscov._noise.stacks import RUNS_NAME, Blocks
from wasscov._panel.axes import Axes
from wasscov._panel.cycle import Cycle, elapsed
from wasscov._utils.errors import DataWarning, InputError, recorded, warn
from wasscov._utils.messages import Option, quoted
from wasscov._utils.text import find_column
from wasscov._utils.types import Array
from wasscov.estimators._cells import TableCells


@dataclass(frozen=True, eq=False)
class Layout:
    """The role of each column. ``bins`` cut the ``time`` column into components."""

    who: SubjectColumns
    components: list[Hashable]
    time: Hashable
    bins: TimeBins | None
    values: list[Hashable]
    weight: Hashable
    block: Hashable
    periods_are_blocks: bool
    runs: bool = False

    @classmethod
    def build(
        cls,
        who: SubjectColumns,
        value: Any,
        component: Any,
        weight: Hashable,
        block: Hashable,
        timing: tuple[Hashable, Any, str],
        population: bool,
    ) -> Self:
        (time, every, period), bins = timing, None
        check_single_names(time=time, block=block, weight=weight)
        components = column_list("component", component)
        values = list(value) if pd.api.types.is_list_like(value) else [value]
        if time is None and (every is not None or period != "day"):
            given = Option("period" if every is None else "every")
            raise InputError(given, " needs ", Option("time"), ", the column of time stamps.")
        if time is not None:
            if components or len(values) != 1:
                raise InputError(
                    Option("time"),
                    " makes the components, so it takes one value column and no ",
                    Option("component"),
                    ".",
                )
            if every is None:
                raise InputError(
                    Option("time"),
                    " needs the length of a component, as in ",
                    Option("every", "6h"),
                    ".",
                )
            bins = TimeBins.build(every, period)
        if components and len(values) != 1:
            raise InputError(
                "Give either ",
                Option("component"),
                " and one value column (a long table), or several value columns and no component "
                "(a wide one).",
            )
        if not values:
            raise InputError("value must name at least one column.")
        return cls(
            who, components, time, bins, values, weight, block, bool(bins and not population)
        )

    def for_columns(self, columns: pd.Index) -> Self:
        """The block "runs" cuts each series into stretches, unless a column has that name."""
        if self.block == "runs" and "runs" not in columns:
            return replace(self, block=None, runs=True)
        if self.bins is not None and (self.block is not None or not self.periods_are_blocks):
            return replace(self, bins=replace(self.bins, days_known=True))
        return self

    @property
    def wide(self) -> bool:
        return not self.components and self.bins is None

    @property
    def names(self) -> list[Hashable]:
        """All the columns that are used."""
        others = [x for name in (self.time, self.weight, self.block) for x in as_names(name)]
        return [*self.who.names, *self.values, *self.components, *others]

    @property
    def blocks(self) -> str | None:
        """What the blocks are, for messages."""
        if self.block is not None:
            return f"blocks of {quoted(self.block)}"
        if self.runs:
            return RUNS_NAME
        return f"{self.bins.period}s" if self.bins and self.periods_are_blocks else None

    def slots_each(self, p: int) -> int:
        """How many slots of rows (see `TableCells`) a subject with p components has."""
        return 1 if self.wide else p

    def read_axes(self, frame: pd.DataFrame, resolution: int | None) -> tuple[Array, Axes]:
        """Each row's slot, and the panel's labels."""
        slots, subjects = self.who.subjects(frame)
        codes, components, cycle = None, None, None
        if self.wide:
            places = [find_column(frame.columns, name) for name in self.values]
            components = frame.columns[places].rename(None)
        elif self.bins is None:
            codes, components = combined_labels(frame, self.components, in_time=True)
        else:
            bins, periods = self.bins.place(frame, self.time)
            codes, used = pd.factorize(bins, sort=True)
            components, cycle = self.bins.components(used, get_column(frame, self.time).name)
            if len(used) == 1:
                warn(
                    DataWarning(
                        f"All the times in column {quoted(self.time)} fall in one part of the "
                        f"{self.bins.period}, {quoted(components[0])}. Check ",
                        Option("every"), " and ", Option("period"), ".",
                    )
                )  # fmt: skip
        require_panel_memory(len(subjects), len(components), resolution)
        axes = self.who.axes(frame, slots, subjects, components)
        if codes is None:
            return slots, axes
        if cycle is not None:
            cycle = self._with_seam(cycle, axes, frame, slots, periods, codes)
        value_name = get_column(frame, self.values[0]).name
        return slots * len(components) + codes, replace(axes, cycle=cycle, value_name=value_name)

    def _with_seam(
        self,
        cycle: Cycle,
        axes: Axes,
        frame: pd.DataFrame,
        slots: Array,
        periods: Array,
        codes: Array,
    ) -> Cycle:
        if (periods == elapsed(pd.DatetimeIndex([NO_DATE]), "day")[0]).all():
            if (blocks := None if self.block is None else self.read_blocks(frame)[0]) is None:
                return replace(cycle, seam=axes.seam_by_labels(cycle.period))
            periods = pd.factorize(blocks, sort=True)[0]
        return cycle.with_seam(slots, periods, codes)

    def read_numbers(self, frame: pd.DataFrame) -> tuple[list[Array], Array | None]:
        weights = None if self.weight is None else number_column(frame, self.weight)
        return [number_column(frame, name) for name in self.values], weights

    def read_blocks(
        self, frame: pd.DataFrame, known: tuple[pd.Index, Array] | None = None
    ) -> tuple[Array | None, bool]:
        """A number for each row's block, and whether the numbers count days.

        ``known`` has the whole table's labels and their numbers, if this is only part of it.
        """
        if self.block is not None:
            codes, labels = label_column(frame, self.block)
            if known is not None:
                return known[1][known[0].get_indexer(labels)][codes], False
            numbers, dated = block_numbers(labels)
            return numbers[codes], dated
        if self.bins is not None and self.periods_are_blocks and not self.runs:
            with recorded(silent=True):  # what the times warn of was said with the labels
                return self.bins.place(frame, self.time)[1], self.bins.period == "day"
        return None, False

    def run_times(self, frame: pd.DataFrame) -> Array | None:
        """The rows' times, if runs are to follow those and not the order of the rows."""
        if not self.runs or self.bins is None:
            return None
        return np.asarray(self.bins.clock(frame, self.time).as_unit("us").asi8)

    def block_cells(self, cells: TableCells, codes: Array | None) -> Blocks:
        if self.runs or codes is None:
            return "runs" if self.runs else None
        return replace(cells, columns=[codes] * len(cells.columns), weights=None)


def table_cells(
    slots: Array, wanted: Array, columns: list[Array], weights: Array | None
) -> TableCells:
    """The cells of the ``wanted`` slots (a mask), in the rows' order, without moving the data."""
    counts = np.bincount(slots, minlength=len(wanted))
    # NumPy sorts 16-bit keys by radix, in linear time.
    order = np.argsort(slots.astype(np.uint16), kind="stable")
    if len(wanted) > 2**16:
        order = order[np.argsort((slots[order] >> 16).astype(np.uint16), kind="stable")]
    stops = np.cumsum(counts)
    return TableCells(columns, weights, order, (stops - counts)[wanted], stops[wanted])
