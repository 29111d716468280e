"""An analysis as CSV files."""

import re
from typing import Any

import numpy as np
import pandas as pd

from wasscov._report.analysis import Analysis, Estimate
from wasscov._utils.messages import spelled

CSV_FILES = (
    "covariance.csv",
    "correlation.csv",
    "intervals.csv",
    "groups.csv",
    "pairwise.csv",
    "entries.csv",
)
_FORMULA = re.compile(r"(?![-+]?[\d.]+(e[-+]?\d+)?$)(\s*[-=+@＝＋－＠]|[\t\r\n])")


def csv_files(analysis: Analysis) -> dict[str, bytes]:
    """Groups go in a column, so that no label ever becomes the name of a file."""
    fit = analysis.overall.fit
    tables = [_matrix(fit.covariance), _matrix(fit.correlation), entry_table(analysis.overall)]
    if analysis.test is not None:
        own = [entry_table(estimate) for estimate in analysis.groups.values()]
        for label, table in zip(analysis.groups, own, strict=True):
            table.insert(0, "group", [label] * len(table))
        tables += [pd.concat(own), analysis.test.pairwise, analysis.test.entries]
    return {name: _csv(table) for name, table in zip(CSV_FILES, tables, strict=False)}


def entry_table(estimate: Estimate) -> pd.DataFrame:
    """One row for each distinct entry of each matrix."""
    labels, parts = estimate.fit.panel.components, []
    for skip, target in enumerate(("covariance", "correlation")):
        j, k = np.triu_indices(len(labels), skip)
        ends = estimate.intervals.get(target)
        matrices = {
            "estimate": getattr(estimate.fit, target),
            "std_error": estimate.standard_errors.get(target),
            "low": ends and ends.low,
            "high": ends and ends.high,
        }
        numbers = {n: np.nan if x is None else x.to_numpy()[j, k] for n, x in matrices.items()}
        parts.append(
            pd.DataFrame({"target": target, "row": labels[j], "column": labels[k], **numbers})
        )
    return pd.concat(parts, ignore_index=True)


def _matrix(frame: pd.DataFrame) -> pd.DataFrame:
    table = frame.reset_index(drop=True).set_axis([spelled(x) for x in frame.columns], axis=1)
    table.insert(0, "component", frame.index, allow_duplicates=True)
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
