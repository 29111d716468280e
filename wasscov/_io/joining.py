"""Several columns as one: those of several files, with a single type, or copies."""

from typing import Any

import numpy as np
import pandas as pd

from wasscov._io.codes import spell_number
from wasscov._io.dates import warn_of_offsets
from wasscov._utils.messages import spelled


def concatenate(frames: list[pd.DataFrame]) -> pd.DataFrame:
    if len(frames) == 1:
        return frames[0]
    columns = [_one_type([f.iloc[:, k] for f in frames]) for k in range(frames[0].shape[1])]
    table: pd.DataFrame = pd.concat([column.reset_index(drop=True) for column in columns], axis=1)
    return table.set_axis(np.concatenate([frame.index for frame in frames]))


def less_copies(frame: pd.DataFrame) -> pd.DataFrame:
    """Without the columns that repeat an earlier one, in name and values."""
    names = list(frame.columns)
    repeats = map(int, np.flatnonzero(frame.columns.duplicated()))
    copies = {k for k in repeats if frame.iloc[:, k].equals(frame.iloc[:, names.index(names[k])])}
    return frame.iloc[:, [k for k in range(len(names)) if k not in copies]] if copies else frame


def _one_type(parts: list["pd.Series[Any]"]) -> Any:
    """The parts of a column joined, so that 7 in one file is "7" if another has "A7"."""
    filled = [part for part in parts if part.notna().any()] or parts
    kinds = set(map(kind_of, filled))
    dtype: Any = filled[0].dtype
    if len(kinds) > 1:
        return pd.concat([_as_text(part) for part in parts])
    if all(isinstance(part.dtype, pd.CategoricalDtype) for part in filled):
        categories = dict.fromkeys(label for part in filled for label in part.cat.categories)
        dtype = pd.CategoricalDtype(list(categories), dtype.ordered)
    elif kinds == {"number"}:
        long = any(part.dtype.kind in "iu" and (part.abs() > 2**53).any() for part in filled)
        if not long or len({part.dtype for part in parts}) == 1:
            return pd.concat([x if x.dtype.kind in "iuf" else x.astype(float) for x in parts])
        if any((part % 1 > 0).any() for part in filled):
            return pd.concat([_as_text(part) for part in parts])
        dtype = "Int64"
    elif kinds == {"zoned time"} and len({str(getattr(x.dtype, "tz", 0)) for x in filled}) > 1:
        warn_of_offsets(str(parts[0].name))
        dtype = object
    elif len({part.dtype for part in filled}) > 1:
        dtype = pd.concat(filled).dtype
    if dtype == np.bool_ and len(filled) < len(parts):
        dtype = object
    return pd.concat(
        x.astype(dtype) if x.notna().any() else pd.Series(None, x.index, dtype, x.name)
        for x in parts
    )


def kind_of(column: "pd.Series[Any]") -> str:
    values = column.cat.categories if isinstance(column.dtype, pd.CategoricalDtype) else column
    if values.dtype.kind in "iuf":
        return "number"
    first = next(iter(column.dropna().head(1)), None)
    return "zoned time" if getattr(first, "tzinfo", None) else pd.api.types.infer_dtype(values)


def _as_text(column: "pd.Series[Any]") -> "pd.Series[Any]":
    codes, labels = pd.factorize(column)
    texts = [spell_number(x) if isinstance(x, float) else spelled(x) for x in labels]
    if kind_of(column) == "zoned time":  # one instant may be on two clocks
        return column.map(str, na_action="ignore")
    return pd.Series(
        pd.Series([*texts, "", None]).array.take(codes), column.index, name=column.name
    )
