"""The labels that `from_samples` takes as blocks, as numbers laid out like the observations."""

from typing import Any

import numpy as np
import pandas as pd

from wasscov._noise.stacks import Blocks
from wasscov._panel.axes import Axes
from wasscov._utils.errors import InputError
from wasscov._utils.types import Array
from wasscov.estimators._cells import Cells, DenseCells, RaggedCells

_FORMS = (
    "blocks must be 'runs', a label for each of a cell's N observations, or shaped like samples"
)


def as_blocks(blocks: Any, cells: Cells, axes: Axes) -> Blocks:
    if blocks is None or is_runs(blocks):
        return None if blocks is None else "runs"
    (n, p), lengths = axes.shape, cells.lengths
    if (array := _regular(blocks)) is not None and (lengths == lengths[0]).all():
        found: Cells = dense_blocks(array, (n, p, lengths[0]))
    else:
        each = (
            [array] * (n * p) if array is not None and array.ndim == 1 else _by_cell(blocks, n, p)
        )
        for flat, (own, length) in enumerate(zip(each, lengths, strict=True)):
            if length and own.shape != (length,):
                raise axes.error(
                    flat, f"there are {length} observations but {own.size} block labels."
                )
        codes = block_codes(
            np.concatenate([own[:k] for own, k in zip(each, lengths, strict=True) if k])
        )
        found = RaggedCells(np.split(codes, np.cumsum(lengths)[:-1]), None)
    return found


def is_runs(blocks: Any) -> bool:
    if isinstance(blocks, str) and blocks != "runs":
        raise InputError(f"{_FORMS}; not {blocks!r}.")
    return isinstance(blocks, str)


def dense_blocks(labels: Array, shape: tuple[int, ...]) -> DenseCells:
    try:
        if labels.ndim not in (1, 3) or labels.shape[-1] != shape[-1]:
            raise ValueError
        return DenseCells(np.broadcast_to(block_codes(labels), shape), None)
    except ValueError:
        raise InputError(
            f"{_FORMS}, {tuple(map(int, shape))}; not of shape {labels.shape}."
        ) from None


def block_codes(labels: Array) -> Array:
    """A number for each label, and NaN for a missing one."""
    codes = pd.factorize(labels.ravel())[0]
    return np.where(codes < 0, np.nan, codes).reshape(labels.shape)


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
