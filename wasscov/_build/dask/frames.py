"""Dask data frames: one pass to learn the labels, and a shuffle to bring subjects together."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from wasscov._build.columns import combined_labels, example_rows, get_column, label_column
from wasscov._build.dask.tasks import TASK_BYTES, Job, compute_all, gather, run_job
from wasscov._build.foreign import as_pandas
from wasscov._build.layout import Layout, table_cells
from wasscov._build.sources import InMemory, Plan, Result, Source
from wasscov._build.subject_columns import as_names
from wasscov._panel.axes import Axes
from wasscov._utils.errors import InputError
from wasscov._utils.text import find_column
from wasscov._utils.types import Array
from wasscov.estimators._cells import TableCells

_FEWEST_TASKS = 8
_PREVIEW_ROWS = 200_000


def lazy_table(frame: Any, layout: Layout, resolution: int | None) -> tuple[Source, Axes]:
    import dask

    if not hasattr(frame, "columns"):
        raise InputError(f"Expected a Dask DataFrame, not {type(frame).__name__}.")
    known = list(dict.fromkeys([*frame.columns, *filter(None, [frame.index.name])]))
    names = dict.fromkeys(known[find_column(known, name)] for name in layout.names)
    frame = frame[[name for name in names if name in frame.columns]]  # the others need not be read

    job = dask.delayed(layout, traverse=False)
    tasks = [dask.delayed(_outline)(partition, job) for partition in frame.to_delayed()]
    outlines = dict(enumerate(compute_all(tasks, "Finding the cells")))
    outlines = {k: found for k, found in outlines.items() if found is not None}
    if not outlines:
        raise InputError("The table is empty, or no row of it was selected.")
    examples, counts = zip(*outlines.values(), strict=True)
    outline = pd.concat(examples)
    slots, axes = layout.read_axes(outline, resolution)
    rows = np.bincount(slots // layout.slots_each(axes.shape[1]), np.concatenate(counts))

    (numbers, dated), blocks = layout.read_blocks(outline), None
    if layout.block is not None and numbers is not None:
        codes, labels = label_column(outline, layout.block)
        blocks = labels, numbers[example_rows(codes)]

    code = partial(_coded, layout=layout, axes=axes, blocks=blocks)
    coded = frame.map_partitions(code, meta=code(frame._meta), enforce_metadata=False)
    cuts = _cuts(rows * 8 * (1 + len(coded.columns)), min(frame.npartitions, _FEWEST_TASKS))
    return _LazyTable(coded, layout, cuts, min(outlines), dated), axes


@dataclass(frozen=True, eq=False)
class _LazyTable:
    """A `_coded` frame, whose subjects are to be estimated between ``cuts``."""

    coded: Any
    layout: Layout
    cuts: Array
    first_partition: int
    dated: bool

    def apply(
        self, work: Callable[..., Result], plan: Plan, edges: Array, *more: Any
    ) -> list[Result]:
        import dask

        # Ranges, since hashing would give some partitions twice their share, and kill their worker.
        divisions = self.cuts * self.layout.slots_each(len(plan.how.support))
        partitions = self.coded.set_index("slot", divisions=divisions.tolist()).to_delayed()
        job = dask.delayed((self.layout, (plan, work, (edges, *more))), traverse=False)
        spans = zip(partitions, pairwise(self.cuts.tolist()), strict=True)
        return gather([dask.delayed(_run)(rows, *span, job) for rows, span in spans])

    def preview(self, p: int) -> Array:
        """From one partition, before the shuffle loses the order of its rows."""
        rows = self.coded.partitions[self.first_partition].head(_PREVIEW_ROWS, compute=False)
        (table,) = compute_all([rows], "Checking the order")
        count = self.cuts[-1] * self.layout.slots_each(p)
        cells = _cells(table, table["slot"].to_numpy(), count, self.layout)
        return InMemory(cells, None).preview(p)


def _cuts(sizes: Array, fewest: int) -> Array:
    """Where to cut the subjects, of these sizes in bytes, into tasks of about one size."""
    before = np.cumsum(sizes) - sizes
    task = before // min(TASK_BYTES, sizes.sum() / fewest)
    return np.append(np.unique(task, return_index=True)[1], len(sizes))


def _outline(rows: pd.DataFrame, layout: Layout) -> tuple[pd.DataFrame, Array] | None:
    """One row for each combination of labels, and how many rows it stands for."""
    if rows.empty:
        return None
    rows = as_pandas(rows)
    names = [*layout.who.names, *as_names(layout.block)]
    columns = [pd.factorize(get_column(rows, name))[0] + 1 for name in names]
    if layout.bins is not None:
        bins, periods = layout.bins.place(rows, layout.time)
        # A subject's first and last periods show whether it goes round more than once.
        by_subject = pd.Series(periods).groupby(columns[: len(layout.who.subject)])
        first, last = (periods == by_subject.transform(end).to_numpy() for end in ("min", "max"))
        columns.append(4 * bins + 2 * first + last)
    elif not layout.wide:
        columns.append(combined_labels(rows, layout.components)[0])
    combined = np.zeros(len(rows), dtype=np.int64)
    for codes in columns:
        combined = pd.factorize(combined * (int(codes.max()) + 1) + codes)[0]
    return rows.iloc[example_rows(combined)].copy(), np.bincount(combined)


def _coded(
    rows: pd.DataFrame,
    layout: Layout,
    axes: Axes,
    blocks: tuple[pd.Index, Array] | None,
    partition_info: dict[str, int] | None = None,
) -> pd.DataFrame:
    """Each row's slot (see `TableCells`), its numbers, and its block or its place in the table."""
    names = [*map(str, range(len(layout.values))), *["weight"] * (layout.weight is not None)]
    names += ["block"] * (layout.blocks is not None)
    slot_type = np.int32 if axes.shape[0] * axes.shape[1] < 2**31 else np.int64
    if rows.empty:
        return pd.DataFrame(columns=["slot", *names], dtype=float).astype({"slot": slot_type})
    rows = as_pandas(rows)
    slots: Array = _places(*layout.who.subjects(rows), axes.subjects).astype(slot_type)
    if layout.bins is not None:
        bins, used = pd.factorize(layout.bins.place(rows, layout.time)[0])
        own = bins, layout.bins.components(used, None)[0]
    elif not layout.wide:
        own = combined_labels(rows, layout.components)
    if not layout.wide:
        slots *= axes.shape[1]
        slots += _places(*own, axes.components)
    columns, weights = layout.read_numbers(rows)
    columns += [] if weights is None else [weights]
    if (times := layout.run_times(rows)) is not None:
        columns.append(times)
    elif layout.runs:
        columns.append(2.0**32 * (partition_info or {}).get("number", 0) + np.arange(len(rows)))
    elif (block_numbers := layout.read_blocks(rows, blocks)[0]) is not None:
        columns.append(block_numbers)
    numbers = {name: np.asarray(x, dtype=float) for name, x in zip(names, columns, strict=True)}
    return pd.DataFrame({"slot": slots, **numbers}, copy=False)


def _places(codes: Array, own: pd.Index, labels: pd.Index) -> Array:
    places = labels.get_indexer(own)
    if (places < 0).any():
        raise InputError("The data changed while they were being read.")
    return np.asarray(places.astype(np.int32)[codes])


def _cells(rows: pd.DataFrame, slots: Array, count: int, layout: Layout) -> TableCells:
    values = [rows[str(k)].to_numpy() for k in range(len(layout.values))]
    weights = None if layout.weight is None else rows["weight"].to_numpy()
    return table_cells(slots, np.ones(count, dtype=bool), values, weights)


def _run(rows: pd.DataFrame, first: int, stop: int, task: tuple[Layout, Job]) -> Any:
    layout, job = task
    if layout.runs:
        rows = rows.sort_values("block", kind="stable")
    each = layout.slots_each(len(job[0].how.support))
    cells = _cells(rows, rows.index.to_numpy() - first * each, (stop - first) * each, layout)
    blocks = layout.block_cells(cells, rows["block"].to_numpy() if "block" in rows else None)
    return run_job(cells, blocks, first, job)
