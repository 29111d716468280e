"""Do the components differ within subjects?"""

from collections.abc import Iterator
from typing import Any

from wasscov._analyses.effects.components import are_differences, compare_components
from wasscov._analyses.effects.model import effect_notes
from wasscov._report import blocks
from wasscov._report.blocks import Block, Figure, Heading, Table, column, paragraph
from wasscov._report.section import Section, attributes
from wasscov._report.settings import ALPHA, Settings
from wasscov._report.wording import limits, p_is, series, to_error, verdict
from wasscov._utils.errors import InputError
from wasscov._utils.messages import spelled


class Components(Section):
    name, heading = "component_test", Heading("Do the components differ?", "components")
    table_names = ("contrasts", "differences", "bands")
    is_test = True

    @classmethod
    def wanted(cls, settings: Settings, grouped: bool) -> bool:
        return settings.compare_components or settings.contrasts is not None

    def compute(self) -> None:
        panel = self.panel
        if panel.contrasts is not None:
            if not (tested := are_differences(panel)).any():
                raise InputError("No contrast is a difference: none has coefficients of sum zero.")
            panel = panel.select(components=tested)
        self.test = test = compare_components(panel, **self.settings.resampling)
        self.tabulate(
            contrasts=lambda: test.contrasts.reset_index(),
            differences=lambda: test.differences,
            bands=lambda: test.bands(self.settings.level),
        )

    def finding(self) -> Iterator[str]:
        test = self.test
        yield verdict("the compared components differ within subjects, on average", test)
        table = test.contrasts.reset_index().sort_values("statistic", ascending=False)
        clear = table[table["pvalue_adjusted"] <= ALPHA]
        if len(table) > 1 and len(clear):
            yield f"Taken one at a time, it is clear for {series(clear['contrast'])}."
        elif len(table) > 1 and test.pvalue <= ALPHA:
            yield "No single contrast shows it clearly."
        for row in test.differences.iloc[clear.index[:2]].to_dict("records"):
            error, mostly = row["std_error"], ", and is mostly a change of spread or shape"
            yield (
                f"The contrast {spelled(row['contrast'])} averages {to_error(row['shift'], error)} "
                f"(standard error {to_error(error, error)})"
                f"{mostly * (row['shift'] ** 2 < row['distance'] ** 2 / 2)}."
            )
        yield from limits(test, bool(test.cautions))

    def methods(self) -> Iterator[str]:
        yield (
            "The components' Wasserstein means were compared within subjects by a studentised wild "
            f"bootstrap ({len(self.test.null_distribution):,} resamples), with Westfall and "
            "Young's adjustment over the contrasts."
        )
        if self.study.grouped or self.settings.adjust:
            yield "That test is of the average over all subjects, with no groups or covariates."

    def values(self) -> dict[str, Any]:
        values = attributes(self.test, "statistic", "pvalue", "mc_error")
        return values | {"n_resamples": len(self.test.null_distribution)}

    def terminal(self) -> Iterator[str]:
        yield str(self.test)
        yield from blocks.pairs_text(self.tables["contrasts"])

    def page(self) -> Iterator[Block]:
        test, level = self.test, self.settings.level
        yield paragraph(
            "A contrast is a difference between a subject's own quantile curves. The test that "
            f"every contrast is zero, on average over all subjects, gives {p_is(test.pvalue)}. It "
            "looks for any difference, whether in level, in spread or in shape.",
            *effect_notes(test._effects),
        )
        table = self.tables["contrasts"].join(test.differences[["shift", "distance", "std_error"]])
        if len(table) > blocks.MOST_ROWS:
            table = table.sort_values("statistic", ascending=False)
        columns = {
            "Contrast": column("contrast"),
            "Average": lambda x: to_error(x["shift"], x["std_error"]),
            "Overall gap": lambda x: to_error(x["distance"], x["std_error"]),
        }
        caption = (
            "The overall gap is the typical distance of the average curve from zero, in the data's "
            "units. An adjusted p-value allows for the number of rows."
        )
        title, file = "Each contrast on its own", "component_test_contrasts.csv"
        yield Table(title, table, file, columns | blocks.ADJUSTED, caption, blocks.CLEAREST)
        if "bands" in self.tables:
            shown, cut = blocks.strongest(test.contrasts["statistic"], "are the clearest")
            caption = (
                f"Each line is a contrast's average, with a {100 * level:g}% band for the whole "
                "line. Where the band leaves out zero, that part of the distribution differs."
                + cut.replace("components", "contrasts")
            )
            title = "Where in the distribution the components differ"
            yield Figure(title, caption, "delta_plot", test, contrasts=shown, level=level)
