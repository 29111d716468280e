"""Parquet files, and folders of them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import pandas as pd

from wasscov._io.request import Request
from wasscov._io.source import Source, is_hidden
from wasscov._utils.errors import InputError
from wasscov._utils.messages import listed
from wasscov._utils.optional import need

_HIVE_MISSING = "__HIVE_DEFAULT_PARTITION__"
_ROWS_A_PIECE = 2**21


@dataclass(frozen=True)
class Piece:
    """Some row groups of one file. ``keys`` come from folder names such as ``site=007``."""

    path: Path
    row_groups: Sequence[int]
    columns: list[str]
    keys: dict[str, str | None]
    first_row: int

    def read(self) -> pd.DataFrame:
        with Source(self.path).reporting_damage("Parquet file"), _open(self.path) as file:
            stored = [name for name in self.columns if name not in self.keys]
            table = file.read_row_groups(self.row_groups, stored)
            frame: pd.DataFrame = table.to_pandas(ignore_metadata=True, date_as_object=False)
        frame.index = pd.RangeIndex(self.first_row, self.first_row + table.num_rows)
        return frame.assign(**self.keys)[self.columns]


def parquet_files(path: Path) -> list[Path]:
    if not path.is_dir():
        return [path] if _is_marked(path) else []
    files = [f for f in sorted(path.rglob("*")) if not is_hidden(str(f.relative_to(path)))]
    return [f for f in files if f.is_file() and (f.suffix in (".parquet", ".pq") or _is_marked(f))]


def parquet_pieces(path: Path, request: Request) -> list[Piece]:
    """The table in pieces of a bounded number of rows, from the files' metadata alone."""
    pieces: list[Piece] = []
    first_row = 1
    kinds: dict[str, tuple[str, Path]] = {}
    for file in parquet_files(path):
        folders = file.relative_to(path).parts[:-1]
        pairs = [map(unquote, folder.split("=", 1)) for folder in folders if "=" in folder]
        keys = {key: None if value == _HIVE_MISSING else value for key, value in pairs}
        with Source(file).reporting_damage("Parquet file"), _open(file) as opened:
            stored, metadata = {x.name: _kind(x.type) for x in opened.schema_arrow}, opened.metadata
        names = [n for n in dict.fromkeys([*stored, *keys]) if not n.startswith("__index_level_")]
        columns = [names[k] for k in request.places(names)[0]]
        if pieces and set(columns) != set(pieces[0].columns):
            raise InputError(
                f"{file} has the columns {listed(columns)}, but {pieces[0].path} has "
                f"{listed(pieces[0].columns)}."
            )
        for name in columns:
            kind, where = kinds.get(name, (None, None))
            if (own := stored.get(name, "text")) is not None:
                if kind not in (None, own):
                    raise InputError(
                        f"Column {name!r} holds {own} in {file}, but {kind} in {where}."
                    )
                kinds[name] = own, file
        columns = pieces[0].columns if pieces else columns
        groups, rows = [], 0
        for k in range(metadata.num_row_groups):
            groups.append(k)
            rows += metadata.row_group(k).num_rows
            if rows >= _ROWS_A_PIECE or k == metadata.num_row_groups - 1:
                pieces.append(Piece(file, groups, columns, keys, first_row))
                groups, rows, first_row = [], 0, first_row + rows
    if first_row == 1:
        raise InputError(f"{path} holds no rows of Parquet data.")
    return pieces


def read_parquet(source: Source, request: Request) -> pd.DataFrame:
    return pd.concat([piece.read() for piece in parquet_pieces(source.path, request)])


def _kind(arrow_type: Any) -> str | None:
    """Types of one kind give labels that can be equal; an empty column has no kind."""
    name = str(getattr(arrow_type, "value_type", arrow_type))
    if "string" in name:
        return "text"
    return (
        "numbers"
        if re.match("u?int|float|double", name)
        else None
        if name == "null"
        else name.partition("[")[0]
    )


def _open(path: Path) -> Any:
    return need("pyarrow.parquet", "files", "Reading Parquet").ParquetFile(path)


def _is_marked(path: Path) -> bool:
    with path.open("rb") as stream:
        return stream.read(4) == b"PAR1"
