"""How do the components vary together?"""

from collections.abc import Iterable, Iterator
from typing import Any

import pandas as pd
from markupsafe import Markup

from wasscov._analyses.covariance import summary as described
from wasscov._analyses.covariance.fit import CovarianceFit
from wasscov._analyses.moments import within_moments
from wasscov._moments.targets import TARGETS, get_target
from wasscov._report.blocks import Block, Figure, Heading, first_groups, paragraph
from wasscov._report.estimate import INDEFINITE, Estimate, pair_of
from wasscov._report.section import Section
from wasscov._report.settings import Settings
from wasscov._report.wording import allowing_for, correlation, series
from wasscov._utils.errors import InputError
from wasscov._utils.messages import Option

_INTERVALS = {
    "asymptotic": "the Gaussian limit",
    "widened": "the Gaussian limit, widened for skew and heavy tails",
    "bootstrap": "a studentised bootstrap",
}
_TABLES = ("intervals", "zero_tests", "n_pairs", "within_groups", "within_groups_zero_tests")
#: A correlation that moves by this much would be described in other words.
_NOTABLE_GAP = 0.1
_CAPTIONS = {
    "correlation": "",
    "partial_correlation": "Each is the link that is left once the other components are fixed.",
    "covariance": "The variances are on the diagonal.",
}


class Matrix(Section):
    name, heading = "matrix", Heading("How the components vary together", "matrices")
    references = (
        Markup(
            "Petersen, A. and Müller, H.-G. (2019a). Wasserstein covariance for multiple random "
            "densities. <em>Biometrika</em> 106."
        ),
    )

    @classmethod
    def required(cls, settings: Settings) -> bool:
        return True

    @classmethod
    def file_names(cls, settings: Settings | None) -> Iterable[str]:
        return [*(settings.targets if settings else TARGETS), *_TABLES]

    def compute(self) -> None:
        study, settings = self.study, self.settings
        self.overall = Estimate(study.fit, settings)
        self.within: Estimate | None = None
        if study.grouped:
            try:
                moments = within_moments(self.panel, study.covariates)
                fit = CovarianceFit(
                    self.panel, ddof=settings.ddof, adjust=study.covariates, _given=moments
                )
                self.within = Estimate(fit, settings)
            except InputError as error:
                study.absent["matrix.within_groups"] = error
        #: Groups whose means differ make unrelated components look linked, so within comes first.
        self.headline = self.within or self.overall

    def finding(self) -> Iterator[str]:
        lead = self.study.scope
        if self.within:
            lead = f"within the groups{allowing_for(self.study.covariates)}"
        lead = lead.strip(", ")
        for target in self.settings.targets[1:]:
            yield from self.headline.links(target, lead[:1].upper() + lead[1:])
            if self.within and self.study.pools_groups:
                yield from self._among_all(self.within, target)

    def _among_all(self, within: Estimate, target: str) -> Iterator[str]:
        table = self.overall.entries(target).assign(within=within.entries(target)["estimate"])
        if (table := table.dropna(subset=["estimate", "within"])).empty:
            return
        values, gaps = table["estimate"], (table["estimate"] - table["within"]).abs()
        ends = " to ".join(dict.fromkeys(map(correlation, [values.min(), values.max()])))
        start = f"With all groups taken together, {'it is' if len(table) == 1 else 'they are'}"
        if gaps.max() < _NOTABLE_GAP:
            yield f"{start} much the same: {ends}."
            return
        yield f"{start} {ends}."
        entry = table.iloc[int(gaps.argmax())]
        yield (
            "The two differ because differences between the groups' averages then count too: for "
            f"{pair_of(entry)}, they turn {correlation(entry['within'])} into "
            f"{correlation(entry['estimate'])}."
        )

    def assumptions(self) -> Iterator[str]:
        units = "subjects" if self.panel.clusters is None else "clusters"
        if "series" not in self.study.sections:
            yield f"The {units} are taken to be independent of each other. That was not checked."
        for pieces in described.design_notes(self.panel, self.study.fit._moments):
            yield self.study.say(*pieces)
        if self.study.pools_groups:
            yield self.study.say(
                "Where all groups are taken together, as for the modes and for location, spread "
                "and shape, differences between their means count. To leave those out, add the "
                "groups to the formula: ", Option("adjust", self._formula_with_groups()), ".",
            )  # fmt: skip
        if self.headline.indefinite or self.overall.indefinite:
            yield INDEFINITE.format("The matrix")

    def _formula_with_groups(self) -> str:
        name = str(getattr(self.panel.groups, "name", None) or "group")
        term = f"C({name})" if name.isidentifier() else f"C(`{name}`)"
        return " + ".join(filter(None, [self.settings.adjust, term]))

    def _interval_note(self, method: str) -> str | None:
        """What intervals by this ``method`` are, and how far they can be trusted."""
        if not self.overall.intervals:
            return None
        jointly = self.settings.simultaneous
        scope = "all entries of a matrix at once" if jointly else "each entry on its own"
        start = f"The {100 * self.settings.level:g}% intervals are for {scope}."
        if method == "bootstrap":
            return f"{start} With few subjects, or a few extreme ones, they tend to be too short."
        if jointly:
            return f"{start} They tend to be too short, unless each entry has many subjects."
        notes = described.interval_notes(self.study.fit._moments, method)
        return " ".join([start, *(self.study.say(*pieces) for pieces in notes)])

    def methods(self) -> Iterator[str]:
        settings, moments = self.settings, self.study.fit._moments
        titles = series(get_target(target).title for target in settings.targets)
        lost = round(moments.pairs[0, 0] - moments.divisor[0, 0]) + settings.ddof
        yield (
            f"We estimated the Wasserstein {titles} matrices (Petersen and Müller, 2019a), with "
            f"the divisor n{f' − {lost}' if lost else ''}."
        )
        if settings.adjust is not None:
            yield f"The quantile functions were adjusted for {settings.adjust} by least squares."
        if self.within:
            yield (
                "For the matrices within groups, each group was centred on its own mean, which "
                "lowers the divisor by one for each group after the first."
            )
        if (clusters := self.panel.clusters) is not None:
            count = f"{moments.n_units:,} clusters" + f" ({clusters.name})" * bool(clusters.name)
            yield f"Errors, intervals and tests took {count} as independent."
        if not self.overall.intervals:
            return
        method = settings.report_intervals
        scope = "simultaneous over each matrix" if settings.simultaneous else "for single entries"
        drawn = settings.simultaneous or method == "bootstrap"
        count = f" ({settings.n_resamples or 1999:,} resamples)" if drawn else ""
        yield (
            f"The {100 * settings.level:g}% confidence intervals are {scope}, from "
            f"{_INTERVALS[method]}{count}."
        )
        if moments.p > 1:
            holm = ", and with Holm's adjustment" * (moments.p > 2)
            yield (
                "Correlations were tested against zero by Student's test, with the number of "
                f"normal subjects that the data were worth{holm}."
            )

    def record(self) -> dict[str, Any]:
        return self.overall.record(with_tests=True) | {
            "within_groups": self.within and self.within.record(with_tests=True),
            "level": self.settings.level,
            "interval_method": self.settings.intervals,
            "interval_note": self._interval_note(self.settings.intervals),
            "adjust": self.settings.adjust,
        }

    def files(self) -> dict[str, pd.DataFrame]:
        overall, fit = self.overall, self.study.fit
        matrices = overall.matrices | ({} if fit._moments.complete else {"n_pairs": fit.n_pairs})
        files = {name: matrix.rename_axis("component") for name, matrix in matrices.items()}
        for name, table in self.within.files().items() if self.within else ():
            files["within_groups" if name == "intervals" else f"within_groups_{name}"] = table
        return files | overall.files()

    def terminal(self) -> Iterator[str]:
        adjust, covariates = self.settings.adjust, self.study.covariates
        if self.within and self.study.pools_groups:
            yield from self.within.text(
                " within the groups" + f", adjusted for {covariates}" * bool(covariates)
            )
        scope = ", all groups together" * self.study.pools_groups
        yield from self.overall.text(scope + f", adjusted for {adjust}" * bool(adjust))

    def page(self) -> Iterator[Block]:
        from wasscov.plots._suitability import suits_surface

        settings, overall = self.settings, self.overall
        yield paragraph(
            Markup(
                "A component's <em>variance</em> says how far its subjects' quantile curves lie "
                "from the average one, in the data's units squared. A <em>correlation</em> near 1 "
                "means that a subject whose values lie higher, or spread wider, in one component "
                "does the same in the other. Near 0 there is no such link, and below 0 it is "
                "reversed. A <em>covariance</em> is the same link in the data's units squared."
            ),
            f"From here on, all results are for what is left{allowing_for(settings.adjust)}."
            * bool(settings.adjust),
        )
        yield paragraph(
            "An interval gives the true values that are consistent with the data.",
            self._interval_note(settings.report_intervals),
            "In the CSV files, these intervals are the columns widened_low and widened_high."
            * bool(overall.widened),
        )
        within, targets = self.within, (*settings.targets[1:], "covariance")
        if within:
            yield (
                "Within the groups, each subject is measured from their own group's average. So a "
                "link that is due only to differences between the groups does not count."
            )
        scope = (
            " within the groups" if within else ", all groups together" * self.study.pools_groups
        )
        for target in targets:
            title = f"{get_target(target).title.capitalize()}s{scope}"
            if self.panel.shape[1] > 1:
                yield Figure(title, _CAPTIONS[target], "heatmap", self.headline.fit, target=target)
            file = "within_groups.csv" if within else "intervals.csv"
            yield self.headline.table(target, f"{title}, with their intervals", file)
        for target in targets if within and self.study.pools_groups else ():
            title = f"{get_target(target).title.capitalize()}s, all groups together"
            yield overall.table(target, title, "intervals.csv")
        fits, cut = first_groups(self.study.group_fits or {None: overall.fit})
        if suits_surface(self.panel) and all(fit._moments.n_units > 2 for fit in fits.values()):
            title = "The variance, from component to component"
            caption = f"The shading is a {100 * settings.level:g}% band.{cut}"
            how = {"method": settings.interval_method, "simultaneous": settings.simultaneous}
            yield Figure(
                title,
                caption,
                "variance_band",
                fits,
                level=settings.level,
                rng=settings.seed,
                **how,
            )
