"""What estimating the cells showed about the data, or about the estimator."""

from collections.abc import Iterator

import numpy as np

from wasscov._panel.panel import DensityPanel
from wasscov._utils.errors import DataWarning, EstimationWarning, WasscovWarning
from wasscov._utils.messages import Option, listed
from wasscov._utils.types import Array

_LARGE_DRIFT, _LARGE_NARROWING = 0.05, 0.01
#: Data are plainly discrete with so few distinct values, each seen this often.
_MOST_DISTINCT, _REPEATS = 20, 10
_EMPIRICAL = Option("estimator", "empirical")


def estimation_cautions(
    panel: DensityPanel, diagnostics: Array, preview: Array, unsure_weights: bool
) -> Iterator[WasscovWarning]:
    nans = diagnostics["nans"].ravel()
    if nans.any():
        yield DataWarning(
            f"Left out {nans.sum()} NaN observation(s) in {np.count_nonzero(nans)} cell(s), "
            f"first in {panel._axes.cell(int(np.flatnonzero(nans)[0]))}."
        )
    if unsure_weights and diagnostics["whole_weights"].any():
        yield DataWarning(
            "The weights are whole numbers, and were taken as relative. If they count repeated "
            "observations, the noise correction is too large: pass ",
            Option("weight_type", "frequency"),
            ". If not, pass ",
            Option("weight_type", "relative"),
            ".",
        )
    if (moved := _moved_by_smoothing(diagnostics)).any():
        yield EstimationWarning(
            "Smoothing moved the means or narrowed the spreads of component(s) "
            f"{listed(panel.components[moved])}, because much of the data lies near a bound of "
            "the support. The covariance may be biased; ",
            _EMPIRICAL,
            " is not affected.",
            kind="smoothing",
            about=panel.components[moved],
        )
    if (discrete := _smoothed_though_discrete(panel, preview)).any():
        yield EstimationWarning(
            f"Component(s) {listed(panel.components[discrete])} look discrete, with few distinct "
            "values, and smoothing such data changes what is estimated. Use ",
            _EMPIRICAL,
            ".",
            kind="discrete",
            about=panel.components[discrete],
        )


def idle_weights_caution(diagnostics: Array, frequency: bool) -> Iterator[DataWarning]:
    """A subject's weight, given as the observations'. Counts that are all the same are fine."""
    weights = diagnostics["even_weight"][diagnostics["size"] > 0]
    if weights.all() and not (frequency and np.ptp(weights) == 0):
        yield DataWarning(
            "The observations' weights are the same throughout each cell, so they give no "
            "observation or subject more weight than another. If they are the subjects' weights, "
            "as in a survey, give them as ",
            Option("subject_weight"),
            ".",
            kind="idle_weights",
        )


def _moved_by_smoothing(diagnostics: Array) -> Array:
    """Smoothing should only widen a sample; lost mass at both bounds narrows it, with no drift."""
    present = diagnostics["size"] > 0
    counts = present.sum(axis=0)

    def beyond_chance(values: Array, signed: bool) -> Array:
        mean = values.mean(axis=0, where=present)
        doubt = 3 * values.std(axis=0, ddof=1, where=present) / np.sqrt(counts)
        return np.asarray((mean if signed else np.abs(mean)) - doubt)

    drifted = beyond_chance(diagnostics["drift"], signed=False) > _LARGE_DRIFT
    return drifted | (beyond_chance(diagnostics["narrowing"], signed=True) > _LARGE_NARROWING)


def _smoothed_though_discrete(panel: DensityPanel, preview: Array) -> Array:
    found = np.zeros(panel.shape[1], dtype=bool)
    for j, cells in enumerate(preview.swapaxes(0, 1)):
        values = cells[~np.isnan(cells)]
        distinct = len(np.unique(values))
        if 1 < distinct <= min(_MOST_DISTINCT, len(values) / _REPEATS):
            found[j] = _is_smooth(panel.quantiles[:64, j], distinct)
    return found


def _is_smooth(quantiles: Array, distinct: int) -> bool:
    """Without smoothing, a quantile function rises only twice for each distinct value."""
    steps = np.diff(quantiles, axis=1)
    steps = steps[steps.sum(axis=1) > 0]
    if not len(steps):
        return False
    rising = np.median((steps > 1e-9 * steps.max()).mean(axis=1))
    return bool(rising > 0.25 + 2 * distinct / quantiles.shape[1])
