"""Many subjects' curves on one plot, readable however many they are."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from wasscov._analyses.covariance.fit import CovarianceFit
from wasscov._distributions.distribution import Distribution, from_interval_means
from wasscov._distributions.levels import midpoints
from wasscov._panel.panel import sampling_weights
from wasscov._utils.types import Array
from wasscov.plots import _style as style
from wasscov.plots._densities import bin_heights, mean_smoothing

_MOST_CURVES = 200
_SELECTED = 48
_BAND_LEVELS = 60
#: Rulers may stretch an axis to this many times what the other subjects need.
_MOST_STRETCH = 3


@dataclass(frozen=True, eq=False)
class Crowd:
    """One group's cells of component ``j``.

    ``others`` are rows of the panel, from the nearest to the mean to the farthest, and
    ``rulers`` maps the remaining rows to their shares of the variance.
    """

    fit: CovarianceFit
    j: int
    others: Array
    rulers: Mapping[int, float]
    group: Any
    look: Mapping[str, Any]

    @property
    def mean(self) -> Distribution:
        return self.fit.mean[self.fit.panel.components[self.j]]

    def cell(self, row: int) -> Distribution:
        panel = self.fit.panel
        return from_interval_means(panel.quantiles[row, self.j], panel.edges, panel.support[self.j])

    def is_large(self, groups: int) -> bool:
        return len(self.others) + len(self.rulers) > _MOST_CURVES // groups

    def drawn(self, groups: int) -> Array:
        count = max(_SELECTED // groups, 2) if self.is_large(groups) else len(self.others)
        return np.asarray(self.others[style.evenly(len(self.others), count)])

    @cached_property
    def bulk(self) -> Array:
        """The lowest and highest of the others' values, outermost tails apart."""
        panel = self.fit.panel
        ends = np.searchsorted(panel.edges, [0.005, 0.995]) - 1
        if panel.contrasts is not None:  # its curves may peak anywhere, and their tails are noise
            ends = np.arange(*np.searchsorted(panel.edges, [0.02, 0.98]) - [1, 0])
        values = panel.quantiles[self.others[:, None], self.j, ends]
        return np.array([values.min(), values.max()])

    @cached_property
    def reach(self) -> Array:
        """The same with the rulers, and all of their tails."""
        tails = self.fit.panel.quantiles[list(self.rulers), self.j].ravel()
        return np.concatenate([self.bulk, tails])


def draw_quantiles(ax: Axes, crowds: Sequence[Crowd], sharing: Sequence[Crowd]) -> None:
    """``sharing`` are all the crowds whose values are to be on one scale."""
    low, high = _limits(sharing)
    for crowd in crowds:
        panel, j = crowd.fit.panel, crowd.j
        if crowd.is_large(len(crowds)):
            at = style.evenly(panel.shape[2], _BAND_LEVELS)
            rows = np.r_[crowd.others, list(crowd.rulers)].astype(int)
            ends = _percentiles(
                panel.quantiles[rows[:, None], j, at], sampling_weights(panel), rows
            )
            for band in (ends[:2], ends[2:]):
                ax.fill_between(
                    panel.levels[at], *band, color=crowd.look["color"], alpha=0.17, lw=0
                )
        curves = panel.quantiles[crowd.drawn(len(crowds)), j]
        _draw(ax, crowd, panel.levels, curves, crowd.fit._moments.residuals.mean[j])
    for k, (crowd, row) in enumerate(_rulers(crowds)):
        levels, curve = crowd.fit.panel.levels, crowd.fit.panel.quantiles[row, crowd.j]
        ax.plot(levels, curve, **_ruler(crowd, row, k, low, high))
        for off, edge, marker in ((curve > high, high, "^"), (curve < low, low, "v")):
            if off.any():
                leaves = 0.5 if off.all() else levels[off][0 if edge == high else -1]
                ax.plot(leaves, edge, marker, c="k", ms=5, clip_on=False, zorder=5)
    ax.set_ylim(low, high)


def _percentiles(curves: Array, weights: Array | None, rows: Array) -> Array:
    """The ends of the two bands: the middle nine tenths of the subjects, and the middle half."""
    weights = np.ones(len(rows)) if weights is None else weights[rows]
    order = np.argsort(curves, axis=0)
    below = np.cumsum(weights[order], axis=0) / weights.sum()
    places = np.array([(below >= share).argmax(axis=0) for share in (0.05, 0.95, 0.25, 0.75)])
    return np.take_along_axis(np.take_along_axis(curves, order, 0), places, 0)


def draw_densities(ax: Axes, crowds: Sequence[Crowd], sharing: Sequence[Crowd]) -> None:
    """``sharing`` are all the crowds whose values are to be on one scale."""
    low, high = _limits(sharing)
    grid = np.linspace(low, high, 201)
    x = midpoints(grid)
    for crowd in crowds:
        curves = np.array([bin_heights(crowd.cell(i), grid) for i in crowd.drawn(len(crowds))])
        mean = bin_heights(crowd.mean, grid, mean_smoothing(crowd.fit)[crowd.j])
        _draw(ax, crowd, x, curves, mean)
    for k, (crowd, row) in enumerate(_rulers(crowds)):
        ax.plot(x, bin_heights(crowd.cell(row), grid), **_ruler(crowd, row, k, low, high))
    ax.autoscale_view()


def _draw(ax: Axes, crowd: Crowd, x: Array, curves: Array, mean: Array) -> None:
    alpha = float(np.clip(2 / np.sqrt(len(curves)), 0.2, 0.5))
    lines = [np.column_stack([x, curve]) for curve in curves]
    ax.add_collection(LineCollection(lines, colors=crowd.look["color"], alpha=alpha, lw=0.6))
    ax.plot(x, mean, lw=2.2, zorder=3, path_effects=style.halo(4), **crowd.look)


def _rulers(crowds: Sequence[Crowd]) -> list[tuple[Crowd, int]]:
    return [(crowd, row) for crowd in crowds for row in crowd.rulers]


def _ruler(crowd: Crowd, row: int, k: int, low: float, high: float) -> dict[str, Any]:
    """How the k-th ruler of a plot is drawn and named."""
    panel = crowd.fit.panel
    whole = "of variance" if crowd.group is None else f"in {style.text(crowd.group, 14)}"
    name = f"Subject {style.text(panel.subjects[row], 12)}: {crowd.rulers[row]:.0%} {whole}"
    ends = panel.quantiles[row, crowd.j, [0, -1]]
    values = ends if panel._extremes is None else panel._extremes[row, crowd.j]
    beyond = [low - ends[0], ends[1] - high]
    if max(beyond) > 0:
        name += f",\noff the scale to {values[np.argmax(beyond)]:.5g}"
    dashes = style.line_style(k)["linestyle"]
    return {"color": "black", "lw": 1.2, "linestyle": dashes, "zorder": 4, "label": name}


def _limits(crowds: Sequence[Crowd]) -> tuple[float, float]:
    values = np.concatenate([crowd.bulk for crowd in crowds])
    whole = np.concatenate([crowd.reach for crowd in crowds])
    if np.ptp(whole) <= _MOST_STRETCH * np.ptp(values):
        values = whole
    margin = np.ptp(values) / 20 or 0.5 + abs(values[0]) / 100
    return float(values.min() - margin), float(values.max() + margin)
