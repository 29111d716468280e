"""The folder that ``--out`` names."""

import json
from functools import partial
from pathlib import Path
from typing import BinaryIO

from wasscov._report.section import Study
from wasscov._report.sections import SECTIONS
from wasscov._report.writers.record import as_record
from wasscov._report.writers.tables import csv_files
from wasscov._utils.atomic import check_writable, replace_files
from wasscov._utils.errors import InputError

_RECORD, _REPORT = "results.json", "report.html"
_TABLES = [f"{name}.csv" for section in SECTIONS for name in section.file_names(None)]
_FIRST_COLUMNS = (
    b"component",
    b"subject",
    b"target",
    b"group",
    b"group_a",
    b"term",
    b"row",
    b"mode",
)


def check_folder(folder: Path) -> list[Path]:
    """The files that a run may write, if it can."""
    nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not nearest.is_dir():
        raise InputError(f"Cannot write to {folder}: {nearest} is not a folder.")
    paths = [folder / name for name in (*_TABLES, _RECORD, _REPORT)]
    for path in paths if folder.exists() else ():
        check_writable(path)
    return paths


def write_folder(study: Study, folder: Path) -> None:
    from wasscov._report.writers.page import html_page  # imports matplotlib

    contents = csv_files(study)
    contents[_REPORT] = html_page(study).encode()
    contents[_RECORD] = json.dumps(as_record(study)).encode() + b"\n"
    # An earlier run's other tables must not be taken for this run's.
    stale = [folder / name for name in _TABLES if name not in contents and _is_ours(folder / name)]
    folder.mkdir(parents=True, exist_ok=True)
    replace_files({folder / name: partial(_write, data) for name, data in contents.items()}, stale)


def _is_ours(path: Path) -> bool:
    if not path.is_file() or not (path.parent / _RECORD).exists():
        return False
    with path.open("rb") as stream:
        return stream.readline().partition(b",")[0] in _FIRST_COLUMNS


def _write(data: bytes, stream: BinaryIO) -> None:
    stream.write(data)
