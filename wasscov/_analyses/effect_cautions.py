"""Where an effect on the mean distributions is undefined, or its test may mislead."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from wasscov._analyses.effects import Effects
from wasscov._analyses.ruling import rulers, ruling_warning
from wasscov._moments.covariance import Moments
from wasscov._moments.design import Design
from wasscov._moments.residuals import Residuals
from wasscov._panel.panel import present_cells
from wasscov._utils.errors import InferenceWarning, InputError, WasscovWarning
from wasscov._utils.messages import listed, quoted
from wasscov._utils.types import Array

_FEW_CLUSTERS, _FEW_UNITS = 20, 6
#: An estimate from N observations is biased by about this many times sd/√N, in distance.
_BIAS = 0.5


def check_estimable(effects: Effects, contrasts: Array, names: Sequence[str]) -> None:
    """Refuse a component whose subjects do not determine a contrast, or leave no residuals."""
    within = ", within clusters," if effects.paired else ""
    for label, fit in zip(effects.panel.components, effects.fits, strict=True):
        if not (known := fit.estimable(contrasts)).all():
            raise InputError(
                f"The subjects who have component {quoted(label)} do not determine{within} "
                f"{names[int(known.argmin())]}. Leave out that component, or some terms or groups."
            )
        if len(fit.units) < 2:
            raise InputError(
                f"Component {quoted(label)} has only one cluster to compare in, so its errors are "
                "unknown. Build the panel without clusters, to draw conclusions about that one."
            )
        if fit.freedom < 1:
            raise InputError(
                f"The {len(fit.rows)} subjects who have component {quoted(label)} are fitted "
                "exactly. Leave out that component, or some terms."
            )


def effect_cautions(
    effects: Effects, contrasts: Array, names: Sequence[str], groups: Mapping[Any, Array]
) -> Iterator[WasscovWarning]:
    """``groups`` has the places of each set of subjects whose mean is compared with another's."""
    panel, fits = effects.panel, effects.fits
    design = Design(np.insert(effects.columns, 0, 1, axis=1), present_cells(panel))
    moments = Moments(Residuals(panel.quantiles, panel.weights, design, design.rows))
    yield from ruling_warning(panel, moments, rulers(panel, moments))

    kept = effects.testable(contrasts)
    contrasts, names = contrasts[kept], [name for name, k in zip(names, kept, strict=True) if k]
    worth = np.min([fit.effective_units(contrasts) for fit in set(fits)], axis=0)
    fewest = min(len(fit.units) for fit in fits)
    if panel.clusters is not None and fewest < _FEW_CLUSTERS:
        floor = f" No p-value can be much below {2.0 ** (1 - fewest):.2g}." if fewest < 10 else ""
        yield InferenceWarning(
            f"There are only {fewest} clusters. With fewer than about {_FEW_CLUSTERS}, standard "
            f"errors and bands tend to be too small, and p-values are rough.{floor}"
        )
    elif (thin := np.flatnonzero(worth < _FEW_UNITS - 1e-6)).size:
        others = f" ({len(thin) - 1} more are like it)" if len(thin) > 1 else ""
        yield InferenceWarning(
            f"A few {unit_name(effects)}s carry {names[worth.argmin()]}: it is worth about "
            f"{worth.min():.1f} of equal weight{others}. With fewer than {_FEW_UNITS}, standard "
            "errors and bands tend to be too small, and p-values are rough."
        )
    else:
        yield from _small_group_caution(effects, groups)
    yield from _size_caution(effects, moments, contrasts, names)


def effect_notes(effects: Effects) -> Iterator[str]:
    """What the reader must know even when nothing is wrong."""
    panel = effects.panel
    if panel.sizes is not None:
        yield (
            "Sampling noise in the cells counts as variation between subjects, so errors and "
            "p-values allow for it. The estimator's bias, such as that of smoothing, remains."
            + " Noise correction is for variances, and changes no effect or test."
            * panel.debiased
        )
    if not present_cells(panel).all():
        yield (
            "Each component uses the subjects who have its cell. That is right only if, given the "
            "groups and covariates, a gap has nothing to do with the subject's distributions."
        )


def unit_name(effects: Effects) -> str:
    return "subject" if effects.panel.clusters is None else "cluster"


def _small_group_caution(
    effects: Effects, groups: Mapping[Any, Array]
) -> Iterator[InferenceWarning]:
    """Two small groups can be worth enough together, though neither shows how it varies."""
    panel = effects.panel
    units = np.arange(panel.shape[0]) if panel.clusters is None else panel.clusters.codes
    counts = {
        label: min(len(np.unique(units[np.intersect1d(rows, f.rows)])) for f in set(effects.fits))
        for label, rows in groups.items()
    }
    if small := {label: count for label, count in counts.items() if 1 < count < _FEW_UNITS}:
        yield InferenceWarning(
            f"The mean of group(s) {listed(small)} rests on as few as {min(small.values())} "
            f"{unit_name(effects)}s. With fewer than {_FEW_UNITS}, standard errors and bands tend "
            "to be too small, and p-values are rough."
        )


def _size_caution(
    effects: Effects, moments: Moments, contrasts: Array, names: Sequence[str]
) -> Iterator[InferenceWarning]:
    """Warn where the cells' sizes go with a contrast, so that bias could pass for an effect."""
    panel, mean = effects.panel, moments.residuals.mean
    if panel.sizes is None or not len(contrasts):
        return
    spreads = (mean - (mean @ panel.weights)[:, None]) ** 2 @ panel.weights
    ratios = np.zeros((len(contrasts), len(spreads)))
    for j in np.flatnonzero(moments.varies).tolist():
        fit = effects.fits[j]
        weights = fit.directions(contrasts) @ fit.basis.T
        bias = _BIAS * weights @ np.sqrt(spreads[j] / panel.sizes[fit.rows, j])
        squares = fit.split(effects.curves(j))[1] ** 2 @ panel.weights
        ratios[:, j] = bias**2 / np.maximum(weights**2 @ squares, 1e-300)
    if len(large := np.flatnonzero(ratios.max(axis=0) > 0.5)):
        yield InferenceWarning(
            f"In component(s) {listed(panel.components[large])}, the number of "
            f"observations in a cell goes with {names[ratios.max(axis=1).argmax()]}. A "
            "distribution estimated from fewer observations is more distorted, which can pass for "
            "an effect on its spread or shape. Repeat the analysis with equally many in each cell."
        )
