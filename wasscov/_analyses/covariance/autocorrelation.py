"""How much a subject's distributions resemble those of the subjects who follow it in time."""

import numpy as np
import pandas as pd

from wasscov._moments.covariance import FEWEST_PAIRS, Moments
from wasscov._panel.panel import DensityPanel
from wasscov._utils.memory import require_memory
from wasscov._utils.types import Array
from wasscov._utils.validation import check_count


def autocorrelations(
    panel: DensityPanel, moments: Moments, lags: int
) -> tuple[pd.DataFrame, Array]:
    """The table of `CovarianceFit.autocorrelation`, and the pairs of subjects behind each entry."""
    lags, residuals = check_count("lags", lags), moments.residuals
    require_memory(4.0 * lags * moments.p, f"{lags:,} lags", "Ask for fewer.")
    timeline = panel._axes.sequence.take(residuals.rows)
    weights = residuals.present * moments.subject_weights[:, None]
    products, totals, pairs = np.zeros((3, lags, moments.p))
    for k in range(min(lags, np.ptp(timeline.times))):
        later = timeline.later(k + 1)
        for batch in residuals.batches:
            first = np.flatnonzero(later[batch] >= 0) + batch.start
            second = later[first]
            both = weights[first] * weights[second]
            curves = residuals.values(first) * residuals.values(second)
            products[k] += (both * (curves @ residuals.weights)).sum(axis=0)
            totals[k] += both.sum(axis=0)
            pairs[k] += np.count_nonzero(both, axis=0)
    steps, variance = np.arange(1, lags + 1), np.diag(moments.covariance)
    enough = pairs >= np.clip(moments.n - steps, 1, FEWEST_PAIRS)[:, None]
    # A whole series has n − h pairs at lag h, and its sum is divided by n.
    means = products / np.where(enough, totals, np.nan) * pairs / (pairs + steps[:, None])
    values = means * moments.inflation**2 / np.where(variance > 0, variance, np.nan)
    table = pd.DataFrame(values.clip(-1, 1), pd.Index(steps, name="lag"), panel.components)
    table.attrs["step"] = timeline.step
    return table, pairs
