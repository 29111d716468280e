"""Which picture suits the data: densities or quantile curves, on one axis or on several."""

from collections.abc import Collection
from typing import Literal, TypeAlias

import numpy as np
import pandas as pd

from wasscov._analyses.covariance.fit import CovarianceFit
from wasscov._distributions.distribution import Distribution
from wasscov._distributions.levels import interpolate
from wasscov._panel.index import ContinuousIndex
from wasscov._panel.labels import locate
from wasscov._panel.panel import DensityPanel
from wasscov._utils.errors import InputError
from wasscov._utils.types import Array
from wasscov._utils.validation import check_choice

Kind: TypeAlias = Literal["auto", "density", "quantile"]

_BULK = (0.01, 0.99)
#: Data are discrete if the bulk of a distribution spans at most this many of their steps.
_MOST_STEPS = 15
_POINT_MASS = 0.1
_CELLS_EXAMINED = 25
_MOST_SEPARATED = 12
_FEWEST_FOR_SURFACE = 5


def resolve_kind(kind: Kind, fits: Collection[CovarianceFit]) -> Kind:
    """Turn "auto" into "quantile" if a density would mislead for any component."""
    check_choice("kind", kind, ("auto", "density", "quantile"))
    if kind != "auto":
        return kind
    if any(fit.panel.contrasts is not None for fit in fits):
        return "quantile"
    lumpy = (
        is_discrete(fit.panel, j, mean) for fit in fits for j, mean in enumerate(fit.mean.values())
    )
    return "quantile" if any(lumpy) else "density"


def is_discrete(panel: DensityPanel, j: int, typical: Distribution) -> bool:
    """Whether component ``j`` takes few values, or has much of its mass at one of them."""
    rows = np.flatnonzero(~np.isnan(panel.quantiles[:, j, 0]))
    width = float(np.ptp(typical.quantile(_BULK)))
    if panel._extremes is not None:
        # A panel keeps no observations but each cell's extremes, whose ties show the steps.
        extremes = panel._extremes[rows, j]
        distinct = np.unique(extremes)
        tied = len(distinct) <= 0.75 * extremes.size
        if tied and width <= _MOST_STEPS * np.diff(distinct).min(initial=np.inf):
            return True
    rows = rows[:: -(-len(rows) // _CELLS_EXAMINED)]
    masses = np.array([largest_mass(cell, panel.edges) for cell in panel.quantiles[rows, j]])
    # In an empirical distribution every observation is a point mass.
    single = 0 if panel.sizes is None else 1 / panel.sizes[rows, j]
    return bool(np.median(masses - single) > _POINT_MASS)


def largest_mass(quantiles: Array, edges: Array) -> float:
    """The longest stretch of levels over which a quantile function is flat."""
    flat = np.diff(quantiles) <= 1e-9 * (quantiles[-1] - quantiles[0])
    stretches = np.bincount(np.cumsum(~flat), np.diff(edges)[1:] * flat)
    return float(stretches.max(initial=0))


def in_different_units(fits: Collection[CovarianceFit]) -> bool:
    """Whether the components' values are too unlike to be read from one axis."""
    return any(
        _unlike(fit.mean.quantile(_BULK))
        if fit.panel.contrasts is None
        else not in_one_unit(fit.panel, fit.panel.components)
        for fit in fits
        if not along_index(fit.panel)
    )


def along_index(panel: DensityPanel) -> bool:
    """Whether the components are one quantity at several years, hours or other points."""
    if panel.components.equals(pd.RangeIndex(panel.shape[1])) and panel.components.name is None:
        return False
    try:
        ContinuousIndex(panel._axes)
    except InputError:
        return False
    return True


def suits_surface(panel: DensityPanel) -> bool:
    """Whether there are enough such points to be drawn as a continuum."""
    return panel.shape[1] >= _FEWEST_FOR_SURFACE and along_index(panel)


def in_one_unit(panel: DensityPanel, components: pd.Index) -> bool:
    """Whether these of the components can share a scale."""
    if along_index(panel):
        return True
    places = locate(panel.components, components, "component")
    if (sources := panel._sources) is None:
        means = np.array([np.nanmean(panel.quantiles[:, j], axis=0) for j in places])
    else:  # a contrast is in the units of its terms
        shares = np.abs(sources.coefficients[places])
        means = shares @ (sources.means - sources.means @ panel.weights[:, None])
    return not _unlike(interpolate(means, panel.levels, np.array(_BULK)))


def _unlike(bulk: Array) -> bool:
    """``bulk`` has each component's low and high quantile."""
    low, high = bulk.T
    if len(low) > _MOST_SEPARATED:
        # Among many components in one unit, some will lie apart.
        return bool(20 * (high - low).min() < high.max() - low.min())
    return bool(low.max() > high.min() or 5 * (high - low).min() < (high - low).max())
