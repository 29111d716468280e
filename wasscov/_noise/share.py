"""How much of each variance is sampling noise."""

import numpy as np

from wasscov._distributions.levels import level_edges, midpoints
from wasscov._moments.covariance import Moments
from wasscov._noise.record import Noise
from wasscov._utils.threads import WORKING_SIZE, spans
from wasscov._utils.types import Array

_EDGES = level_edges(64)
_MOST_SUBJECTS = 256
_ENOUGH_MEASURED = 0.9


def noise_share(
    moments: Moments, noise: Noise, sizes: Array | None, edges: Array, rough: Array | None = None
) -> Array | None:
    """Noise over observed variance for each component: measured if possible, else rough.

    Contrasts bring their cells' ``rough`` noise, which only a quantile function shows.
    """
    residuals, observed = moments.residuals, np.diag(moments.observed)
    if noise.population:
        return np.zeros(len(observed))
    if noise.correction is not None:
        corrected = moments
        if not moments.debiased:
            corrected = Moments(residuals, noise.correction.subject_matrices(residuals))
        level = observed - np.diag(corrected.covariance)
    elif sizes is not None:
        rows = residuals.rows
        if sizes[rows].all():
            rows = rows[:: -(-len(rows) // _MOST_SUBJECTS)]
        cells = rough_noise(residuals.curves, rows, sizes, edges) if rough is None else rough[rows]
        weights = (sizes[rows] > 0) * residuals.design.subject_weights[rows, None]
        level = np.average(cells, axis=0, weights=weights)
        level *= 1 - 1 / np.diag(moments.effective_divisor)
    else:
        return None
    share = np.divide(level, observed, out=np.zeros_like(level), where=moments.varies)
    return np.asarray(np.maximum(share, 0))


def measured_cells(moments: Moments, noise: Noise, sizes: Array | None) -> Array:
    """For each component, the share of its cells that show their noise; NaN if too few do.

    A cell of one observation or one block shows none, though it has the most.
    """
    residuals, rows = moments.residuals, moments.residuals.rows
    if noise.population or sizes is None:
        return np.ones(moments.p)
    blind = np.ceil(sizes[rows]) == 1
    if noise.blocks and noise.correction is not None:
        scatter, curves = noise.correction.scatter[rows], residuals.curves
        own = scatter if scatter.ndim == 2 else np.einsum("ijj->ij", scatter)
        blind |= (own == 0) & (curves[rows, :, 0] != curves[rows, :, -1])
    weights = residuals.present * moments.subject_weights[:, None]
    measured = np.average(~blind, axis=0, weights=weights)
    return np.where(measured >= _ENOUGH_MEASURED, measured, np.nan)


def rough_noise(quantiles: Array, rows: Array, sizes: Array, edges: Array) -> Array:
    """Shape (rows, p): each cell's integrated sampling variance; zero if it is missing.

    The t-quantile of N independent values is off by about s = √(t(1 − t)/N) in level. So its
    variance is about {Q(t + s) − Q(t − s)}²/4, which needs only the panel.
    """
    t, levels, (_, p, m) = midpoints(_EDGES), midpoints(edges), quantiles.shape
    # Sizes within 2% of each other share their look-ups.
    classes, member = np.unique(
        np.rint(50 * np.log(np.maximum(sizes[rows], 1))), return_inverse=True
    )
    member = member.reshape(len(rows), p)
    error = np.sqrt(t * (1 - t) / np.exp(classes / 50)[:, None])
    below, above = (
        np.clip(np.searchsorted(edges, t + sign * error) - 1, 0, m - 1) for sign in (-1, 1)
    )
    # Scale by the true distance between the intervals found, where that differs from 2s.
    apart = levels[above] - levels[below]
    stretch = np.where((t > error) & (1 - t > error), 2 * error / np.maximum(apart, 1e-300), 1)
    factor = np.where(apart > 0, stretch, 0) ** 2 * np.diff(_EDGES) / 4
    variances = np.empty((len(rows), p))
    for batch in spans(len(rows), WORKING_SIZE // (p * len(t))):
        cell, own = (rows[batch, None, None], np.arange(p)[:, None]), member[batch]
        rise = quantiles[(*cell, above[own])] - quantiles[(*cell, below[own])]
        variances[batch] = np.nansum(rise**2 * factor[own], axis=2)
    return variances
