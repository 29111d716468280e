"""Dask data frames: one pass to learn the labels, and a shuffle to bring subjects together."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from wasscov._core.errors import InputError
from wasscov._core.text import find_column
from wasscov._core.types import Array
from wasscov._inputs.assembly import Estimates, Source
from wasscov._inputs.columns import get_column, label_column
from wasscov._inputs.estimation import Recipe
from wasscov._inputs.layout import Layout, observed, table_cells
from wasscov._inputs.lazy import TASK_BYTES, Part, compute_all, estimate_part, gather
from wasscov._panel.labels import Axes


def needed_columns(frame: Any, layout: Layout) -> Any:
    """The frame without the other columns, which then need not be read."""
    if not hasattr(frame, "columns"):
        raise InputError(f"Expected a Dask DataFrame, not {type(frame).__name__}.")
    names = [
        n for n in (*layout.labels, *layout.numbers) if n in frame.columns or n != frame.index.name
    ]
    return frame[list(dict.fromkeys(frame.columns[find_column(frame.columns, n)] for n in names))]


def outline(frame: Any, layout: Layout) -> tuple[pd.DataFrame, int]:
    """A small table with the frame's labels and missing cells, and the frame's length."""
    import dask

    job = dask.delayed(layout, traverse=False)
    tasks = [dask.delayed(_outline_part)(part, job) for part in frame.to_delayed()]
    parts = [part for part in compute_all(tasks, "Finding the cells") if part is not None]
    if not parts:
        raise InputError("The table is empty, or no row of it was selected.")
    return pd.concat([table for table, _ in parts]), sum(rows for _, rows in parts)


def lazy_source(frame: Any, layout: Layout, axes: Axes, rows: int) -> Source:
    types = {"subject": np.int32, "component": np.int32}
    meta = pd.DataFrame(columns=[*types, *map(str, range(len(layout.numbers)))], dtype=float)
    coded = frame.map_partitions(
        partial(_code_part, layout=layout, axes=axes), meta=meta.astype(types)
    )
    count = min(axes.shape[0], -(-rows * 8 * len(layout.numbers) // TASK_BYTES))
    count = max(count, min(frame.npartitions, axes.shape[0], 8))
    together = coded.shuffle("subject", npartitions=count, ignore_index=True)
    return partial(_estimate_frame, together, layout, axes.shape[0])


def _outline_part(part: pd.DataFrame, layout: Layout) -> tuple[pd.DataFrame, int] | None:
    if part.empty:
        return None
    combined = np.zeros(len(part), dtype=np.int64)
    for name in layout.labels:
        codes, labels = label_column(part, name)
        combined = pd.factorize(combined * len(labels) + codes)[0]
    count = int(combined.max()) + 1
    example = np.empty(count, dtype=np.intp)
    example[combined] = np.arange(len(part))
    present = observed(combined, count, *layout.read_numbers(part)).reshape(count, -1)
    table = part.iloc[example].copy()
    if layout.weight is not None:
        table[get_column(part, layout.weight).name] = 1.0
    for name, found in zip(layout.values, present.T, strict=True):
        table[get_column(part, name).name] = np.where(found, 1.0, np.nan)
    return table, len(part)


def _code_part(part: pd.DataFrame, layout: Layout, axes: Axes) -> pd.DataFrame:
    def places(name: Any, labels: pd.Index) -> Array:
        if name is None or part.empty:
            return np.zeros(len(part), dtype=np.int32)
        codes, own = label_column(part, name)
        return np.asarray(labels.get_indexer(own).astype(np.int32)[codes])

    columns, weights = layout.read_numbers(part)
    numbers = columns if weights is None else [*columns, weights]
    coded = pd.DataFrame(
        {
            "subject": places(layout.subject, axes.subjects),
            "component": places(layout.component, axes.components),
            **{str(k): np.asarray(x, dtype=float) for k, x in enumerate(numbers)},
        },
        copy=False,
    )
    kept = coded["subject"] >= 0
    return coded if kept.all() else coded[kept]


def _estimate_frame(frame: Any, layout: Layout, n: int, recipe: Recipe, edges: Array) -> Estimates:
    import dask

    job = dask.delayed((layout, recipe, edges), traverse=False)
    return gather([dask.delayed(_estimate_part)(part, job) for part in frame.to_delayed()], n)


def _estimate_part(part: pd.DataFrame, job: tuple[Layout, Recipe, Array]) -> Part | None:
    if part.empty:
        return None
    layout, recipe, edges = job
    codes, subjects = pd.factorize(part["subject"].to_numpy(), sort=True)
    runs_each = 1 if layout.wide else len(recipe.support)
    runs = codes * runs_each + part["component"].to_numpy()
    numbers = [part[str(k)].to_numpy() for k in range(len(layout.numbers))]
    weights = None if layout.weight is None else numbers.pop()
    cells = table_cells(runs, np.ones(len(subjects) * runs_each, dtype=bool), numbers, weights)
    return estimate_part(cells, subjects, recipe, edges)
