"""How much of each variance is sampling noise."""

import numpy as np

from wasscov._distributions.levels import level_edges, midpoints
from wasscov._moments.moments import Moments
from wasscov._utils.threads import WORKING_SIZE, spans
from wasscov._utils.types import Array

_EDGES = level_edges(64)
_MOST_SUBJECTS = 256


def noise_share(moments: Moments) -> Array | None:
    """Noise over observed variance for each component: measured if possible, else rough."""
    panel, observed = moments.panel, np.diag(moments.observed)
    if panel.debiased:
        level = np.maximum(observed - np.diag(moments.covariance), 0)
    elif panel.sizes is not None:
        level = _rough_noise(moments, panel.sizes) * (1 - 1 / moments.n)
    else:
        return None
    return np.asarray(np.divide(level, observed, out=np.zeros_like(level), where=moments.varies))


def _rough_noise(moments: Moments, sizes: Array) -> Array:
    """The t-quantile of N values is off by about s = √(t(1 − t)/N) in level.

    So its variance is about {Q(t + s) − Q(t − s)}²/4, which needs only the panel.
    """
    panel, t = moments.panel, midpoints(_EDGES)
    rows = moments.rows[:: -(-moments.n // _MOST_SUBJECTS)]
    _, p, m = panel.shape
    # Sizes within 2% of each other share their look-ups.
    classes, member = np.unique(np.rint(50 * np.log(sizes[rows])), return_inverse=True)
    member = member.reshape(len(rows), p)
    error = np.sqrt(t * (1 - t) / np.exp(classes / 50)[:, None])
    below, above = (
        np.clip(np.searchsorted(panel.edges, t + sign * error) - 1, 0, m - 1) for sign in (-1, 1)
    )
    # Scale by the true distance between the intervals found, where that differs from 2s.
    apart = panel.levels[above] - panel.levels[below]
    stretch = np.where((t > error) & (1 - t > error), 2 * error / np.maximum(apart, 1e-300), 1)
    factor = np.where(apart > 0, stretch, 0) ** 2 * np.diff(_EDGES) / 4
    total = np.zeros(p)
    for part in spans(len(rows), WORKING_SIZE // (p * len(t))):
        cell, own = (rows[part, None, None], np.arange(p)[:, None]), member[part]
        rise = panel.quantiles[(*cell, above[own])] - panel.quantiles[(*cell, below[own])]
        total += (rise**2 * factor[own]).sum(axis=(0, 2))
    return total / len(rows)
