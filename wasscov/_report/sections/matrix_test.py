"""Do the groups vary in the same way? The test of equal matrices, and a second opinion of it."""

from collections.abc import Iterable, Iterator
from typing import Any

import pandas as pd
from markupsafe import Markup

from wasscov._analyses.covariance.kernel import CovarianceKernel
from wasscov._analyses.groups.comparison import GroupComparison, compare_groups
from wasscov._moments.targets import get_target
from wasscov._report import blocks
from wasscov._report.blocks import Block, Heading, Table, column, entry_name, pair_name, paragraph
from wasscov._report.section import Section, attributes
from wasscov._report.settings import ALPHA, Settings
from wasscov._report.wording import allowing_for, counted, entry_form, limits, p_is, verdict
from wasscov._utils.errors import InferenceWarning, InputError, WasscovWarning, recorded, warn
from wasscov._utils.messages import Option, spelled

#: Near 0.05, the margin is four Monte Carlo errors of the trial's p-value.
_TRIAL, _MARGIN = 999, 0.028
_MOST_ENTRIES = 100
_ROOT = Option("distance", "sqrt")
#: Up to this share of undefined resamples, a p-value is hardly raised.
_FEW_UNDEFINED = 0.005
_AGAINST_LOGARITHMS = {
    "small_eigenvalues": "the smallest eigenvalues would have ruled the logarithms",
    "undefined_resamples": "the matrices of too many resamples had no logarithm",
    "unlike_groups": "the groups' gaps differ, which distorts logarithms",
}
_COMPARED = {
    "covariance": "in how much their subjects vary, or in how the components vary together",
    "correlation": "in how strongly the components are linked",
    "partial_correlation": "in how strongly the components are linked once the others are fixed",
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


class MatrixTest(Section):
    name, heading = "test", Heading("Do the groups vary in the same way?")
    comparison, is_test = "test of the groups' matrices", True

    @classmethod
    def required(cls, settings: Settings) -> bool:
        return settings.names_a_test

    @classmethod
    def file_names(cls, settings: Settings | None) -> Iterable[str]:
        return ["pairwise", "entries"]

    def compute(self) -> None:
        settings = self.settings
        self.options = {
            "target": settings.target,
            "adjust": self.study.covariates,
            "ridge": settings.ridge,
        }
        self.options |= {"distance": settings.distance or "log", **settings.resampling}
        self.method = settings.method
        self.other_method = "pooled" if self.method == "auto" else "auto"
        self.choices: list[str] = []
        test = self._first_test()
        if settings.standardize and any(caution.kind == "units" for caution in test.cautions):
            self.options["standardize"] = True
            test = self._run(self.method)
        self.test = test
        cautions = [caution for caution in test.cautions if self._matters(caution, test)]
        self.doubted = any(not x.touches or self.name in x.touches for x in cautions)
        warn(*cautions)
        self.tables = {"pairwise": test.pairwise, "entries": test.entries}
        self.second = self._second_test()
        self.dissent = self.second if self.second and _disagree(test, self.second) else None
        if self.dissent and self.other_method == "auto":
            lead = f"For the second opinion, by the {self.dissent.method} method: "
            doubts = [x for x in self.dissent.cautions if isinstance(x, InferenceWarning)]
            warn(*(x._reworded(lead, *x.pieces) for x in doubts if self._matters(x, self.dissent)))

    @staticmethod
    def _matters(caution: WasscovWarning, test: GroupComparison) -> bool:
        """The methods say how an indefinite matrix, or a few undefined resamples, were treated."""
        if caution.kind == "undefined_resamples":
            return test.n_singular > _FEW_UNDEFINED * len(test.null_distribution)
        return caution.kind != "indefinite"

    def _run(self, method: Any, **changes: Any) -> GroupComparison:
        data = CovarianceKernel(self.study.fit) if self.settings.kernel else self.panel
        with recorded(silent=True):
            return compare_groups(data, method=method, **self.options | changes)

    def _first_test(self) -> GroupComparison:
        """If no distance was named, "sqrt" stands in where "log" is undefined or would mislead."""
        try:
            test = self._run(self.method)
        except InputError as error:
            if self.settings.distance or _ROOT not in error.options:
                raise
            reason = "a group's matrix had no logarithm"
        else:
            faults = [x for x in test.cautions if _ROOT in x.options and self._matters(x, test)]
            if self.settings.distance or self.method != "auto" or not faults:
                return test
            reason = _AGAINST_LOGARITHMS.get(faults[0].kind, "logarithms did not suit the design")
        self.options["distance"] = "sqrt"
        # Roots depend on units. A named method stays as released, and a kernel has one unit.
        has_units = self.settings.target == "covariance" and not self.settings.kernel
        self.options["standardize"] = has_units and self.method == "auto"
        self.choices.append(f"That distance was used because {reason}.")
        return self._run(self.method)

    def _second_test(self) -> GroupComparison | None:
        """A few resamples settle most cases. The rest get as many as the first test had."""
        count = len(self.test.null_distribution)
        try:
            trial = self._run(self.other_method, n_resamples=min(_TRIAL, count))
        except InputError:
            return None
        settled = not _disagree(self.test, trial) and abs(trial.pvalue - ALPHA) > _MARGIN
        return trial if settled or count <= _TRIAL else self._run(self.other_method)

    def finding(self) -> Iterator[str]:
        claim = f"the groups differ {_COMPARED[self.test.target]}{allowing_for(self.test.adjust)}"
        if self.dissent and self.method == "auto":
            yield verdict(claim, self.test)
            yield (
                f"The paper's test disagrees ({p_is(self.dissent.pvalue)}), but is less to be "
                "trusted: it takes the groups to be alike in every other way."
            )
        elif self.dissent:
            yield f"Two tests disagree on whether {claim}. {self._both(self.dissent)}"
            yield "Report both, and take the question as open."
        else:
            yield verdict(claim, self.test)
        yield from limits(self.test, self.doubted)

    def _both(self, second: GroupComparison) -> str:
        def named(test: GroupComparison, asked: str) -> str:
            kinds = {"auto": "test chosen to suit this design", "pooled": "paper's test"}
            method = asked if asked == test.method else f"{asked}: {test.method}"
            return f"{kinds.get(asked, 'test asked for')} ({method}) gives {p_is(test.pvalue)}"

        return f"The {named(self.test, self.method)}, and the {named(second, self.other_method)}."

    def methods(self) -> Iterator[str]:
        test, settings = self.test, self.settings
        what = "kernels" if settings.kernel else "matrices"
        ridge = f", after adding {settings.ridge:g} to the diagonals" if settings.ridge else ""
        yield (
            f"The groups' {get_target(test.target).title} {what} were compared by "
            f"{_DISTANCES[test.distance]}{ridge}, with {_null(test)}."
        )
        yield from self.choices
        if test.common_size:
            yield (
                f"The matrices compared were those that samples of {test.common_size:,} "
                "observations would give, so that the groups were equally noisy."
            )
        if test.standardize:
            yield "Each component was first divided by its standard deviation within the groups."
        if test.distance in ("sqrt", "procrustes") and any(
            x.kind == "indefinite" for x in test.cautions
        ):
            yield "Negative eigenvalues counted as zero."
        if test.n_singular:
            undefined = counted(test.n_singular, "resample")
            yield f"An undefined distance, in {undefined}, counted as extreme."
        yield from filter(None, [test.reason])
        if self.dissent:
            yield f"We also report {_null(self.dissent)}, which disagreed at the 5% level."
        if len(self.tables["pairwise"]) > 1:
            yield "P-values for pairs of groups have Holm's adjustment."

    def record(self) -> dict[str, Any]:
        record = _outcome(self.test, self.method) | {
            "pairwise": self.tables["pairwise"].to_dict("records"),
            "entries": self.tables["entries"].head(_MOST_ENTRIES).to_dict("records"),
            "second_opinion": self.second and _outcome(self.second, self.other_method),
            "methods_disagree": self.dissent is not None,
        }
        return {"test": record, "options": {"distance": self.test.distance}}

    def files(self) -> dict[str, pd.DataFrame]:
        return self.tables

    def terminal(self) -> Iterator[str]:
        yield f"{self.test}\n  seed {self.settings.seed}"
        yield from blocks.pairs_text(self.tables["pairwise"])

    def page(self) -> Iterator[Block]:
        test, dissent, entries = self.test, self.dissent, self.tables["entries"]
        gives = Markup("“{}” gives <strong>{}</strong>.")
        yield paragraph(
            f"With the distance “{test.distance}”, the test of equal "
            f"{get_target(test.target).title} matrices by the method",
            gives.format(test.method, p_is(test.pvalue)),
            "The method " + gives.format(dissent.method, p_is(dissent.pvalue)) if dissent else "",
            test.reason or (dissent.reason if dissent else ""),
            "Each group is measured from its own average, so a difference between the averages "
            "does not count here.",
        )
        if test.target == "covariance" and self.panel.shape[1] > 1:
            yield self.study.say(
                "The variances can hide a difference in how strongly the components are linked. "
                "To test that alone, use ", Option("target", "correlation"), ".",
            )  # fmt: skip
        yield from blocks.pairs_table(self.tables["pairwise"], "pairwise.csv")
        a, b, label = "First group", "Second group", lambda x: f"{entry_name(x)}: {pair_name(x)}"
        if len(self.tables["pairwise"]) == 1:
            a, b = (f"In {spelled(entries[x].iloc[0])}" for x in ("group_a", "group_b"))
            label = entry_name
        form = entry_form(test.target)
        columns = {"Entry": label, a: column("a", form), b: column("b", form), **blocks.ADJUSTED}
        caption = "An adjusted p-value allows for the number of entries."
        title = "Single entries of the matrices"
        yield Table(
            title, entries, "entries.csv", columns, caption, blocks.CLEAREST, blocks.TOP_ROWS
        )


def _disagree(first: GroupComparison, second: GroupComparison) -> bool:
    return (first.pvalue <= ALPHA) != (second.pvalue <= ALPHA)


def _null(test: GroupComparison) -> str:
    chosen = "; chosen automatically from the design" if test.reason else ""
    return f"{_NULLS[test.method]} ({len(test.null_distribution):,} resamples{chosen})"


def _outcome(test: GroupComparison, asked: str) -> dict[str, Any]:
    names = ("statistic", "pvalue", "mc_error", "target", "distance", "standardize", "method")
    counts = {"n_singular": test.n_singular, "n_resamples": len(test.null_distribution)}
    return attributes(test, *names, "reason", "common_size") | counts | {"method_asked": asked}
