"""Covariance kernels, as surfaces and contours."""

from typing import Any, NamedTuple

import numpy as np
from matplotlib import ticker

from wasscov._analyses.covariance.kernel import CovarianceKernel
from wasscov._moments.kernel import evaluate
from wasscov._moments.targets import CORRELATION, get_target
from wasscov._utils.types import Array
from wasscov.plots import _style as style
from wasscov.plots._index import MESH, kernels, label_index, mesh
from wasscov.plots._shown import Shown, scale_label


class _Surface(NamedTuple):
    kernel: CovarianceKernel
    points: Array
    heights: Array
    notes: list[str]


def kernel_surface(data: style.Data, *, target: style.Target = "covariance", ax: Any = None) -> Any:
    """Draw each group's kernel in three dimensions, on one scale.

    Parameters
    ----------
    data : panel, fit or kernel, or a mapping of them by label
        A panel with groups is split by group. Its components must lie along an index.
    target : {"covariance", "correlation", "partial_correlation"}
        The kernel. Partial correlations exist only at the components, and are joined linearly.
    ax : Axes with ``projection="3d"``, or one for each group, optional
        Where to draw; by default a new figure.

    Returns
    -------
    Axes or ndarray of Axes
        One for each group.

    Examples
    --------
    >>> import wasscov as wc
    >>> panel = wc.datasets.simulate(20, 3, 500, rng=0).panel(components=[1990, 1995, 2000])
    >>> ax = wc.plots.kernel_surface(panel)
    """
    found = _surfaces(data, target)
    axes: list[Any] = style.panels(ax, len(found), (4.0, 3.6), projection="3d")
    scale = style.centred_scale([own.heights for own in found.values()], target)
    heights = np.nan_to_num(np.concatenate([own.heights.ravel() for own in found.values()]))
    for axis, (label, (kernel, y, z, notes)) in zip(axes, found.items(), strict=True):
        faces = {"rcount": 2 * MESH, "ccount": 2 * MESH, "linewidth": 0, "antialiased": False}
        axis.plot_surface(*np.meshgrid(y, y), z, cmap=style.DIVERGING, norm=scale, **faces)
        sparse = max(1, len(y) // 12)
        axis.plot_wireframe(
            *np.meshgrid(y, y), z, rstride=sparse, cstride=sparse, color="0.2", lw=0.3
        )
        axis.set_zlim(min(heights.min(), 0), heights.max() or 1)
        axis.view_init(28, -125)
        axis.set_box_aspect(None, zoom=0.88)
        axis.tick_params(labelsize=8, pad=0)
        for side in (axis.xaxis, axis.yaxis):
            label_index(side, kernel, ticks=4)
        style.title(axis, label)
        style.note(axis, *notes, *["Holes: undefined"] * bool(np.isnan(z).any()))
    style.colour_bar(axes, scale, style.DIVERGING, _label(found, target))
    return style.returned(axes)


def kernel_contour(data: style.Data, *, target: style.Target = "covariance", ax: Any = None) -> Any:
    """Draw each group's kernel as filled contours, on one scale centred at zero.

    Parameters
    ----------
    data : panel, fit or kernel, or a mapping of them by label
        A panel with groups is split by group. Its components must lie along an index.
    target : {"covariance", "correlation", "partial_correlation"}
        The kernel. Partial correlations exist only at the components, and are joined linearly.
    ax : Axes, or one for each group, optional
        Where to draw; by default a new figure.

    Returns
    -------
    Axes or ndarray of Axes
        One for each group.

    Examples
    --------
    >>> import wasscov as wc
    >>> panel = wc.datasets.simulate(20, 3, 500, rng=0).panel(components=[1990, 1995, 2000])
    >>> ax = wc.plots.kernel_contour(panel, target="correlation")
    """
    found = _surfaces(data, target)
    axes = style.panels(ax, len(found), (3.6, 3.3))
    scale = style.centred_scale([own.heights for own in found.values()], target)
    levels = ticker.MaxNLocator(20, symmetric=True).tick_values(scale.vmin or 0, scale.vmax or 1)
    for axis, (label, (kernel, y, z, notes)) in zip(axes, found.items(), strict=True):
        filled = axis.contourf(y, y, z, levels, cmap=style.DIVERGING)
        axis.contour(y, y, z, levels[1:-1], colors="0.25", linewidths=0.25, alpha=0.5)
        axis.set(aspect="equal", facecolor="0.6")
        for side in (axis.xaxis, axis.yaxis):
            label_index(side, kernel)
        axis.tick_params(labelsize=9)
        style.title(axis, label)
        style.note(axis, *notes, *["Grey: undefined"] * bool(np.isnan(z).any()))
    ticks = ticker.MaxNLocator(6, symmetric=True, steps=[1, 2, 5, 10])
    axes[0].figure.colorbar(filled, ax=axes, label=_label(found, target), shrink=0.8, ticks=ticks)
    return style.returned(axes)


def _surfaces(data: style.Data, target: str) -> dict[Any, _Surface]:
    wanted, found = get_target(target), {}
    for label, kernel in kernels(data).items():
        y, index, shown = mesh(kernel), kernel._axis, Shown.of(kernel, target)
        if wanted is CORRELATION:
            heights = kernel.correlation(y[:, None], y)
        else:
            matrix, at = shown.frame.to_numpy()[np.ix_(index.order, index.order)], index.locate(y)
            heights = evaluate(matrix, index.grid, at[:, None], at)
        notes = style.adjustment(shown.adjust)
        notes += ["Estimates beyond ±1 are shown as ±1"] * bool(shown.clipped.any())
        heights = np.clip(heights, -1, 1) if wanted.unitless else heights
        found[label] = _Surface(kernel, y, heights, notes)
    return found


def _label(found: dict[Any, _Surface], target: str) -> str:
    return scale_label([Shown.of(own.kernel, target) for own in found.values()], target)
