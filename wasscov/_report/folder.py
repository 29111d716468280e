"""The folder that ``--out`` names."""

from functools import partial
from pathlib import Path
from typing import BinaryIO

from wasscov._report.analysis import Analysis
from wasscov._report.record import to_json
from wasscov._report.tables import CSV_FILES, csv_files
from wasscov._utils.atomic import check_writable, replace_files
from wasscov._utils.errors import InputError

_RECORD, _REPORT = "results.json", "report.html"
_HEADERS = {f"{name}.csv": start.encode() for name, start in CSV_FILES.items()}


def check_folder(folder: Path) -> list[Path]:
    """The files that a run may write, if it can."""
    nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not nearest.is_dir():
        raise InputError(f"Cannot write to {folder}: {nearest} is not a folder.")
    paths = [folder / name for name in (*_HEADERS, _RECORD, _REPORT)]
    for path in paths if folder.exists() else ():
        check_writable(path)
    return paths


def write_folder(analysis: Analysis, folder: Path) -> None:
    from wasscov._report.page import html_page  # imports matplotlib

    contents = csv_files(analysis)
    contents[_REPORT] = html_page(analysis).encode()
    contents[_RECORD] = to_json(analysis).encode() + b"\n"
    # An earlier run's other tables must not be taken for this run's.
    stale = [folder / name for name in _HEADERS if name not in contents and _is_ours(folder / name)]
    folder.mkdir(parents=True, exist_ok=True)
    replace_files({folder / name: partial(_write, data) for name, data in contents.items()}, stale)


def _is_ours(path: Path) -> bool:
    if not path.is_file() or not (path.parent / _RECORD).exists():
        return False
    with path.open("rb") as stream:
        return stream.readline().startswith(_HEADERS[path.name])


def _write(data: bytes, stream: BinaryIO) -> None:
    stream.write(data)
