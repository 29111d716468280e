"""Is it location, spread or shape that varies?"""

from collections.abc import Iterator
from typing import Any

from markupsafe import Markup

from wasscov._analyses.variation.decomposition import PARTS
from wasscov._report.blocks import COMPONENT, Block, Figure, Heading, Table, column, paragraph
from wasscov._report.section import Section, attributes, by_component
from wasscov._report.wording import percent, series
from wasscov._utils.messages import spelled


class Decomposition(Section):
    name, heading = "decomposition", Heading("Location, spread and shape", "parts")
    table_names = ("shares", "entries")

    def compute(self) -> None:
        self.parts = parts = self.study.fit.decompose()
        self.tabulate(shares=lambda: by_component(parts.shares), entries=parts.to_frame)

    def finding(self) -> Iterator[str]:
        shares = self.parts.shares.dropna()
        mean, scope = shares.mean(), self.study.scope
        if shares.empty:
            return
        where = "In the average component," if len(shares) > 1 else "Here"
        if len(shares) < len(self.parts.shares):  # the others have no variance to divide
            where = f"{'Averaged over' if len(shares) > 1 else 'In'} {series(shares.index)},"
        if not mean.between(0, 1).all():
            lost = series(mean.index[mean < 0])
            yield f"{where} the differences in {lost} cannot be told from sampling noise{scope}."
            yield f"The subjects differ most in {mean.idxmax()}."
            return
        yield (
            f"{where} {percent(mean['location'])} of the variation between subjects is in location "
            f"(values that lie higher or lower), {percent(mean['spread'])} in spread and "
            f"{percent(mean['shape'])} in shape{',' * scope.startswith(' ')}{scope}."
        )
        if self.panel._sample_sizes is not None and not self.panel.debiased:
            yield "These figures include sampling noise."

    def methods(self) -> Iterator[str]:
        yield (
            "The covariance was split into location, spread and shape by projecting the quantile "
            "functions on a constant and on their average standardised shape."
        )

    def values(self) -> dict[str, Any]:
        return attributes(self.parts, *PARTS)

    def terminal(self) -> Iterator[str]:
        shares = self.parts.shares.rename(index=spelled).rename_axis(None)
        table = shares.to_string(float_format="{:z.0%}".format, max_rows=12)
        yield f"Shares of each variance{self.study.scope}\n{table}"

    def page(self) -> Iterator[Block]:
        panel, noise = self.panel, None
        if panel.debiased:
            noise = (
                f"Each part is corrected for its own sampling noise, {panel._noise.assumption}; "
                "how the noise divides between spread and shape is approximate. A part below zero "
                "cannot be told from its noise."
            )
        elif panel._sample_sizes is not None:
            noise = "Sampling noise adds to every part, and can be nearly all of spread and shape."
        yield paragraph(
            Markup(
                "Subjects can differ in <em>location</em>, with all their values higher or lower; "
                "in <em>spread</em>, with their values closer together or farther apart; and in "
                "<em>shape</em>, as with a longer tail or a second peak. An ordinary analysis of "
                "each subject's average would see only location. A component whose typical shape "
                "is unlike the others' has some of its spread counted as shape."
            ),
            noise,
        )
        yield Figure(
            f"What each variance is made of{self.study.scope}", "", "variance_parts", self.parts
        )
        columns = COMPONENT | {part.capitalize(): column(part, percent) for part in PARTS}
        title, file = "The parts of each variance", "decomposition_shares.csv"
        caption = (
            "Their errors, and the parts of the covariances, are in decomposition_entries.csv."
        )
        yield Table(title, self.tables["shares"], file, columns, caption)
