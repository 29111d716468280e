"""Parquet files, and folders of them."""

import io
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import pandas as pd

from wasscov._io.arrow import (
    arrow_frame,
    column_names,
    floats_where_exact,
    load_arrow,
    range_indexes,
)
from wasscov._io.joining import concatenate
from wasscov._io.request import Request
from wasscov._io.source import FILE, Source, is_hidden, less_suffixes, path_labels
from wasscov._utils.errors import InputError
from wasscov._utils.messages import listed
from wasscov._utils.text import fold

_HIVE_MISSING = "__HIVE_DEFAULT_PARTITION__"
_OWN = re.compile(r"(^|/)_[^=/]*(/|$)")
_ROWS_A_PIECE = 2**21


@dataclass(frozen=True)
class Piece:
    """Some row groups of one file, which has ``rows_above`` them.

    ``keys`` are the columns that come from the file's path, as from the folder ``site=007``.
    """

    source: Source
    row_groups: Sequence[int]
    columns: list[str]
    keys: dict[str, str | None]
    first_row: int
    rows_above: int
    rows: int

    def read(self) -> pd.DataFrame:
        with self.source.reporting_damage("Parquet file"), _open(self.source) as file:
            ranges = range_indexes(file.schema_arrow)
            stored = [name for name in self.columns if name not in self.keys | ranges]
            table = file.read_row_groups(self.row_groups, stored)
            rows = slice(self.rows_above, self.rows_above + table.num_rows)
            index = pd.RangeIndex(self.first_row, self.first_row + table.num_rows)
            frame = arrow_frame(table).set_axis(index) if stored else pd.DataFrame(index=index)
        own = {name: x[rows] for name, x in ranges.items() if len(x) == file.metadata.num_rows}
        return frame.assign(**own | self.keys)[self.columns]


def parquet_files(path: Path) -> list[Path]:
    if not path.is_dir():
        return [path] if _is_marked(path) else []
    return [f for f in data_files(path) if f.suffix in (".parquet", ".pq") or _is_marked(f)]


def data_files(folder: Path) -> list[Path]:
    """Parquet's writers start the names of their own files and folders with an underscore."""
    inner = {file: file.relative_to(folder).as_posix() for file in sorted(folder.rglob("*"))}
    shown = (file for file, name in inner.items() if not (is_hidden(name) or _OWN.search(name)))
    return [file for file in shown if file.is_file()]


def parquet_pieces(source: Source, request: Request) -> list[Piece]:
    """The table in pieces of a bounded number of rows, from the files' metadata alone."""
    pieces: list[Piece] = []
    first_row = 1
    kinds: dict[str, tuple[str, Source]] = {}
    path = source.path
    files = list(map(Source, parquet_files(path))) if path.is_dir() else [source]
    from_path = {x: path_labels(files, x) for x in request.path_columns if path.is_dir()}
    for place, file in enumerate(files):
        inner = Path(file.member or file.path.relative_to(path))
        folders = inner.parts[:-1]
        pairs = [map(unquote, folder.split("=", 1)) for folder in folders if "=" in folder]
        keys = {key: None if value == _HIVE_MISSING else value for key, value in pairs}
        with file.reporting_damage("Parquet file"), _open(file) as opened:
            schema, metadata = opened.schema_arrow, opened.metadata
        stored = dict.fromkeys(range_indexes(schema), "numbers") | {
            field.name: _kind(field.type) for field in schema
        }
        for name in from_path.keys() - set(map(fold, [*stored, *keys])):
            keys[name] = less_suffixes(inner.as_posix()) if name == FILE else from_path[name][place]
        names = list(dict.fromkeys([*column_names(schema), *keys]))
        columns = [names[k] for k in request.places(names)[0]]
        if pieces and set(columns) != set(pieces[0].columns):
            raise InputError(
                f"{file} has the columns {listed(columns)}, but {pieces[0].source} has "
                f"{listed(pieces[0].columns)}."
            )
        for name in columns:
            kind, where = kinds.get(name, (None, None))
            if (own := stored.get(name, "text")) is not None:
                if kind not in (None, own):
                    raise InputError(
                        f"Column {name!r} holds {own} in {file}, but {kind} in {where}. To read "
                        "it as text, list the files instead of their folder."
                    )
                kinds[name] = own, file
        columns = pieces[0].columns if pieces else columns
        groups, rows, above = [], 0, 0
        for k in range(metadata.num_row_groups):
            groups.append(k)
            rows += metadata.row_group(k).num_rows
            if rows >= _ROWS_A_PIECE or k == metadata.num_row_groups - 1:
                pieces.append(Piece(file, groups, columns, keys, first_row, above, rows))
                groups, rows, first_row, above = [], 0, first_row + rows, above + rows
    if first_row == 1:
        raise InputError(f"{source} holds no rows of Parquet data.")
    return pieces


def read_parquet(source: Source, request: Request) -> pd.DataFrame:
    pieces = parquet_pieces(source, request)
    source.check_size(8 * sum(piece.rows * len(piece.columns) for piece in pieces))
    frames = [piece.read() for piece in pieces]
    # Beside a file's floats, pandas would round another's long ids.
    are_alike = len({tuple(dtype.kind for dtype in frame.dtypes) for frame in frames}) == 1
    return floats_where_exact(pd.concat(frames) if are_alike else concatenate(frames))


def _kind(arrow_type: Any) -> str | None:
    """Types of one kind give labels that can be equal; an empty column has no kind."""
    name = str(getattr(arrow_type, "value_type", arrow_type))
    if "string" in name:
        return "text"
    if re.match("u?int|float|double", name):
        return "numbers"
    return None if name == "null" else re.split(r"\d*[\[(]", name)[0]


def _open(source: Source) -> Any:
    is_plain = source.member is None and _is_marked(source.path)
    parquet = load_arrow("pyarrow.parquet", "Reading Parquet")
    return parquet.ParquetFile(source.path if is_plain else io.BytesIO(source.read()))


def _is_marked(path: Path) -> bool:
    with path.open("rb") as stream:
        return stream.read(4) == b"PAR1"
