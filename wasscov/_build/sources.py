"""Estimating some subjects from their observations, in memory or on a Dask worker."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from wasscov._build.census import take_census
from wasscov._build.missing import MissingRule
from wasscov._noise.correction import Correction
from wasscov._noise.measuring import Splitting, measure_noise
from wasscov._noise.stacks import Blocks
from wasscov._utils.types import Array
from wasscov.estimators._cells import Cells
from wasscov.estimators._estimate import Estimation, estimate_cells

PREVIEW_LENGTH, _PREVIEW_VALUES, _FEWEST_PREVIEWED = 400, 60_000, 5


@dataclass(frozen=True, eq=False)
class Plan:
    """All that estimation needs besides the observations.

    ``names`` has a hash of each cell's labels, with shape (n, p).
    """

    how: Estimation
    rule: MissingRule
    splitting: Splitting
    measures_noise: bool
    names: Array


@dataclass(frozen=True, eq=False)
class Estimates:
    """Some subjects' results, each with a row for a subject and a column for a component.

    Only the ``census`` is there if a missing cell is going to be an error. ``units`` counts what
    each cell was split into, if its noise was measured.
    """

    census: Array
    quantiles: Array | None = None
    diagnostics: Array | None = None
    units: Array | None = None
    correction: Correction | None = None


class Source(Protocol):
    """Observations, wherever they are."""

    def estimate(self, plan: Plan, edges: Array) -> Estimates:
        """All subjects, on the intervals between ``edges``."""

    def preview(self, p: int) -> Array:
        """The start of a few subjects' cells, of shape (subjects, p, length), padded with NaN."""


@dataclass(frozen=True, eq=False)
class InMemory:
    """The cells of consecutive subjects, of whom the first is number ``first`` in the study."""

    cells: Cells
    blocks: Blocks
    first: int = 0
    quiet: bool = False

    def estimate(self, plan: Plan, edges: Array) -> Estimates:
        cells, how, p = self.cells, plan.how, len(plan.how.support)
        census = take_census(cells, self.blocks, p, how.frequency_weights, plan.splitting.paired)
        census = census.reshape(-1, p)
        usable = plan.rule.usable(census)
        if plan.rule.missing == "raise" and not usable.all():
            return Estimates(census)
        wanted = plan.rule.kept(usable).ravel()
        means, found = estimate_cells(cells, wanted, how, edges, self._label("Estimating"))
        quantiles, diagnostics = means.reshape(len(census), p, -1), found.reshape(-1, p)
        if not plan.measures_noise:
            return Estimates(census, quantiles, diagnostics)
        names, label = plan.names[self.first :][: len(census)], self._label("Measuring noise")
        correction, units = measure_noise(
            cells, self.blocks, quantiles, edges, names, how, plan.splitting, label
        )
        return Estimates(census, quantiles, diagnostics, units, correction)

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
