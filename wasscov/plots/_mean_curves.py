"""The Wasserstein means, as densities or quantile curves."""

from typing import Any, Literal, NamedTuple

import numpy as np

from wasscov._distributions.distribution import Distribution
from wasscov._distributions.levels import midpoints
from wasscov._utils.validation import check_choice
from wasscov.plots import _style as style
from wasscov.plots._curves import LEVELS, label_curves
from wasscov.plots._densities import bin_heights, mean_smoothing, plot_grid
from wasscov.plots._suitability import Kind, along_index, in_different_units, resolve_kind


class _Mean(NamedTuple):
    distribution: Distribution
    smoothing: float


def mean_densities(
    data: style.Data,
    *,
    by: Literal["group", "component"] = "group",
    kind: Kind = "auto",
    smooth: bool = True,
    ax: Any = None,
) -> Any:
    """Draw the Wasserstein means, as densities or as quantile curves.

    Parameters
    ----------
    data : panel, fit or kernel, or a mapping of them by label
        A panel with groups is split by group. A mean is never adjusted for covariates.
    by : {"group", "component"}
        One plot for each group, as in the paper, or one for each component. Components whose
        values are too unlike for one axis get a plot each in either case, unless ``ax`` has
        one Axes for each group.
    kind : {"auto", "density", "quantile"}
        "auto" draws densities, but quantile curves for discrete data such as ratings.
    smooth : bool
        Whether to smooth away the notches that chance gaps in the samples cut in a mean's
        density. Quantile curves are never smoothed, nor are distributions that were given.
    ax : Axes, or one for each plot, optional
        Where to draw; by default a new figure.

    Returns
    -------
    Axes or ndarray of Axes
        One for each plot.

    Examples
    --------
    >>> import wasscov as wc
    >>> panel = wc.datasets.simulate(20, 3, 500, rng=0).panel()
    >>> wc.plots.mean_densities(panel, kind="quantile").get_xlabel()
    'Quantile level'
    """
    check_choice("layout", by, ("group", "component"))
    fits = style.fits(data)
    kind, apart = resolve_kind(kind, fits.values()), in_different_units(fits.values())
    if apart and (ax is None or np.size(ax) != len(fits)):
        by = "component"
    plots: dict[Any, dict[Any, _Mean]] = {}
    for group, fit in fits.items():
        for (component, mean), width in zip(fit.mean.items(), mean_smoothing(fit), strict=True):
            plot, line = (group, component) if by == "group" else (component, group)
            plots.setdefault(plot, {})[line] = _Mean(mean, width if smooth else 0)
    labels = list(dict.fromkeys(line for means in plots.values() for line in means))
    panel = next(iter(fits.values())).panel
    looks = style.line_styles(labels, ordered=by == "group" and along_index(panel))
    size, columns = ((3.4, 2.9), 3) if by == "group" else ((2.4, 2.1), 5 if len(plots) < 31 else 8)
    key_width = 0.07 * max(len(style.text(label)) for label in labels)
    width = size[0] + key_width / min(len(plots), columns)
    axes = style.panels(ax, len(plots), (width, size[1]), columns)
    everything = [mean for means in plots.values() for mean in means.values()]
    one_scale = by == "group" or not apart
    shared = plot_grid(mean.distribution for mean in everything) if one_scale else None
    for axis, (label, means) in zip(axes, plots.items(), strict=True):
        grid = plot_grid(m.distribution for m in means.values()) if shared is None else shared
        for line, (mean, smoothing) in means.items():
            if kind == "density":
                curve = midpoints(grid), bin_heights(mean, grid, smoothing)
            else:
                curve = LEVELS, mean.quantile(LEVELS)
            axis.plot(*curve, lw=1.3, **looks[line])
        value = style.value_label(fits.values(), label if apart and by == "component" else None)
        label_curves(axis, kind, value, "Mean density")
        style.title(axis, label, 34 if by == "group" else 24)
    if shared is not None:
        style.share_heights(axes)
    if labels != [None]:
        style.line_key(axes, looks)
    return style.returned(axes)
