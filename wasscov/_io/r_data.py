"""R's .rds and .RData files, read without R.

rdata parses the file. Columns are converted here, one at a time, so that a function in the
workspace does no harm, and a class that changes what the numbers mean is never passed over.
"""

import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from wasscov._io.request import Request
from wasscov._io.source import Source
from wasscov._io.text.header import ROW_NAMES, counts_rows
from wasscov._utils.errors import DataWarning, InputError, warn
from wasscov._utils.messages import Option, quoted
from wasscov._utils.optional import need
from wasscov._utils.types import Array

_VECTORS = ("LGL", "INT", "REAL", "STR")
#: Classes whose stored values are the plain values.
_PLAIN = {
    "AsIs",
    "numeric",
    "integer",
    "character",
    "labelled",
    "haven_labelled",
    "difftime",
    "ts",
    "units",
    "glue",
}


def read_r_data(source: Source, request: Request) -> pd.DataFrame:
    rdata = need("rdata", "files", "Reading R data")
    with source.reporting_damage("R data file"), source.open() as stream:
        with warnings.catch_warnings(action="ignore"):  # of a file name that does not fit
            root = rdata.parser.parse_data(stream.read()).object
        objects = dict(_pairs(root)) if root.info.type.name == "LIST" else {source.path.stem: root}
        if not _is_frame(root) and root.info.type.name == "VEC":
            objects = dict(zip(_attribute(root, "names"), root.value, strict=False))
        tables = {name: x for name, x in objects.items() if _is_frame(x)}
        table = tables[request.choose(list(tables), source)]

        names, stored = list(_attribute(table, "names")), list(table.value)
        row_names = dict(_pairs(table.attributes))["row.names"]
        if _names_rows(_vector(row_names)) and ROW_NAMES not in names:
            names, stored = [ROW_NAMES, *names], [row_names, *stored]
        wanted = request.places(names)[0]
        frame = pd.DataFrame({k: _column(stored[k], names[k]) for k in wanted})
    frame.columns = pd.Index([names[k] for k in wanted])
    return frame.set_axis(pd.RangeIndex(1, len(frame) + 1))


def _pairs(node: Any) -> Iterator[tuple[str, Any]]:
    """The names and values of a pair list."""
    while node is not None and node.info.type.name == "LIST":
        symbol, (value, node) = node.tag.referenced_object or node.tag, node.value
        yield symbol.value.value.decode(errors="replace"), value


def _vector(node: Any) -> Array:
    if node.info.type.name != "STR":
        return np.ma.asarray(node.value)
    texts = [None if x.value is None else _decode(x.value, x.info.gp) for x in node.value]
    return np.array(texts, dtype=object)


def _decode(text: bytes, flags: int) -> str:
    marked_latin_1 = flags & 4
    try:
        return text.decode("cp1252" if marked_latin_1 else "utf-8")
    except UnicodeDecodeError:
        return text.decode("latin-1")


def _attribute(node: Any, name: str) -> list[Any]:
    found = dict(_pairs(node.attributes)).get(name)
    return [] if found is None else list(_vector(found).tolist())


def _is_frame(node: Any) -> bool:
    return node.info.type.name == "VEC" and "data.frame" in _attribute(node, "class")


def _names_rows(row_names: Array) -> bool:
    # R stores the default 1 to n as the pair (NA, −n).
    return not np.ma.is_masked(row_names) and not counts_rows(row_names)


def _column(node: Any, name: str) -> Any:
    classes, dim = _attribute(node, "class"), _attribute(node, "dim")
    if node.info.type.name in _VECTORS and set(dim[1:]) <= {1}:
        values = _vector(node)
        if "factor" in classes:
            levels = pd.Index([*_attribute(node, "levels"), None])
            labels = levels.take(np.ma.filled(values, 0) - 1)
            return pd.Categorical(labels, levels.dropna(), ordered="ordered" in classes)
        if "integer64" in classes:
            values = np.ma.masked_equal(np.asarray(values).view(np.int64), -(2**63))
        elif "Date" in classes:
            return _instants(values, 86400)
        elif "POSIXct" in classes:
            return _times(values, name, _attribute(node, "tzone"))
        if not classes or "integer64" in classes or classes[0] in _PLAIN:
            return _ordinary(values)
    kind = classes[0] if classes else "matrix" if dim else "list"
    raise InputError(
        f"Column {quoted(name)} is of R's class {kind!r}, which is not supported. "
        "Convert it in R, or leave it out with ",
        Option("columns"),
        ".",
    )


def _ordinary(values: Array) -> Any:
    """The types that the same column would have in any other format."""
    if values.dtype == object:
        return pd.Series(values.tolist())
    if np.ma.is_masked(values) or values.dtype.kind == "f":
        return _floats(values)
    return np.array(values, dtype=np.int64 if values.dtype.kind == "i" else bool)


def _floats(values: Array) -> Array:
    # R's NA is a signalling NaN, on which NumPy's arithmetic would warn.
    numbers = np.ma.filled(values.astype(float), np.nan)
    return np.where(np.isnan(numbers), np.nan, numbers)


def _times(seconds: Array, name: str, zone: list[str]) -> pd.DatetimeIndex:
    if not (zone and zone[0]):
        warn(
            DataWarning(
                f"Column {quoted(name)} has times with no time zone; they are given in UTC."
            )
        )
    return _instants(seconds, 1).tz_localize("UTC").tz_convert(next(filter(None, zone), "UTC"))


def _instants(counts: Array, seconds_each: int) -> pd.DatetimeIndex:
    microseconds = _floats(counts) * (seconds_each * 1e6)
    known = np.isfinite(microseconds)
    whole = np.rint(np.where(known, microseconds, 0)).astype(np.int64)
    return pd.DatetimeIndex(
        np.where(known, whole.astype("datetime64[us]"), np.datetime64("NaT", "us"))
    )
