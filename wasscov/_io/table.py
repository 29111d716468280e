"""One way in for every format of table."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

import pandas as pd

from wasscov._io.delimited import read_delimited
from wasscov._io.parquet import read_parquet
from wasscov._io.r_data import read_r_data
from wasscov._io.request import Request
from wasscov._io.source import PathLike, Source, as_path
from wasscov._io.spreadsheet import read_spreadsheet
from wasscov._utils.errors import InputError

_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
_R_MARKS = (b"RDX2\n", b"RDX3\n", b"RDA2\n", b"RDA3\n", b"X\n\0\0", b"A\n2\n", b"A\n3\n")


def read_table(
    path: PathLike,
    *,
    columns: Sequence[Hashable] | None = None,
    labels: Sequence[Hashable] = (),
    table: str | None = None,
    header_row: int | None = None,
    delimiter: str | None = None,
    decimal: Literal[".", ","] | None = None,
    encoding: str | None = None,
    date_format: str | None = None,
) -> pd.DataFrame:
    """Read a table from CSV or TSV (compressed too), Excel, Parquet, ``.rds`` or ``.RData``.

    The format, encoding, delimiter, header row and decimal mark are found from the contents.
    A column becomes numbers or dates only if all of it is, and no two labels would merge:
    ``NA`` among countries and ``007`` stay text. The options settle what is ambiguous.

    Parameters
    ----------
    path : path of a file, or of a folder of Parquet files
    columns : sequence of names, optional
        Keep only these columns and the ``labels``.
    labels : sequence of names
        Columns of a text file or spreadsheet to leave as text, however they look.
    table : str, optional
        The sheet, R object or member of a zip file, if there are several.
    header_row : int, optional
        The row of column names, counted from one.
    delimiter, decimal, encoding : str, optional
    date_format : str, optional
        A ``strptime`` format, such as ``"%d/%m/%Y"``.
    """
    wanted = None if columns is None else _names(columns)
    request = Request(
        wanted, _names(labels), table, header_row, delimiter, decimal, encoding, date_format
    )
    return read_numbered(as_path(path), request).reset_index(drop=True)


def read_numbered(path: Path, request: Request) -> pd.DataFrame:
    """The table, indexed by the row numbers that a person sees in the file."""
    source = Source(path)
    start = b"PAR1" if path.is_dir() else source.head(8)
    if start.startswith(b"PAR1"):
        return read_parquet(source, request)
    if start.startswith(b"PK\x03\x04"):
        members = {str(member.member): member for member in source.members()}
        if _WORKBOOK_PARTS & set(members):
            return read_spreadsheet(source, request)
        if "panel.json" in members:
            raise InputError(f"{path} is a saved panel, not a table; open it with wasscov.load.")
        source = members[request.choose(list(members), source)]
        start, request = source.head(8), replace(request, table=None)
    if start.startswith((b"\xd0\xcf\x11\xe0", b"PK\x03\x04")):
        return read_spreadsheet(source, request)
    if start.startswith(_R_MARKS):
        return read_r_data(source, request)
    if start.startswith(b"\x28\xb5\x2f\xfd"):
        raise InputError(f"{source} is compressed with Zstandard; use gzip, bzip2, xz or zip.")
    return read_delimited(source, request)


def _names(names: Any) -> list[Hashable]:
    return list(names) if pd.api.types.is_list_like(names) else [names]
