"""Reading ``data[i][j]``, whether it is an array or nested sequences."""

from typing import Any

import numpy as np
import pandas as pd

from wasscov._panel.axes import Axes
from wasscov._utils.errors import InputError
from wasscov._utils.types import Array
from wasscov._utils.validation import as_floats


def is_dense(data: Any) -> bool:
    return isinstance(data, np.ndarray) and data.dtype.kind in "biuf"


def read_shape(data: Any, name: str) -> tuple[Any, tuple[int, int]]:
    """``data`` as a three-dimensional array or as lists of cells, with n and p."""
    if isinstance(data, pd.DataFrame):
        raise InputError(f"{name} is a data frame; use from_frame.")
    if not isinstance(data, np.ndarray) and hasattr(data, "__array__"):
        data = np.asarray(data)
    if is_dense(data):
        if data.ndim != 3:
            raise InputError(
                f"{name} needs three axes (subject, component, value), not shape {data.shape}."
            )
        return data, data.shape[:2]
    rows = [_items(row, name) for row in _items(data, name)]
    return rows, (len(rows), max(map(len, rows), default=0))


def flat_cells(data: Any, axes: Axes, name: str, *, may_lack: bool = False) -> list[Array]:
    """One numeric vector a cell, in row-major order; with ``may_lack``, None is an empty one."""
    n, p = axes.shape
    rows = [_items(row, name) for row in _items(data, name)]
    if len(rows) != n or max(map(len, rows)) != p:
        raise InputError(f"{name} must have one entry for each of the {n} × {p} cells.")
    for i, row in enumerate(rows):
        if len(row) < p:
            raise axes.error(
                i * p + len(row),
                f"the cell is missing: this subject has {len(row)} components, others have {p}.",
                " Put None in its place." if may_lack else "",
            )
    cells = []
    for flat, cell in enumerate(cell for row in rows for cell in row):
        try:
            if cell is None and not may_lack:
                raise InputError("the cell is missing.")
            cell = [] if cell is None else cell
            vector = cell if type(cell) is np.ndarray and is_dense(cell) else as_floats(cell, name)
            if vector.ndim != 1:
                raise InputError(f"{name} must be one-dimensional, not of shape {vector.shape}.")
        except InputError as error:
            raise axes.error(flat, *error.pieces) from None
        cells.append(vector)
    return cells


def spread(data: Any, axes: Axes, name: str, *, may_lack: bool = False) -> list[Array]:
    """One vector a cell, from one for all cells, one for each component, or one for each cell."""
    n, p = axes.shape
    first = next(iter(_items(data, name)), None)
    if not pd.api.types.is_list_like(first):
        return [as_floats(data, name)] * (n * p)
    if any(item is None or pd.api.types.is_list_like(item) for item in _items(first, name)[:1]):
        return flat_cells(data, axes, name, may_lack=may_lack)
    if len(data) != p:
        raise InputError(
            f"{name} must be one vector, one for each of the {p} components, or one for each "
            f"cell; found {len(data)} vectors."
        )
    return [as_floats(vector, name) for vector in data] * n


def _items(data: Any, name: str) -> list[Any]:
    if not pd.api.types.is_list_like(data, allow_sets=False) or isinstance(data, dict):
        raise InputError(
            f"{name} must be nested as {name}[subject][component], with a sequence of numbers "
            f"in each cell; found {type(data).__name__} where a sequence belongs."
        )
    return list(data)
