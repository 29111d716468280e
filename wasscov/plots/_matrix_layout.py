"""Matrices side by side on one scale, with their labels, numbers and marks."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import Normalize, SymLogNorm

from wasscov._moments.targets import get_target
from wasscov._utils.types import Array
from wasscov.plots import _style as style
from wasscov.plots._discs import DiscScale, draw_discs, draw_key
from wasscov.plots._shown import Shown, scale_label

_MOST_LABELLED = 150
#: The most rows whose entries are written out: of correlations, and of the longer covariances.
_MOST_WRITTEN = {True: 12, False: 6}
#: Variances further apart than this, as in different units, get a logarithmic colour scale.
_WIDEST_LINEAR = 1000


def draw_matrices(
    found: Mapping[Any, Shown], target: str, kind: str, ax: Any, *, every_label: bool = False
) -> list[Axes]:
    """Draw as a "heatmap" or as "circles"."""
    unitless = get_target(target).unitless
    matrices = [own.frame.to_numpy(dtype=float) for own in found.values()]
    p = max(len(matrix) for matrix in matrices)
    written, labelled = p <= _MOST_WRITTEN[unitless], every_label or p <= _MOST_LABELLED
    longest = max(len(style.text(label)) for own in found.values() for label in own.frame.index)
    row = (0.36 if unitless else 0.5) if written else 0.11 if labelled else 0
    side = max(np.clip(1.9 + 0.1 * p, 2.4, 5.6), 0.5 + min(row * p, 40)) + 0.062 * longest
    key = max(0.06, 1 / p**2) * side if kind == "circles" else 0
    axes = style.panels(ax, len(found), (side + 0.3 + key, side + 0.5), columns=3 if p < 30 else 2)
    scale = style.centred_scale(matrices, target)
    discs = DiscScale.of(matrices, float(scale.vmax or 1), unitless)
    if kind == "heatmap" and not unitless:
        scale = _logarithmic(matrices, discs.limit) or scale
    for axis, matrix, (label, own) in zip(axes, matrices, found.items(), strict=True):
        if kind == "heatmap":
            colours = colormaps[style.DIVERGING].with_extremes(bad="0.6")
            axis.imshow(matrix, cmap=colours, norm=scale, interpolation="nearest")
            dark, below = np.abs(np.asarray(scale(matrix)) - 0.5) > 0.3, np.zeros(matrix.shape)
        else:
            draw_discs(axis, matrix, discs)
            # A number that would hide its circle goes under it.
            outside = written & (discs.diameters(matrix) < 0.6)
            dark, below = (matrix > 0) & ~outside, outside * (discs.diameters(matrix) / 2 + 0.13)
        _write(axis, own, dark, below, written, unitless)
        _label_sides(axis, own.frame, labelled, row if ax is None else None)
        style.title(axis, label)
        style.note(axis, *own.notes)
    name = scale_label(found.values(), target)
    if kind == "heatmap":
        logarithmic = "\n(logarithmic scale)" if isinstance(scale, SymLogNorm) else ""
        style.colour_bar(axes, scale, style.DIVERGING, name + logarithmic)
    else:
        draw_key(axes[-1], discs, matrices[-1].shape[1], name)
        # The key moves as the layout resizes its matrix, so the layout needs time to settle.
        for _ in range(3 if ax is None else 0):
            axes[-1].get_figure(root=True).draw_without_rendering()  # type: ignore[union-attr]
    return axes


def _logarithmic(matrices: Sequence[Array], limit: float) -> Normalize | None:
    variances = np.concatenate([np.diag(matrix) for matrix in matrices])
    smallest = variances[variances > 1e-20 * limit].min(initial=limit)
    if limit <= _WIDEST_LINEAR * smallest:
        return None
    return SymLogNorm(10 ** np.floor(np.log10(smallest)), vmin=-limit, vmax=limit)


def _write(ax: Axes, own: Shown, dark: Array, below: Array, written: bool, unitless: bool) -> None:
    """Write the entries of a small matrix, and mark those that are undefined or clipped."""
    matrix = own.frame.to_numpy(dtype=float)
    undefined, inks = np.isnan(matrix), np.where(dark, "white", "black")
    size = 8.5 if len(matrix) <= 4 else 7
    if written:
        for j, k in np.argwhere(~undefined):
            value = matrix[j, k]
            words = f"{value:.2f}".replace("-", "−") if unitless else style.number(value)
            words += "*" * int(own.clipped[j, k])
            ax.text(k, j + below[j, k], words, ha="center", va="center", c=inks[j, k], size=size)
    marks: list[Any] = [(undefined, "x", "0.2"), (own.clipped & (not written), (6, 2, 0), None)]
    for where, marker, ink in marks:
        if where.any():
            colours = ink or inks[where].tolist()
            area = 30 if written else 12
            rows, columns = np.nonzero(where)
            ax.scatter(columns, rows, area, colours, marker=marker, linewidths=0.7)


def _label_sides(ax: Axes, frame: pd.DataFrame, labelled: bool, row: float | None) -> None:
    """``row`` is a row's height in inches, where the figure was made to fit."""
    p = len(frame)
    if row is None:
        box = ax.get_position(original=True).transformed(ax.figure.transSubfigure)
        row = 0.85 * min(box.size) / ax.figure.dpi / p
    size = 9 if p <= 12 else float(np.clip(64 * row, 3, 7)) if labelled else 7
    step = 1 if labelled else -(-p // 20)
    across, down = ([style.text(x) for x in side[::step]] for side in (frame.columns, frame.index))
    upright = sum(len(label) + 1 for label in across) > 28
    places = range(0, frame.shape[1], step)
    ax.set_xticks(places, across, rotation=90 if upright else 0, fontsize=size)
    ax.set_yticks(range(0, p, step), down, fontsize=size)
    ax.tick_params(length=0)
