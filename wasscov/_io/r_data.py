"""The data frames and matrices in R's .rds and .RData files, read without R.

Columns are converted one at a time, so that a class that changes what the numbers mean is never
passed over.
"""

import datetime
import re
from collections.abc import Collection, Iterator
from contextlib import suppress
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from wasscov._io.codes import Codes
from wasscov._io.dates import instants
from wasscov._io.r_stream import Node, unserialize
from wasscov._io.request import Request
from wasscov._io.source import Source
from wasscov._io.text.header import ROW_NAMES, counts_rows
from wasscov._utils.errors import DataWarning, InputError, warn
from wasscov._utils.messages import Option, listed, quoted
from wasscov._utils.types import Array

#: The key, in the ``attrs`` of one frame among several, of its durations' units by column.
UNITS = "units"
#: Classes whose stored values are the plain values.
_PLAIN = {"AsIs", "numeric", "integer", "character", "difftime", "ts", "units", "glue"}
_PLAIN |= {"labelled", "haven_labelled", "haven_labelled_spss", "noquote", "table"}
_POSIX_ZONE = re.compile(r"(?:[A-Za-z]{3,}|<[^>]+>)([-+]?)(\d\d?)(?::(\d\d))?")


def read_r_data(source: Source, request: Request) -> pd.DataFrame:
    with source.reporting_damage("R data file"):
        try:
            root = unserialize(source.read())
        except (NotImplementedError, RecursionError):
            raise InputError(
                f"{source} holds an R object that wasscov cannot step over. In R, save the table "
                'alone: saveRDS(table, "table.rds").'
            ) from None
        if isinstance(root, Node):
            root = {source.path.stem: root} if _is_table(root) else _members(root)
        tables = dict(_tables(root))
        if not tables:
            raise InputError(f"{source} holds no table. In R, convert it with as.data.frame().")
        table = tables[_choose(tables, root, request, source)]
        names, stored = _names(table), _vectors(table)
        row_names = table.attributes.get("row.names") or _dimnames(table, 0)
        if _names_rows(row_names.value) and ROW_NAMES not in names:
            names, stored = [ROW_NAMES, *names], [row_names, *stored]
        wanted, codes = request.places(names)[0], request.codes(names)
        labels = request.among(names, [*request.labels, *request.keys])
        measured = request.measured(names)
        columns = {k: _column(stored[k], names[k], k in measured) for k in wanted}
        for k in sorted(set(wanted) - labels):
            _warn_of_labelled(stored[k], columns[k], names[k], codes[k])
        frame = pd.DataFrame(columns)
    frame.columns = pd.Index([names[k] for k in wanted])
    if request.is_stack:
        durations = (k for k in wanted if stored[k].attribute("class") == ["difftime"])
        frame.attrs[UNITS] = {names[k]: stored[k].attribute("units")[0] for k in durations}
    return frame.set_axis(pd.RangeIndex(1, len(frame) + 1))


def _choose(
    tables: dict[str, Node], outer: Collection[str], request: Request, source: Source
) -> str:
    """The table with the wanted columns; or else a data frame, and one outside lists first."""
    fitting = [name for name, table in tables.items() if request.is_header(_names(table))]
    frames = [name for name in fitting or tables if _is_frame(tables[name])] or fitting
    chosen = request.choose(list(tables), source, [x for x in frames if x in outer] or frames)
    if len(tables) > 1 and not fitting and request.table is None:
        warn(
            DataWarning(
                f"Of the tables in {source}, {chosen!r} is read, and not "
                f"{listed(name for name in tables if name != chosen)}. Choose with ",
                Option(request.table_option),
                ".",
                kind="other_tables",
            )
        )
    return chosen


def _tables(objects: dict[str, Any], path: str = "") -> Iterator[tuple[str, Node]]:
    """Also those inside lists; but a fitted model's copy of its data is no table."""
    for name, node in objects.items():
        if isinstance(node, Node) and _is_table(node):
            yield path + name, node
        elif isinstance(node, Node) and node.attribute("class") in ([], ["list"]):
            yield from _tables(_members(node), f"{path}{name}$")


def _members(node: Node) -> dict[str, Node]:
    items = node.stored if isinstance(node.stored, list) else []
    names = (items and node.attribute("names")) or [""] * len(items)
    return {names[k] or str(k + 1): item for k, item in enumerate(items)}


def _is_frame(node: Node) -> bool:
    return isinstance(node.stored, list) and "data.frame" in node.attribute("class")


def _is_table(node: Node) -> bool:
    is_vector = node.stored is not None and not isinstance(node.stored, list)
    return _is_frame(node) or (is_vector and len(node.attribute("dim")) == 2)


def _dimnames(matrix: Node, axis: int) -> Node:
    both = matrix.attributes.get("dimnames", Node()).value
    return Node(both[axis].value if both else None)


def _names(table: Node) -> list[Any]:
    """A matrix's columns without names are V1, V2 and so on, as R would call them."""
    if _is_frame(table):
        return table.attribute("names")
    given = _dimnames(table, 1).value
    names = [None] * table.attribute("dim")[1] if given is None else given.tolist()
    return [name or f"V{k + 1}" for k, name in enumerate(names)]


def _vectors(table: Node) -> list[Node]:
    if _is_frame(table):
        return list(table.value)
    is_plain = set(table.attribute("class")) <= {"matrix", "array", "table", "xtabs", "mts", "ts"}
    kept = {key: x for key, x in table.attributes.items() if key != "dim" and not is_plain}
    return [Node(column, kept) for column in table.value.reshape(table.attribute("dim")[::-1])]


def _names_rows(row_names: Array | None) -> bool:
    # R stores the default 1 to n as the pair (NA, −n).
    return not (row_names is None or np.ma.is_masked(row_names) or counts_rows(row_names))


def _column(node: Node, name: str, is_measured: bool) -> Any:
    values, classes, dim = node.value, node.attribute("class"), node.attribute("dim")
    is_vector = isinstance(values, np.ndarray) and values.dtype.kind in "bifO"
    if is_vector and set(dim[1:]) <= {1}:
        if "factor" in classes:
            levels = pd.Index([*node.attribute("levels"), None])
            labels = levels.take(np.ma.filled(values, 0) - 1)
            return pd.Categorical(labels, levels.dropna(), ordered="ordered" in classes)
        if "integer64" in classes:
            whole = np.asarray(values).view(np.int64)
            gaps = whole == -(2**63)
            if gaps.any() and (np.abs(whole[~gaps]) > 2**53).any():
                return pd.arrays.IntegerArray(whole, gaps)  # as floats, long ids would merge
            return _ordinary(np.ma.masked_array(whole, gaps))
        if "Date" in classes:
            return instants(_floats(values), 86400)
        if "POSIXct" in classes:
            return instants(_floats(values), 1).tz_localize("UTC").tz_convert(_zone(node, name))
        if {"hms", "ITime"} & set(classes):
            if is_measured or np.nansum(abs(_floats(values) // 86400)):
                return _ordinary(values)  # durations, in seconds
            return pd.Series(instants(_floats(values), 1).time)
        if not classes or classes[0] in _PLAIN:
            return _ordinary(_less_declared_missing(node))
    stored = (
        {"c": "complex", "u": "raw"}.get(values.dtype.kind) if hasattr(values, "dtype") else None
    )
    kind = classes[0] if classes else "matrix" if dim else stored or "list"
    raise InputError(
        f"Column {quoted(name)} is of R's class {kind!r}, which is not supported. "
        "Convert it in R, or leave it out with ",
        Option("columns"),
        ".",
    )


def _less_declared_missing(node: Node) -> Array:
    """haven can keep the codes that an SPSS file declares missing."""
    codes, span = node.attribute("na_values"), node.attribute("na_range")
    if not codes and not span:
        return np.ma.asarray(node.value)
    column = pd.Series(_ordinary(node.value))
    declared = column.isin(codes) | (column.between(*span) if span else False)
    return np.asarray(column.mask(declared).to_numpy())


def _warn_of_labelled(node: Node, column: Any, name: str, codes: Codes) -> None:
    stored = node.attributes.get("labels") or node.attributes.get("value.labels")  # haven, foreign
    if stored and isinstance(stored.value, np.ndarray) and column.dtype.kind in "if":
        values = pd.to_numeric(stored.value.tolist(), errors="coerce").tolist()
        labels = dict(zip(values, stored.attribute("names"), strict=False))
        codes.warn_of_labelled(name, np.asarray(column), labels)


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


def _zone(node: Node, name: str) -> str | datetime.tzinfo:
    zone = next(iter(node.attribute("tzone")), None)
    with suppress(KeyError, ValueError, OSError):
        return ZoneInfo(zone or "").key
    if found := _POSIX_ZONE.fullmatch(zone or ""):
        # The sign is that of POSIX: GMT+1 is an hour behind Greenwich.
        offset = datetime.timedelta(hours=int(found[2]), minutes=int(found[3] or 0))
        return datetime.timezone(offset if found[1] == "-" else -offset)
    known = f"the unknown time zone {zone!r}" if zone else "no time zone"
    warn(
        DataWarning(
            f"Column {quoted(name)} has times with {known}; they are given in UTC, and time bins "
            'would follow that clock. In R, name the zone with attr(times, "tzone") <- '
            '"Europe/Paris", or the like.',
            kind="no_time_zone",
        )
    )
    return "UTC"
