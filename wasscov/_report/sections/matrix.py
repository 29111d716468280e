"""How do the components vary together?"""

from collections.abc import Iterable, Iterator
from typing import Any

import pandas as pd
from markupsafe import Markup

from wasscov._analyses.covariance import summary as described
from wasscov._moments.targets import TARGETS, get_target
from wasscov._report.blocks import Block, Figure, Heading, first_groups, paragraph
from wasscov._report.estimate import Estimate
from wasscov._report.section import Section
from wasscov._report.settings import Settings
from wasscov._report.wording import allowing_for, series

_INTERVALS = {
    "asymptotic": "the Gaussian limit",
    "widened": "the Gaussian limit, widened for skew and heavy tails",
    "bootstrap": "a studentised bootstrap",
}
_CAPTIONS = {
    "correlation": "",
    "partial_correlation": "Each is the link that is left once the other components are fixed.",
    "covariance": "The variances are on the diagonal.",
}


class Matrix(Section):
    name, heading = "matrix", Heading("How the components vary together", "matrices")

    @classmethod
    def required(cls, settings: Settings) -> bool:
        return True

    @classmethod
    def file_names(cls, settings: Settings | None) -> Iterable[str]:
        return [*(settings.targets if settings else TARGETS), "intervals", "zero_tests", "n_pairs"]

    def compute(self) -> None:
        self.overall = Estimate(self.study.fit, self.settings)

    def finding(self) -> Iterator[str]:
        scope = " among all subjects" * (self.panel.groups is not None)
        yield from self.overall.links(scope + allowing_for(self.settings.adjust))

    def assumptions(self) -> Iterator[str]:
        units = "subjects" if self.panel.clusters is None else "clusters"
        yield f"The {units} are taken to be independent of each other. That was not checked."
        for pieces in described.design_notes(self.panel, self.study.fit._moments):
            yield self.study.say(*pieces)
        if self.study.grouped:
            yield "All groups are taken together, so differences between their means count."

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
            errors = "jackknife" if settings.zero_tests == "widened" else "asymptotic"
            holm = " and Holm's method" * (moments.p > 2)
            yield f"Correlations were tested against zero with {errors} errors{holm}."

    def record(self) -> dict[str, Any]:
        return self.overall.record(with_tests=True) | {
            "level": self.settings.level,
            "interval_method": self.settings.intervals,
            "interval_note": self._interval_note(self.settings.intervals),
            "adjust": self.settings.adjust,
        }

    def files(self) -> dict[str, pd.DataFrame]:
        overall, fit = self.overall, self.study.fit
        matrices = overall.matrices | ({} if fit._moments.complete else {"n_pairs": fit.n_pairs})
        files = {name: matrix.rename_axis("component") for name, matrix in matrices.items()}
        return files | overall.files()

    def terminal(self) -> Iterator[str]:
        scope, adjust = ", all groups together" * self.study.grouped, self.settings.adjust
        return self.overall.text(scope + f", adjusted for {adjust}" * bool(adjust))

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
        among = ", among all subjects" * self.study.grouped
        for target in (*settings.targets[1:], "covariance"):
            title = f"{get_target(target).title.capitalize()}s{among}"
            if self.panel.shape[1] > 1:
                yield Figure(title, _CAPTIONS[target], "heatmap", overall.fit, target=target)
            yield overall.table(target, f"{title}, with their intervals", "intervals.csv")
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
