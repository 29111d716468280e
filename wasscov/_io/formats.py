"""Telling a file's format from its first bytes."""

import re
from collections.abc import Callable
from typing import TypeAlias

import pandas as pd

from wasscov._io.arrow import read_feather
from wasscov._io.packages import PACKAGE_MARKS, TRANSPORT_MARK, read_package_file
from wasscov._io.parquet import read_parquet
from wasscov._io.r_data import read_r_data
from wasscov._io.request import Request
from wasscov._io.source import Source
from wasscov._io.spreadsheet import read_spreadsheet
from wasscov._io.text.delimited import read_delimited
from wasscov._utils.errors import DataWarning, InputError, warn
from wasscov._utils.messages import Option

Reader: TypeAlias = Callable[[Source, Request], pd.DataFrame]

_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
_READERS: dict[re.Pattern[bytes], Reader] = {
    re.compile(rb"PAR1"): read_parquet,
    re.compile(rb"ARROW1\0|FEA1|\xff{4}"): read_feather,
    re.compile(rb"\xd0\xcf\x11\xe0|PK\x03\x04"): read_spreadsheet,
    re.compile(rb"RD[XA][23]\n|X\n\0\0|A\n[23]\n\d{6}\n"): read_r_data,
    re.compile(PACKAGE_MARKS, re.DOTALL): read_package_file,
}


def find_reader(source: Source) -> Reader:
    start = source.head(512)
    if start.startswith(b"\x28\xb5\x2f\xfd"):
        raise InputError(f"{source} is compressed with Zstandard; use gzip, bzip2, xz or zip.")
    return next((read for mark, read in _READERS.items() if mark.match(start)), read_delimited)


def holds_tables(source: Source) -> bool:
    """Whether the file's format can hold several tables."""
    is_transport = source.head(len(TRANSPORT_MARK)) == TRANSPORT_MARK
    return is_transport or find_reader(source) in (read_spreadsheet, read_r_data)


def unzipped(source: Source, depth: int = 2) -> list[Source]:
    """A zip file's members, and theirs; or any other file itself, such as a workbook."""
    is_named = source.member is None or source.member.lower().endswith(".zip")
    if not (depth and is_named and source.head(4) == b"PK\x03\x04"):
        return [source]
    members = source.members()
    names = {member.member for member in members}
    if "panel.json" in names:
        raise InputError(f"{source} is a saved panel, not a table; open it with wasscov.load.")
    if names & _WORKBOOK_PARTS:
        return [source]
    return [inner for member in members for inner in unzipped(member, depth - 1)]


def read_file(source: Source, request: Request, reader: Reader) -> pd.DataFrame:
    if reader in (read_delimited, read_spreadsheet):
        return reader(source, request)  # these apply the codes before they choose a column's type
    if request.names is not None:
        raise InputError(
            f"{source} names its own columns, so ", Option("names"), " does not apply."
        )
    # Among several files, these options may be meant for the others.
    for name in () if request.is_stack else ("header_row", "delimiter", "decimal", "table"):
        may_apply = name == "table" and reader is not read_parquet and holds_tables(source)
        if getattr(request, name) is not None and not may_apply:
            option = Option(request.table_option if name == "table" else name)
            warn(
                DataWarning(
                    option, f" has no effect on the format of {source}.", kind="idle_option"
                )
            )
    return request.recode(reader(source, request))
