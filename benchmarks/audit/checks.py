"""What is measured on each data set. A new analysis is one entry of `CHECKS`."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

import wasscov as wc
from audit.studies import as_target

LEVEL = 0.05
#: With so many, a p-value of at most 0.05 is an exact test at that level.
RESAMPLES = 99
#: Not a warning, but the note of summaries and reports that widened intervals tend to be too
#: short with fewer independent units than this.
NOTE, NOTED_BELOW = "note on intervals", 50


@dataclass(frozen=True)
class Promise:
    """What a measure's mean over the data sets may be, and how far off a fault of each size is."""

    bounds: tuple[float, float]
    moderate: tuple[float, float]
    gross: tuple[float, float]


ERROR_RATE = Promise((0.025, 0.075), (0.005, 0.125), (0, 0.3))
FAMILY_WISE = Promise((0, 0.075), (0, 0.125), (0, 0.3))
POWER = Promise((0.15, 1), (0.1, 1), (0.05, 1))
BIAS = Promise((-0.05, 0.05), (-0.075, 0.075), (-0.15, 0.15))


class Trial:
    """The analyses of one data set. Each is run once, and remembers the warnings that it gave."""

    def __init__(self, study, rng):
        self.study, self.design, self.rng = study, study.design, rng
        self._results = {}
        self.kinds = set()

    def result(self, analysis):
        if analysis not in self._results:
            before, self.kinds = self.kinds, set()
            try:
                self._results[analysis] = self.listen(analysis), self.kinds
            except wc.InputError as refusal:
                self._results[analysis] = refusal, self.kinds
            self.kinds = before
        result, kinds = self._results[analysis]
        self.kinds |= kinds
        if isinstance(result, wc.InputError):
            raise result
        return result

    def listen(self, function):
        """Call it, and add the kinds of its warnings to ``kinds``."""
        with warnings.catch_warnings(record=True, action="always") as caught:
            try:
                return function(self)
            finally:
                self.kinds |= {kind_of(warning.message) for warning in caught}


def kind_of(warning):
    return getattr(warning, "kind", type(warning).__name__)


def data(trial):
    return trial.study.draw(trial.rng)


def fit(trial):
    return wc.covariance(trial.result(data).panel, adjust=trial.study.adjust)


def zero_tests(trial):
    """The table, with the truth beside it."""
    table = trial.result(fit).test_zero(target=trial.design.target)
    return table.assign(truth=_links(trial.study))


def entries_test(trial):
    return trial.result(fit).compare_entries((0, 1), (0, 2), target=trial.design.target)


def _difference(study):
    """The truth of `entries_test`."""
    truth = study.truth(study.design.target)
    return truth[0, 1] - truth[0, 2]


def _has_three(study):
    return len(study.covariance) > 2


def _has_clear_difference(study):
    sd = np.sqrt(np.diag(study.truth(study.design.target)))
    error = sd[0] * sd[1:3].max() / np.sqrt(study.design.worth)
    return _has_three(study) and abs(_difference(study)) > 5 * error


def difference_missed(trial):
    found = trial.result(entries_test)
    return _outside(_difference(trial.study), found.low, found.high)


def _links(study):
    """The true correlations, or partial ones, above the diagonal."""
    truth = study.truth(study.design.target.replace("covariance", "correlation"))
    return truth[np.triu_indices(len(truth), 1)].round(9)


def matrix_test(trial):
    design, panel = trial.design, trial.result(data).panel
    compared = wc.kernel(panel, adjust=design.covariates) if design.kernel else panel
    options = {"target": design.target, "adjust": design.covariates, "method": "auto"}
    options |= {"n_resamples": RESAMPLES, "rng": trial.rng}
    if design.mixed_units and design.target == "covariance" and design.distance != "log":
        options["standardize"] = True
    try:
        return wc.compare_groups(compared, distance=design.distance, **options)
    except wc.InputError as refusal:
        if not any(option.value == "sqrt" for option in refusal.options):
            raise
        return wc.compare_groups(compared, distance="sqrt", **options)


def means_test(trial):
    panel, adjust = trial.result(data).panel, trial.design.covariates
    return wc.compare_means(panel, adjust=adjust, n_resamples=RESAMPLES, rng=trial.rng)


def regression(trial):
    formula = " + ".join(filter(None, ["placebo", trial.study.adjust]))
    return wc.regress(trial.result(data).panel, formula, n_resamples=RESAMPLES, rng=trial.rng)


def components_test(trial):
    panel = trial.result(data).panel
    return wc.compare_components(panel, trial.study.twins, RESAMPLES, trial.rng)


def report(trial):
    design, panel = trial.design, trial.result(data).panel
    options = {"adjust": design.covariates, "target": design.target, "kernel": design.kernel}
    return wc.analyze(panel, n_resamples=RESAMPLES, rng=trial.rng, **options).to_dict()


def reported_misses(trial):
    _note(trial, trial.result(report)["n_pairs"])
    target = trial.design.target
    ends = trial.result(report)["within_groups"]["widened_intervals"][target]
    misses = _outside(trial.study.truth(target), ends["low"], ends["high"])
    return _mean(misses[np.triu_indices(len(misses), int(target != "covariance"))])


def reported_false_correlation(trial):
    target = trial.design.target.replace("covariance", "correlation")
    rows = trial.result(report)["within_groups"]["zero_tests"][target]
    pvalues = np.array([row["pvalue_adjusted"] for row in rows], dtype=float)
    return _any(_rejects(pvalues[_links(trial.study) == 0]))


def report_rejects(section):
    return lambda trial: _rejects((trial.result(report)[section] or {}).get("pvalue", np.nan))


def variance_error(trial):
    """Against the same subjects' true distributions, which takes out the luck of their draw."""
    errors = trial.result(fit).variance.to_numpy() - np.diag(trial.result(data).exact)
    return _mean(errors / np.diag(trial.study.covariance))


def correlation_error(trial):
    exact = as_target(trial.result(data).exact, "correlation")
    errors = trial.result(fit).correlation.to_numpy() - exact
    return _mean(errors[np.triu(trial.study.covariance, 1) != 0])


def _note(trial, pairs):
    clusters = trial.result(data).panel.clusters
    if min(np.min(pairs), np.inf if clusters is None else len(clusters.categories)) < NOTED_BELOW:
        trial.kinds.add(NOTE)


def widened_intervals(trial):
    return _misses(trial, trial.design.target, method="widened")


def variance_misses(trial):
    _note(trial, trial.result(fit).n_pairs)
    if trial.design.target == "covariance":
        return _mean(np.diag(trial.result(widened_intervals)))
    return _mean(np.diag(_misses(trial, "covariance", method="widened")))


def entry_misses(trial):
    _note(trial, trial.result(fit).n_pairs)
    return _mean(trial.result(widened_intervals)[np.triu_indices(len(trial.study.covariance), 1)])


def any_entry_missed(trial):
    target = trial.design.target
    misses = _misses(trial, target, simultaneous=True, n_resamples=199, rng=trial.rng)
    return _any(misses[np.triu_indices(len(misses), int(target != "covariance"))])


def _misses(trial, target, **options):
    ends = trial.result(fit).confidence_interval(1 - LEVEL, target, **options)
    return _outside(trial.study.truth(target), ends.low, ends.high)


def variance_band_missed(trial):
    kernel = wc.kernel(trial.result(data).panel, adjust=trial.study.adjust)
    band = kernel.variance_band(1 - LEVEL, n_resamples=199, rng=trial.rng)
    return _any(_outside(np.diag(trial.study.covariance), band["low"], band["high"]))


def band_misses(trial, analysis, truth):
    """The share of the bands that miss their curve; of joint bands, whether any does."""
    joint = trial.design.joint
    table = trial.result(analysis).bands(1 - LEVEL, joint=joint, at=np.linspace(0.05, 0.95, 10))
    low, high = table[["low", "high"]].to_numpy().T.reshape(2, -1, len(truth), 10)
    slack = 1e-9 * np.sqrt(np.diag(trial.study.covariance)).min()  # where all subjects tie
    truths = np.zeros(low.shape)
    truths[: trial.study.groups.max()] = truth[:, None]  # the comparisons with the first group
    return (_any if joint else _mean)(_outside(truths, low - slack, high + slack).max(axis=2))


def false_correlation(trial):
    table = trial.result(zero_tests)
    return _any(_rejects(table["pvalue_adjusted"][table["truth"] == 0]))


def strongest_correlation_found(trial):
    table = trial.result(zero_tests)
    return _rejects(table["pvalue_adjusted"].iloc[table["truth"].abs().argmax()])


def _outside(truth, low, high):
    """One or zero; NaN where no interval was given."""
    low, high = np.asarray(low, dtype=float), np.asarray(high, dtype=float)
    return np.where(np.isnan(low + high), np.nan, (truth < low) | (truth > high))


def _rejects(pvalues):
    return np.where(np.isnan(pvalues), np.nan, pvalues <= LEVEL)


def _mean(values):
    return np.nan if np.isnan(values).all() else np.nanmean(values)


def _any(values):
    return np.ceil(_mean(values))


def _has_zeros(study):
    return not _links(study).all()


def _has_clear_correlation(study):
    return np.abs(_links(study)).max() ** 2 * study.design.worth > 25


def rejects(analysis):
    return lambda trial: _rejects(trial.result(analysis).pvalue)


def rejects_any(analysis, table):
    return lambda trial: _any(_rejects(getattr(trial.result(analysis), table)["pvalue_adjusted"]))


def _alike_matrices(study):
    return not study.matrices_differ


def _alike_means(study):
    return not study.shift.any()


@dataclass(frozen=True)
class Check:
    #: A number for one data set. NaN is no answer.
    measure: Callable[[Trial], float]
    promise: Promise
    #: The kinds of warning that tell the user of this very fault, if the measure is too low, and
    #: if it is too high.
    excuses: tuple[set[str], set[str]]
    applies: Callable[..., bool] = lambda study: True


_BIASED = {"rough_noise", "single_block", "smoothing", "discrete"}
_BIASED |= {"large_correction", "faint", "swamped"}
_FEW = {"few_clusters", "few_pairs", "few_units", "series", "trend"}
_UNLIKE = {"unlike_groups", "unequal_noise", "few_for_method"}
_BLUNT = {"undefined_resamples", "small_eigenvalues", "units"}
# The warnings of few independent units say that intervals are too short, and p-values rough.
_BIAS, _INTERVALS = (_BIASED, _BIASED), (set(), _BIASED | _FEW)
_ZEROS, _MEANS = (_FEW, _FEW), (_FEW, _FEW | {"unequal_sizes"})
_MATRIX_SIZE = _UNLIKE | _FEW | {"undefined_resamples"}, _UNLIKE | _FEW
_MATRIX_POWER, _BANDS = (_UNLIKE | _FEW | _BLUNT, set()), (set(), _MEANS[1])

CHECKS = {
    "bias of a variance": Check(variance_error, BIAS, _BIAS),
    "bias of a correlation": Check(
        correlation_error, BIAS, _BIAS, lambda study: study.covariance[0, 1] != 0
    ),
    "interval of a variance": Check(variance_misses, ERROR_RATE, _INTERVALS),
    "interval of an entry": Check(entry_misses, ERROR_RATE, _INTERVALS),
    "simultaneous intervals": Check(any_entry_missed, FAMILY_WISE, _INTERVALS),
    "band of a kernel's variance": Check(
        variance_band_missed, FAMILY_WISE, _INTERVALS, lambda study: study.design.kernel
    ),
    "tests of zero, any false": Check(false_correlation, FAMILY_WISE, _ZEROS, _has_zeros),
    "tests of zero, power": Check(
        strongest_correlation_found, POWER, _ZEROS, _has_clear_correlation
    ),
    "interval of two entries' difference": Check(
        difference_missed, ERROR_RATE, _INTERVALS, _has_three
    ),
    "test of two entries, power": Check(
        rejects(entries_test), POWER, _ZEROS, _has_clear_difference
    ),
    "test of matrices, size": Check(
        rejects(matrix_test), ERROR_RATE, _MATRIX_SIZE, _alike_matrices
    ),
    "test of matrices, power": Check(
        rejects(matrix_test), POWER, _MATRIX_POWER, lambda study: study.matrices_differ
    ),
    "test of matrices, any false entry": Check(
        rejects_any(matrix_test, "entries"), FAMILY_WISE, _MATRIX_SIZE, _alike_matrices
    ),
    "test of matrices, power for an entry": Check(
        rejects_any(matrix_test, "entries"),
        POWER,
        _MATRIX_POWER,
        lambda study: study.matrices_differ and study.design.smallest_group >= 40,
    ),
    "test of means, size": Check(rejects(means_test), ERROR_RATE, _MEANS, _alike_means),
    "test of means, power": Check(
        rejects(means_test), POWER, _MEANS, lambda study: study.shift.any()
    ),
    "test of means, any false component": Check(
        rejects_any(means_test, "components"), FAMILY_WISE, _MEANS, _alike_means
    ),
    "test of means, power for a component": Check(
        rejects_any(means_test, "components"), POWER, _MEANS, lambda study: study.shift.any()
    ),
    "band of a mean difference": Check(
        lambda trial: band_misses(trial, means_test, trial.study.shift), ERROR_RATE, _BANDS
    ),
    "regression, size": Check(
        lambda trial: _rejects(trial.result(regression).tests["pvalue"]["placebo"]),
        ERROR_RATE,
        _MEANS,
    ),
    "regression, power": Check(
        lambda trial: _rejects(trial.result(regression).tests["pvalue"]["age"]),
        POWER,
        _MEANS,
        lambda study: study.design.covariates is not None,
    ),
    "test of components, size": Check(
        rejects(components_test),
        ERROR_RATE,
        _MEANS,
        lambda study: study.twins and not study.offset.any(),
    ),
    "test of components, power": Check(
        rejects(components_test), POWER, _MEANS, lambda study: study.offset.any()
    ),
    "band of a contrast": Check(
        lambda trial: band_misses(trial, components_test, trial.study.offset),
        ERROR_RATE,
        _BANDS,
        lambda study: study.twins,
    ),
}
#: What a design with ``report`` is asked instead.
REPORT_CHECKS = {
    "report: interval within groups": Check(reported_misses, ERROR_RATE, _INTERVALS),
    "report: any false correlation": Check(
        reported_false_correlation, FAMILY_WISE, _ZEROS, _has_zeros
    ),
    "report: matrices, size": Check(
        report_rejects("test"), ERROR_RATE, _MATRIX_SIZE, _alike_matrices
    ),
    "report: matrices, power": Check(
        report_rejects("test"), POWER, _MATRIX_POWER, lambda study: study.matrices_differ
    ),
    "report: means, size": Check(report_rejects("means"), ERROR_RATE, _MEANS, _alike_means),
    "report: means, power": Check(
        report_rejects("means"), POWER, _MEANS, lambda study: study.shift.any()
    ),
}


def checks_of(study):
    checks = REPORT_CHECKS if study.design.report else CHECKS
    return {name: check for name, check in checks.items() if check.applies(study)}
