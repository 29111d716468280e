"""A report as CSV files."""

import csv
import io
import re
from typing import Any

import pandas as pd

from wasscov._report.section import Study
from wasscov._utils.messages import spelled

_FORMULA = re.compile(r"(?![-+]?[\d.]+(e[-+]?\d+)?$)(\s*[-=+@＝＋－＠]|[\t\r\n])")


def csv_files(study: Study) -> dict[str, bytes]:
    tables = {n: x for section in study.sections.values() for n, x in section.files().items()}
    return {f"{name}.csv": _csv(table) for name, table in tables.items()}


def _csv(table: pd.DataFrame) -> bytes:
    """An index that has a name becomes the first column."""
    if (index := table.index).name:
        table = table.reset_index(drop=True).set_axis([*map(spelled, table.columns)], axis=1)
        table.insert(0, index.name, index, allow_duplicates=True)
    safe = table.set_axis(range(table.shape[1]), axis=1)
    for k in safe.columns[[dtype.kind not in "fiu" for dtype in safe.dtypes]]:
        safe[k] = safe[k].map({label: inert(label) for label in safe[k].unique()})
    header = [inert(name) for name in table.columns]
    return safe.to_csv(index=False, header=header, lineterminator="\r\n").encode()


def csv_rows(text: str) -> list[list[str]]:
    """No rows, unless the text is exactly as these files are written."""
    try:
        rows = list(csv.reader(io.StringIO(text, newline="")))
    except csv.Error:
        return []
    csv.writer(again := io.StringIO()).writerows(rows)
    return rows if again.getvalue() == text else []


def inert(label: Any) -> str:
    """An apostrophe tells a spreadsheet that what follows is text, not a formula."""
    text = spelled(label)
    return "'" + text if _FORMULA.match(text) else text
