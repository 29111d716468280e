"""R's .rds and .RData files, read without R."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from wasscov._core.optional import need
from wasscov._files.header import ROW_NAMES
from wasscov._files.request import Request
from wasscov._files.source import Source


def read_r_data(source: Source, request: Request) -> pd.DataFrame:
    rdata = need("rdata", "files", "Reading R data")
    constructors = {**rdata.conversion.DEFAULT_CLASS_MAP, "Date": _dates, "POSIXct": _times}
    with source.reporting_damage("R data file"), source.open() as stream, warnings.catch_warnings():
        # It warns of each class that it has no constructor for, such as a tibble's.
        warnings.simplefilter("ignore")
        parsed = rdata.parser.parse_data(stream.read(), extension=source.path.suffix)
        found = rdata.conversion.convert(parsed, constructors, default_encoding="utf8")
    objects = found if isinstance(found, Mapping) else {source.path.stem: found}
    tables = {str(name): x for name, x in objects.items() if isinstance(x, pd.DataFrame)}
    frame = tables[request.choose(list(tables), source)]

    frame.columns = pd.Index([str(name) for name in frame.columns])
    if not all(str(name).isdigit() for name in frame.index) and ROW_NAMES not in frame:
        frame.insert(0, ROW_NAMES, [str(name) for name in frame.index])
    frame = frame.iloc[:, request.places(list(frame.columns))[0]].apply(_ordinary)
    return frame.set_axis(pd.RangeIndex(1, len(frame) + 1))


def _ordinary(column: "pd.Series[Any]") -> "pd.Series[Any]":
    """The types that the same table would have in any other format."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        return column.cat.rename_categories([str(level) for level in column.cat.categories])
    if pd.api.types.is_integer_dtype(column):
        return column.astype(np.float64 if column.hasnans else np.int64)
    if pd.api.types.is_string_dtype(column):
        return pd.Series([None if pd.isna(x) else str(x) for x in column], column.index)
    return column


def _dates(days: Any, _: Mapping[str, Any]) -> Any:
    return _instants(days, 86400).array


def _times(seconds: Any, attributes: Mapping[str, Any]) -> Any:
    zone = str(np.ravel(attributes.get("tzone", ""))[0]) or "UTC"
    return _instants(seconds, 1).tz_localize("UTC").tz_convert(zone).array


def _instants(counts: Any, seconds_each: int) -> pd.DatetimeIndex:
    microseconds = np.ma.filled(np.ma.asarray(counts, dtype=float), np.nan) * (seconds_each * 1e6)
    return pd.DatetimeIndex(np.rint(microseconds).astype("datetime64[us]"))
