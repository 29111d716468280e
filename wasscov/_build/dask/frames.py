"""Dask data frames: one pass to learn the labels, and a shuffle to bring subjects together."""

from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from wasscov._build.assembly import Estimates, Source
from wasscov._build.columns import get_column, label_column
from wasscov._build.dask.arrays import TASK_BYTES, Part, compute_all, estimate_part, gather
from wasscov._build.estimation import Recipe
from wasscov._build.layout import Layout, observed, table_cells
from wasscov._panel.axes import Axes
from wasscov._utils.errors import InputError
from wasscov._utils.text import find_column
from wasscov._utils.types import Array

_FEWEST_TASKS = 8


def needed_columns(frame: Any, layout: Layout) -> Any:
    """The frame without the other columns, which then need not be read."""
    if not hasattr(frame, "columns"):
        raise InputError(f"Expected a Dask DataFrame, not {type(frame).__name__}.")
    known = list(dict.fromkeys([*frame.columns, *filter(None, [frame.index.name])]))
    names = (known[find_column(known, name)] for name in (*layout.labels, *layout.numbers))
    return frame[[name for name in dict.fromkeys(names) if name in frame.columns]]


def outline(frame: Any, layout: Layout) -> tuple[pd.DataFrame, Array]:
    """A small table with the frame's labels and missing cells, and the rows behind each row."""
    import dask

    job = dask.delayed(layout, traverse=False)
    tasks = [dask.delayed(_outline_part)(part, job) for part in frame.to_delayed()]
    parts = [part for part in compute_all(tasks, "Finding the cells") if part is not None]
    if not parts:
        raise InputError("The table is empty, or no row of it was selected.")
    return pd.concat([table for table, _ in parts]), np.concatenate([rows for _, rows in parts])


def lazy_source(frame: Any, layout: Layout, axes: Axes, rows: Array) -> Source:
    """Shuffle the frame by run (see `TableCells`); ``rows`` counts each subject's rows."""
    meta = pd.DataFrame(columns=["run", *map(str, range(len(layout.numbers)))], dtype=float)
    coded = frame.map_partitions(
        partial(_code_part, layout=layout, axes=axes), meta=meta.astype({"run": _run_type(axes)})
    )
    cuts = _cuts(rows * 8 * (1 + len(layout.numbers)), min(frame.npartitions, _FEWEST_TASKS))
    # Ranges, since hashing would give some partitions twice their share, and kill their worker.
    divisions = cuts * layout.runs_each(axes.shape[1])
    return partial(
        _estimate_frame, coded.set_index("run", divisions=divisions.tolist()), layout, cuts
    )


def _cuts(sizes: Array, fewest: int) -> Array:
    """Where to cut the subjects, of these sizes in bytes, into tasks of about one size."""
    before = np.cumsum(sizes) - sizes
    task = before // min(TASK_BYTES, sizes.sum() / fewest)
    return np.append(np.unique(task, return_index=True)[1], len(sizes))


def _run_type(axes: Axes) -> type:
    return np.int32 if axes.shape[0] * axes.shape[1] < 2**31 else np.int64


def _outline_part(part: pd.DataFrame, layout: Layout) -> tuple[pd.DataFrame, Array] | None:
    if part.empty:
        return None
    combined = np.zeros(len(part), dtype=np.int64)
    for name in layout.labels:
        codes, labels = label_column(part, name)
        combined = pd.factorize(combined * len(labels) + codes)[0]
    rows = np.bincount(combined)
    example = np.empty(len(rows), dtype=np.intp)
    example[combined] = np.arange(len(part))
    present = observed(combined, len(rows), *layout.read_numbers(part)).reshape(len(rows), -1)
    table = part.iloc[example].copy()
    if layout.weight is not None:
        table[get_column(part, layout.weight).name] = 1.0
    for name, found in zip(layout.values, present.T, strict=True):
        table[get_column(part, name).name] = np.where(found, 1.0, np.nan)
    return table, rows


def _code_part(part: pd.DataFrame, layout: Layout, axes: Axes) -> pd.DataFrame:
    def places(name: Any, labels: pd.Index) -> Array:
        if part.empty:
            return np.zeros(0, dtype=_run_type(axes))
        codes, own = label_column(part, name)
        return np.asarray(labels.get_indexer(own).astype(_run_type(axes))[codes])

    runs = places(layout.subject, axes.subjects)
    kept = runs >= 0
    if not layout.wide:
        components = places(layout.component, axes.components)
        if (components < 0).any():
            raise InputError("The data changed while they were being read.")
        runs *= axes.shape[1]
        runs += components
    columns, weights = layout.read_numbers(part)
    numbers = columns if weights is None else [*columns, weights]
    coded = pd.DataFrame(
        {"run": runs, **{str(k): np.asarray(x, dtype=float) for k, x in enumerate(numbers)}},
        copy=False,
    )
    return coded if kept.all() else coded[kept]


def _estimate_frame(
    frame: Any, layout: Layout, cuts: Array, recipe: Recipe, edges: Array
) -> Estimates:
    import dask

    job = dask.delayed((layout, recipe, edges), traverse=False)
    tasks = [
        dask.delayed(_estimate_part)(part, first, stop, job)
        for part, (first, stop) in zip(frame.to_delayed(), pairwise(cuts.tolist()), strict=True)
    ]
    return gather(tasks, cuts[-1])


def _estimate_part(
    part: pd.DataFrame, first: int, stop: int, job: tuple[Layout, Recipe, Array]
) -> Part:
    layout, recipe, edges = job
    runs_each = layout.runs_each(len(recipe.support))
    runs = part.index.to_numpy() - first * runs_each
    numbers = [part[str(k)].to_numpy() for k in range(len(layout.numbers))]
    weights = None if layout.weight is None else numbers.pop()
    cells = table_cells(runs, np.ones((stop - first) * runs_each, dtype=bool), numbers, weights)
    return estimate_part(cells, np.arange(first, stop), recipe, edges)
