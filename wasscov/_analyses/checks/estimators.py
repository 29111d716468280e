"""The same data through several estimators."""

import time
import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from wasscov._analyses.covariance.fit import CovarianceFit
from wasscov._analyses.covariance.fit import covariance as fit_covariance
from wasscov._analyses.groups.comparison import (
    GroupComparison,
    TestOptions,
    compare_groups,
    compare_moments,
)
from wasscov._analyses.moments import group_moments, moments_of
from wasscov._build.frames import from_frame
from wasscov._build.samples import from_samples
from wasscov._distributions.levels import interpolate
from wasscov._panel.panel import DensityPanel
from wasscov._utils.errors import EstimationWarning, InputError, WasscovWarning, warn
from wasscov._utils.messages import listed
from wasscov._utils.types import Array, Seed
from wasscov._utils.validation import as_generator, check_choice
from wasscov.datasets import Simulation
from wasscov.estimators._registry import EstimatorLike, describe, get_estimator

_BUILT_IN = ("boundary_kde", "panaretos", "statsmodels", "empirical")
_LQD_LEVELS = np.linspace(0.01, 0.99, 50)


@dataclass(frozen=True, eq=False, repr=False)
class EstimatorComparison:
    """The result of `compare_estimators`.

    Attributes
    ----------
    table : DataFrame
        One row a method. ``covariance_change`` is the Frobenius distance from the first
        estimator's matrix, relative to its norm, and ``correlation_change`` the largest
        difference in an entry; both leave out entries that the first estimator left
        undefined. With groups there are ``statistic`` and ``pvalue``. For a
        simulation, ``covariance_error`` and ``correlation_error`` measure the same against the
        subjects' true distributions, and ``population_error`` against the population's Σ.
        ``seconds`` is the time from the data to the matrix.
    covariance, correlation : dict of DataFrame
        Each method's matrices.
    notes : dict of list of str
        Each method's warnings, or why it failed.
    """

    table: pd.DataFrame
    covariance: dict[str, pd.DataFrame]
    correlation: dict[str, pd.DataFrame]
    notes: dict[str, list[str]]

    def __repr__(self) -> str:
        return self.table.drop(columns="baseline").to_string(float_format="{:.3g}".format)

    def _repr_html_(self) -> str:
        return self.table.to_html(float_format="{:.3g}".format)


def compare_estimators(
    data: Any,
    estimators: Iterable[EstimatorLike] | Mapping[str, EstimatorLike] = _BUILT_IN,
    *,
    baselines: Iterable[str] = ("mean", "lqd"),
    test: Mapping[str, Any] | None = None,
    rng: Seed = None,
    **options: Any,
) -> EstimatorComparison:
    """Run several estimators on the same data, and tabulate how the results move.

    Parameters
    ----------
    data : samples, DataFrame or Simulation
        A `wasscov.datasets.simulate` result also gives errors against the truth.
    estimators : names or instances, or a mapping of them by label
        The first is the reference for the changes.
    baselines : sequence of {"mean", "median", "sd", "lqd"}
        The ordinary covariance of a scalar summary, or the L² covariance of the log quantile
        densities on levels 0.01 to 0.99. They estimate other things than Σ, with no noise
        correction; "lqd" has other units, so only its correlations are compared.
    test : mapping, optional
        Options of `compare_groups`, which runs if there are groups. A formula ``adjust`` here
        changes the test, and not the matrices.
    rng : seed or Generator, optional
        All methods are tested on the same resamples.
    **options
        Options of `from_frame` for a data frame, and otherwise of `from_samples`.

    Returns
    -------
    EstimatorComparison
        A table with a row for each method, and each method's matrices and warnings.

    Examples
    --------
    >>> import wasscov as wc
    >>> found = compare_estimators(wc.datasets.simulate(20, 2, 2000, rng=0), ["empirical"])
    >>> found.table.index.tolist()
    ['empirical', 'mean', 'lqd']
    """
    source: Any = data.samples if isinstance(data, Simulation) else data
    build = partial(from_frame if "subject" in options else from_samples, source, **options)
    methods = _methods(estimators, _as_list(baselines))
    generator = as_generator(rng)
    seed = rng if isinstance(rng, int) else int(generator.integers(2**63))
    rows: dict[str, dict[str, Any]] = {}
    covariance, correlation, notes = {}, {}, {}
    for name, (estimator, summarise) in methods.items():
        row: dict[str, Any] = {"baseline": summarise is not None}
        rows[name] = row
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", WasscovWarning)
            try:
                start, testing = time.perf_counter(), {"rng": seed, **(test or {})}
                if summarise is None:
                    panel, summaries = build(estimator=estimator), None
                    fit = fit_covariance(panel)
                else:
                    panel = build(estimator=estimator, debias=False)
                    summaries = summarise(panel)
                    fit = CovarianceFit(panel, _given=moments_of(panel, None, summaries))
                covariance[name], correlation[name] = fit.covariance, fit.correlation
                row["seconds"] = time.perf_counter() - start
                if panel.groups is not None and len(panel.groups.categories) > 1:
                    outcome = _test(panel, summaries, testing)
                    row |= {"statistic": outcome.statistic, "pvalue": outcome.pvalue}
            except (InputError, ImportError) as error:
                if len(rows) == 1:
                    raise
                warn(EstimationWarning(f"Failed: {error}"))
        notes[name] = list(dict.fromkeys(str(warning.message) for warning in caught))
    if noted := [name for name, messages in notes.items() if messages]:
        warn(
            EstimationWarning(
                f"{listed(noted)} gave warnings; see .notes. The first: {notes[noted[0]][0]}"
            )
        )

    first = next(iter(methods))
    references = {"change": (covariance[first], correlation[first])}
    if isinstance(data, Simulation):
        truth = CovarianceFit(data.true_panel())
        references["error"] = truth.covariance, truth.correlation
    for name in covariance:
        same_units = not (name == "lqd" and rows[name]["baseline"])
        matrix = covariance[name].to_numpy() * (1 if same_units else np.nan)
        for kind, (sigma, rho) in references.items():
            rows[name][f"covariance_{kind}"] = _relative(matrix, sigma)
            rows[name][f"correlation_{kind}"] = _largest(correlation[name], rho)
        if isinstance(data, Simulation):
            rows[name]["population_error"] = _relative(matrix, data.covariance)
    table = pd.DataFrame(list(rows.values()), list(rows))
    last = ["seconds", "baseline"]
    return EstimatorComparison(
        table[[*table.columns.drop(last), *last]], covariance, correlation, notes
    )


def _methods(estimators: Any, baselines: list[str]) -> dict[str, tuple[EstimatorLike, Any]]:
    """Each method's estimator, and the summary that it takes of the panel if it is a baseline."""
    if isinstance(estimators, Mapping):
        named = list(estimators.items())
    else:
        named = [(describe(estimator), estimator) for estimator in _as_list(estimators)]
    if not named:
        raise InputError("compare_estimators needs at least one estimator.")
    names = pd.Index([*(name for name, _ in named), *baselines])
    if names.has_duplicates:
        raise InputError(
            f"Two methods are called {listed(names[names.duplicated()])}; label them in a mapping."
        )
    for _, estimator in named:
        get_estimator(estimator)
    for name in baselines:
        check_choice("baseline", name, BASELINES)
    methods: dict[str, tuple[EstimatorLike, Any]] = {
        name: (estimator, None) for name, estimator in named
    }
    return methods | {name: (BASELINES[name][1], BASELINES[name][0]) for name in baselines}


def _test(panel: DensityPanel, summaries: Array | None, options: dict[str, Any]) -> GroupComparison:
    if summaries is None:
        return compare_groups(panel, **options)
    groups = group_moments(panel, options.get("adjust"), summaries)
    return compare_moments(groups, panel.components, TestOptions(**options))


def _relative(matrix: Any, reference: pd.DataFrame) -> float:
    defined = reference.notna().to_numpy()
    entries, expected = matrix[defined], reference.to_numpy()[defined]
    return float(np.linalg.norm(entries - expected) / (np.linalg.norm(expected) or np.nan))


def _largest(matrix: pd.DataFrame, reference: pd.DataFrame) -> float:
    differences = np.abs(matrix.to_numpy() - reference.to_numpy())[reference.notna().to_numpy()]
    return float(differences.max()) if differences.size else np.nan


def _as_list(items: Any) -> list[Any]:
    return list(items) if pd.api.types.is_list_like(items) else [items]


def _mean(panel: DensityPanel) -> Array:
    return np.asarray(panel.quantiles @ panel.weights)[..., None]


def _median(panel: DensityPanel) -> Array:
    return interpolate(panel.quantiles, panel.levels, np.array([0.5]))


def _sd(panel: DensityPanel) -> Array:
    squares = [
        (cells - mean) ** 2 @ panel.weights
        for cells, mean in zip(panel.quantiles, _mean(panel), strict=True)
    ]
    return np.asarray(np.sqrt(squares)[..., None])


def _log_quantile_density(panel: DensityPanel) -> Array:
    rises = np.diff(interpolate(panel.quantiles, panel.levels, _LQD_LEVELS))
    if (flat := (rises <= 0).any(axis=2)).any():
        raise InputError(f"{panel._axes.cell(int(flat.argmax()))} has a point mass, so no LQD.")
    return np.asarray(np.log(rises / np.diff(_LQD_LEVELS)))


#: Other summaries of a distribution, which the paper compares with: each one, and its estimator.
BASELINES: dict[str, tuple[Callable[[DensityPanel], Array], str]] = {
    "mean": (_mean, "empirical"),
    "median": (_median, "empirical"),
    "sd": (_sd, "empirical"),
    "lqd": (_log_quantile_density, "boundary_kde"),
}
