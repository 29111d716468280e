"""Is this link stronger than that one?"""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from wasscov._moments.targets import get_target
from wasscov._panel.contrasts import by_spelling
from wasscov._report.blocks import ADJUSTED, Block, Heading, Table
from wasscov._report.section import Section
from wasscov._report.sections.matrix import Matrix
from wasscov._report.settings import ALPHA, Settings
from wasscov._report.wording import entry_form, p_is
from wasscov._resampling.loop import adjusted
from wasscov._utils.errors import InputError
from wasscov._utils.messages import Option, spelled


class EntryComparisons(Section):
    name = "entry_comparisons"
    heading = Heading("Is one link stronger than another?", "links")
    is_test = True

    @classmethod
    def wanted(cls, settings: Settings, grouped: bool) -> bool:
        return bool(settings.compare_entries)

    @classmethod
    def required(cls, settings: Settings) -> bool:
        return True

    @classmethod
    def file_names(cls, settings: Settings | None) -> Iterable[str]:
        return [cls.name]

    def compute(self) -> None:
        """Links are compared as correlations, unless partial ones were asked for."""
        matrix, rows = self.study.sections["matrix"], []
        assert isinstance(matrix, Matrix)
        fit, self.within = matrix.headline.fit, matrix.within is not None
        links = "correlation" if self.settings.target == "covariance" else self.settings.target
        for first, second in self._pairs():
            target: Any = links if first[0] != first[1] and second[0] != second[1] else "covariance"
            test = fit.compare_entries(first, second, target, level=self.settings.level)
            rows.append(test.to_frame())
        table = pd.concat(rows, ignore_index=True)
        self.table = table.assign(pvalue_adjusted=adjusted(table["pvalue"].to_numpy(), "holm"))

    def _pairs(self) -> Iterator[list[tuple[Any, Any]]]:
        labels = self.panel.components
        for four in self.settings.compare_entries:
            if not isinstance(four, tuple | list) or len(four) != 4:
                raise InputError(
                    Option("compare_entries"),
                    " takes a list with four components for each comparison, as in "
                    f"[('a', 'b', 'a', 'c')] for a with b against a with c; not {four!r}.",
                )
            a, b, c, d = (by_spelling(labels, label) for label in four)
            yield [(a, b), (c, d)]

    def finding(self) -> Iterator[str]:
        scope = " within the groups" * self.within
        for row in self.table.to_dict("records"):
            first, second = _names(row)
            if np.isnan(row["pvalue"]):
                yield f"The {first} cannot be compared with the {second}."
                continue
            form, p = entry_form(row["target"]), row["pvalue_adjusted"]
            side = "higher" if row["difference"] > 0 else "lower"
            yield (
                f"The {first}{scope} ({form(row['first'])}) is "
                f"{f'{side} than' if p <= ALPHA else 'not clearly different from'} the {second} "
                f"({form(row['second'])}; {'adjusted ' * (len(self.table) > 1)}{p_is(p)})."
            )

    def methods(self) -> Iterator[str]:
        yield (
            f"Entries of the {'within-group ' * self.within}matrix were compared by the "
            "jackknife" + ", with Holm's adjustment of the p-values" * (len(self.table) > 1) + "."
        )

    def record(self) -> dict[str, Any]:
        return {self.name: self.table.to_dict("records")}

    def files(self) -> dict[str, pd.DataFrame]:
        return {self.name: self.table}

    def terminal(self) -> Iterator[str]:
        rows = self.table.to_dict("records")
        lines = [f"  {' less '.join(_names(row))}: {_difference(row)}" for row in rows]
        heading = f"Differences of entries, with {100 * self.settings.level:g}% intervals"
        yield "\n".join([heading, *lines])

    def page(self) -> Iterator[Block]:
        yield (
            "Two entries come from the same subjects, so their own intervals can overlap even when "
            "they clearly differ. Here their difference has an interval of its own."
        )
        columns = {
            "Entries": lambda row: "The " + " less the ".join(_names(row)),
            f"Difference ({100 * self.settings.level:g}% interval)": _difference,
            **ADJUSTED,
        }
        caption = "An adjusted p-value allows for the number of rows; an interval does not."
        yield Table("The entries compared", self.table, f"{self.name}.csv", columns, caption)


def _names(row: Any) -> Iterator[str]:
    for entry in ("first", "second"):
        a, b = (spelled(row[f"{entry}_{side}"]) for side in ("row", "column"))
        yield f"variance of {a}" if a == b else f"{get_target(row['target']).title} of {a} with {b}"


def _difference(row: Any) -> str:
    form = entry_form(row["target"])
    return f"{form(row['difference'])} ({form(row['low'])} to {form(row['high'])})"
