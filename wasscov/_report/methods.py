"""A paragraph for a paper's methods section, true to the options that were used."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from wasscov._analyses.groups.comparison import GroupComparison
from wasscov._moments.targets import get_target
from wasscov._panel.panel import DensityPanel, present_cells, size_range
from wasscov._report.analysis import Analysis
from wasscov._report.wording import counted, series
from wasscov._utils.version import __version__

#: By a name or a class's name, in lower case and without underscores or a final KDE.
_ESTIMATORS = {
    "boundary": "a boundary-corrected kernel density estimate",
    "empirical": "the empirical distribution",
    "panaretos": "the Gaussian smoother of Panaretos and Zemel (2016)",
    "rdensity": "a density estimate from R",
    "statsmodels": "statsmodels' kernel density estimate",
}
_DISTANCES = {
    "log": "the Frobenius distance between their logarithms",
    "sqrt": "the Frobenius distance between their square roots",
    "frobenius": "their Frobenius distance",
    "procrustes": "their Procrustes distance",
}
_NULLS = {
    "pooled": "a bootstrap from the pooled, centred groups",
    "permutation": "a permutation test of the centred groups",
    "robust": "a bootstrap within each group, transformed to a common matrix",
    "standardized": "a bootstrap from the pooled, centred and scaled groups",
    "rescaled": "a permutation test of the centred and rescaled groups",
    "studentized": "a studentised permutation test of the centred groups",
}
_INTERVALS = {
    "asymptotic": "the Gaussian limit",
    "widened": "the Gaussian limit, widened for skew and heavy tails",
    "bootstrap": "a studentised bootstrap",
}


def methods(analysis: Analysis) -> str:
    panel, options = analysis.panel, analysis.invocation.options
    sentences = [
        *_data(panel, options),
        *_estimation(panel, options),
        *_matrices(analysis),
        *_tests(analysis),
        *_variation(analysis),
        f"We used wasscov {__version__}, with the seed {analysis.settings.seed}.",
    ]
    return " ".join(sentences)


def _data(panel: DensityPanel, options: dict[str, Any]) -> Iterator[str]:
    n, p, _ = panel.shape
    of = "" if panel._axes.value_name is None else f" of {panel._axes.value_name}"
    yield (
        f"We analysed the distributions{of} of {counted(n, 'subject')} in "
        f"{counted(p, 'component')} ({series(panel.components)})."
    )
    if options["where"]:
        kept: dict[str, list[str]] = {}
        for name, label in options["where"]:
            kept.setdefault(name, []).append(label)
        rules = (f"{name} was {' or '.join(labels)}" for name, labels in kept.items())
        yield f"Only rows in which {' and '.join(rules)} were used."
    if options["without"]:
        left_out = (f"{name} was {label}" for name, label in options["without"])
        yield f"Rows in which {' or '.join(left_out)} were left out."
    if options["drop_unlabelled"] is not None:
        yield "Rows without a label were left out."
    if options["na_values"]:
        yield f"The code(s) {series(options['na_values'], 12)} were read as missing."
    if options["replace"]:
        changes = (
            f"{word} as {x}" if x else f"{word} as no part of a number"
            for word, x in options["replace"]
        )
        yield f"Among the values, we read {series(changes, 12)}."
    if options["time"]:
        period = options["period"] or "day"
        yield f"The components are parts of the {period}, of {options['every']} each."
    if (options["min_size"] or 1) > 1:
        yield f"Samples of fewer than {options['min_size']} observations counted as missing."
    if panel.debiased and options["missing"] in ("drop", "pairwise"):
        yield "Any sample that was too small to measure its noise counted as missing."
    if options["missing"] == "drop":
        yield "Any subject with a missing distribution was left out."
    if gaps := np.count_nonzero(~present_cells(panel)):
        yield (
            f"As {gaps:,} of the {n * p:,} distributions were missing, each estimate used the "
            "subjects who had those that it needs, assuming that they were missing completely at "
            "random."
        )


def _estimation(panel: DensityPanel, options: dict[str, Any]) -> Iterator[str]:
    name, bracket, settings = (panel.estimator or "").partition("(")
    if panel.sizes is None:
        yield _given_distributions(panel, options)
        return
    key = name.lower().replace("_", "").removesuffix("kde")
    estimator = _ESTIMATORS.get(key, f"the estimator {name}") + f" {bracket}{settings}".rstrip()
    weighted = ""
    if options["weight"]:
        kind = options["weight_type"] or "relative"
        effective = "an effective number, " if kind == "relative" else ""
        weighted = f" ({effective}with {options['weight']} as {kind} weights)"
    yield (
        f"Each distribution was estimated from {size_range(panel.sizes)} observations{weighted} "
        f"by {estimator}{_support(panel)}."
    )
    if not panel.debiased:
        yield "No correction was made for the sampling noise in these estimates."
        return
    yield (
        "Covariances were corrected for the sampling noise in these estimates, by extrapolating "
        f"from random parts of each sample, {panel._noise.assumption}."
    )
    if panel._noise.serial_correlation is not None:
        yield "Successive observations were in fact correlated, so the correction is unreliable."


def _given_distributions(panel: DensityPanel, options: dict[str, Any]) -> str:
    if not options["subject"]:  # a saved panel, which does not say what it was made from
        return "The distributions were given, and taken as exact."
    low, high = panel.support[0]
    width = 2 if options["bandwidth"] is None else options["bandwidth"]
    smoothed = f"smoothed with a bandwidth of {width} years" if width else "not smoothed"
    return (
        f"Each is the distribution of the age at death between {low:g} and {high:g} in a life "
        f"table, {smoothed} and taken as exact."
    )


def _support(panel: DensityPanel) -> str:
    if not np.isfinite(panel.support).any():
        return ""
    if (panel.support != panel.support[0]).any():
        return ", within bounds declared for each component"
    low, high = panel.support[0]
    return f", on the support from {low:g} to {high:g}".replace("inf", "infinity")


def _matrices(analysis: Analysis) -> Iterator[str]:
    settings, moments = analysis.settings, analysis.overall.fit._moments
    titles = series(get_target(target).title for target in settings.targets)
    lost = round(moments.pairs[0, 0] - moments.divisor[0, 0]) + settings.ddof
    yield (
        f"We estimated the Wasserstein {titles} matrices (Petersen and Müller, 2019a), with the "
        f"divisor n{f' − {lost}' if lost else ''}."
    )
    if settings.adjust is not None:
        yield f"The quantile functions were first adjusted for {settings.adjust} by least squares."
    if (clusters := analysis.panel.clusters) is not None:
        by = "" if clusters.name is None else f" ({clusters.name})"
        yield f"Errors, intervals and tests took {moments.n_units:,} clusters{by} as independent."
    if analysis.overall.intervals:
        method = settings.report_intervals
        scope = "simultaneous over each matrix" if settings.simultaneous else "for single entries"
        drawn = settings.simultaneous or method == "bootstrap"
        count = f" ({settings.n_resamples or 1999:,} resamples)" if drawn else ""
        yield (
            f"The {100 * settings.level:g}% confidence intervals are {scope}, from "
            f"{_INTERVALS[method]}{count}."
        )
        if moments.p > 1:
            errors = "jackknife" if settings.zero_tests == "widened" else "asymptotic"
            holm = " and Holm's method" * (moments.p > 2)
            yield f"Correlations were tested against zero with {errors} errors{holm}."


def _tests(analysis: Analysis) -> Iterator[str]:
    settings = analysis.settings
    if analysis.means:
        means = analysis.means.result
        held = "" if settings.adjust is None else f", holding {settings.adjust} fixed"
        yield (
            f"The groups' Wasserstein means were compared{' within clusters' * means.paired} by a "
            f"studentised wild bootstrap ({len(means.null_distribution):,} resamples){held}, with "
            "Westfall and Young's adjustment over the components."
        )
    if tests := analysis.test:
        test = tests.first
        what = "kernels" if settings.kernel else "matrices"
        ridge = f", after adding {settings.ridge:g} to the diagonals" if settings.ridge else ""
        yield (
            f"The groups' {get_target(test.target).title} {what} were compared by "
            f"{_DISTANCES[test.distance]}{ridge}, with {_null(test, tests.asked)}."
        )
        if tests.replaces_log:
            yield "That distance was used because a group's matrix had no logarithm."
        if tests.second and tests.disagree:
            yield (
                f"We also report {_null(tests.second, tests.second_asked)}, which disagreed at "
                "the 5% level."
            )
        if len(test.pairwise) > 1:
            yield "P-values for pairs of groups have Holm's adjustment."
    if analysis.regression:
        count = analysis.regression.result._effects.n_resamples
        yield (
            f"The distributions were regressed on {settings.regress} by global Fréchet regression "
            "(Petersen and Müller, 2019b), and each term was tested by a studentised wild "
            f"bootstrap ({count:,} resamples)."
        )


def _null(test: GroupComparison, asked: str) -> str:
    chosen = "; chosen automatically from the design" if asked == "auto" else ""
    return f"{_NULLS[test.method]} ({len(test.null_distribution):,} resamples{chosen})"


def _variation(analysis: Analysis) -> Iterator[str]:
    if analysis.decomposition:
        yield (
            "The covariance was split into location, spread and shape by projecting the quantile "
            "functions on a constant and on their average standardised shape."
        )
    if analysis.modes:
        scaled = ", each scaled to unit variance" if analysis.settings.standardize else ""
        yield (
            "Modes of variation are the joint principal components of the quantile functions of "
            f"all components{scaled}."
        )
