"""Mean densities, and one cell's estimate."""

from collections.abc import Hashable, Iterable
from typing import Any, Literal

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from wasscov._distributions.distribution import Distribution
from wasscov._distributions.levels import midpoints
from wasscov._panel.panel import DensityPanel, check_panel
from wasscov._utils.errors import InputError
from wasscov._utils.types import Array
from wasscov._utils.validation import as_floats, check_choice
from wasscov.plots import _style as style

_MOST_IN_LEGEND = 14


def mean_densities(
    data: style.Data, *, by: Literal["group", "component"] = "group", ax: Any = None
) -> Any:
    """Draw the Wasserstein mean densities.

    Parameters
    ----------
    data : panel, fit or kernel, or a mapping of them by label
    by : {"group", "component"}
        One panel for each group, as in the paper, or one for each component, which suits
        components on different scales.
    ax : Axes, or one for each panel, optional
    """
    check_choice("layout", by, ("group", "component"))
    fits = style.fits(data)
    curves = {label: dict(fit.mean) for label, fit in fits.items()}
    components = next(iter(fits.values())).panel.components
    if by == "component":
        curves = {c: {label: means[c] for label, means in curves.items()} for c in components}
    size, columns = ((3.4, 2.9), 3) if by == "group" else ((2.4, 2.0), 5)
    labels = list(next(iter(curves.values())))
    key_width = 0.07 * max(len(style.text(label)) for label in labels)
    width = size[0] + key_width / min(len(curves), columns)
    axes = style.panels(ax, len(curves), (width, size[1]), columns)
    everything = [mean for means in curves.values() for mean in means.values()]
    for axis, (label, means) in zip(axes, curves.items(), strict=True):
        grid = plot_grid(everything if by == "group" else means.values())
        for k, mean in enumerate(means.values()):
            axis.plot(midpoints(grid), bin_heights(mean, grid), lw=1.3, **_line(k, len(means)))
        _finish(axis, "Mean density")
        style.title(axis, label, 34 if by == "group" else 24)
    if by == "group":
        top = max(axis.get_ylim()[1] for axis in axes)
        for axis in axes:
            axis.set_ylim(0, top)
    if labels != [None]:
        # With many lines the colours run in order, and the key shows some along the way.
        shown = np.unique(np.linspace(0, len(labels) - 1, _MOST_IN_LEGEND).round().astype(int))
        lines = axes[-1].get_lines()[-len(labels) :]
        last_in_row = axes[min(len(axes), -(-len(axes) // -(-len(axes) // columns))) - 1]
        style.side_legend(
            last_in_row, [lines[k] for k in shown], [style.text(labels[k]) for k in shown]
        )
    return style.returned(axes)


def cell_estimate(
    panel: DensityPanel,
    subject: Hashable,
    component: Hashable,
    observations: ArrayLike | None = None,
    *,
    weights: ArrayLike | None = None,
    ax: Any = None,
) -> Any:
    """Draw one cell's estimated density over a histogram of its ``observations``.

    A panel does not keep its raw data, so pass the cell's own, with their ``weights`` if any.
    """
    check_panel(panel)
    estimate = panel.distribution(subject, component)
    (axis,) = style.panels(ax, 1, (3.8, 2.9))
    grid = plot_grid([estimate], tail=1e-4)
    if observations is not None:
        values = as_floats(observations, "observations").ravel()
        shares = np.ones(len(values)) if weights is None else as_floats(weights, "weights").ravel()
        kept = np.isfinite(values)
        if not kept.any() or len(shares) != len(values):
            raise InputError("observations must hold a number, and weights be of the same length.")
        bins = int(np.clip(2 * np.sqrt(kept.sum()), 5, 60))
        axis.hist(values[kept], bins, weights=shares[kept], density=True, color="0.8", label="Data")
    name = style.text(panel.estimator or "Estimate")
    axis.plot(midpoints(grid), bin_heights(estimate, grid), color=style.COLOURS[0], label=name)
    axis.legend(frameon=False, fontsize="small")
    _finish(axis, "Density")
    axis.set_title(f"{style.text(subject, 22)}, {style.text(component, 22)}", fontsize="medium")
    return axis


def plot_grid(distributions: Iterable[Distribution], tail: float = 0.002) -> Array:
    """Even bins over the bulk of the distributions, and a little beyond if they have mass there."""
    ends = np.array([d.quantile([0, tail, 1 - tail, 1]) for d in distributions])
    low, high = ends[:, 1].min(), ends[:, 2].max()
    if high - low <= 1e-12 * abs(high):
        return np.linspace(low - 0.5 - abs(low) / 100, high + 0.5 + abs(high) / 100, 202)
    margin = (high - low) / 20
    return np.linspace(max(low - margin, ends.min()), min(high + margin, ends.max()), 201)


def bin_heights(distribution: Distribution, grid: Array) -> Array:
    """Mass over width, which stays finite and truthful at point masses."""
    cdf = distribution.cdf(np.r_[np.nextafter(grid[0], -np.inf), grid[1:]])
    return np.asarray(np.diff(cdf) / np.diff(grid))


def _line(k: int, count: int) -> dict[str, Any]:
    if count <= _MOST_IN_LEGEND:
        return style.line_style(k)
    return {"color": colormaps[style.SEQUENTIAL](0.92 * k / (count - 1))}


def _finish(ax: Axes, height: str) -> None:
    ax.set(xlabel="Value", ylabel=height)
    ax.set_ylim(bottom=0)
    ax.margins(x=0)
    style.open_frame(ax)
