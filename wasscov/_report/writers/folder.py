"""The folder of a saved report, in which no file of the user's is replaced or removed."""

import hashlib
import json
import re
from collections.abc import Iterable, Iterator
from functools import partial
from pathlib import Path
from statistics import median
from typing import Any, BinaryIO

from wasscov._report.section import Study
from wasscov._report.sections import SECTIONS
from wasscov._report.settings import Settings
from wasscov._report.writers.record import as_record
from wasscov._report.writers.tables import csv_files, csv_rows, inert
from wasscov._utils.atomic import check_writable, replace_files
from wasscov._utils.errors import InputError
from wasscov._utils.messages import Option

_RECORD, _PAGE = "results.json", "report.html"
#: The digest of each file that the last run wrote.
_DIGESTS = ".wasscov.json"
ALL_FILES = [*(f"{x}.csv" for s in SECTIONS for x in s.file_names(None)), _PAGE, _RECORD]
#: How far apart the files of one run, or of one copy of its folder, can have been written.
_SAME_RUN_SECONDS = 2


def planned_files(settings: Settings, grouped: bool) -> list[str]:
    """All that a run may write."""
    sections = [section for section in SECTIONS if section.wanted(settings, grouped)]
    return [*(f"{x}.csv" for s in sections for x in s.file_names(settings)), _PAGE, _RECORD]


def check_folder(folder: Path, names: Iterable[str], overwrite: bool) -> set[str]:
    """Refuse to write ``names`` over the user's files. Return those that are an earlier run's."""
    nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not nearest.is_dir():
        raise InputError(f"Cannot write to {folder}: {nearest} is not a folder.")
    earlier = _unchanged_files(folder)
    taken = [folder / name for name in names if (folder / name).exists() and name not in earlier]
    for path in taken:
        check_writable(path)
    if not overwrite:
        refuse_to_replace(taken, "as an earlier report left it")
    return earlier


def refuse_to_replace(paths: Iterable[Path], ours: str) -> None:
    """An empty file, such as one that reserves a temporary name, has nothing to lose."""
    if at_risk := [str(path) for path in paths if path.stat().st_size]:
        more = f" The same holds for {', '.join(at_risk[1:])}." * (len(at_risk) > 1)
        raise InputError(
            f"This would replace {at_risk[0]}, which is not {ours}.{more} Choose another "
            "place, or give ",
            Option("overwrite", True),
            ".",
        )


def write_folder(study: Study, folder: Path, overwrite: bool) -> None:
    from wasscov._report.writers.page import html_page  # imports matplotlib

    contents = csv_files(study)
    check_folder(folder, [*contents, _PAGE, _RECORD], overwrite)
    contents[_PAGE] = html_page(study).encode()
    contents[_RECORD] = json.dumps(as_record(study)).encode() + b"\n"
    # Checked again, as drawing takes a while. Other tables must not be taken for this run's.
    stale = check_folder(folder, contents, overwrite) - set(contents)
    digests = {name: _digest(data) for name, data in contents.items()}
    contents[_DIGESTS] = json.dumps(digests, indent=0).encode() + b"\n"
    folder.mkdir(parents=True, exist_ok=True)
    writers = {folder / name: partial(_write, data) for name, data in contents.items()}
    replace_files(writers, [folder / name for name in stale])


def _write(data: bytes, stream: BinaryIO) -> None:
    stream.write(data)


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def _unchanged_files(folder: Path) -> set[str]:
    paths = [folder / name for name in ALL_FILES if (folder / name).is_file()]
    if digests := _read_object(folder / _DIGESTS):
        listed = [path for path in paths if path.name in digests]
        return {path.name for path in listed if _digest(path.read_bytes()) == digests[path.name]}
    record = _read_object(folder / _RECORD)
    if not {"versions", "n_subjects", "theorem_note"} <= set(record):
        return set()
    # Earlier releases kept no digests. Their files agree with the JSON, and are of one age.
    cells = set(_as_cells(record))
    times = {x.name: x.stat().st_mtime for x in paths if _agrees(x, record, cells)}
    written = median(times.values()) if times else 0
    return {name for name, time in times.items() if abs(time - written) <= _SAME_RUN_SECONDS}


def _read_object(path: Path) -> dict[str, Any]:
    try:
        content = json.loads(path.read_bytes())
    except (OSError, ValueError):
        return {}
    return content if isinstance(content, dict) else {}


def _agrees(path: Path, record: dict[str, Any], cells: set[str]) -> bool:
    """Whether the file is in the form that was written, and has nothing that the JSON lacks."""
    text = path.read_bytes().decode(errors="replace")
    if path.name == _RECORD:
        return text == json.dumps(record) + "\n"
    if path.name == _PAGE:
        return bool(re.fullmatch(r"<!doctype html>\n.*Müller.*</body>\n</html>\n?", text, re.S))
    header, *rows = csv_rows(text) or [[]]
    if not rows or any(len(row) != len(header) for row in rows):
        return False
    # Of the single entries, the JSON has only the first hundred.
    rows = rows[:100] if path.name == "entries.csv" else rows
    return all(cells.issuperset(row) for row in rows)


def _as_cells(item: Any) -> Iterator[str]:
    """Every key and value of the JSON, as a CSV file spells it."""
    if isinstance(item, dict):
        item = [*item, *item.values()]
    elif (
        isinstance(item, list)
        and len(item) < 10
        and not any(isinstance(x, list | dict) for x in item)
    ):
        yield from (inert(tuple(item)), str(tuple(item)))  # perhaps a label in several parts
    if isinstance(item, list):
        for part in item:
            yield from _as_cells(part)
    else:
        yield from ("", "nan", "inf", "-inf") if item is None else (inert(item),)
