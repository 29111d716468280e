"""Arrow's tables as pandas holds them, and Feather files."""

from importlib import import_module
from typing import Any

import numpy as np
import pandas as pd

from wasscov._io.request import Request
from wasscov._io.source import Source
from wasscov._utils.optional import need


def load_arrow(module: str, purpose: str) -> Any:
    """A part of pyarrow that knows pandas' periods and intervals from bare numbers."""
    found = need(module, "files", purpose)
    import_module("pandas.core.arrays.arrow.extension_types")
    return found


def arrow_frame(table: Any) -> pd.DataFrame:
    """Whole numbers with gaps stay whole: as floats, long ids would merge."""
    arrow = import_module("pyarrow")
    for k, field in enumerate(table.schema):
        # polars numbers its categories without a sign, which pyarrow converts only from 23 on.
        if str(getattr(kind := field.type, "index_type", "")).startswith("uint"):
            signed = arrow.dictionary(arrow.int64(), kind.value_type, kind.ordered)
            table = table.set_column(k, field.name, table.column(k).cast(signed))
    frame: pd.DataFrame = table.to_pandas(ignore_metadata=True, date_as_object=False)
    for k, column in enumerate(table.columns):
        if column.null_count and str(column.type) in ("int64", "uint64"):
            whole = pd.UInt64Dtype() if str(column.type) == "uint64" else pd.Int64Dtype()
            frame.isetitem(k, whole.__from_arrow__(column))  # type: ignore[union-attr]
    return frame


def floats_where_exact(frame: pd.DataFrame) -> pd.DataFrame:
    """Whole numbers with gaps become floats, as in any other format, if none would change."""
    for k, dtype in enumerate(frame.dtypes):
        if dtype in ("Int64", "UInt64") and not (frame.iloc[:, k].abs() > 2**53).any():
            frame.isetitem(k, frame.iloc[:, k].to_numpy(float, na_value=np.nan))
    return frame


def range_indexes(schema: Any) -> dict[str, range]:
    """The named indexes that pandas stored as a start and a step, not as a column."""
    indexes = (schema.pandas_metadata or {}).get("index_columns", [])
    return {
        index["name"]: range(index["start"], index["stop"], index["step"])
        for index in indexes
        if isinstance(index, dict) and index["name"] not in (None, *schema.names)
    }


def column_names(schema: Any) -> list[str]:
    stored = [name for name in schema.names if not name.startswith("__index_level_")]
    return [*stored, *range_indexes(schema)]


def read_feather(source: Source, request: Request) -> pd.DataFrame:
    arrow = load_arrow("pyarrow", "Reading Feather")
    with source.reporting_damage("Feather file"):
        data = source.read()
        if data.startswith(b"\xff"):
            table = arrow.ipc.open_stream(data).read_all()
        else:
            table = import_module("pyarrow.feather").read_table(arrow.BufferReader(data))
        names = column_names(table.schema)
        wanted = [names[k] for k in request.places(names)[0]]
        frame = arrow_frame(table.select([name for name in wanted if name in table.schema.names]))
        frame = frame.assign(**range_indexes(table.schema))[wanted]
    return floats_where_exact(frame).set_axis(pd.RangeIndex(1, len(frame) + 1))
