"""Cells that are split together, and the units of which they are made.

A unit is what is dealt whole: a block, a row of paired observations, or else one observation. A
stack is the cells that share units: all of a subject's, or else one cell.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal, TypeAlias

import numpy as np
import pandas as pd

from wasscov._utils.types import Array
from wasscov.estimators._apply import RowError
from wasscov.estimators._cells import Cells

#: Each observation's block, as a number laid out like the observations; or consecutive runs.
Blocks: TypeAlias = Cells | Literal["runs"] | None
#: More runs would be shorter, and their neighbours would share more of their noise.
RUNS = 4
RUNS_NAME = "runs of a series"


@dataclass(frozen=True, eq=False)
class Stacks:
    """Several stacks, side by side.

    Attributes
    ----------
    cells : ndarray of shape (stacks, width)
        The cells' numbers.
    values, weights : ndarray of shape (stacks, width, length)
        What does not count has weight zero. ``weights`` is None if all are one.
    blocks : ndarray of the same shape, or None
        Each observation's block, counted from zero within its stack. Without blocks, the units
        are the places along the last axis.
    labels : ndarray of shape (stacks, blocks), or None
        The number that each of those blocks has in the whole study.
    """

    cells: Array
    values: Array
    weights: Array | None
    blocks: Array | None = None
    labels: Array | None = None

    def unit_sums(self, terms: Array | None) -> Array:
        """Shape (stacks, width, units): the weighted sum of ``terms`` (or ones) in each unit."""
        if self.weights is not None:
            terms = self.weights if terms is None else terms * self.weights
        if self.blocks is None:
            return np.broadcast_to(1.0, self.values.shape) if terms is None else terms
        count, flat = self._flat_blocks
        sums = np.bincount(flat, None if terms is None else terms.ravel(), self.cells.size * count)
        return sums.reshape(*self.cells.shape, count).astype(float, copy=False)

    @cached_property
    def masses(self) -> Array:
        """Shape (stacks, width, units): each unit's weight in each cell."""
        return self.unit_sums(None)

    @cached_property
    def _flat_blocks(self) -> tuple[int, Array]:
        assert self.blocks is not None
        count = int(self.blocks.max()) + 1
        starts = count * np.arange(self.cells.size).reshape(*self.cells.shape, 1)
        return count, (self.blocks + starts).ravel()


def read_stacks(
    cells: Cells, blocks: Blocks, members: Array, wanted: Array, paired: bool
) -> Stacks:
    """The stacks whose cells are ``members``. Cells that are not ``wanted`` are left empty."""
    values, weights = cells.padded(members.ravel())
    values, absent = values.reshape(*members.shape, -1), ~wanted[members][..., None]
    if weights is not None or absent.any() or np.isnan(values.min()):
        absent = absent | np.isnan(values)
        weights = np.where(absent, 0, 1.0 if weights is None else weights.reshape(values.shape))
        values[weights == 0] = 0
        if paired and blocks is None:
            _check_shared_weights(weights, absent, members)
    counted = np.broadcast_to(True, values.shape) if weights is None else weights > 0
    if blocks is None:
        return Stacks(members, values, weights)
    if isinstance(blocks, str):
        codes = runs(counted, paired)
    else:
        codes = blocks.padded(members.ravel())[0].reshape(values.shape)
    return Stacks(members, values, weights, *_renumbered(codes, counted))


def runs(counted: Array, paired: bool) -> Array:
    """Cut the observations that count, along the last axis, into consecutive stretches."""
    along = counted.any(axis=-2, keepdims=True) if paired else counted
    place = np.cumsum(along, axis=-1)
    found = RUNS * np.maximum(place - 1, 0) // np.maximum(place[..., -1:], 1)
    return np.broadcast_to(found, counted.shape)


def _renumbered(codes: Array, counted: Array) -> tuple[Array, Array]:
    """Number each stack's blocks 0, 1, 2, ... in the order of their codes, and list those codes."""
    places, labels = pd.factorize(codes[counted], sort=True)
    starts = np.repeat(np.arange(len(codes)) * len(labels), counted.sum(axis=(1, 2)))
    places, pairs = pd.factorize(starts + places, sort=True)
    stack, label = np.divmod(pairs, len(labels))
    number = np.arange(len(stack)) - np.searchsorted(stack, stack)
    blocks, listed = np.zeros(codes.shape, dtype=np.intp), np.zeros((len(codes), number.max() + 1))
    blocks[counted], listed[stack, number] = number[places], labels[label]
    return blocks, listed


def _check_shared_weights(weights: Array, absent: Array, members: Array) -> None:
    differs = ((weights != weights.max(axis=1, keepdims=True)) & ~absent).any(axis=2)
    if differs.any():
        raise RowError(members[differs][0], "paired observations must share their weights.")
