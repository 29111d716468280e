"""In what the distributions vary: location, spread and shape, and the principal modes."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.ticker import PercentFormatter

from wasscov._analyses.covariance.fit import CovarianceFit
from wasscov._analyses.variation.decomposition import Decomposition
from wasscov._analyses.variation.modes import Modes
from wasscov._distributions.levels import interpolate, midpoints
from wasscov._panel.panel import check_distributions
from wasscov._utils.types import Array
from wasscov._utils.validation import check_positive
from wasscov.plots import _style as style
from wasscov.plots._curves import LEVELS
from wasscov.plots._densities import bin_heights, mean_smoothing, plot_grid
from wasscov.plots._rows import check_result, chosen, grid, places_of, with_value_name
from wasscov.plots._suitability import Kind, in_one_unit, resolve_kind

#: The levels at which a contrast is drawn. Beyond them it is a difference of extremes.
_INNER = np.arange(1, 100) / 100


def variance_parts(decomposition: Decomposition, *, ax: Any = None) -> Any:
    """Draw each component's variance as its shares of location, spread and shape.

    A part that is negative after noise correction goes to the left of zero.

    Parameters
    ----------
    decomposition : Decomposition
        The result of `CovarianceFit.decompose`.
    ax : Axes, optional
        Where to draw; by default a new figure.

    Returns
    -------
    Axes
        The one drawn on.

    Examples
    --------
    >>> import wasscov as wc
    >>> fit = wc.covariance(wc.datasets.simulate(30, 3, 500, rng=0).panel())
    >>> wc.plots.variance_parts(fit.decompose()).get_xlabel()
    'Share of the Wasserstein variance'
    """
    check_result(decomposition, Decomposition, "a fit's decompose()")
    shares = decomposition.shares.fillna(0)
    (axis,) = style.panels(ax, 1, (4.8, min(1.1 + 0.24 * len(shares), 14)))
    places, right, left = np.arange(len(shares)), np.zeros(len(shares)), np.zeros(len(shares))
    bars = []
    for part, colour in zip(shares, style.COLOURS, strict=False):
        share = shares[part].to_numpy()
        bars.append(axis.barh(places, share, left=np.where(share < 0, left, right), color=colour))
        right, left = right + np.maximum(share, 0), left + np.minimum(share, 0)
    shown = places[:: -(-len(places) // 60)]
    axis.set_yticks(shown, [style.text(shares.index[j]) for j in shown], fontsize="small")
    axis.set(xlabel="Share of the Wasserstein variance", ylim=(len(shares) - 0.4, -0.6))
    axis.set_xlim(left.min(), max(right.max(), 1))
    axis.axvline(0, color="black", lw=0.8)
    axis.xaxis.set_major_formatter(PercentFormatter(1))
    style.side_legend(axis, [own[0] for own in bars], [str(part).capitalize() for part in shares])
    for j in np.flatnonzero(decomposition.shares.isna().all(axis=1)).tolist():
        axis.text(0.01, j, "No variance to divide", va="center", color="0.25", fontsize=8)
    style.note(axis, *["Below zero: cannot be told from noise"] * bool(left.min() < -0.005))
    style.open_frame(axis)
    return axis


def mode_densities(
    modes: Modes, *, components: Any = None, kind: Kind = "auto", step: float = 1.0, ax: Any = None
) -> Any:
    """Draw the mean densities, and those to either side along each mode.

    Parameters
    ----------
    modes : Modes
        The result of `modes`. Those in which the subjects do not vary are left out.
    components : label or sequence of labels, optional
        Those to draw; by default all.
    kind : {"auto", "density", "quantile"}
        "auto" draws densities, but quantile curves for contrasts, and for discrete data.
    step : float
        How far to go, in standard deviations of the mode.
    ax : one Axes for each mode and component, optional
        Where to draw; by default a new figure.

    Returns
    -------
    Axes or ndarray of Axes
        One for each mode and component, mode by mode.

    Examples
    --------
    >>> import wasscov as wc
    >>> panel = wc.datasets.simulate(30, 3, 500, rng=0).panel()
    >>> len(wc.plots.mode_densities(wc.modes(panel, 2)))
    6
    """
    check_result(modes, Modes, "modes")
    shares = modes.explained[modes.explained > 0]
    components = chosen(modes.composition.index, components)
    fit = CovarianceFit(modes._panel, _given=modes._moments)
    kind = resolve_kind(kind, [fit])
    step = check_positive("step", step)
    if kind == "density":
        check_distributions(fit.panel, "A density", 'Use kind="quantile".')
    curves = _mode_curves(modes, fit, shares.index, components, kind, step)
    names = [f"Mode {k} ({share:.0%})" for k, share in shares.items()]
    if kind == "density":
        axes = grid(ax, names, components, style.value_label([fit]))
    else:
        names = [with_value_name(name, fit.panel) for name in names]
        axes = grid(ax, names, components, "Quantile level")
    looks = [(style.COLOURS[0], "--"), ("0.35", "-"), (style.COLOURS[1], "-.")]
    for j, (x, by_mode) in enumerate(curves):
        for row, three in zip(axes, by_mode, strict=True):
            for y, (colour, dashes) in zip(three, looks, strict=True):
                row[j].plot(x, y, dashes, color=colour, lw=1.3)
            if kind == "density":
                row[j].set(xlim=x[[0, -1]], ylim=(0, None), yticks=[])
    for together in axes if in_one_unit(fit.panel, components) else []:
        style.share_heights(together)
    style.note(axes[-1][0], *style.adjustment(modes.adjust))
    first = axes[0][0]
    key = (
        first.get_lines()[-3:],
        [f"−{step:g} sd", "Mean density" if kind == "density" else "Mean", f"+{step:g} sd"],
    )
    if ax is None:
        first.figure.legend(*key, loc="outside upper center", ncols=3, frameon=False)
    else:
        first.legend(*key, frameon=False, fontsize="small")
    return style.returned([axis for row in axes for axis in row])


def _mode_curves(
    modes: Modes, fit: CovarianceFit, shown: pd.Index, components: pd.Index, kind: Kind, step: float
) -> Iterator[tuple[Array, Any]]:
    """For each component: the horizontal axis, and for each mode the three curves over it."""
    steps, places = np.array([-step, 0, step]), places_of(fit.panel.components, components)
    if fit.panel.contrasts is not None:
        for j in places:
            changes = steps[:, None] * modes._changes[shown - 1, j, None]
            curves = modes._moments.residuals.mean[j] + changes
            yield _INNER, interpolate(curves, fit.panel.levels, _INNER)
        return
    panels = [modes.along(k, steps) for k in shown]
    cells = {c: [[x.distribution(s, c) for s in x.subjects] for x in panels] for c in components}
    alike, widths = in_one_unit(fit.panel, components), mean_smoothing(fit)[places]
    for (component, by_mode), width in zip(cells.items(), widths, strict=True):
        if kind == "quantile":
            yield LEVELS, [[cell.quantile(LEVELS) for cell in three] for three in by_mode]
            continue
        scaled_with = components if alike else [component]
        bins = plot_grid([d for c in scaled_with for three in cells[c] for d in three], 0.01)[::2]
        yield midpoints(bins), [[bin_heights(x, bins, width) for x in three] for three in by_mode]
