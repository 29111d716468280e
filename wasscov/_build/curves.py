"""Panels from distributions that are already known: histograms, densities and quantiles."""

from collections.abc import Callable
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

from wasscov._build.constructor import constructor
from wasscov._build.foreign import labelled_samples, own_or_given
from wasscov._build.missing import without_weightless
from wasscov._build.nested import flat_cells, read_shape, spread
from wasscov._build.resolution import Resolution
from wasscov._build.smoothing import smooth_histogram
from wasscov._build.support import check_inside, close_open_bins, parse_support
from wasscov._distributions.distribution import Distribution
from wasscov._panel.axes import Axes
from wasscov._panel.panel import DensityPanel
from wasscov._utils.errors import DataWarning, InputError, warn
from wasscov._utils.threads import progress
from wasscov._utils.types import Array, Labels
from wasscov._utils.validation import check_positive


@constructor
def from_histograms(
    counts: Any,
    edges: Any,
    *,
    bandwidth: float | None = None,
    support: Any = None,
    subjects: Labels = None,
    components: Labels = None,
    groups: Labels = None,
    covariates: pd.DataFrame | None = None,
    clusters: Labels = None,
    subject_weights: Any = None,
    resolution: int | None = None,
) -> DensityPanel:
    """Build a panel from histograms.

    Parameters
    ----------
    counts : array of shape (n, p, bins), or ragged ``counts[i][j]``
        The count or mass in each bin (not its height), on any scale.
    edges : one vector, one for each component, or one for each cell
        The bins' edges, which need not be evenly spaced.
    bandwidth : float, optional
        Smooth with an Epanechnikov kernel of this half-width, in the units of the data,
        reflected at the outer edges. By default each count is spread evenly over its bin.
    support : pair, sequence of p pairs, or mapping from component to pair, optional
        The bounds of the quantity, such as (0, None). Mass outside is an error, and means,
        modes and predictions stay inside. An infinite edge is moved to its bound. By default
        the bounds are the outer edges.
    subjects, components : sequence, optional
        Labels; by default 0, 1, 2 and so on.
    groups : sequence, or mapping from subject to group, optional
        Each subject's group.
    covariates : DataFrame, optional
        A row for each subject, as in `from_samples`.
    clusters : sequence, mapping from subject to cluster, or "runs", optional
        Subjects with one label are not independent of each other.
        "runs" takes stretches of subjects, by their dates or else in the order given.
    subject_weights : sequence, or mapping from subject to weight, optional
        Each subject's sampling weight, as in `from_samples`.
    resolution : int, optional
        Intervals of [0, 1] for each quantile function; by default 512, or more if needed.

    Returns
    -------
    DensityPanel
        The distributions, which are taken as exact.

    Examples
    --------
    >>> panel = from_histograms([[[1, 1]], [[1, 3]]], [0, 10, 20])
    >>> round(panel.distribution(1, 0).mean(), 4)
    12.5
    """
    facts = groups, covariates, clusters, subject_weights
    data, axes = _read(counts, "counts", subjects, components, *facts)
    masses, cuts = flat_cells(data, axes, "counts"), spread(edges, axes, "edges")
    axes, (masses, cuts) = _weighted_cells(axes, masses, cuts)
    return histogram_panel(masses, cuts, axes, bandwidth, resolution, support)


def histogram_panel(
    counts: list[Array],
    edges: list[Array],
    axes: Axes,
    bandwidth: float | None,
    resolution: int | None,
    support: Any = None,
    gaps: bool = False,
) -> DensityPanel:
    """With ``gaps``, a cell with no bins is missing."""
    width = None if bandwidth is None else check_positive("bandwidth", bandwidth)
    bounds = parse_support(support, axes.components)

    def distribution(cell: int) -> Distribution | None:
        if not len(edges[cell]) and not len(counts[cell]) and gaps:
            return None
        limits = bounds[cell % len(bounds)]
        masses, cuts = close_open_bins(counts[cell], edges[cell], limits)
        steps = Distribution.from_histogram(masses, cuts)
        if width is None:
            return steps
        check_inside(steps, limits)
        low, high = np.clip(cuts[[0, -1]].astype(float), *limits)
        return smooth_histogram(steps, (low, high), width)

    return _panel(distribution, axes, resolution, bounds, spans=edges)


@constructor
def from_densities(
    values: Any,
    grid: Any,
    *,
    support: Any = None,
    subjects: Labels = None,
    components: Labels = None,
    groups: Labels = None,
    covariates: pd.DataFrame | None = None,
    clusters: Labels = None,
    subject_weights: Any = None,
    resolution: int | None = None,
) -> DensityPanel:
    """Build a panel from densities, taken as linear between grid points and zero outside.

    Parameters
    ----------
    values : array of shape (n, p, points), or ragged ``values[i][j]``
        Each density is scaled to mass one, with a warning if it was over 5% off.
    grid : one vector, one for each component, or one for each cell
        The increasing points at which the densities are given.
    support : pair, sequence of p pairs, or mapping from component to pair, optional
        The bounds of the quantity, such as (0, None). Mass outside is an error, and means,
        modes and predictions stay inside. By default the bounds are the ends of the grid.
    subjects, components : sequence, optional
        Labels; by default 0, 1, 2 and so on.
    groups : sequence, or mapping from subject to group, optional
        Each subject's group.
    covariates : DataFrame, optional
        A row for each subject, as in `from_samples`.
    clusters : sequence, mapping from subject to cluster, or "runs", optional
        Subjects with one label are not independent of each other.
        "runs" takes stretches of subjects, by their dates or else in the order given.
    subject_weights : sequence, or mapping from subject to weight, optional
        Each subject's sampling weight, as in `from_samples`.
    resolution : int, optional
        Intervals of [0, 1] for each quantile function; by default 512, or more if needed.

    Returns
    -------
    DensityPanel
        The distributions, which are taken as exact.
    """
    facts = groups, covariates, clusters, subject_weights
    data, axes = _read(values, "values", subjects, components, *facts)
    heights, points = flat_cells(data, axes, "density values"), spread(grid, axes, "grid")
    axes, (heights, points) = _weighted_cells(axes, heights, points)
    panel = _panel(
        lambda cell: Distribution.from_density(heights[cell], points[cell]),
        axes,
        resolution,
        parse_support(support, axes.components),
        spans=points,
    )
    masses = np.array(
        [np.trapezoid(y.astype(float), x) for y, x in zip(heights, points, strict=True)]
    )
    if (off := np.abs(masses - 1) > 0.05).any():
        warn(
            DataWarning(
                f"Rescaled {off.sum()} densities whose mass on the grid was not one; that of "
                f"{axes.cell(int(off.argmax()))} was {masses[off.argmax()]:.3g}."
            )
        )
    return panel


@constructor
def from_quantiles(
    values: Any,
    levels: Any = None,
    *,
    support: Any = None,
    subjects: Labels = None,
    components: Labels = None,
    groups: Labels = None,
    covariates: pd.DataFrame | None = None,
    clusters: Labels = None,
    subject_weights: Any = None,
    resolution: int | None = None,
) -> DensityPanel:
    """Build a panel from quantile functions, taken as linear between the levels.

    Parameters
    ----------
    values : array of shape (n, p, levels), or ragged ``values[i][j]``
        Each cell's quantiles, which must not decrease.
    levels : one vector, one for each component, or one for each cell, optional
        By default evenly spaced from 0 to 1, both included. Beyond the outermost levels
        the functions are flat, with a warning if that is over 5% of the mass.
    support : pair, sequence of p pairs, or mapping from component to pair, optional
        The bounds of the quantity, such as (0, None). Mass outside is an error, and means,
        modes and predictions stay inside.
    subjects, components : sequence, optional
        Labels; by default 0, 1, 2 and so on.
    groups : sequence, or mapping from subject to group, optional
        Each subject's group.
    covariates : DataFrame, optional
        A row for each subject, as in `from_samples`.
    clusters : sequence, mapping from subject to cluster, or "runs", optional
        Subjects with one label are not independent of each other.
        "runs" takes stretches of subjects, by their dates or else in the order given.
    subject_weights : sequence, or mapping from subject to weight, optional
        Each subject's sampling weight, as in `from_samples`.
    resolution : int, optional
        Intervals of [0, 1] for each quantile function; by default 512, or more if needed.

    Returns
    -------
    DensityPanel
        The distributions, which are taken as exact.

    Examples
    --------
    >>> panel = from_quantiles([[[0, 1, 4]], [[2, 3, 4]]], [0, 0.5, 1])
    >>> round(float(panel.distribution(0, 0).quantile(0.75)), 6)
    2.5
    """
    facts = groups, covariates, clusters, subject_weights
    data, axes = _read(values, "values", subjects, components, *facts)
    quantiles = flat_cells(data, axes, "quantiles")
    if levels is None:
        at = [np.linspace(0, 1, len(cell)) for cell in quantiles]
    else:
        at = spread(levels, axes, "levels")
    axes, (quantiles, at) = _weighted_cells(axes, quantiles, at)

    def distribution(cell: int) -> Distribution:
        if not len(quantiles[cell]):
            raise InputError("the cell is empty.")
        return Distribution(at[cell], quantiles[cell])

    bounds = parse_support(support, axes.components)
    panel = _panel(distribution, axes, resolution, bounds, spans=None)
    uncovered = max(1 - (t[-1] - t[0]) for t in at)
    if levels is not None and uncovered > 0.05 + 1e-9:
        warn(
            DataWarning(
                f"The levels leave out {uncovered:.0%} of the mass. The quantile functions are "
                "taken as flat there, so variation in the tails is missed."
            )
        )
    return panel


def _read(given: Any, name: str, subjects: Any, components: Any, *facts: Any) -> tuple[Any, Axes]:
    if hasattr(given, "dims"):
        given, own_subjects, own_components = labelled_samples(given)
        subjects = own_or_given(own_subjects, subjects, "subject")
        components = own_or_given(own_components, components, "component")
    data, shape = read_shape(given, name)
    return data, Axes.build(shape[0], shape[1], subjects, components, *facts)


def _weighted_cells(axes: Axes, *cells: list[Array]) -> tuple[Axes, list[list[Array]]]:
    """The labels, and each list of cells, less the subjects whose weight is zero."""
    kept, axes = without_weightless(axes)
    return axes, [list(compress(vectors, np.repeat(kept, axes.shape[1]))) for vectors in cells]


def _panel(
    distribution: Callable[[int], Distribution | None],
    axes: Axes,
    resolution: int | None,
    bounds: Array,
    spans: list[Array] | None,
) -> DensityPanel:
    """A component that has no declared ``bounds`` takes the ends of its cells' ``spans``."""
    n, p = axes.shape
    chosen = Resolution(axes, resolution)
    quantiles = _interval_means(distribution, axes, bounds, chosen.edges)
    while finer := chosen.refined(quantiles):
        chosen, quantiles = finer, _interval_means(distribution, axes, bounds, finer.edges)
    support = bounds
    if spans is not None:
        ends = [(x[0], x[-1]) if len(x) else (np.inf, -np.inf) for x in spans]
        lows, highs = np.array(ends, dtype=float).reshape(n, p, 2).T
        spanned = np.column_stack([lows.min(axis=1), highs.max(axis=1)])
        support = np.where(np.isfinite(bounds).any(axis=1, keepdims=True), bounds, spanned)
    return DensityPanel(quantiles=quantiles, edges=chosen.edges, support=support, _axes=axes)


def _interval_means(
    distribution: Callable[[int], Distribution | None], axes: Axes, bounds: Array, edges: Array
) -> Array:
    n, p = axes.shape
    means = np.full((n * p, len(edges) - 1), np.nan)
    for cell in progress(range(n * p), n * p, "Reading distributions"):
        try:
            if (found := distribution(cell)) is not None:
                check_inside(found, bounds[cell % p])
                rising = np.maximum.accumulate(found.quantile_means(edges))
                means[cell] = rising.clip(*bounds[cell % p])
        except InputError as error:
            raise axes.error(cell, *error.pieces) from None
    return means.reshape(n, p, -1)
