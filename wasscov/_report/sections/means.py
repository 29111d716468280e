"""Do the groups' average distributions differ?"""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd
from markupsafe import Markup

from wasscov._analyses.effects.means import compare_means
from wasscov._analyses.effects.model import effect_notes
from wasscov._panel.panel import group_rows, present_cells
from wasscov._report import blocks
from wasscov._report.blocks import Block, Figure, Heading, Table, pair_name, paragraph
from wasscov._report.section import Section, attributes, by_component
from wasscov._report.settings import ALPHA
from wasscov._report.wording import allowing_for, limits, p_is, series, to_error, verdict
from wasscov._utils.errors import InputError
from wasscov._utils.messages import spelled

#: Beyond this many groups, the pairs would take longer than all the rest.
_MOST_PAIRED_GROUPS = 12


class Means(Section):
    name, heading = "means", Heading("Do the groups' averages differ?")
    table_names = ("components", "differences", "pairwise", "bands")
    comparison, is_test = "test of the groups' means", True

    def compute(self) -> None:
        settings, adjust = self.settings, self.study.covariates
        self.test = test = compare_means(self.panel, adjust=adjust, **settings.resampling)

        def for_pairs(table: Callable[[], pd.DataFrame]) -> pd.DataFrame:
            if len(group_rows(self.panel)) > _MOST_PAIRED_GROUPS:
                raise InputError(
                    f"With more than {_MOST_PAIRED_GROUPS} groups, the pairs of groups are not "
                    "compared one by one. Analyse fewer groups at a time."
                )
            return table()

        self.tabulate(
            components=lambda: by_component(test.components),
            differences=lambda: test.differences,
            pairwise=lambda: for_pairs(lambda: test.pairwise),
            bands=lambda: for_pairs(lambda: test.bands(settings.level)),
        )

    def finding(self) -> Iterator[str]:
        test = self.test
        yield verdict(f"the groups' average distributions differ{allowing_for(test.adjust)}", test)
        table = test.components.sort_values("statistic", ascending=False)
        clear = table.index[table["pvalue_adjusted"] <= ALPHA]
        if len(table) > 1 and len(clear):
            where = "every component" if len(clear) == len(table) else series(clear)
            yield f"Taken one at a time, they differ clearly in {where}."
        elif len(table) > 1 and test.pvalue <= ALPHA:
            yield "No single component shows it clearly."
        if test.pvalue <= ALPHA and "pairwise" in self.tables:
            yield from self._pairs(clear)
        yield from limits(test, bool(test.cautions))

    def _pairs(self, clear_components: pd.Index) -> Iterator[str]:
        """Which groups differ, and how they do in the pair and component where it is clearest."""
        pairs, labels = self.tables["pairwise"], self.panel.components
        is_clear = (pairs["pvalue_adjusted"] <= ALPHA).to_numpy()
        if len(pairs) > 1:
            ranked = pairs[is_clear].sort_values("statistic", ascending=False)
            named = series(map(pair_name, ranked.to_dict("records")))
            yield f"Pair by pair, it is clear for {named}." if named else "No one pair shows it."
        # One row of the differences for each pair and component, and a band for each such row.
        allowed = np.outer(is_clear, labels.isin(clear_components)).ravel()
        if not allowed.any() or "bands" not in self.tables:
            return
        differences, errors = self.tables["differences"], self.tables["bands"]["std_error"]
        noise = (errors.to_numpy().reshape(len(differences), -1) ** 2).mean(axis=1)
        evidence = differences["distance"].to_numpy() ** 2 / np.maximum(noise, 1e-300)
        clearest = int(np.where(allowed, np.nan_to_num(evidence), -1).argmax())
        yield from self._direction(differences.to_dict("records")[clearest], noise[clearest])

    def _direction(self, row: Any, noise: float) -> Iterator[str]:
        """``noise`` is the squared distance that chance alone would put between the two."""
        from scipy.special import stdtrit

        first, second = spelled(row["group_a"]), spelled(row["group_b"])
        shift, error = row["shift"], row["std_error"]
        start = f"In {spelled(row['component'])}, where it is clearest, the"
        start = start if self.panel.shape[1] > 1 else "The"
        margin = error * stdtrit(self._fewest_units(row) - 1, 1 - ALPHA / 2)
        size = f"standard error {to_error(error, error)}"
        if abs(shift) > margin:
            yield (
                f"{start} values of {first} are on average {to_error(abs(shift), error)} "
                f"{'higher' if shift > 0 else 'lower'} than those of {second} ({size})."
            )
        else:
            yield (
                f"{start} averages of {first} and {second} cannot be told apart (the first less "
                f"the second is {to_error(shift, error)}, {size})."
            )
        # What the shift leaves, less a generous allowance for chance, against the largest shift.
        rest = row["distance"] ** 2 - shift**2 - 4 * max(noise - error**2, 0)
        if rest > (abs(shift) + margin) ** 2:
            yield "Most of their difference is not in the average, but in spread or shape."

    def _fewest_units(self, row: Any) -> int:
        """Subjects or clusters in the smaller group: one more than Welch's test can fall to."""
        panel = self.panel
        units = np.arange(panel.shape[0]) if panel.clusters is None else panel.clusters.codes
        present = present_cells(panel)[:, panel.components.get_loc(row["component"])]
        members = group_rows(panel)
        places = [members[row[group]] for group in ("group_a", "group_b")]
        return min(len(np.unique(units[rows[present[rows]]])) for rows in places)

    def methods(self) -> Iterator[str]:
        test = self.test
        held = "" if test.adjust is None else f", holding {test.adjust} fixed"
        yield (
            f"The groups' Wasserstein means were compared{' within clusters' * test.paired} by a "
            f"studentised wild bootstrap ({len(test.null_distribution):,} resamples){held}, with "
            "Westfall and Young's adjustment over the components."
        )

    def values(self) -> dict[str, Any]:
        values = attributes(self.test, "statistic", "pvalue", "mc_error", "paired", "adjust")
        return values | {"n_resamples": len(self.test.null_distribution)}

    def terminal(self) -> Iterator[str]:
        yield str(self.test)
        yield from blocks.pairs_text(self.tables.get("pairwise"))

    def page(self) -> Iterator[Block]:
        test, level = self.test, self.settings.level
        yield paragraph(
            Markup("The test of all components together gives <strong>{}</strong>{}.").format(
                p_is(test.pvalue), allowing_for(test.adjust)
            ),
            "It looks for any difference, whether in level, in spread or in shape.",
            "The groups are compared within clusters, so a cluster with only one group adds little."
            * test.paired,
            *effect_notes(test._effects),
        )
        yield self._components()
        if "bands" not in self.tables:
            return
        yield from blocks.pairs_table(self.tables["pairwise"], "means_pairwise.csv")
        if len(self.tables["pairwise"]) > blocks.MOST_PLOTS:
            yield "There are too many pairs of groups to draw. See means_bands.csv."
            return
        shown, cut = blocks.strongest(test.components["statistic"], "differ most clearly")
        caption = (
            "Each line is one group's average quantile curve minus another's, with a "
            f"{100 * level:g}% band for the whole line. Where the band leaves out zero, that part "
            f"of the distribution differs.{cut}"
        )
        title = "Where in the distribution the groups differ"
        yield Figure(title, caption, "mean_differences", test, components=shown, level=level)

    def _components(self) -> Table:
        table, columns = self.tables["components"], dict(blocks.COMPONENT)
        caption = "An adjusted p-value allows for the number of rows."
        if len(differences := self.tables["differences"]) == len(table):
            sizes = ("shift", "std_error", "distance")
            table = table.assign(**{name: differences[name].to_numpy() for name in sizes})
            first, second = map(spelled, differences.iloc[0][["group_a", "group_b"]])
            columns[f"Average: {first} minus {second}"] = lambda x: to_error(
                x["shift"], x["std_error"]
            )
            columns["Overall gap"] = lambda x: to_error(x["distance"], x["std_error"])
            caption += (
                " The overall gap is the typical distance between the two groups' quantile "
                "curves, in the data's units."
            )
        if len(table) > blocks.MOST_ROWS:
            table = table.sort_values("statistic", ascending=False)
        title, file = "Each component on its own", "means_components.csv"
        return Table(title, table, file, columns | blocks.ADJUSTED, caption, blocks.CLEAREST)
