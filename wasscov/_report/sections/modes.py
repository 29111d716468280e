"""In which patterns do subjects differ most?"""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from markupsafe import Markup

from wasscov._analyses.variation.modes import modes
from wasscov._distributions.levels import interpolate
from wasscov._report.blocks import MOST_PLOTS, Block, Figure, Heading, Table, column, paragraph
from wasscov._report.section import Section, attributes, by_component
from wasscov._report.settings import N_MODES, Settings
from wasscov._report.wording import percent, series
from wasscov._utils.messages import Option, spelled

_PERCENTILES = np.arange(1, 100) / 100
_MOST_EXPLAINED, _CHOSEN_PLOTS = 1.05, 4


class Modes(Section):
    name, heading = "modes", Heading("The main patterns", "modes")
    table_names = ("shares", "composition", "scores", "curves")

    @classmethod
    def required(cls, settings: Settings) -> bool:
        return settings.standardize or settings.n_modes != N_MODES

    def compute(self) -> None:
        settings = self.settings
        self.modes = result = modes(
            self.panel, settings.n_modes, adjust=settings.adjust, standardize=settings.standardize
        )
        names = [f"mode_{k}" for k in result.explained.index]
        self.tabulate(
            shares=result.summary().tables["modes"].reset_index,
            composition=lambda: by_component(result.composition.set_axis(names, axis=1)),
            scores=result.scores.set_axis(names, axis=1).rename_axis("subject").reset_index,
            curves=self._curves,
        )

    def _curves(self) -> pd.DataFrame:
        """`Modes.to_frame` at the percentiles, where the other curves are given."""
        whole, levels = self.modes.to_frame(), self.panel.levels
        table = whole.iloc[:: len(levels)][["mode", "component"]]
        table = table.merge(pd.DataFrame({"quantile_level": _PERCENTILES}), how="cross")
        for name in ("mean", "change"):
            curves = whole[name].to_numpy().reshape(-1, len(levels))
            table[name] = interpolate(curves, levels, _PERCENTILES).ravel()
        return table

    def finding(self) -> Iterator[str]:
        # After noise correction or with gaps, the shares can add up to more than the whole.
        shares = self.modes.explained
        if shares.iloc[0] > 1 or shares.sum() > _MOST_EXPLAINED:
            yield "How much of the variation the main pattern holds cannot be told here."
            return
        yield (
            f"The main pattern in which subjects differ holds {percent(shares.iloc[0])} of the "
            f"variation{self.study.scope}."
        )
        if ruling := self.modes._ruling_component:
            yield (
                f"It says little about the other components, as {spelled(ruling[0])} alone has "
                f"{percent(ruling[1])} of all the variance."
            )

    def methods(self) -> Iterator[str]:
        yield (
            "Modes of variation are the joint principal components of the quantile functions of "
            f"all components{', each scaled to unit variance' * self.modes.standardize}."
        )

    def values(self) -> dict[str, Any]:
        return attributes(self.modes, "explained", "standardize")

    def terminal(self) -> Iterator[str]:
        shares = ", ".join(map(percent, self.modes.explained))
        yield f"Shares of the principal modes{self.study.scope}: {shares}"

    def page(self) -> Iterator[Block]:
        from wasscov.plots._style import evenly

        labels, within, shares = (
            self.panel.components,
            self.modes.composition,
            self.tables["shares"],
        )
        yield paragraph(
            Markup(
                "A <em>mode</em> is a pattern in which subjects differ, in all components at once. "
                "The first holds most of the variation, the second most of what is left, and so "
                "on. Each subject's score on each is in modes_scores.csv."
            ),
            f"These are the modes of the variation{self.study.scope}." * bool(self.study.scope),
            *self._notes(),
        )
        columns = {
            "Mode": column("mode"),
            "Part of the variation": column("explained", percent),
            "Standard error": column("std_error", percent),
            "Largest in": column("mode", lambda mode: series(within[mode].nlargest(1).index)),
        }
        caption = "Modes within a few standard errors of each other may be mixed up by chance."
        if shares["explained"].sum() > 1 + 1e-9:
            caption += (
                " The parts add up to over 100%, as removing noise or working around gaps is "
                "inexact. The smallest may be only chance."
            )
        yield Table(
            "The modes", shares.query("explained > 0"), "modes_shares.csv", columns, caption
        )
        caption = (
            "Beside the average distribution are those of subjects who lie one standard deviation "
            "(sd) to either side along the mode."
        )
        if len(labels) > MOST_PLOTS:
            caption += f" It shows {_CHOSEN_PLOTS} of the {len(labels):,} components."
            labels = labels[evenly(len(labels), _CHOSEN_PLOTS)]
        title = "What each mode looks like"
        yield Figure(title, caption, "mode_densities", self.modes, components=list(labels))

    def _notes(self) -> Iterator[str]:
        panel = self.panel
        if self.modes.standardize:
            yield "Every component was first given the same variance."
        elif panel.shape[1] > 1:
            advice = "If their units differ, repeat the analysis with ", Option("standardize", True)
            yield self.study.say("Components with larger variances count for more. ", *advice, ".")
        if panel.debiased:
            yield (
                f"The modes are those of what is not noise, {panel._noise.assumption}, but the "
                "scores still have theirs."
            )
        elif panel._sample_sizes is not None:
            yield "Noise counts as variation, and usually takes from the first mode's part."
