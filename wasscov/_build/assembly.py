"""The steps that every constructor from raw observations shares."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from wasscov._build.cells import Cells
from wasscov._build.dealing import FEWEST_FOR_QUARTERS
from wasscov._build.estimation import Recipe, estimate_cells
from wasscov._build.noise import estimate_parts
from wasscov._build.resolution import resolve
from wasscov._build.support import parse_support
from wasscov._noise.correction import Correction
from wasscov._noise.record import Noise
from wasscov._panel.axes import Axes
from wasscov._panel.labels import natural_order
from wasscov._panel.panel import DensityPanel
from wasscov._utils.errors import DataWarning, warn
from wasscov._utils.memory import require_memory
from wasscov._utils.messages import Option, listed
from wasscov._utils.types import Array
from wasscov._utils.validation import check_choice
from wasscov.estimators._apply import RowError
from wasscov.estimators._registry import EstimatorLike, describe, get_estimator

_LARGE_DRIFT, _LARGE_NARROWING = 0.05, 0.01
_MANY_CELLS = 0.1


@dataclass(frozen=True, eq=False)
class Estimates:
    """The quantile functions (n, p, m), facts (n, p) and parts of some subjects."""

    quantiles: Array
    facts: Array
    parts: Correction | None


#: Estimates all subjects on the given edges, wherever the observations are.
Source: TypeAlias = Callable[[Recipe, Array], Estimates]


@dataclass(frozen=True, eq=False)
class Options:
    """A constructor's options, as the user gave them."""

    estimator: EstimatorLike
    support: Any
    weight_type: str | None
    debias: bool
    paired: bool
    resolution: int | None


def estimate_subjects(cells: Cells, recipe: Recipe, edges: Array, quiet: bool = False) -> Estimates:
    p = len(recipe.support)
    means, facts = estimate_cells(cells, recipe, edges, description=None if quiet else "Estimating")
    quantiles, parts = means.reshape(-1, p, len(edges) - 1), None
    if recipe.debias:
        label = None if quiet else "Measuring noise"
        parts = estimate_parts(cells, recipe, edges, quantiles, label)
    return Estimates(quantiles, facts.reshape(-1, p), parts)


def assemble(source: Source, axes: Axes, options: Options) -> DensityPanel:
    check_choice("weight_type", options.weight_type, (None, "relative", "frequency"))
    recipe = Recipe(
        get_estimator(options.estimator),
        parse_support(options.support, axes.components),
        frequency_weights=options.weight_type == "frequency",
        debias=options.debias,
        paired=options.paired,
        label_ranks=np.argsort(natural_order(axes.components)),
    )
    n, p = axes.shape
    latest: list[Estimates] = []

    def build(edges: Array) -> Array:
        latest.clear()
        if recipe.debias:
            require_memory(
                float(n) * p * (3 * len(edges) + (p if recipe.paired else 1)),
                f"Noise correction for {n:,} subjects × {p:,} components",
                "Use fewer components, or a smaller ",
                Option("resolution"),
                ".",
            )
        try:
            latest.append(source(recipe, edges))
        except RowError as error:
            raise axes.error(error.row, error.cause) from error.__cause__
        return latest[0].quantiles

    resolved = resolve(build, axes, options.resolution)
    _report(latest[0].facts, axes, options)
    return DensityPanel(
        quantiles=resolved.quantiles,
        edges=resolved.edges,
        support=recipe.support,
        _axes=axes,
        sizes=latest[0].facts["size"].copy(),
        _noise=Noise(correction=latest[0].parts, removed=options.debias),
        estimator=describe(options.estimator),
        rate=float(recipe.estimator.rate),
    )


def _report(facts: Array, axes: Axes, options: Options) -> None:
    nans = facts["nans"].ravel()
    if nans.any():
        warn(
            DataWarning(
                f"Left out {nans.sum()} NaN observation(s) in {np.count_nonzero(nans)} cell(s), "
                f"first in {axes.cell(int(np.flatnonzero(nans)[0]))}."
            )
        )
    if options.debias and options.weight_type is None and facts["counts"].any():
        warn(
            DataWarning(
                "The weights are whole numbers, and were taken as relative. If they count "
                "repeated observations, the noise correction is too large: pass ",
                Option("weight_type", "frequency"),
                ". If not, pass ",
                Option("weight_type", "relative"),
                ".",
            )
        )
    rough = (facts["top"] > 1.001 / FEWEST_FOR_QUARTERS).mean(axis=0) > _MANY_CELLS
    if options.debias and rough.any():
        warn(
            DataWarning(
                f"Many cells of component(s) {listed(axes.components[rough])} have fewer than "
                f"{FEWEST_FOR_QUARTERS} observations, or one with over 1/{FEWEST_FOR_QUARTERS} of "
                "the weight. Their noise correction is rough, and may leave much of the noise in."
            )
        )
    # Smoothing should only widen a sample; lost mass at both bounds narrows it, with no drift.
    means = {name: facts[name].mean(axis=0) for name in ("drift", "narrowing")}
    doubt = {name: 3 * facts[name].std(axis=0, ddof=1) / np.sqrt(len(facts)) for name in means}
    moved = np.abs(means["drift"]) - doubt["drift"] > _LARGE_DRIFT
    moved |= means["narrowing"] - doubt["narrowing"] > _LARGE_NARROWING
    if moved.any():
        warn(
            DataWarning(
                "Smoothing moved the means or narrowed the spreads of component(s) "
                f"{listed(axes.components[moved])}, because much of the data lies near a bound of "
                "the support. The covariance may be biased; ",
                Option("estimator", "empirical"),
                " is not affected.",
            )
        )
