"""One cell's estimate, over its data."""

from collections.abc import Hashable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from wasscov._distributions.distribution import Distribution
from wasscov._distributions.levels import midpoints
from wasscov._panel.labels import locate
from wasscov._panel.panel import DensityPanel, check_panel
from wasscov._utils.errors import InputError
from wasscov._utils.types import Array
from wasscov._utils.validation import as_floats, check_choice
from wasscov.plots import _style as style
from wasscov.plots._curves import LEVELS, label_curves
from wasscov.plots._densities import bin_heights, plot_grid
from wasscov.plots._suitability import Kind, is_discrete


def cell_estimate(
    panel: DensityPanel,
    subject: Hashable,
    component: Hashable,
    observations: ArrayLike | None = None,
    *,
    weights: ArrayLike | None = None,
    kind: Kind = "auto",
    ax: Any = None,
) -> Axes:
    """Draw one cell's estimated distribution over its observations.

    Parameters
    ----------
    panel : DensityPanel
        The distributions.
    subject, component : hashable
        The cell's labels.
    observations : array_like, optional
        The cell's raw data, which a panel does not keep.
    weights : array_like, optional
        One for each observation.
    kind : {"auto", "density", "quantile"}
        A density over a histogram, or two quantile curves. "auto" draws the density, unless
        the data are discrete.
    ax : Axes, optional
        Where to draw; by default a new figure.

    Returns
    -------
    Axes
        The one drawn on.

    Examples
    --------
    >>> import wasscov as wc
    >>> data = wc.datasets.simulate(20, 3, 500, rng=0)
    >>> ax = wc.plots.cell_estimate(data.panel(), 4, 1, data.samples[4, 1])
    """
    check_panel(panel)
    check_choice("kind", kind, ("auto", "density", "quantile"))
    estimate = panel.distribution(subject, component)
    if kind == "auto":
        (j,) = locate(panel.components, [component], "component")
        kind = "quantile" if is_discrete(panel, j, estimate) else "density"
    sample = None if observations is None else _sample(observations, weights)
    (axis,) = style.panels(ax, 1, (3.8, 2.9))
    if kind == "density":
        grid = plot_grid([estimate], tail=1e-4)
        curve = midpoints(grid), bin_heights(estimate, grid)
        if sample:
            bins = _bins(sample[0]).tolist()
            axis.hist(sample[0], bins, weights=sample[1], density=True, color="0.8", label="Data")
    else:
        curve = LEVELS, estimate.quantile(LEVELS)
        if sample:
            steps = Distribution.from_sample(*sample)
            axis.plot(steps.levels, steps.values, color="0.7", lw=3, label="Data")
    axis.plot(*curve, color=style.COLOURS[0], label=style.text(panel.estimator or "Estimate"))
    axis.legend(frameon=False, fontsize="small")
    label_curves(axis, kind, style.value_label([panel]))
    axis.set_title(f"{style.text(subject, 22)}, {style.text(component, 22)}", fontsize="medium")
    return axis


def _sample(observations: ArrayLike, weights: ArrayLike | None) -> tuple[Array, Array]:
    values = as_floats(observations, "observations").ravel()
    shares = np.ones(len(values)) if weights is None else as_floats(weights, "weights").ravel()
    kept = np.isfinite(values)
    if not kept.any() or len(shares) != len(values):
        raise InputError("observations must hold a number, and weights be of the same length.")
    return values[kept], shares[kept]


def _bins(values: Array) -> Array:
    """Bins that each hold equally many steps of rounded data, which would else look like a comb."""
    count = int(np.clip(2 * np.sqrt(len(values)), 5, 60))
    distinct = np.unique(values)
    if len(distinct) in (1, len(values)):
        return np.histogram_bin_edges(values, count)
    step, span = np.diff(distinct).min(), np.ptp(distinct)
    width = step * np.ceil(span / count / step)
    return np.asarray(distinct[0] - step / 2 + width * np.arange((span + step / 2) // width + 2))
