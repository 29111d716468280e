"""The data files of SPSS, Stata and SAS, read by ReadStat."""

import io
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from wasscov._io.request import Request
from wasscov._io.source import Source
from wasscov._utils.optional import need
from wasscov._utils.text import fold, parse_numbers

#: By pyreadstat's name for a format: what people call it, and how a file starts.
_FORMATS = {
    "sav": ("SPSS", rb"\$FL[23]"),
    "por": ("SPSS", rb".{440,480}SPSSPORT"),
    "dta": ("Stata", rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01\0"),
    "sas7bdat": ("SAS", rb"\0{12}\xc2\xea\x81\x60"),
    "xport": ("SAS", rb"HEADER RECORD\*{7}LIB"),
}
_STATA_PERIODS = {"%tm": "M", "%tq": "Q"}
PACKAGE_MARKS = b"|".join(mark for _, mark in _FORMATS.values())


def read_package_file(source: Source, request: Request) -> pd.DataFrame:
    """Declared missing values become NaN, and codes that all have labels become categories."""
    data = source.read()
    form = next(form for form, (_, mark) in _FORMATS.items() if re.match(mark, data, re.DOTALL))
    package = _FORMATS[form][0]
    readstat = need("pyreadstat", "files", f"Reading a file of {package}")
    options: dict[str, Any] = {"dates_as_pandas_datetime": True}
    if request.encoding and form != "por":
        options["encoding"] = request.encoding
    with source.reporting_damage(f"{package} file"):
        frame, about = getattr(readstat, f"read_{form}")(io.BytesIO(data), **options)
        labels = about.variable_value_labels
        if form == "sas7bdat" and (catalog := _catalog(source.path)):
            formats = readstat.read_sas7bcat(str(catalog))[1].value_labels
            labels = {name: formats.get(key, {}) for name, key in about.variable_to_label.items()}
    names = list(frame.columns)
    measured, codes = request.among(names, request.numbers), request.codes(names)
    measured |= {k for k, name in enumerate(names) if fold(name) in request.unsettled}
    columns = {}
    for k in request.places(names)[0]:
        column, own = _typed(frame.iloc[:, k]), labels.get(names[k], {})
        if column.dtype == float and about.readstat_variable_types.get(names[k]) == "float":
            column = column.astype(np.float32)  # or a code such as -99.9 would match nothing
        known = {code: label for code, label in own.items() if code not in codes[k].numbers}
        present = set(column.dropna().unique()) - set(codes[k].numbers) if own else set()
        are_categories = present <= set(known) and len(set(known.values())) == len(known)
        period = _STATA_PERIODS.get((about.original_variable_types.get(names[k]) or "")[:3])
        if period and form == "dta":
            column = _periods(column, period)
        elif present and are_categories and (k not in measured or _are_numbers(known.values())):
            column = pd.Series(pd.Categorical(column.map(known), list(known.values())))
        elif own and column.dtype.kind in "if":
            codes[k].warn_of_labelled(names[k], column.to_numpy(), own)
        columns[names[k]] = column
    return pd.DataFrame(columns).set_axis(pd.RangeIndex(1, len(frame) + 1))


def _are_numbers(labels: Iterable[str]) -> bool:
    """Then the labels are the measurements, and the codes only count them."""
    return not parse_numbers(list(labels))[1].any()


def _periods(counts: "pd.Series[Any]", unit: str) -> "pd.Series[Any]":
    """Stata counts months and quarters from 1960."""
    ordinals = counts.fillna(0).astype(np.int64) + pd.Period("1960-01", unit).ordinal
    return pd.Series(pd.PeriodIndex.from_ordinals(ordinals, freq=unit)).where(counts.notna())


def _catalog(path: Path) -> Path | None:
    """SAS keeps value labels in a file of their own."""
    places = (path.with_suffix(".sas7bcat"), path.with_name("formats.sas7bcat"))
    return next((place for place in places if place.exists()), None)


def _typed(column: "pd.Series[Any]") -> "pd.Series[Any]":
    """The type that the column would have in a text file; these formats have few of their own."""
    kind = pd.api.types.infer_dtype(column)
    if kind == "string":
        return pd.Series([text or None for text in column.fillna("")])
    if kind not in ("integer", "floating", "mixed-integer-float"):
        return column
    if kind == "integer" and not column.hasnans:
        return column.astype(np.int64)
    values = column.astype(float)
    is_whole = ((values == np.rint(values)) & (values.abs() < 2**53)).all()
    return values.astype(np.int64) if is_whole else values
