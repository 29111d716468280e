"""How much of the variation is only sampling noise?"""

from collections.abc import Iterable, Iterator
from typing import Any

import pandas as pd

from wasscov._analyses.covariance.summary import theorem_note
from wasscov._moments.targets import lost_in_noise
from wasscov._report.blocks import COMPONENT, MOST_ROWS, Block, Heading, Table, column
from wasscov._report.section import Section, by_component
from wasscov._report.settings import Settings
from wasscov._report.wording import noise_headline, percent, series


class Reliability(Section):
    name, heading = "reliability", Heading("Reliability", "reliability")

    @classmethod
    def file_names(cls, settings: Settings | None) -> Iterable[str]:
        return ["reliability"]

    def compute(self) -> None:
        self.noise, self.reliability = self.panel._noise, self.study.fit.reliability
        self.note = self.study.say(*theorem_note(self.panel, self.study.fit._moments))

    def finding(self) -> Iterator[str]:
        """Only for noise that was measured, as a rough figure could reassure without cause."""
        shares, debiased = 1 - self.reliability.dropna(), self.panel.debiased
        if (lost := lost_in_noise(self.study.fit._moments)).any():
            yield (
                f"The differences between subjects in {series(self.panel.components[lost])} cannot "
                "be measured: they cannot be told from sampling noise."
            )
        warned = any(caution.kind == "noise" for caution in self.study.cautions)
        if self.noise.correction is None or shares.empty or warned:
            return
        ends = " to ".join(dict.fromkeys([percent(shares.min()), percent(shares.max())]))
        yield f"Sampling noise is put at {ends} of a component's variance, {self.noise.assumption}."
        yield f"The variances and correlations are {'' if debiased else 'not '}corrected for it."

    def methods(self) -> Iterator[str]:
        if self.panel.population:
            yield "Each cell was taken as a whole population."
        elif self.panel.debiased:
            yield (
                "Covariances were corrected for the sampling noise in the distributions, by "
                f"extrapolating from random parts of each sample, {self.noise.assumption}."
            )
            if self.noise.serial_correlation is not None:
                yield "Successive observations were in fact correlated, so that is unreliable."
        elif self.panel.sizes is not None:
            yield "No correction was made for the sampling noise in the distributions."

    def record(self) -> dict[str, Any]:
        notes = {"noise_note": noise_headline(self.panel), "theorem_note": self.note}
        return {"reliability": self.reliability, "debiased": self.panel.debiased, **notes}

    def files(self) -> dict[str, pd.DataFrame]:
        known = self.reliability.notna().any()
        return {"reliability": by_component(self.reliability.to_frame())} if known else {}

    def terminal(self) -> Iterator[str]:
        if self.noise.correction is not None and self.files():
            shares = ", ".join(map(percent, self.reliability.head(12)))
            more = ", ..." * (len(self.reliability) > 12)
            yield f"Reliability, {self.noise.assumption}: {shares}{more}"
        yield self.note

    def page(self) -> Iterator[Block]:
        if self.panel._sample_sizes is None:
            yield self.note
            return
        yield (
            "If a subject were measured again, the new values would differ by chance. That is "
            "sampling noise. A component's reliability is the part of its observed variance that "
            "is not noise, but a real difference between the subjects."
        )
        if (table := self.files().get("reliability")) is not None:
            table = table.sort_values("reliability") if len(table) > MOST_ROWS else table
            how = (
                "estimated from repeated splits of each cell" if self.noise.correction else "rough"
            )
            caption = f"These are {how}, {self.noise.assumption}."
            columns = {**COMPONENT, "Reliability": column("reliability", percent)}
            title = "Each component's reliability"
            yield Table(title, table, "reliability.csv", columns, caption, "the lowest")
        else:
            yield "It is unknown here."
        yield self.note
