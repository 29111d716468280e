"""Covariance and correlation matrices."""

from typing import Any, Literal

import numpy as np
import pandas as pd
from matplotlib import colormaps, ticker
from matplotlib.axes import Axes
from matplotlib.collections import EllipseCollection
from matplotlib.colors import Normalize
from matplotlib.patches import Rectangle

from wasscov._analyses.clustering import cluster
from wasscov._utils.validation import check_choice
from wasscov.plots import _style as style

_MOST_TICKS = 45
_MOST_ANNOTATED = 6


def heatmap(
    data: style.Data | pd.DataFrame, *, target: style.Target = "covariance", ax: Any = None
) -> Any:
    """Draw each group's matrix as a heat map, on one scale centred at zero.

    Parameters
    ----------
    data : panel, fit, kernel or data frame, or a mapping of them by label
        A panel with groups is split by group.
    target : {"covariance", "correlation"}
    ax : Axes, or one for each group, optional

    Returns
    -------
    Axes, or an array with one for each group
    """
    return style.returned(_draw(style.matrices(data, target), target, "heatmap", ax))


def circles(
    data: style.Data | pd.DataFrame, *, target: style.Target = "covariance", ax: Any = None
) -> Any:
    """Draw each group's matrix as the paper does: black if positive, white if negative.

    A circle's area is in proportion to the entry's size, on one scale for all groups. The
    arguments are those of `heatmap`.
    """
    return style.returned(_draw(style.matrices(data, target), target, "circles", ax))


def clustered(
    data: style.Data | pd.DataFrame,
    n_clusters: int = 3,
    *,
    kind: Literal["circles", "heatmap"] = "circles",
    ax: Any = None,
) -> Any:
    """Draw each group's correlation matrix in Ward's order, with its clusters outlined."""
    check_choice("kind", kind, ("circles", "heatmap"))
    found = {
        label: cluster(matrix, n_clusters)
        for label, matrix in style.matrices(data, "correlation").items()
    }
    axes = _draw({label: c.correlation for label, c in found.items()}, "correlation", kind, ax)
    outline = style.COLOURS[1] if kind == "circles" else "black"
    for axis, clustering in zip(axes, found.values(), strict=True):
        _, starts, sizes = np.unique(clustering.clusters, return_index=True, return_counts=True)
        for start, size in zip(starts - 0.5, sizes, strict=True):
            box = Rectangle((start, start), size, size, fill=False, ec=outline, lw=2, zorder=5)
            axis.add_patch(box).set_clip_on(False)
    return style.returned(axes)


def _draw(frames: dict[Any, pd.DataFrame], target: str, kind: str, ax: Any) -> list[Axes]:
    p = max(len(frame) for frame in frames.values())
    longest = max(len(style.text(label)) for frame in frames.values() for label in frame.index)
    side = np.clip(1.9 + 0.1 * p, 2.4, 5.6) + 0.062 * longest
    axes = style.panels(ax, len(frames), (side + 0.3, side + 0.5))
    scale = style.centred_scale(list(frames.values()), target)
    for axis, (label, frame) in zip(axes, frames.items(), strict=True):
        (_cells if kind == "heatmap" else _discs)(axis, frame.to_numpy(dtype=float), scale)
        _label_sides(axis, frame)
        style.title(axis, label)
    if kind == "heatmap":
        style.colour_bar(axes, scale, style.DIVERGING, target.capitalize())
    else:
        _disc_key(axes[-1], scale, p, target)
        # The key moves as the layout resizes its matrix, so the layout needs time to settle.
        for _ in range(3 if ax is None else 0):
            axes[-1].get_figure(root=True).draw_without_rendering()  # type: ignore[union-attr]
    return axes


def _cells(ax: Axes, matrix: Any, scale: Normalize) -> None:
    colours = colormaps[style.DIVERGING].with_extremes(bad="0.6")
    ax.imshow(matrix, cmap=colours, norm=scale, interpolation="nearest")
    if len(matrix) <= _MOST_ANNOTATED:
        for (j, k), value in np.ndenumerate(matrix):
            ink = "white" if abs(scale(value) - 0.5) > 0.3 else "black"
            size = 9 if len(matrix) <= 4 else 6.5
            shown = f"{value:.2f}" if 0.1 < abs(scale.vmax or 0) < 10 else f"{value:.3g}"
            ax.text(k, j, shown, ha="center", va="center", color=ink, fontsize=size)


def _discs(ax: Axes, matrix: Any, scale: Normalize) -> None:
    rows, columns = np.nonzero(np.isfinite(matrix))
    _add_discs(ax, columns, rows, matrix[rows, columns] / scale.vmax)
    for j, k in np.argwhere(np.isnan(matrix)):
        ax.text(k, j, "×", ha="center", va="center", color="0.3", fontsize="small")
    ax.set(xlim=(-0.5, matrix.shape[1] - 0.5), ylim=(len(matrix) - 0.5, -0.5), aspect="equal")
    ax.set_facecolor("0.8")


def _add_discs(ax: Axes, x: Any, y: Any, shares: Any) -> EllipseCollection:
    diameters = 0.9 * np.sqrt(np.abs(shares))
    discs = EllipseCollection(
        diameters,
        diameters,
        0,
        units="xy",
        offsets=np.column_stack([x, y]),
        offset_transform=ax.transData,
        facecolors=np.where(shares > 0, "black", "white").tolist(),
        edgecolors="black",
        linewidths=0.4,
    )
    ax.add_collection(discs, autolim=False)
    return discs


def _disc_key(ax: Axes, scale: Normalize, p: int, target: str) -> None:
    """Circles beside the last matrix, in its own units so that the sizes match."""
    limit = float(scale.vmax or 1)
    ticks = np.asarray(ticker.MaxNLocator(4).tick_values(0, limit))
    top = ticks[ticks <= limit * (1 + 1e-9)].max()
    values = top * np.array([1, 0.25, -0.25] if p < 6 else [1, 0.5, 0.1, -0.1, -0.5])[: max(p, 2)]
    gap = max(1, p / 10)
    y = (p - 1) / 2 + gap * (np.arange(len(values)) - (len(values) - 1) / 2)
    x = p - 0.5 + 0.7 * gap
    key = _add_discs(ax, np.full(len(values), x), y, values / limit)
    key.set(clip_on=False, in_layout=False)
    for height, value in zip(y, values, strict=True):
        ax.text(
            x + 0.6 * gap, height, f"{value:.3g}".replace("-", "−"), va="center", fontsize="small"
        )
    ax.text(x - 0.5 * gap, y[0] - 0.6 * gap, target.capitalize(), va="bottom", fontsize="small")


def _label_sides(ax: Axes, frame: pd.DataFrame) -> None:
    p = len(frame)
    shown = np.arange(0, p, 1 if p <= _MOST_TICKS else -(-p // 20))
    size = 9 if len(shown) <= 12 else 7
    across = [style.text(label) for label in frame.columns[shown]]
    upright = sum(len(label) + 1 for label in across) > 28
    ax.set_xticks(shown, across, rotation=90 if upright else 0, fontsize=size)
    ax.set_yticks(shown, [style.text(label) for label in frame.index[shown]], fontsize=size)
    ax.tick_params(length=0)
