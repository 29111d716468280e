"""The variance and the mean along a continuous index."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Normalize

from wasscov._analyses.covariance.kernel import CovarianceKernel
from wasscov._distributions.levels import midpoints
from wasscov._resampling.intervals import IntervalMethod
from wasscov._utils.types import Array, Seed
from wasscov._utils.validation import as_generator
from wasscov.plots import _style as style
from wasscov.plots._densities import bin_heights, mean_smoothing, plot_grid
from wasscov.plots._index import kernels, knots, label_index, mesh
from wasscov.plots._suitability import Kind, resolve_kind

#: With a handful of subjects a band is so wide that it would flatten the lines. It is cut at
#: this multiple of the largest variance.
_BAND_ROOM = 4


def variance_band(
    data: style.Data,
    *,
    level: float = 0.95,
    simultaneous: bool = True,
    method: IntervalMethod | None = None,
    rng: Seed = None,
    ax: Any = None,
) -> Axes:
    """Draw each group's variance along the index, with its confidence band, on one plot.

    A band is cut at four times the largest variance. Triangles mark where it goes on, and a
    note says how far.

    Parameters
    ----------
    data : panel, fit or kernel, or a mapping of them by label
        A panel with groups is split by group. Its components must lie along an index.
    level : float
        The chance that a band covers the truth.
    simultaneous : bool
        Whether that chance is for all of the index at once, or for each point.
    method : {"asymptotic", "widened", "bootstrap"}, optional
        By default "bootstrap" for a simultaneous band, and otherwise "widened".
    rng : seed or Generator, optional
        The source of randomness for a simultaneous band.
    ax : Axes, optional
        Where to draw; by default a new figure.

    Returns
    -------
    Axes
        The one drawn on.

    Examples
    --------
    >>> import wasscov as wc
    >>> panel = wc.datasets.simulate(20, 3, 500, rng=0).panel(components=[1990, 1995, 2000])
    >>> ax = wc.plots.variance_band(panel, rng=0)
    """
    method = method or ("bootstrap" if simultaneous else "widened")
    found, generator = kernels(data), as_generator(rng)
    bands = {
        label: kernel.variance_band(level, simultaneous=simultaneous, method=method, rng=generator)
        for label, kernel in found.items()
    }
    (axis,) = style.panels(ax, 1, (4.6 if len(found) == 1 else 5.6, 3.3))
    looks = style.line_styles(list(found))
    for label, kernel in found.items():
        y = knots(kernel)
        variance, low, high = (_along(kernel, y, column) for column in bands[label].to_numpy().T)
        axis.fill_between(y, low, high, color=looks[label]["color"], alpha=0.18, lw=0)
        axis.plot(y, variance, label=style.text(label), **looks[label])
    axis.margins(x=0)
    cuts = _cut_bands(axis, found, bands, looks)
    fits = [own.fit for own in found.values()]
    kind = "simultaneous" if simultaneous else "pointwise"
    of = "" if (name := style.value_name(fits)) is None else f" of {style.text(name, 20)}"
    axis.set_ylabel(f"Variance{of}\n({100 * level:g}% {kind} band)")
    label_index(axis.xaxis, kernel, ticks=8 if kernel._axis.period else 5)
    style.open_frame(axis)
    style.note(axis, *style.adjustment(*(fit.adjust for fit in fits)), *cuts)
    if list(found) != [None]:
        style.line_key([axis], looks)
    return axis


def mean_surface(data: style.Data, *, kind: Kind = "auto", ax: Any = None) -> Any:
    """Draw each group's Wasserstein mean against the index, with its quartiles as lines.

    Parameters
    ----------
    data : panel, fit or kernel, or a mapping of them by label
        A panel with groups is split by group. Its components must lie along an index.
    kind : {"auto", "density", "quantile"}
        Colour by the density, smoothed as in `mean_densities`, or shade between quantiles.
        "auto" draws the density, unless the data are discrete.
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
    >>> ax = wc.plots.mean_surface(panel)
    """
    found = kernels(data)
    fits = [kernel.fit for kernel in found.values()]
    kind = resolve_kind(kind, fits)
    axes = style.panels(ax, len(found), (3.7, 3.1))
    grid = plot_grid(mean for fit in fits for mean in fit.mean.values())
    scale, peaks = Normalize(0, 1), []
    for axis, (label, kernel) in zip(axes, found.items(), strict=True):
        y = mesh(kernel)
        means = [kernel.mean(point) for point in y]
        quantiles = np.array([m.quantile([0.05, 0.25, 0.5, 0.75, 0.95]) for m in means]).T
        if kind == "density":
            widths = _along(kernel, y, mean_smoothing(kernel.fit)[kernel._axis.order])
            z = np.array([bin_heights(m, grid, w) for m, w in zip(means, widths, strict=True)]).T
            colours: dict[str, Any] = {"cmap": style.SEQUENTIAL, "norm": scale, "rasterized": True}
            axis.pcolormesh(y, midpoints(grid), z, shading="gouraud", **colours)
            peaks.append(z.max())
        else:
            for low, high in (quantiles[[0, 4]], quantiles[[1, 3]]):
                axis.fill_between(y, low, high, color=style.COLOURS[0], alpha=0.25, lw=0)
            axis.set(xlim=y[[0, -1]], ylim=grid[[0, -1]])
            style.note(axis, "Median, quartiles, and the 5% and 95% quantiles")
        halo = style.halo(1.8) if kind == "density" else []
        for curve, dashes in zip(quantiles[1:4], ("--", "-", "--"), strict=True):
            axis.plot(y, curve, color="black", lw=0.8, linestyle=dashes, path_effects=halo)
        axis.set_ylabel(style.value_label(fits))
        label_index(axis.xaxis, kernel)
        style.title(axis, label)
    if peaks:
        scale.vmax = max(peaks)
        style.colour_bar(axes, scale, style.SEQUENTIAL, "Mean density")
    return style.returned(axes)


def _along(kernel: CovarianceKernel, at: Array, values: Array) -> Array:
    """Join values at the index's points linearly, and the last to the first if it goes round."""
    return np.asarray(np.interp(at, kernel.index, values, period=kernel._axis.grid.period))


def _cut_bands(
    ax: Axes, found: dict[Any, CovarianceKernel], bands: dict[Any, Any], looks: dict[Any, Any]
) -> list[str]:
    """Set the vertical limits, mark where a band passes them, and say how far it goes."""
    room = _BAND_ROOM * max(band["variance"].abs().max() for band in bands.values()) or np.inf
    bottom, top = max(min(0, ax.dataLim.ymin), -room), min(ax.get_ylim()[1], room)
    ax.set_ylim(bottom, top)
    if bottom < 0:
        ax.axhline(0, color="0.4", lw=0.6)
    notes = []
    for k, (label, band) in enumerate(bands.items()):
        whose = "The band" if label is None else f"The band of {style.text(label, 20)}"
        for ends, edge, sign, marker in (
            (band["high"], top, 1, "^"),
            (band["low"], bottom, -1, "v"),
        ):
            if (cut := sign * (ends.to_numpy() - edge) > 0).any():
                y = np.full(cut.sum(), edge - sign * k * (top - bottom) / 25)
                colour = looks[label]["color"]
                ax.scatter(found[label].index[cut], y, 22, colour, marker=marker, clip_on=False)
                far = style.number(sign * (sign * ends).max())
                notes.append(f"{'▲' if sign > 0 else '▼'} {whose} is cut; it reaches {far}")
    return notes
