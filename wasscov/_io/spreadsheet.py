"""Excel and OpenDocument workbooks."""

import datetime
import re
import warnings
import zipfile
from collections.abc import Sequence
from typing import IO, Any

import numpy as np
import pandas as pd

from wasscov._io.request import Request
from wasscov._io.source import Source
from wasscov._io.text.column import TextColumn
from wasscov._io.text.column_types import typed_frame
from wasscov._io.text.header import find_header
from wasscov._io.text.row_checks import check_other_header
from wasscov._utils.memory import require_memory
from wasscov._utils.optional import need

_Sheets = dict[str, list[list[Any]]]
_Time = datetime.datetime | datetime.time | datetime.timedelta


def read_spreadsheet(source: Source, request: Request) -> pd.DataFrame:
    with source.reporting_damage("spreadsheet"), source.open() as stream:
        parts = zipfile.ZipFile(stream).infolist() if zipfile.is_zipfile(stream) else []
        source.check_size(sum(part.file_size for part in parts))
        is_xlsx = any(part.filename == "xl/workbook.xml" for part in parts)
        stream.seek(0)
        sheets = _xlsx_sheets(stream) if is_xlsx else _other_sheets(stream)
    heads = {
        t: [list(map(_spell, row)) for row in rows[: request.head_rows]]
        for t, rows in sheets.items()
    }
    filled = [title for title, rows in heads.items() if any(map(any, rows))]
    fitting = [title for title in filled if any(map(request.is_header, heads[title]))]
    # A sheet of notes is no table.
    tabular = [t for t in filled if sum(sum(map(bool, row)) > 1 for row in heads[t]) > 2]
    title = request.choose(filled, source, fitting or tabular)

    header = find_header(heads[title], request, source)
    columns = [_column(cells) for cells in zip(*sheets[title][header.row + 1 :], strict=True)]
    names = header.names + [""] * (len(columns) - len(header.names))
    check_other_header(columns, names, request, lambda k: (source, k + header.row + 2))
    frame = typed_frame(names, columns, request, None, set())
    return frame.set_axis(frame.index + header.row + 2)


def _xlsx_sheets(stream: IO[bytes]) -> _Sheets:
    """calamine is faster, but would make #DIV/0! an empty cell, and a 7 shown as 007 a 7."""
    openpyxl = need("openpyxl", "files", "Reading a spreadsheet")
    sheets = {}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles and extensions that it passes over
        for sheet in openpyxl.load_workbook(stream, read_only=True, data_only=True).worksheets:
            sheet.reset_dimensions()  # some writers state too small a size
            rows = [[_shown(cell) for cell in row] for row in sheet.iter_rows()]
            width = max(map(len, rows), default=0)
            what = f"The sheet {sheet.title!r}, of {len(rows):,} rows and {width:,} columns,"
            require_memory(3 * len(rows) * width, what, "Delete what lies beyond its table.")
            sheets[sheet.title] = [row + [""] * (width - len(row)) for row in rows]
    return sheets


def _shown(cell: Any) -> Any:
    if type(cell.value) is int and re.fullmatch("00+", cell.number_format or ""):
        return str(cell.value).zfill(len(cell.number_format))
    if not isinstance(cell.value, _Time):
        return "" if cell.value is None else cell.value
    form = (cell.number_format or "").lower()
    time = cell.value if re.search(r"s]?\.0", form) else _to_the_second(cell.value)
    # A clock that was filled down past midnight has run into the first days of the calendar.
    if isinstance(time, datetime.datetime) and time.year <= 1904 and not re.search("[dy]", form):
        return time.time()
    return time


def _to_the_second(time: _Time) -> _Time:
    """Times that were filled down a column drift by milliseconds, which a sheet does not show."""
    if isinstance(time, datetime.timedelta):
        return datetime.timedelta(seconds=round(time.total_seconds()))
    if isinstance(time, datetime.time):
        stamp: Any = _to_the_second(datetime.datetime.combine(datetime.date.min, time))
        return datetime.time(stamp.hour, stamp.minute, stamp.second)
    return time.replace(microsecond=0) + datetime.timedelta(seconds=round(time.microsecond / 1e6))


def _other_sheets(stream: IO[bytes]) -> _Sheets:
    calamine = need("python_calamine", "files", "Reading a spreadsheet")
    book = calamine.CalamineWorkbook.from_filelike(stream)
    sheets = {}
    for title in book.sheet_names:
        rows = book.get_sheet_by_name(title).to_python(skip_empty_area=False)
        sheets[title] = list(
            map(list, zip(*map(_less_drift, zip(*rows, strict=True)), strict=True))
        )
    return sheets


def _less_drift(cells: Sequence[Any]) -> Sequence[Any]:
    """calamine does not tell what a cell shows, so round only times that are all nearly whole."""
    times = [cell for cell in cells if isinstance(cell, _Time)]
    fractions = (
        x.microseconds if isinstance(x, datetime.timedelta) else x.microsecond for x in times
    )
    if not times or any(100_000 <= fraction <= 900_000 for fraction in fractions):
        return cells
    return [_to_the_second(cell) if isinstance(cell, _Time) else cell for cell in cells]


def _column(cells: tuple[Any, ...]) -> TextColumn:
    texts = [_spell(cell).strip() for cell in cells]
    codes, spellings = pd.factorize(np.array(texts, dtype=object))
    exact = frozenset(
        text for text, cell in zip(texts, cells, strict=True) if type(cell) in (int, float)
    )
    return TextColumn(codes, spellings.tolist(), exact)


def _spell(cell: Any) -> str:
    if isinstance(cell, float) and cell.is_integer() and abs(cell) < 1e16:
        return str(int(cell))
    if isinstance(cell, datetime.date | datetime.time):
        return cell.isoformat().removesuffix("T00:00:00")
    if isinstance(cell, datetime.timedelta) and cell.days > 0:  # as 25:00:00, which sorts
        hours, _, rest = str(cell % datetime.timedelta(1)).partition(":")
        return f"{24 * cell.days + int(hours)}:{rest}"
    return str(cell)
