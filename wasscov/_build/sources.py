"""Estimating some subjects from their observations, in memory or on a Dask worker."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Protocol, TypeVar

import numpy as np

from wasscov._build.census import take_census
from wasscov._build.missing import MissingRule
from wasscov._noise.blocks import Split, list_blocks, split_blocks
from wasscov._noise.correction import Correction
from wasscov._noise.matching import BlockTable, Deals
from wasscov._noise.measuring import measure_noise
from wasscov._noise.stacks import Blocks
from wasscov._utils.types import Array
from wasscov.estimators._cells import Cells
from wasscov.estimators._estimate import Estimation, estimate_cells

Result = TypeVar("Result")
PREVIEW_LENGTH, _PREVIEW_VALUES, _FEWEST_PREVIEWED = 400, 60_000, 5


@dataclass(frozen=True, eq=False)
class Plan:
    """All that estimation needs besides the observations.

    ``names`` has a hash of each cell's labels, with shape (n, p). ``weightless`` marks the
    subjects that are left out, whatever their cells hold.
    """

    how: Estimation
    rule: MissingRule
    paired: bool
    measures_noise: bool
    names: Array
    weightless: Array


@dataclass(frozen=True, eq=False)
class Estimates:
    """Some subjects' results, each with a row for a subject and a column for a component.

    Only the ``census`` is there if a missing cell is going to be an error. ``units`` counts what
    each cell was split into, if its noise was measured. That of ``blocks`` takes a second pass.
    """

    census: Array
    quantiles: Array | None = None
    diagnostics: Array | None = None
    units: Array | None = None
    correction: Correction | None = None
    blocks: tuple[BlockTable, ...] = ()

    @classmethod
    def joined(cls, batches: list["Estimates"]) -> "Estimates":
        """Those of consecutive subjects. This empties the list."""
        if len(batches) == 1:
            return batches.pop()
        census = np.concatenate([batch.census for batch in batches])
        if any(batch.quantiles is None for batch in batches):
            return cls(census)
        blocks = tuple(table for batch in batches for table in batch.blocks)
        correction, arrays = batches[0].correction, [batch._arrays() for batch in batches]
        batches.clear()
        quantiles, diagnostics, *noise = stacked(arrays)
        if correction is None:
            return cls(census, quantiles, diagnostics, blocks=blocks)
        units, scatter, resolved, *curves = noise
        correction = replace(correction, curves=tuple(curves), scatter=scatter, resolved=resolved)
        return cls(census, quantiles, diagnostics, units, correction)

    def _arrays(self) -> list[Any]:
        noise = self.correction
        recorded = noise and [self.units, noise.scatter, noise.resolved, *noise.curves]
        return [self.quantiles, self.diagnostics, *(recorded or ())]


def stacked(batches: list[Any]) -> list[Array]:
    """Join each batch's arrays along their first axes, freeing each batch as it is copied."""
    if len(batches) == 1:
        return list(batches.pop())
    stop = sum(len(arrays[0]) for arrays in batches)
    wholes = [np.empty((stop, *x.shape[1:]), x.dtype) for x in batches[0]]
    while batches:
        arrays = batches.pop()
        for whole, array in zip(wholes, arrays, strict=True):
            whole[stop - len(array) : stop] = array
        stop -= len(arrays[0])
    return wholes


class Source(Protocol):
    """Observations, wherever they are."""

    @property
    def dated(self) -> bool:
        """Whether the blocks' numbers count days."""

    def apply(
        self, work: Callable[..., Result], plan: Plan, edges: Array, *more: Any
    ) -> list[Result]:
        """Call a method of `InMemory` with these arguments, on consecutive batches of subjects."""

    def preview(self, p: int) -> Array:
        """The start of a few subjects' cells, of shape (subjects, p, length), padded with NaN."""


@dataclass(frozen=True, eq=False)
class InMemory:
    """The cells of consecutive subjects, of whom the first is number ``first`` in the study."""

    cells: Cells
    blocks: Blocks
    dated: bool = False
    first: int = 0
    quiet: bool = False

    def apply(
        self, work: Callable[..., Result], plan: Plan, edges: Array, *more: Any
    ) -> list[Result]:
        return [work(self, plan, edges, *more)]

    def census(self, plan: Plan, edges: Array) -> Array:
        p, frequency = len(plan.how.support), plan.how.frequency_weights
        return take_census(self.cells, self.blocks, p, frequency, plan.paired).reshape(-1, p)

    def estimate(self, plan: Plan, edges: Array) -> Estimates:
        cells, how, p, census = (
            self.cells,
            plan.how,
            len(plan.how.support),
            self.census(plan, edges),
        )
        usable, weightless = plan.rule.usable(census), plan.weightless[self.first :][: len(census)]
        if plan.rule.missing == "raise" and not usable[~weightless].all():
            return Estimates(census)
        wanted = plan.rule.kept(usable) & ~weightless[:, None]
        means, found = estimate_cells(cells, wanted.ravel(), how, edges, self._label("Estimating"))
        quantiles, diagnostics = means.reshape(len(census), p, -1), found.reshape(-1, p)
        if not plan.measures_noise:
            return Estimates(census, quantiles, diagnostics)
        if self.blocks is not None:
            tables = list_blocks(
                cells, self.blocks, wanted, self.first, how.frequency_weights, plan.paired
            )
            return Estimates(census, quantiles, diagnostics, blocks=tuple(tables))
        names, label = plan.names[self.first :][: len(census)], self._label("Measuring noise")
        correction, units = measure_noise(cells, quantiles, edges, names, how, plan.paired, label)
        return Estimates(census, quantiles, diagnostics, units, correction)

    def split(self, plan: Plan, edges: Array, wanted: Array, deals: Deals) -> Split:
        """Estimate the parts of the ``wanted`` cells, a mask of the whole study's."""
        wanted = wanted[self.first :][: len(self.cells.lengths) // wanted.shape[1]]
        label = self._label("Measuring noise")
        return split_blocks(
            self.cells, self.blocks, wanted, self.first, deals, edges, plan.how, plan.paired, label
        )

    def preview(self, p: int) -> Array:
        lengths = self.cells.lengths.reshape(-1, p)
        subjects = np.flatnonzero(lengths.any(axis=1))
        subjects = subjects[previewed(len(subjects), p, float(lengths[subjects].mean()))]
        cells = (p * subjects[:, None] + np.arange(p)).ravel()
        values, weights = self.cells.padded(cells, PREVIEW_LENGTH)
        values[np.isinf(values)] = np.nan
        if weights is not None:
            values[weights == 0] = np.nan
        return values.reshape(len(subjects), p, -1)

    def _label(self, description: str) -> str | None:
        return None if self.quiet else description


def previewed(n: int, p: int, length: float) -> Array:
    """The subjects to preview: few, and spread over the study."""
    count = max(_FEWEST_PREVIEWED, int(_PREVIEW_VALUES / (p * min(length, PREVIEW_LENGTH))))
    return np.unique(np.linspace(0, n - 1, min(n, count)).round().astype(int))
