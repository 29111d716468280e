"""The linear model behind `compare_means`, `compare_components` and `regress`."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from wasscov._analyses.checks.neighbours import effect_series_cautions
from wasscov._analyses.checks.ruling import rulers, ruling_warning
from wasscov._analyses.checks.weights import WEIGHTS_NOTE, weight_facts, worth_of
from wasscov._analyses.summary import Summary
from wasscov._distributions.distribution import check_levels
from wasscov._distributions.levels import interpolate
from wasscov._distributions.projection import nearest_quantiles
from wasscov._moments.covariance import Moments
from wasscov._moments.design import Design
from wasscov._moments.least_squares import LeastSquares, fit_components
from wasscov._moments.residuals import Residuals
from wasscov._panel.contrasts import Sources, sources_of
from wasscov._panel.panel import DensityPanel, present_cells, sampling_weights
from wasscov._resampling.bands import largest_t
from wasscov._resampling.wild import Ratio, WildTest, wild_test
from wasscov._utils.errors import InferenceWarning, InputError, WasscovWarning
from wasscov._utils.messages import Option, listed, quoted
from wasscov._utils.types import Array
from wasscov._utils.validation import check_level
from wasscov.estimators._common_size import common_size_option

_PERCENTILES = np.arange(1, 100) / 100
_MOST_BAND_RESAMPLES = 1999
_FEW_CLUSTERS, _FEW_UNITS = 20, 6
#: An estimate from N observations is biased by about this many times sd/√N, in distance.
_BIAS = 0.5
#: Two sizes differ in squared distance by about this share of the difference in their noise.
_STEP_BIAS = 1 / 8


@dataclass(frozen=True, eq=False)
class Effects:
    """A panel's quantile functions, fitted on ``columns`` of shape (n, q) and usually a constant.

    Every test and band starts again from ``seed``, so that none depends on which came before.
    """

    panel: DensityPanel
    columns: Array
    paired: bool
    n_resamples: int
    seed: int
    constant: bool = True

    @cached_property
    def fits(self) -> list[LeastSquares]:
        clusters = None if self.panel.clusters is None else np.asarray(self.panel.clusters.codes)
        options = self.paired, self.constant, sampling_weights(self.panel)
        return fit_components(self.columns, clusters, present_cells(self.panel), *options)

    @property
    def n_units(self) -> int:
        clusters = self.panel.clusters
        return len(self.columns if clusters is None else clusters.categories)

    def curves(self, j: int) -> Array:
        """Component j's quantile functions, in the order that its fit needs."""
        return np.asarray(self.panel.quantiles[self.fits[j].rows, j])

    def test(self, contrasts: Array) -> WildTest:
        root = np.sqrt(self.panel.weights)
        ratios = (Ratio(fit, self.curves(j) * root, contrasts) for j, fit in enumerate(self.fits))
        return wild_test(ratios, self.n_units, self.n_resamples, np.random.default_rng(self.seed))

    def testable(self, contrasts: Array) -> Array:
        return np.asarray(np.all([fit.testable(contrasts) for fit in set(self.fits)], axis=0))

    def predict(self, j: int, columns: Array) -> Array:
        """Shape (rows, m): component j's valid quantile functions at these rows of columns."""
        fit, curves = self.fits[j], self.curves(j)
        fitted = fit.directions(columns - fit.centre) @ (fit.basis.T @ fit.centred(curves))
        fitted += fit.mean(curves)
        if self.panel._sources is not None:
            return np.asarray(fitted)  # a contrast may fall
        return nearest_quantiles(fitted, self.panel.weights, self.panel.support[j])

    def sizes(self, contrasts: Array, labels: pd.DataFrame) -> pd.DataFrame:
        """Each contrast's L² norm and its integral, with the latter's error, by component."""
        weights, table = self.panel.weights, np.empty((len(contrasts), len(self.fits), 3))
        for j, fit in enumerate(self.fits):
            coordinates, residuals = fit.split(self.curves(j))
            effects, averages = (
                fit.directions(contrasts) @ coordinates,
                residuals @ weights[:, None],
            )
            table[:, j, 0], table[:, j, 1] = np.sqrt(effects**2 @ weights), effects @ weights
            table[:, j, 2] = [fit.standard_error(averages, row)[0] for row in contrasts]
        table[~self.testable(contrasts), :, 2] = np.nan
        distance, shift, error = np.moveaxis(table[..., None], 2, 0)
        return self._tidy(labels, distance=distance, shift=shift, std_error=error)

    def bands(
        self,
        contrasts: Array,
        labels: pd.DataFrame,
        level: float,
        joint: bool,
        at: ArrayLike | None,
    ) -> pd.DataFrame:
        """Each contrast's curve in each component, with a band that holds all of it."""
        size = min(self.n_resamples, _MOST_BAND_RESAMPLES)
        rank = int(np.ceil(check_level(level) * (size + 1) - 1e-9))
        if rank > size:
            raise InputError(
                f"A band of level {level:g} is beyond {size:,} resamples. Lower the level",
                *([", or raise ", Option("n_resamples")] if size < _MOST_BAND_RESAMPLES else []),
                ".",
            )
        at = _PERCENTILES if at is None else check_levels(at).ravel()
        if not len(at):
            raise InputError("at must hold one or more quantile levels.")
        surfaces = np.full((3, len(contrasts), len(self.fits), len(at)), np.nan)
        (estimates, errors, margins), residuals = surfaces, []
        for j, fit in enumerate(self.fits):
            coordinates, unexplained = fit.split(interpolate(self.curves(j), self.panel.levels, at))
            estimates[:, j] = fit.directions(contrasts) @ coordinates
            residuals.append((fit, unexplained))
        largest = np.zeros((len(contrasts), len(self.fits), size))
        for k in np.flatnonzero(self.testable(contrasts)):
            errors[k] = [
                fit.standard_error(unexplained, contrasts[k]) for fit, unexplained in residuals
            ]
            # The plain scores make bands too narrow where a few units weigh much.
            curves = [
                (fit.units, fit.jackknife_scores(unexplained, contrasts[k]))
                for fit, unexplained in residuals
            ]
            margins[k] = [np.linalg.norm(scores, axis=0) for _, scores in curves]
            largest[k] = largest_t(curves, self.n_units, size, np.random.default_rng(self.seed))
        if joint:
            largest = largest.max(axis=(0, 1), keepdims=True)
        margins *= np.sort(largest)[..., rank - 1, None]
        return self._tidy(
            labels,
            quantile_level=np.broadcast_to(at, estimates.shape),
            estimate=estimates,
            std_error=errors,
            low=estimates - margins,
            high=estimates + margins,
        )

    def facts(self) -> dict[str, str]:
        n, p, _ = self.panel.shape
        facts, counts = {"Subjects": f"{n:,}"}, [len(fit.rows) for fit in self.fits]
        facts |= weight_facts(sampling_weights(self.panel))
        if self.panel.clusters is not None:
            facts["Clusters"] = f"{self.n_units:,}"
        facts[f"{column_name(self.panel).capitalize()}s"] = f"{p:,}"
        if min(counts) < n:
            ends = dict.fromkeys(f"{count:,}" for count in (min(counts), max(counts)))
            facts[f"Subjects behind a {column_name(self.panel)}"] = " to ".join(ends)
        errors = "robust (HC2)" if self.panel.clusters is None else "clustered (CR1)"
        return facts | {"Standard errors": errors, "Resamples": f"{self.n_resamples:,}"}

    def _tidy(self, labels: pd.DataFrame, **values: Array) -> pd.DataFrame:
        """A row for each entry of ``values``, which have shape (contrasts, components, levels)."""
        k, j, _ = np.indices(next(iter(values.values())).shape).reshape(3, -1)
        columns: dict[Any, Any] = {name: column.array[k] for name, column in labels.items()}
        columns["component"] = self.panel.components[j]
        return pd.DataFrame(columns | {name: column.ravel() for name, column in values.items()})


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class EffectTest:
    """What the results of the tests of means share."""

    statistic: float
    pvalue: float
    mc_error: float
    null_distribution: Array
    cautions: Sequence[WasscovWarning]
    _effects: Effects
    _test: WildTest

    @property
    def _title(self) -> str:
        raise NotImplementedError

    @property
    def _facts(self) -> dict[str, str]:
        return self._effects.facts() | {
            "Statistic": f"{self.statistic:.5g}",
            "P-value": f"{self.pvalue:.4g}",
            "Monte Carlo error": f"{self.mc_error:.2g}",
        }

    def __repr__(self) -> str:
        return (
            f"{self._title}\n  wild bootstrap, {len(self.null_distribution):,} resamples\n"
            f"  statistic = {self.statistic:.5g}, p = {self.pvalue:.4g} "
            f"(Monte Carlo error {self.mc_error:.2g})"
        )

    def _repr_html_(self) -> str:
        panel = self._effects.panel
        tables = {f"{column_name(panel)}s": component_table(self._test, panel.components)}
        return Summary(self._title, self._facts, tables, [*map(str, self.cautions)]).as_html()


def component_table(test: WildTest, components: pd.Index) -> pd.DataFrame:
    columns = {
        "statistic": [outcome.statistic for outcome in test.components],
        "pvalue": [outcome.pvalue for outcome in test.components],
        "pvalue_adjusted": test.adjusted,
    }
    return pd.DataFrame(columns, components)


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
    columns = np.insert(effects.columns, 0, 1, axis=1)
    design = Design(columns, present_cells(panel), sampling_weights(panel))
    moments = Moments(Residuals(panel.quantiles, panel.weights, design, design.rows))
    yield from ruling_warning(panel, moments, rulers(panel, moments))
    yield from effect_series_cautions(panel, effects.columns, effects.paired)

    kept = effects.testable(contrasts)
    contrasts, names = contrasts[kept], [name for name, k in zip(names, kept, strict=True) if k]
    worth = np.min([fit.effective_units(contrasts) for fit in set(fits)], axis=0)
    fewest, even = min((fit.effective_count(fit.rows), len(fit.units)) for fit in set(fits))
    if panel.clusters is not None and fewest < _FEW_CLUSTERS:
        floor = f" No p-value can be much below {2.0 ** (1 - even):.2g}." if even < 10 else ""
        yield InferenceWarning(
            f"There are only {worth_of(even, fewest, 'clusters')}. With fewer than about "
            f"{_FEW_CLUSTERS}, standard errors and bands tend to be too small, and p-values are "
            f"rough.{floor}",
            kind="few_clusters",
        )
    elif (thin := np.flatnonzero(worth < _FEW_UNITS - 1e-6)).size:
        others = f" ({len(thin) - 1} more are like it)" if len(thin) > 1 else ""
        yield InferenceWarning(
            f"A few {unit_name(effects)}s carry {names[worth.argmin()]}: it is worth about "
            f"{worth.min():.1f} of equal weight{others}. With fewer than {_FEW_UNITS}, standard "
            "errors and bands tend to be too small, and p-values are rough.",
            kind="few_units",
        )
    else:
        yield from _small_group_caution(effects, groups)
    yield from _size_caution(effects, moments, contrasts, names)


def effect_notes(effects: Effects) -> Iterator[str]:
    """What the reader must know even when nothing is wrong."""
    panel = effects.panel
    if panel._sample_sizes is not None:
        yield (
            "Sampling noise in the cells counts as variation between subjects, so errors and "
            "p-values allow for it. The estimator's bias, such as that of smoothing, remains."
            + " Noise correction is for variances, and changes no effect or test."
            * panel.debiased
        )
    if panel.subject_weights is not None:
        yield WEIGHTS_NOTE
    if not present_cells(panel).all():
        yield (
            f"Each {column_name(panel)} uses the subjects who have its data. That is right only "
            "if, given the model, a gap has nothing to do with the subject's distributions."
        )


def column_name(panel: DensityPanel) -> str:
    return "component" if panel._sources is None else "contrast"


def unit_name(effects: Effects) -> str:
    return "subject" if effects.panel.clusters is None else "cluster"


def _small_group_caution(
    effects: Effects, groups: Mapping[Any, Array]
) -> Iterator[InferenceWarning]:
    """Two small groups can be worth enough together, though neither shows how it varies."""
    fits = set(effects.fits)
    counts = {label: min(f.effective_count(rows) for f in fits) for label, rows in groups.items()}
    equal = " of equal weight" * (effects.panel.subject_weights is not None)
    if small := {label: count for label, count in counts.items() if 1 < count < _FEW_UNITS}:
        yield InferenceWarning(
            f"The mean of group(s) {listed(small)} rests on as few as {min(small.values())} "
            f"{unit_name(effects)}s{equal}. With fewer than {_FEW_UNITS}, standard errors and "
            "bands tend to be too small, and p-values are rough.",
            kind="few_units",
        )


def _size_caution(
    effects: Effects, moments: Moments, contrasts: Array, names: Sequence[str]
) -> Iterator[InferenceWarning]:
    """Warn where the cells' sizes go with a contrast, so that bias could pass for an effect."""
    panel = effects.panel
    if panel.sizes is None or panel.population or panel._noise.common_size or not len(contrasts):
        return
    ratios = np.zeros((len(contrasts), moments.p))
    sources = sources_of(panel, moments.residuals.mean)
    for j in np.flatnonzero(moments.varies).tolist():
        ratios[:, j] = _size_bias(effects, sources, contrasts, j)
    if len(large := np.flatnonzero(ratios.max(axis=0) > 0.5)):
        fault = f"goes with {names[ratios.max(axis=1).argmax()]}"
        fault = fault if effects.constant else "is unequal between the components compared"
        yield InferenceWarning(
            f"In {column_name(panel)}(s) {listed(panel.components[large])}, the number of "
            f"observations in a cell {fault}. A "
            "distribution estimated from fewer observations is more distorted, which can pass for "
            "an effect on its spread or shape. Build the panel with ",
            common_size_option(panel.sizes),
            ", which makes cells of any size alike.",
            kind="unequal_sizes",
            about=panel.components[large],
            gravity=3,
        )


def _size_bias(effects: Effects, sources: Sources, contrasts: Array, j: int) -> Array:
    """About the squared bias that sizes give each contrast in component j, over its variance.

    It has a smooth part, and a part from the steps that the extreme observations make. Steps
    cancel only between cells of just the same size, so near sizes leave mostly that part.
    """
    assert sources.cells is not None
    fit, levels, terms = effects.fits[j], effects.panel.weights, sources.coefficients[j]
    used = terms != 0
    sizes, noise, _ = np.moveaxis(sources.cells[fit.rows][:, used], 2, 0)
    terms, means = terms[used], sources.means[used]
    weights = fit.directions(contrasts) @ fit.basis.T
    variance = weights**2 @ (fit.split(effects.curves(j))[1] ** 2 @ levels)

    spreads = (means - (means @ levels)[:, None]) ** 2 @ levels
    smooth = _BIAS * weights @ (fit.roots * (np.sqrt(spreads / sizes) @ terms))
    cell_noise = np.mean(noise * sizes) / sizes @ terms
    imbalance = weights @ (fit.roots * cell_noise)
    # Sizes that differ only by chance distort both sides alike.
    by_chance = weights**2 @ fit.split(cell_noise[:, None])[1][:, 0] ** 2
    reach = np.abs(weights) @ fit.roots * np.abs(terms).sum() / 2
    steps = _STEP_BIAS * reach * np.abs(imbalance) * (imbalance**2 > 9 * by_chance)
    return np.asarray(np.maximum(smooth**2, steps) / np.maximum(variance, 1e-300))
