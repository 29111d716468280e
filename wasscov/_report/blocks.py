"""What a page is made of: headings, paragraphs, tables and figures."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from markupsafe import Markup

from wasscov._report.wording import pvalue
from wasscov._utils.messages import spelled

Column: TypeAlias = Callable[[Any], str]
MOST_ROWS, TOP_ROWS = 24, 10
#: A page is read by scrolling, and each small plot takes a tenth of a second.
MOST_PLOTS, _CHOSEN_PLOTS = 6, 4


@dataclass(frozen=True)
class Heading:
    """With an ``anchor`` it opens a part of the page; without, it lies within one."""

    text: str
    anchor: str | None = None


@dataclass(frozen=True, eq=False)
class Table:
    """Rows of ``frame``, which ``file`` has in full. Four columns fit a phone."""

    title: str
    frame: pd.DataFrame
    file: str
    columns: Mapping[str, Column]
    caption: str = ""
    #: Which rows these are, if there are more than ``most``.
    selection: str = "the first"
    most: int = MOST_ROWS

    @property
    def rows(self) -> list[list[str]]:
        shown = self.frame if len(self.frame) <= self.most else self.frame.head(TOP_ROWS)
        return [[cell(row) for cell in self.columns.values()] for row in shown.to_dict("records")]


class Figure:
    """A function of `wasscov.plots` by name, as matplotlib is loaded only for the page."""

    def __init__(self, title: str, caption: str, plot: str, *data: Any, **options: Any) -> None:
        self.title, self.caption, self.plot = title, caption, plot
        self.data, self.options = data, options


#: Text is a paragraph.
Block: TypeAlias = str | Heading | Table | Figure


def paragraph(*sentences: str | None) -> Markup:
    """Those that are not `Markup` are escaped."""
    return Markup(" ").join(filter(None, sentences))


def column(name: str, form: Callable[[Any], str] = spelled) -> Column:
    return lambda row: form(row[name])


COMPONENT = {"Component": column("component")}
ADJUSTED = {"Adjusted p-value": column("pvalue_adjusted", pvalue)}
CLEAREST = "those that differ most clearly"


def entry_name(row: Any) -> str:
    first, second = spelled(row["row"]), spelled(row["column"])
    return f"Variance of {first}" if row["row"] == row["column"] else f"{first} with {second}"


def pair_name(row: Any) -> str:
    return f"{spelled(row['group_a'])} against {spelled(row['group_b'])}"


def pairs_table(pairs: pd.DataFrame, file: str) -> Iterator[Table]:
    if len(pairs) > 1:
        columns = {"Groups": pair_name, "P-value": column("pvalue", pvalue), **ADJUSTED}
        ranked = pairs.sort_values("pvalue", kind="stable")
        yield Table("Each pair of groups", ranked, file, columns, "", CLEAREST, TOP_ROWS)


def pairs_text(pairs: pd.DataFrame | None) -> Iterator[str]:
    if pairs is not None and len(pairs) > 1:
        yield pairs.to_string(index=False, float_format="{:.4g}".format, max_rows=15)


def strongest(strength: "pd.Series[float]", why: str) -> tuple[list[Any], str]:
    """The components that a figure has room for, and a note if that is not all."""
    if len(strength) <= MOST_PLOTS:
        return list(strength.index), ""
    places = np.sort(np.argsort(-strength.to_numpy(), kind="stable")[:_CHOSEN_PLOTS])
    return list(strength.index[places]), f" Of {len(strength):,} components, these {why}."


def first_groups(fits: Mapping[Any, Any]) -> tuple[dict[Any, Any], str]:
    """The groups that a figure has room for, and a note if that is not all."""
    note = f" It shows the first {MOST_PLOTS} of {len(fits):,} groups." * (len(fits) > MOST_PLOTS)
    return dict(list(fits.items())[:MOST_PLOTS]), note
