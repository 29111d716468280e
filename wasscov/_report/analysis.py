"""Everything that ``wasscov analyze`` computes."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeVar

import pandas as pd

from wasscov._analyses.checks.ruling import rulers, variance_shares
from wasscov._analyses.covariance.fit import CovarianceFit
from wasscov._analyses.covariance.kernel import CovarianceKernel
from wasscov._analyses.covariance.summary import theorem_note
from wasscov._analyses.effects.means import MeanComparison
from wasscov._analyses.effects.regression import Regression
from wasscov._analyses.groups.comparison import TestOptions
from wasscov._analyses.moments import group_moments
from wasscov._analyses.variation.decomposition import Decomposition
from wasscov._analyses.variation.modes import Modes
from wasscov._panel.panel import DensityPanel
from wasscov._report import parts
from wasscov._report.cautions import Cautions, collected
from wasscov._report.estimates import Estimate, estimate
from wasscov._report.group_tests import GroupTests, run_tests
from wasscov._report.parts import Part
from wasscov._report.settings import Invocation, Settings
from wasscov._report.wording import for_reader
from wasscov._resampling.loop import adjusted
from wasscov._utils.errors import InferenceWarning, InputError, WasscovWarning, warn
from wasscov._utils.messages import quoted

T = TypeVar("T")
_OF_GROUPS = {
    "groups": "matrix for each group",
    "test": "test of the groups' matrices",
    "means": "test of the groups' means",
}


@dataclass(frozen=True, eq=False)
class Analysis:
    """A part is None if it was not asked for, or for the reason that ``absent`` gives."""

    overall: Estimate
    groups: dict[Any, Estimate]
    test: GroupTests | None
    means: Part[MeanComparison] | None
    regression: Part[Regression] | None
    decomposition: Part[Decomposition] | None
    modes: Part[Modes] | None
    absent: dict[str, InputError]
    cautions: list[Warning]
    settings: Settings
    invocation: Invocation

    @property
    def panel(self) -> DensityPanel:
        return self.overall.fit.panel

    @property
    def parts(self) -> dict[str, Part[Any]]:
        names = ("means", "regression", "decomposition", "modes")
        return {name: part for name in names if (part := getattr(self, name)) is not None}

    @property
    def note(self) -> str:
        return for_reader(WasscovWarning(*theorem_note(self.panel, self.overall.fit._moments)))

    @cached_property
    def zero_tests(self) -> dict[str, pd.DataFrame]:
        """By target, with Holm's adjustment over the pairs; none if there are no errors."""
        method, found = self.settings.zero_tests, {}
        for target in self.overall.intervals:
            table = self.overall.fit._table(target, 0.95, method, diagonal=False).reset_index()
            table = table.drop(columns=["low", "high"])
            table.insert(0, "target", target)
            holm = adjusted(table["pvalue"].to_numpy(), "holm")
            found[target] = table.assign(pvalue_adjusted=holm, method=method)
        return found

    def ruling_subjects(self) -> list[dict[str, Any]]:
        """Those who decide a variance, among all subjects (the group None) or in their group."""
        found = []
        for group, own in {None: self.overall, **self.groups}.items():
            shares = variance_shares(own.fit._moments)
            for j, places in rulers(self.panel, own.fit._moments).items():
                cell = {"group": group, "component": self.panel.components[j]}
                found += [
                    cell | {"subject": own.subjects[i], "share": shares[i, j]} for i in places
                ]
        return found


def analyse(
    panel: DensityPanel, settings: Settings, invocation: Invocation, given: Sequence[Warning]
) -> Analysis:
    """Run every analysis, and warn of each caution that is not among those ``given``."""
    runner = _Runner(Cautions(given))
    fit = CovarianceFit(panel, ddof=settings.ddof, adjust=settings.adjust)
    compared = _has_groups_to_compare(panel, runner.cautions)
    data = CovarianceKernel(fit) if compared and settings.kernel else panel
    if compared:  # a faulty option is an error, whatever the data
        TestOptions(settings.target, method=settings.method, ridge=settings.ridge)
    # A formula that clashes with the groups is the user's to mend.
    strict = settings.names_a_test or settings.adjust is not None
    fits = runner.attempt("groups", lambda: _group_fits(fit), strict) if compared else None
    moments = {label: own._moments for label, own in (fits or {}).items()}
    runner.cautions.add_for_data(panel, fit._moments, moments)

    overall = runner.run(estimate, fit, settings)
    regression = test = means = None
    if settings.regress is not None:
        regression = runner.run(parts.regression_part, panel, settings.regress, settings)
    if compared:
        test = runner.attempt("test", lambda: run_tests(data, settings), settings.names_a_test)
        means = runner.attempt("means", lambda: parts.means_part(panel, settings))
    groups = {g: runner.run(estimate, own, settings, group=g) for g, own in (fits or {}).items()}
    decomposition = runner.attempt("decomposition", lambda: parts.decomposition_part(fit))
    modes = runner.attempt("modes", lambda: parts.modes_part(panel, settings), settings.names_modes)

    added = [*_missing_comparisons(runner.absent), *runner.cautions.added()]
    warn(*added)
    return Analysis(
        *(overall, groups, test, means, regression, decomposition, modes),
        absent=runner.absent,
        cautions=[*given, *added],
        settings=settings,
        invocation=invocation,
    )


class _Runner:
    """Gathers the cautions of each part, and the reasons for those that the data do not allow."""

    def __init__(self, cautions: Cautions) -> None:
        self.cautions = cautions
        self.absent: dict[str, InputError] = {}

    def run(self, compute: Callable[..., T], *arguments: Any, group: Any = None) -> T:
        with collected() as found:
            result = compute(*arguments)
        self.cautions.add(found, group)
        return result

    def attempt(self, name: str, compute: Callable[[], T], strict: bool = False) -> T | None:
        try:
            return self.run(compute)
        except InputError as error:
            if strict:
                raise
            self.absent[name] = error
            return None


def _has_groups_to_compare(panel: DensityPanel, cautions: Cautions) -> bool:
    if panel.groups is not None and len(panel.groups.categories) == 1:
        only = quoted(panel.groups[0])
        cautions.add(
            [InferenceWarning(f"All subjects are in the group {only}, so there is no test.")]
        )
    return panel.groups is not None and len(panel.groups.categories) > 1


def _group_fits(fit: CovarianceFit) -> dict[Any, CovarianceFit]:
    """The matrices that the test compares: covariates have one effect in all groups."""
    return {
        label: CovarianceFit(fit.panel, ddof=fit.ddof, adjust=fit.adjust, _given=moments)
        for label, moments in group_moments(fit.panel, fit.adjust).items()
    }


def _missing_comparisons(absent: dict[str, InputError]) -> list[WasscovWarning]:
    """The groups were asked about, so their absence is a warning: one for each reason."""
    lost: dict[tuple[Any, ...], list[str]] = {}
    for name, words in _OF_GROUPS.items():
        if name in absent:
            lost.setdefault(absent[name].pieces, []).append(words)
    return [
        InferenceWarning(f"There is no {', and no '.join(words)}. ", *reason)
        for reason, words in lost.items()
    ]
