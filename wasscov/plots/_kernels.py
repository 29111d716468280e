"""What varies along a continuous index: kernels, the variance and the mean."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib import dates, ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.colors import Normalize

from wasscov._analyses.kernel import CovarianceKernel
from wasscov._distributions.levels import midpoints
from wasscov._utils.types import Array, Seed
from wasscov._utils.validation import as_generator, check_choice
from wasscov.plots import _style as style
from wasscov.plots._densities import bin_heights, plot_grid

_MESH = 60


def kernel_surface(data: style.Data, *, target: style.Target = "covariance", ax: Any = None) -> Any:
    """Draw each group's kernel in three dimensions, on one scale.

    Parameters
    ----------
    data : panel, fit or kernel, or a mapping of them by label
    target : {"covariance", "correlation"}
    ax : Axes with ``projection="3d"``, or one for each group, optional
    """
    found = _surfaces(data, target)
    axes: list[Any] = style.panels(ax, len(found), (4.0, 3.6), projection="3d")
    scale = style.centred_scale([z for _, _, z in found.values()], target)
    heights = np.nan_to_num(np.concatenate([z.ravel() for _, _, z in found.values()]))
    for axis, (label, (kernel, y, z)) in zip(axes, found.items(), strict=True):
        mesh = {"rcount": 2 * _MESH, "ccount": 2 * _MESH, "linewidth": 0, "antialiased": False}
        axis.plot_surface(*np.meshgrid(y, y), z, cmap=style.DIVERGING, norm=scale, **mesh)
        sparse = max(1, len(y) // 12)
        axis.plot_wireframe(
            *np.meshgrid(y, y), z, rstride=sparse, cstride=sparse, color="0.2", lw=0.3
        )
        axis.set_zlim(min(heights.min(), 0), heights.max() or 1)
        axis.view_init(28, -125)
        axis.set_box_aspect(None, zoom=0.88)
        axis.tick_params(labelsize=8, pad=0)
        for side in (axis.xaxis, axis.yaxis):
            _label_index(side, kernel, ticks=4)
        style.title(axis, label)
    style.colour_bar(axes, scale, style.DIVERGING, target.capitalize())
    return style.returned(axes)


def kernel_contour(data: style.Data, *, target: style.Target = "covariance", ax: Any = None) -> Any:
    """Draw each group's kernel as filled contours, on one scale centred at zero."""
    found = _surfaces(data, target)
    axes = style.panels(ax, len(found), (3.4, 3.3))
    scale = style.centred_scale([z for _, _, z in found.values()], target)
    levels = ticker.MaxNLocator(20, symmetric=True).tick_values(scale.vmin or 0, scale.vmax or 1)
    for axis, (label, (kernel, y, z)) in zip(axes, found.items(), strict=True):
        filled = axis.contourf(y, y, z, levels, cmap=style.DIVERGING)
        axis.contour(y, y, z, levels, colors="0.25", linewidths=0.25, alpha=0.5)
        axis.set(aspect="equal", facecolor="0.6")
        for side in (axis.xaxis, axis.yaxis):
            _label_index(side, kernel)
        style.title(axis, label)
    axes[0].figure.colorbar(filled, ax=axes, label=target.capitalize(), shrink=0.8)
    return style.returned(axes)


def variance_band(
    data: style.Data,
    *,
    level: float = 0.95,
    simultaneous: bool = True,
    rng: Seed = None,
    ax: Any = None,
) -> Axes:
    """Draw each group's variance along the index, with its confidence band, on one plot."""
    (axis,) = style.panels(ax, 1, (4.6, 3.1))
    found, generator = _kernels(data), as_generator(rng)
    for k, (label, kernel) in enumerate(found.items()):
        band = kernel.variance_band(level, simultaneous=simultaneous, rng=generator)
        line = style.line_style(k)
        axis.fill_between(
            kernel.index, band["low"], band["high"], color=line["color"], alpha=0.18, lw=0
        )
        axis.plot(kernel.index, band["variance"], label=style.text(label), **line)
    kind = "simultaneous" if simultaneous else "pointwise"
    axis.set_ylabel(f"Variance\n({100 * level:g}% {kind} band)")
    # With a handful of subjects a band is so wide that it would flatten the lines.
    peak = max(own.fit.variance.max() for own in found.values())
    axis.set_ylim(
        min(0, axis.dataLim.ymin), min(axis.get_ylim()[1], 4 * peak if peak > 0 else np.inf)
    )
    axis.margins(x=0)
    _label_index(axis.xaxis, kernel)
    style.open_frame(axis)
    if list(found) != [None]:
        axis.legend(frameon=False, fontsize="small")
    return axis


def mean_surface(data: style.Data, *, ax: Any = None) -> Any:
    """Draw each group's mean density against the index, with its quartiles as lines."""
    found = _kernels(data)
    axes = style.panels(ax, len(found), (3.5, 3.1))
    grid = plot_grid(mean for kernel in found.values() for mean in kernel.fit.mean.values())
    means = {label: [kernel.mean(y) for y in _mesh(kernel)] for label, kernel in found.items()}
    heights = {g: np.array([bin_heights(mean, grid) for mean in own]) for g, own in means.items()}
    scale = Normalize(0, max(z.max() for z in heights.values()))
    for axis, (label, kernel) in zip(axes, found.items(), strict=True):
        y, z = _mesh(kernel), heights[label].T
        axis.pcolormesh(
            y,
            midpoints(grid),
            z,
            shading="gouraud",
            cmap=style.SEQUENTIAL,
            norm=scale,
            rasterized=True,
        )
        quartiles = np.array([mean.quantile([0.25, 0.5, 0.75]) for mean in means[label]])
        for curve, dashes in zip(quartiles.T, ("--", "-", "--"), strict=True):
            axis.plot(y, curve, color="black", lw=0.8, linestyle=dashes)
        axis.set_ylabel("Value")
        _label_index(axis.xaxis, kernel)
        style.title(axis, label)
    style.colour_bar(axes, scale, style.SEQUENTIAL, "Mean density")
    return style.returned(axes)


def _kernels(data: style.Data) -> dict[Any, CovarianceKernel]:
    return {label: CovarianceKernel(fit) for label, fit in style.fits(data).items()}


def _mesh(kernel: CovarianceKernel) -> Array:
    """The index's own points, with more between them where they are few."""
    cuts = -(-_MESH // (len(kernel.index) - 1))
    places = np.arange((len(kernel.index) - 1) * cuts + 1) / cuts
    return np.asarray(np.interp(places, np.arange(len(kernel.index)), kernel.index))


def _surfaces(data: style.Data, target: str) -> dict[Any, tuple[CovarianceKernel, Array, Array]]:
    check_choice("target", target, ("covariance", "correlation"))
    found = {}
    for label, kernel in _kernels(data).items():
        y, evaluate = _mesh(kernel), kernel if target == "covariance" else kernel.correlation
        found[label] = kernel, y, evaluate(y[:, None], y)
    return found


def _label_index(side: Axis, kernel: CovarianceKernel, ticks: int = 5) -> None:
    components = kernel.fit.panel.components
    name = "Index" if components.name is None else style.text(components.name)
    if isinstance(components, pd.TimedeltaIndex):
        name += " (days)"
    elif kernel._axis.is_dated:
        first, last = (day.year for day in dates.num2date(kernel.index[[0, -1]]))
        name = "Date" if components.name is None else name
        name += f" ({first})" if first == last and not isinstance(components[0], str) else ""
        # The index counts days since 1970, as matplotlib's dates do.
        locator = dates.AutoDateLocator(minticks=2, maxticks=ticks + 1)
        side.set_major_locator(locator)
        side.set_major_formatter(dates.ConciseDateFormatter(locator, show_offset=False))
    else:
        whole = bool((kernel.index % 1 == 0).all())
        side.set_major_locator(ticker.MaxNLocator(ticks, integer=whole, steps=[1, 2, 5, 10]))
        side.set_major_formatter(ticker.ScalarFormatter(useOffset=False))
    side.set_label_text(name)
