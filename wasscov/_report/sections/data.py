"""What was analysed? The subjects' distributions, how they were estimated, and their averages."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd
from markupsafe import Markup

from wasscov._analyses.checks.ruling import rulers
from wasscov._moments.design import effective_number
from wasscov._panel.contrasts import written
from wasscov._panel.panel import DensityPanel, present_cells, size_range
from wasscov._report.blocks import COMPONENT, Block, Figure, Heading, Table, column, first_groups
from wasscov._report.section import Section
from wasscov._report.settings import Settings
from wasscov._report.wording import allowing_for, counted, percent, series
from wasscov._utils.messages import spelled

_MOST_PANELS = 10
#: By a name or a class's name, in lower case and without underscores or a final KDE.
_ESTIMATORS = {
    "boundary": "a boundary-corrected kernel density estimate",
    "empirical": "the empirical distribution",
    "panaretos": "the Gaussian smoother of Panaretos and Zemel (2016)",
    "rdensity": "a density estimate from R",
    "statsmodels": "statsmodels' kernel density estimate",
}


class Data(Section):
    name, heading = "data", Heading("The data", "data")

    @classmethod
    def required(cls, settings: Settings) -> bool:
        return True

    @classmethod
    def file_names(cls, settings: Settings | None) -> Iterable[str]:
        return ["influence"]

    def compute(self) -> None:
        self.influence = self.study.fit.influence()

    def files(self) -> dict[str, pd.DataFrame]:
        return {"influence": self.influence.rename_axis("subject")}

    def record(self) -> dict[str, Any]:
        ruling = []
        for group, fit in {None: self.study.fit, **self.study.group_fits}.items():
            for j, places in rulers(self.panel, fit._moments).items():
                cell = {"group": group, "component": self.panel.components[j]}
                shares = fit.influence().iloc[places, j]
                ruling += [cell | {"subject": who, "share": x} for who, x in shares.items()]
        sums = [*_sums(self.panel).values()] or None
        return {
            "contrasts": sums,
            "options": {"contrasts": None if self.settings.contrasts is None else sums},
            "components": self.panel.components,
            "estimator": self.panel.estimator,
            "influence": self.influence,
            "ruling_subjects": ruling,
        }

    def page(self) -> Iterator[Block]:
        from wasscov.plots._suitability import suits_surface

        panel, adjust = self.panel, self.settings.adjust
        fits, cut = first_groups(self.study.group_fits or {None: self.study.fit})
        yield Markup(
            "One subject's values in one component are called a cell. The figure draws each cell "
            "as a quantile curve, which runs from its lowest values on the left to its highest on "
            "the right; halfway along is the median. A higher curve means higher values, and a "
            'steeper one means more spread. <span class="phone">Tap a figure to enlarge it.</span>'
        )
        if sums := _sums(panel):
            yield (
                "Here each component is a contrast of such curves, which may fall as well as rise: "
                f"{series(f'{spelled(name)} is {terms}' for name, terms in sums.items())}."
            )
        caption = (
            "Thin lines are subjects, and thick lines are averages. A subject who accounts for "
            f"much of a variance{' within their group' * (None not in fits)} is named.{cut}"
        )
        title = f"The subjects' own {'contrasts' if sums else 'distributions'}"
        yield Figure(title, caption, "subject_distributions", fits)
        yield self._components()
        if sums:
            return
        yield Heading("The average distributions", "means")
        yield (
            "The average distribution, or Wasserstein mean, is the average of the subjects' "
            "quantile curves. So it looks like a typical subject, and not like all their values "
            "thrown together."
            + f" The figure of the averages does not allow for {adjust}."
            * bool(adjust)
        )
        if suits_surface(panel):
            title = "The average distribution, from component to component"
            caption = "The solid line is the median, and half of the values lie between the dashes."
            yield Figure(title, caption + cut, "mean_surface", fits)
        else:
            by = "component" if panel.shape[1] <= _MOST_PANELS else "group"
            yield Figure("The average distributions", cut, "mean_densities", fits, by=by)

    def _components(self) -> Table:
        panel = self.panel
        table = pd.DataFrame({"component": panel.components, "n": present_cells(panel).sum(axis=0)})
        table["top"] = [
            f"{percent(shares.max())} (subject {_subject(shares.idxmax())})"
            if shares.any()
            else "–"
            for _, shares in self.influence.fillna(0).items()
        ]
        columns = {**COMPONENT, "Subjects": column("n", "{:,}".format)}
        if panel.sizes is not None:
            table["sizes"] = [size_range(sizes) for sizes in panel.sizes.T]
            columns[f"Values in {'a' if panel.contrasts is None else 'the smallest'} cell"] = (
                column("sizes")
            )
        columns["Most variance from one subject"] = column("top")
        caption = (
            "A variance measures how much the subjects differ. The last column has the largest "
            f"part of it that comes from one subject{allowing_for(self.settings.adjust)}."
        )
        return Table("The components", table, "influence.csv", columns, caption)

    def methods(self) -> Iterator[str]:
        panel, choice = self.panel, self.panel._choices.get
        n, p, _ = panel.shape
        of = "" if panel._axes.value_name is None else f" of {panel._axes.value_name}"
        labels = panel.components if panel.contrasts is None else panel.contrasts.columns
        yield (
            f"We analysed the distributions{of} of {counted(n, 'subject')} in "
            f"{counted(len(labels), 'component')} ({series(labels)})."
        )
        if sums := _sums(panel):
            defined = series((f"{spelled(name)} = {terms}" for name, terms in sums.items()), 12)
            yield f"All results are for contrasts of their quantile functions: {defined}."
        yield from _selection(self.study.origin.options.get)
        if choice("every"):
            yield f"The components are parts of the {choice('period')}, of {choice('every')} each."
        if choice("min_size", "1") not in ("0", "1"):
            yield f"Samples of fewer than {choice('min_size')} observations counted as missing."
        if choice("missing") == "drop":
            yield "Any subject with a missing distribution was left out."
        if (weights := panel.subject_weights) is not None:
            named = "" if weights.name is None else f" ({weights.name})"
            effective = effective_number(weights.to_numpy())
            yield (
                f"Subjects were weighted by their sampling weights{named}, which made an effective "
                f"number of {effective:,.0f}. Errors allowed for the weights but not for any "
                "strata, so they may be somewhat too large."
            )
        if panel.debiased and choice("missing") in ("drop", "pairwise"):
            yield "Any sample that was too small to measure its noise counted as missing."
        if gaps := np.count_nonzero(~present_cells(panel)):
            yield (
                f"As {gaps:,} of the {n * p:,} {'contrasts' if sums else 'distributions'} were "
                "missing, each estimate used the subjects who had those that it needs, assuming "
                "that they were missing completely at random."
            )
        sizes = (panel._sources or panel).sizes
        yield self._given(choice) if sizes is None else self._estimated(choice, sizes)

    def _estimated(self, choice: Any, sizes: Any) -> str:
        name, bracket, settings = (self.panel.estimator or "").partition("(")
        key = name.lower().replace("_", "").removesuffix("kde")
        estimator = _ESTIMATORS.get(key, f"the estimator {name}") + f" {bracket}{settings}".rstrip()
        if size := self.panel._noise.common_size:
            estimator = (
                f"the expected order statistics of {size} of them, drawn without replacement"
            )
        weighted, kind = "", choice("weight_type", "relative")
        idle = any(caution.kind == "idle_weights" for caution in self.panel._cautions)
        if choice("weight") and not (idle and kind == "relative"):
            effective = "an effective number, " if kind == "relative" else ""
            weighted = f" ({effective}with {choice('weight')} as {kind} weights)"
        return (
            f"Each distribution was estimated from {size_range(sizes)} observations{weighted} "
            f"by {estimator}{_bounds(self.panel.support)}."
        )

    def _given(self, choice: Any) -> str:
        width = choice("bandwidth")
        if choice("function") in ("from_counts", "from_histograms"):
            bounds = _bounds(self.panel.support)
            smoothed = f" and smoothed with a bandwidth of {width}" if width else ""
            return (
                f"Each was made from counts in bins{bounds}, with each count spread evenly over "
                f"its bin{smoothed}, and was taken as exact."
            )
        if choice("function") != "from_life_tables":
            return "The distributions were given, and taken as exact."
        low, high = self.panel.support[0]
        ages = f" between {low:g} and {high:g}" * (self.panel.contrasts is None)
        smoothed = f"smoothed with a bandwidth of {width} years" if width else "not smoothed"
        return (
            f"Each is the distribution of the age at death{ages} in a life "
            f"table, {smoothed} and taken as exact."
        )


def _sums(panel: DensityPanel) -> dict[Any, str]:
    """Each contrast written out; none for a panel of distributions."""
    rows = () if panel.contrasts is None else panel.contrasts.iterrows()
    return {name: written(row) for name, row in rows}


def _bounds(support: Any) -> str:
    if (support != support[0]).any():
        return ", within bounds declared for each component"
    ends = "{:g} to {:g}".format(*support[0]).replace("inf", "infinity")
    return f", on the support from {ends}" if np.isfinite(support).any() else ""


def _selection(option: Any) -> Iterator[str]:
    """What the command's flags did to the rows."""
    if option("where"):
        kept: dict[str, list[str]] = {}
        for name, label in option("where"):
            kept.setdefault(name, []).append(label)
        rules = (f"{name} was {' or '.join(labels)}" for name, labels in kept.items())
        yield f"Only rows in which {' and '.join(rules)} were used."
    if option("without"):
        left_out = (f"{name} was {label}" for name, label in option("without"))
        yield f"Rows in which {' or '.join(left_out)} were left out."
    if option("drop_unlabelled") is not None:
        yield "Rows without a label were left out."
    if option("na_values"):
        yield f"The code(s) {series(option('na_values'), 12)} were read as missing."
    if option("replace"):
        changes = (f"{word} as {x or 'no part of a number'}" for word, x in option("replace"))
        yield f"Among the values, we read {series(changes, 12)}."


def _subject(label: Any) -> str:
    return ", ".join(map(spelled, label if isinstance(label, tuple) else [label]))
