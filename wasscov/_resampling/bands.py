"""Simultaneous bands for curves whose error is a sum of independent units' scores."""

from collections.abc import Sequence

import numpy as np

from wasscov._resampling.loop import resample
from wasscov._resampling.schemes import Bootstrap
from wasscov._utils.threads import WORKING_SIZE
from wasscov._utils.types import Array

#: Where one unit makes all of a variance, as near a jump, a resample without it has none left.
_LEAST_VARIANCE = 0.25


def largest_t(
    curves: Sequence[tuple[Array, Array]], n_units: int, n_resamples: int, rng: np.random.Generator
) -> Array:
    """Shape (curves, n_resamples): each curve's largest studentised error, as units are redrawn.

    A curve is its units, counted from zero, and their scores of shape (units, levels). Redrawing
    units shows the skewness of their sum, which changing their signs would hide.
    """
    standard = []
    for units, scores in curves:
        errors = np.linalg.norm(scores, axis=0)
        scaled = np.zeros((n_units, len(errors)), dtype=np.float32)
        scaled[units] = (scores - scores.mean(axis=0)) / np.where(errors > 0, errors, np.inf)
        standard.append(scaled)

    def statistic(counts: Array) -> Array:
        weights, found = counts.astype(np.float32), []
        for scaled in standard:
            squares = (weights @ scaled) ** 2
            variance = np.maximum(weights @ scaled**2 - squares / n_units, _LEAST_VARIANCE)
            found.append(np.sqrt((squares / variance).max(axis=1)))
        return np.array(found, dtype=float)

    scheme = Bootstrap(np.zeros(n_units, dtype=int), np.arange(n_units))
    batch = max(128, WORKING_SIZE // n_units)
    return np.hstack(list(resample(scheme, statistic, n_resamples, batch, rng)))
