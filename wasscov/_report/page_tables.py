"""The report's tables. None has more than four columns, so that each fits a phone."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from wasscov._analyses.groups.comparison import GroupComparison
from wasscov._moments.targets import get_target
from wasscov._panel.panel import present_cells, size_range
from wasscov._report.analysis import Analysis
from wasscov._report.parts import Part
from wasscov._report.settings import ALPHA
from wasscov._report.wording import correlation, number, percent, pvalue, series
from wasscov._utils.messages import spelled

_MOST_ROWS, _TOP = 24, 10
_ADJUSTED = "Adjusted p-value"


@dataclass(frozen=True)
class Table:
    """The first of ``count`` rows, all of which ``file`` has. The first column names each row."""

    headings: list[str]
    rows: list[list[str]]
    count: int
    file: str

    @classmethod
    def of(
        cls,
        frame: pd.DataFrame,
        file: str,
        columns: dict[str, Callable[[Any], str]],
        most: int = _MOST_ROWS,
    ) -> "Table":
        shown = frame.head(most if len(frame) <= most else _TOP).to_dict("records")
        rows = [[cell(row) for cell in columns.values()] for row in shown]
        return cls(list(columns), rows, len(frame), file)


def page_tables(analysis: Analysis) -> dict[str, Table]:
    found = [*_data(analysis), *_matrices(analysis), *_variation(analysis)]
    if analysis.means:
        found += _means(analysis.means)
    if analysis.regression:
        found += _regression(analysis.regression.tables)
    if analysis.test:
        found += _differences(analysis.test.first)
    return {name: table for name, table in found if table.rows}


def _cell(name: str, form: Callable[[Any], str] = spelled) -> Callable[[Any], str]:
    return lambda row: form(row[name])


_COMPONENT = {"Component": _cell("component")}


def _data(analysis: Analysis) -> Iterator[tuple[str, Table]]:
    panel, shares = analysis.panel, analysis.overall.fit.influence().fillna(0)
    table = pd.DataFrame({"component": panel.components, "n": present_cells(panel).sum(axis=0)})
    table["top"] = [
        f"{percent(own.max())} (subject {_subject(own.idxmax())})" if own.any() else "–"
        for _, own in shares.items()
    ]
    columns = {**_COMPONENT, "Subjects": _cell("n", "{:,}".format)}
    if panel.sizes is not None:
        table["sizes"] = [size_range(own) for own in panel.sizes.T]
        columns["Values in a cell"] = _cell("sizes")
    columns["Most variance from one subject"] = _cell("top")
    yield "data", Table.of(table, "influence.csv", columns)


def _means(part: Part[Any]) -> Iterator[tuple[str, Table]]:
    table, columns = part.tables["components"], dict(_COMPONENT)
    if len(differences := part.tables["differences"]) == len(table):
        table = table.assign(**{x: differences[x].to_numpy() for x in ("shift", "distance")})
        first, second = map(spelled, differences.iloc[0][["group_a", "group_b"]])
        columns[f"Average: {first} minus {second}"] = _cell("shift", number)
        columns["Overall gap"] = _cell("distance", number)
    if len(table) > _MOST_ROWS:
        table = table.sort_values("statistic", ascending=False)
    columns[_ADJUSTED] = _cell("pvalue_adjusted", pvalue)
    yield "means", Table.of(table, "means_components.csv", columns)
    if "pairwise" in part.tables:
        yield from _pairs("mean_pairs", part.tables["pairwise"], "means_pairwise.csv")


def _pairs(name: str, table: pd.DataFrame, file: str) -> Iterator[tuple[str, Table]]:
    if len(table) > 1:
        columns = {"Groups": _groups, "P-value": _cell("pvalue", pvalue)}
        columns[_ADJUSTED] = _cell("pvalue_adjusted", pvalue)
        yield name, Table.of(table.sort_values("pvalue", kind="stable"), file, columns, _TOP)


def _regression(tables: dict[str, pd.DataFrame]) -> Iterator[tuple[str, Table]]:
    each = tables["components"].sort_values("statistic", ascending=False)
    clear = each[each["pvalue_adjusted"] <= ALPHA]
    columns = {"Term": _cell("term")}
    columns["Components where it is clear"] = lambda row: (
        series(clear["component"][clear["term"] == row["term"]], 4) or "none"
    )
    columns["P-value"] = _cell("pvalue", pvalue)
    yield "terms", Table.of(tables["tests"], "regression_tests.csv", columns)
    columns = {**_COMPONENT, "Variance explained (R²)": _cell("r_squared", percent)}
    yield "explained", Table.of(tables["r_squared"], "regression_r_squared.csv", columns)


def _matrices(analysis: Analysis) -> Iterator[tuple[str, Table]]:
    overall, interval = analysis.overall, f"{100 * analysis.settings.level:g}% interval"
    for target in overall.matrices:
        table, form = overall.entries(target), _form(target)
        if overall.widened:
            table = table.assign(low=table["widened_low"], high=table["widened_high"])
        if len(table) > _MOST_ROWS and target == "covariance":
            table = table.iloc[np.argsort(table["row"] != table["column"], kind="stable")]
        elif len(table) > _MOST_ROWS:
            table = table.sort_values("estimate", key=np.abs, ascending=False)
        columns = {"Entry": _entry, "Estimate": _cell("estimate", form), interval: _ends(form)}
        if not overall.fit._moments.complete:
            columns["Subjects"] = _cell("n_pairs", "{:,}".format)
        yield target, Table.of(table, "intervals.csv", columns)


def _differences(test: GroupComparison) -> Iterator[tuple[str, Table]]:
    yield from _pairs("pairs", test.pairwise, "pairwise.csv")
    form, entries = _form(test.target), test.entries
    names, label = ["First group", "Second group"], lambda row: f"{_entry(row)}: {_groups(row)}"
    if len(test.pairwise) == 1:
        names, label = [f"In {spelled(entries[x].iloc[0])}" for x in ("group_a", "group_b")], _entry
    columns = {"Entry": label, names[0]: _cell("a", form), names[1]: _cell("b", form)}
    columns[_ADJUSTED] = _cell("pvalue_adjusted", pvalue)
    yield "entries", Table.of(entries, "entries.csv", columns, _TOP)


def _variation(analysis: Analysis) -> Iterator[tuple[str, Table]]:
    if analysis.decomposition:
        parts = {x.capitalize(): _cell(x, percent) for x in ("location", "spread", "shape")}
        shares = analysis.decomposition.tables["shares"]
        yield "parts", Table.of(shares, "decomposition_shares.csv", _COMPONENT | parts)
    if (reliability := analysis.overall.fit.reliability).notna().any():
        table = reliability.rename_axis("component").reset_index()
        table = table.sort_values("reliability") if len(table) > _MOST_ROWS else table
        columns = {**_COMPONENT, "Reliability": _cell("reliability", percent)}
        yield "reliability", Table.of(table, "reliability.csv", columns)
    if analysis.modes:
        table, within = analysis.modes.tables["shares"], analysis.modes.result.composition
        columns = {"Mode": _cell("mode"), "Part of the variation": _cell("explained", percent)}
        columns["Standard error"] = _cell("std_error", percent)
        columns["Largest in"] = lambda row: series(within[row["mode"]].nlargest(1).index)
        yield "modes", Table.of(table[table["explained"] > 0], "modes_shares.csv", columns)


def _form(target: str) -> Callable[[float], str]:
    return correlation if get_target(target).unitless else number


def _ends(form: Callable[[float], str]) -> Callable[[Any], str]:
    return lambda row: "–" if np.isnan(row["low"]) else f"{form(row['low'])} to {form(row['high'])}"


def _subject(label: Any) -> str:
    return ", ".join(map(spelled, label if isinstance(label, tuple) else [label]))


def _entry(row: Any) -> str:
    first, second = spelled(row["row"]), spelled(row["column"])
    return f"Variance of {first}" if row["row"] == row["column"] else f"{first} with {second}"


def _groups(row: Any) -> str:
    return f"{spelled(row['group_a'])} against {spelled(row['group_b'])}"
