"""Blocks' labels as numbers that mean the same for all subjects, laid out like the observations."""

import datetime
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from wasscov._io.dates import parse_dates
from wasscov._noise.stacks import Blocks
from wasscov._panel.axes import Axes
from wasscov._panel.labels import encode
from wasscov._utils.errors import InputError
from wasscov._utils.types import Array
from wasscov.estimators._cells import Cells, DenseCells, RaggedCells

_FORMS = (
    "blocks must be 'runs', a label for each of a cell's N observations, or shaped like samples"
)


def as_blocks(blocks: Any, cells: Cells, axes: Axes) -> tuple[Blocks, bool]:
    """The blocks that `from_samples` was given, and whether their numbers count days."""
    if blocks is None or is_runs(blocks):
        return None if blocks is None else "runs", False
    (n, p), lengths = axes.shape, cells.lengths
    if (array := _regular(blocks)) is not None and (lengths == lengths[0]).all():
        return dense_blocks(array, (n, p, lengths[0]))
    each = [array] * (n * p) if array is not None and array.ndim == 1 else _by_cell(blocks, n, p)
    for flat, (labels, length) in enumerate(zip(each, lengths, strict=True)):
        if length and labels.shape != (length,):
            raise axes.error(
                flat, f"there are {length} observations but {labels.size} block labels."
            )
    codes, dated = _block_codes(
        np.concatenate([x for x, k in zip(each, lengths, strict=True) if k])
    )
    return RaggedCells(np.split(codes, np.cumsum(lengths)[:-1]), None), dated


def is_runs(blocks: Any) -> bool:
    if isinstance(blocks, str) and blocks != "runs":
        raise InputError(f"{_FORMS}; not {blocks!r}.")
    return isinstance(blocks, str)


def dense_blocks(labels: Array, shape: tuple[int, ...]) -> tuple[DenseCells, bool]:
    with suppress(ValueError):
        if labels.ndim in (1, 3) and labels.shape[-1] == shape[-1]:
            codes, dated = _block_codes(labels)
            return DenseCells(np.broadcast_to(codes, shape), None), dated
    raise InputError(f"{_FORMS}, {tuple(map(int, shape))}; not of shape {labels.shape}.")


def local_blocks(labels: Array) -> DenseCells:
    """Numbers for the labels of one Dask task, which sees no other's."""
    if labels.dtype.kind in "biuf":
        return DenseCells(labels, None)
    codes, distinct = pd.factorize(labels.ravel())
    # A hash, cut to what a float holds, is the same for a label in every task.
    numbers = pd.util.hash_array(np.array([*map(str, distinct)], dtype=object)) >> 12
    if labels.dtype.kind == "M":
        numbers = block_numbers(pd.Index(distinct))[0]
    return DenseCells(np.append(numbers, np.nan)[codes].reshape(labels.shape), None)


def block_numbers(labels: pd.Index) -> tuple[Array, bool]:
    """For labels in order: their days since 1970 and True if they are dates, else their places."""
    with suppress(ValueError):  # dates that are ambiguous or out of range will do as labels
        dates: Any = labels
        if all(isinstance(label, str) for label in labels):
            dates = parse_dates([label.strip() for label in labels]) if len(labels) else None
        elif isinstance(labels, pd.PeriodIndex):
            dates = labels.to_timestamp()
        if dates is not None and all(isinstance(date, datetime.date) for date in dates):
            clock = pd.DatetimeIndex(dates).tz_localize(None)
            days = np.asarray((clock - pd.Timestamp(0)) / pd.Timedelta(days=1))
            if len(np.unique(days)) == len(days):
                return days, True
    return np.arange(len(labels), dtype=float), False


def _block_codes(labels: Array) -> tuple[Array, bool]:
    """A number for each label, or NaN for a missing one; and whether they count days."""
    codes, distinct = encode(pd.Series(labels.ravel(), copy=False))
    numbers, dated = block_numbers(distinct)
    return np.append(numbers, np.nan)[codes].reshape(labels.shape), dated


def _regular(blocks: Any) -> Array | None:
    """The labels as one array, unless they are ragged."""
    try:
        array = np.asarray(blocks)
    except ValueError:
        return None
    nested = array.dtype == object and any(map(pd.api.types.is_list_like, array.flat[:1]))
    return None if nested else array


def _by_cell(blocks: Any, n: int, p: int) -> list[Array]:
    try:
        rows = [list(row) for row in blocks]
    except TypeError:
        rows = []
    if len(rows) != n or any(len(row) != p for row in rows):
        raise InputError(f"{_FORMS}, with labels for each of the {n} × {p} cells.")
    return [np.asarray([] if cell is None else cell) for row in rows for cell in row]
