"""Are subjects that are close in time alike?"""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from wasscov._analyses.checks.neighbours import checked_timeline
from wasscov._panel.panel import DensityPanel
from wasscov._report.blocks import Block, Figure, Heading, paragraph
from wasscov._report.section import Section

_MOST_LAGS = 10


class Series(Section):
    name, heading = "series", Heading("Subjects that are close in time", "series")
    table_names = ("autocorrelation",)

    @classmethod
    def suits(cls, panel: DensityPanel) -> bool:
        return checked_timeline(panel) is not None

    def compute(self) -> None:
        fit, axes = self.study.fit, self.panel._axes
        self.lags = min(max(len(axes.subjects) // 4, 1), _MOST_LAGS)
        self.autocorrelation = table = fit.autocorrelation(self.lags)
        cells = pd.MultiIndex.from_product(table.axes, names=["lag", "component"])
        tidy = pd.DataFrame({"autocorrelation": table.to_numpy().ravel()}, cells)
        self.tabulate(autocorrelation=tidy.reset_index)
        self.n_runs = fit._moments.n_units if axes.runs else None

    def finding(self) -> Iterator[str]:
        if self.study.chose_runs:
            yield (
                "Subjects that are close in time are alike, so all errors, intervals and tests "
                f"take {self.n_runs:,} runs of consecutive subjects as the independent units."
            )

    def assumptions(self) -> Iterator[str]:
        units = "subjects" if self.panel.clusters is None else "runs" if self.n_runs else "clusters"
        yield f"The {units} are taken to be independent of each other. " + (
            "A trend or seasons would break that, and the check finds only strong ones."
            if self.n_runs
            else "That was checked only for neighbours in time, and a short series can hide much."
        )

    def methods(self) -> Iterator[str]:
        if self.n_runs:
            why = ", as a check found dependence between neighbours in time" * self.study.chose_runs
            yield f"The subjects were cut into {self.n_runs:,} consecutive runs{why}."

    def values(self) -> dict[str, Any]:
        step = self.autocorrelation.attrs["step"]
        return {"step": step, "n_runs": self.n_runs, "chose_runs": self.study.chose_runs}

    def page(self) -> Iterator[Block]:
        yield paragraph(
            "The autocorrelation is a component's Wasserstein correlation with itself, some steps "
            "later. Subjects that resemble their neighbours tell less than independent ones.",
            *self.finding(),
        )
        caption = f"Each line is a component{self.study.scope}."
        title, fit = "Wasserstein autocorrelation", self.study.fit
        yield Figure(title, caption, "autocorrelation", fit, lags=self.lags)
