"""From raw observations to a panel: the steps that `from_samples` and `from_frame` share."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from wasscov._build.cautions import estimation_cautions, idle_weights_caution
from wasscov._build.missing import Missing, MissingRule, settle_missing, without_weightless
from wasscov._build.resolution import Resolution
from wasscov._build.sources import Estimates, InMemory, Plan, Source, stacked
from wasscov._build.support import parse_support
from wasscov._noise.blocks import Split, block_correction, deal_count, numbers_a_deal
from wasscov._noise.correction import Correction
from wasscov._noise.dependence import serial_correlation
from wasscov._noise.matching import BlockTable, deal_blocks
from wasscov._noise.record import Noise
from wasscov._noise.wording import dependence_warning, splitting_warnings
from wasscov._panel.axes import Axes
from wasscov._panel.panel import DensityPanel
from wasscov._utils.errors import InputError, warn
from wasscov._utils.memory import require_memory
from wasscov._utils.messages import Option
from wasscov._utils.types import Array
from wasscov._utils.validation import check_choice
from wasscov.estimators._apply import RowError
from wasscov.estimators._common_size import common_size_option, largest_common_size
from wasscov.estimators._estimate import Estimation
from wasscov.estimators._registry import EstimatorLike, describe, get_estimator


@dataclass(frozen=True, eq=False, kw_only=True)
class Options:
    """A constructor's options. ``blocks`` says what they are, and ``block_option`` sets them."""

    estimator: EstimatorLike
    support: Any
    weighted: bool
    weight_type: str | None
    population: bool
    debias: bool
    paired: bool
    blocks: str | None
    block_option: str
    missing: Missing
    min_size: int
    resolution: int | None

    def __post_init__(self) -> None:
        check_choice("weight_type", self.weight_type, (None, "relative", "frequency"))
        check_choice("value for population", self.population, (False, True, np.False_, np.True_))
        if self.population and (self.debias or self.blocks):
            raise InputError(
                Option("population", True),
                " says that each cell is all that there is, so there is no sampling noise for ",
                Option("debias", True) if self.debias else Option(self.block_option),
                f" to {'remove' if self.debias else 'measure'}. Leave out one of the two.",
            )


def assemble(source: Source, axes: Axes, options: Options) -> DensityPanel:
    plan, resolution = _plan(axes, options), Resolution(axes, options.resolution)
    size, noise_plan, name = None, None, describe(options.estimator)
    if hasattr(plan.how.estimator, "for_any_size"):
        estimator = _with_fitting_size(source, plan, resolution.edges, axes)
        size, name = estimator.size, describe(estimator)
        if plan.measures_noise:
            noise_plan = replace(plan, how=replace(plan.how, estimator=estimator.for_any_size()))
        plan = replace(plan, how=replace(plan.how, estimator=estimator), measures_noise=False)
    found = _estimate(source, plan, resolution.edges, axes)
    kept = _kept_subjects(found.census, axes, plan.rule, options)
    while found.quantiles is not None and (finer := resolution.refined(found.quantiles)):
        resolution = finer
        del found  # before the next, which is larger
        found = _estimate(source, plan, resolution.edges, axes)
    if noise_plan is not None:
        found = _with_noise_of(noise_plan, found, source, resolution.edges, axes)
    elif options.blocks:
        found = _with_block_noise(found, source, plan, resolution.edges, axes)
    assert found.quantiles is not None
    assert found.diagnostics is not None

    preview = source.preview(axes.shape[1])
    taken_as_independent = not (options.blocks or options.population)
    correlation = serial_correlation(preview, options.paired) if taken_as_independent else None
    subsampling, shared_rows = None, options.paired and axes.shape[1] > 1
    if size and taken_as_independent and not (options.debias or shared_rows):
        # A subsample's mean square is on average the cell's, so what their average loses is
        # how much they vary.
        subsampling = Correction((1.0,), (), found.diagnostics["lost_variance"].copy())
    noise = Noise(
        blocks=options.blocks,
        serial_correlation=correlation,
        correction=found.correction,
        removed=bool(options.debias),
        population=bool(options.population),
        paired=options.paired,
        common_size=size,
        subsampling=subsampling,
    )
    panel = DensityPanel(
        quantiles=found.quantiles,
        edges=resolution.edges,
        support=plan.how.support,
        _axes=axes,
        sizes=found.diagnostics["size"].copy(),
        _noise=noise,
        _extremes=found.diagnostics["extremes"].copy(),
        estimator=name,
        rate=float(plan.how.estimator.rate),
    )
    unsure_weights = options.debias and options.weight_type is None and not options.blocks
    warn(*estimation_cautions(panel, found.diagnostics, preview, unsure_weights))
    if options.weighted:
        warn(*idle_weights_caution(found.diagnostics, plan.how.frequency_weights))
    if correlation is not None:
        warn(dependence_warning(correlation, options.block_option))
    if found.units is not None:
        shares = found.diagnostics["largest_share"]
        warn(
            *splitting_warnings(found.units, shares, panel._noise, axes.cell, options.block_option)
        )
    return panel if kept.all() else panel._take(np.flatnonzero(kept), np.arange(axes.shape[1]))


def _kept_subjects(census: Array, axes: Axes, rule: MissingRule, options: Options) -> Array:
    weighted, axes = without_weightless(axes)
    census, blocks = census[weighted], (options.blocks, options.block_option)
    usable, kept = rule.usable(census), weighted.copy()
    cause = rule.cause(census.flat[usable.argmin()], *blocks)
    kept[weighted], _ = settle_missing(usable, axes, options.missing, cause)
    warn(*rule.undivided_warning(census, axes, *blocks))
    return kept


def _plan(axes: Axes, options: Options) -> Plan:
    how = Estimation(
        get_estimator(options.estimator),
        parse_support(options.support, axes.components),
        frequency_weights=options.weight_type == "frequency",
    )
    measures_noise, names = bool(options.debias or options.blocks), np.zeros((0, 0), np.uint64)
    if measures_noise:
        subjects, components = (
            pd.util.hash_array(np.array([*map(str, labels)], dtype=object))
            for labels in (axes.subjects, axes.components)
        )
        names = subjects[:, None] * np.uint64(3) + components
    rule = MissingRule(options.missing, options.min_size, must_divide=bool(options.debias))
    return Plan(how, rule, options.paired, measures_noise, names, axes.weightless)


def _with_fitting_size(source: Source, plan: Plan, edges: Array, axes: Axes) -> Any:
    """The estimator, if no cell is below its size. Without one, it gets the largest that fits."""
    estimator: Any = plan.how.estimator
    with _naming_cells(axes):
        census = np.concatenate(source.apply(InMemory.census, plan, edges))
    wanted = plan.rule.kept(plan.rule.usable(census)) & ~plan.weightless[:, None]
    sizes, size = np.where(wanted, census["size"], np.inf), estimator.size
    if size is None:
        return get_estimator(estimator, size=largest_common_size(sizes))
    if (small := sizes < size * (1 - 1e-9)).any():
        gaps = Option("missing", "drop" if plan.rule.missing == "drop" else "pairwise")
        raise axes.error(
            int(sizes.argmin()),
            f"the cell has {sizes.min():.6g} observation(s), fewer than the common size {size}; "
            f"{small.sum():,} cell(s) are too small. Use ", common_size_option(sizes),
            ", or leave those cells out with ", Option("min_size", size), " and ", gaps, ".",
        )  # fmt: skip
    return estimator


def _estimate(source: Source, plan: Plan, edges: Array, axes: Axes) -> Estimates:
    n, p = axes.shape
    if plan.measures_noise:
        require_memory(
            float(n) * p * (3 * len(edges) + 5 * p + 256) + numbers_a_deal(n, p, len(edges) - 1),
            f"Noise correction for {n:,} subjects × {p:,} components",
            "Use fewer components, or a smaller ",
            Option("resolution"),
            ".",
        )
    with _naming_cells(axes):
        return Estimates.joined(source.apply(InMemory.estimate, plan, edges))


def _with_block_noise(
    found: Estimates, source: Source, plan: Plan, edges: Array, axes: Axes
) -> Estimates:
    assert found.quantiles is not None
    wanted, table = ~np.isnan(found.quantiles[..., 0]), BlockTable.joined(list(found.blocks))
    count = deal_count(int(wanted.any(axis=1).sum()), *found.quantiles.shape[1:])
    deals = deal_blocks(table, source.dated, plan.names.sum(axis=1), count)
    with _naming_cells(axes):
        split = Split(*stacked(source.apply(InMemory.split, plan, edges, wanted, deals)))
    groups = None if axes.groups is None else np.asarray(axes.groups.codes)
    correction = block_correction(split, table, deals, found.quantiles, edges, groups)
    return replace(found, units=split.units, correction=correction)


def _with_noise_of(
    plan: Plan, found: Estimates, source: Source, edges: Array, axes: Axes
) -> Estimates:
    """Correct by another estimator of the same target, whose curves stand in for the panel's."""
    other = _estimate(source, plan, edges, axes)
    if other.blocks:
        other = _with_block_noise(other, source, plan, edges, axes)
    assert other.quantiles is not None
    assert other.correction is not None
    terms, curves = other.correction.coefficients, other.correction.curves
    correction = replace(
        other.correction, coefficients=(0, *terms), curves=(other.quantiles, *curves)
    )
    return replace(found, units=other.units, correction=correction)


@contextmanager
def _naming_cells(axes: Axes) -> Iterator[None]:
    try:
        yield
    except RowError as error:
        raise axes.error(error.row, error.cause) from error.__cause__
