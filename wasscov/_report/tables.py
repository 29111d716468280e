"""An analysis as CSV files."""

import re
from typing import Any

import pandas as pd

from wasscov._report.analysis import Analysis
from wasscov._report.estimates import Estimate
from wasscov._utils.messages import spelled

#: Each file that a run may write, and how its header starts.
CSV_FILES = {
    **dict.fromkeys(["covariance", "correlation", "partial_correlation", "n_pairs"], "component,"),
    **dict.fromkeys(["intervals", "zero_tests"], "target,row,column,"),
    "reliability": "component,reliability",
    "influence": "subject,",
    "groups": "group,target,row,column,",
    **dict.fromkeys(["pairwise", "entries"], "group_a,group_b,"),
    "means_components": "component,statistic,",
    **dict.fromkeys(["means_differences", "means_pairwise", "means_bands"], "group_a,group_b,"),
    **dict.fromkeys(["regression_tests", "regression_components"], "term,"),
    **dict.fromkeys(["regression_effects", "regression_bands"], "term,column,"),
    "regression_r_squared": "component,r_squared",
    "decomposition_shares": "component,location,",
    "decomposition_entries": "row,column,part,",
    **dict.fromkeys(["modes_shares", "modes_curves"], "mode,"),
    "modes_composition": "component,mode_1",
    "modes_scores": "subject,mode_1",
}
_FORMULA = re.compile(r"(?![-+]?[\d.]+(e[-+]?\d+)?$)(\s*[-=+@＝＋－＠]|[\t\r\n])")


def csv_files(analysis: Analysis) -> dict[str, bytes]:
    """Groups go in a column, so that no label ever becomes the name of a file."""
    overall, fit = analysis.overall, analysis.overall.fit
    tables = {target: _matrix(matrix) for target, matrix in overall.matrices.items()}
    tables["intervals"] = _entries(overall)
    tables["influence"] = _matrix(fit.influence(), "subject")
    if overall.intervals:
        tables["zero_tests"] = pd.concat(analysis.zero_tests.values())
    if fit.reliability.notna().any():
        tables["reliability"] = _matrix(fit.reliability.to_frame())
    if not fit._moments.complete:
        tables["n_pairs"] = _matrix(fit.n_pairs)
    if analysis.groups:
        own = [_entries(estimate) for estimate in analysis.groups.values()]
        for label, table in zip(analysis.groups, own, strict=True):
            table.insert(0, "group", [label] * len(table))
        tables["groups"] = pd.concat(own)
    if analysis.test:
        tables |= {"pairwise": analysis.test.first.pairwise, "entries": analysis.test.first.entries}
    for name, part in analysis.parts.items():
        tables |= {f"{name}_{key}": table for key, table in part.tables.items()}
    return {f"{name}.csv": _csv(table) for name, table in tables.items()}


def _entries(estimate: Estimate) -> pd.DataFrame:
    return pd.concat(map(estimate.entries, estimate.matrices), ignore_index=True)


def _matrix(frame: pd.DataFrame, rows: str = "component") -> pd.DataFrame:
    table = frame.reset_index(drop=True).set_axis([spelled(x) for x in frame.columns], axis=1)
    table.insert(0, rows, frame.index, allow_duplicates=True)
    return table


def _csv(table: pd.DataFrame) -> bytes:
    safe = table.set_axis(range(table.shape[1]), axis=1)
    for k in safe.columns[[dtype.kind not in "fiu" for dtype in safe.dtypes]]:
        safe[k] = safe[k].map({label: _inert(label) for label in safe[k].unique()})
    header = [_inert(name) for name in table.columns]
    return safe.to_csv(index=False, header=header, lineterminator="\r\n").encode()


def _inert(label: Any) -> str:
    """An apostrophe tells a spreadsheet that what follows is text, not a formula."""
    text = spelled(label)
    return "'" + text if _FORMULA.match(text) else text
