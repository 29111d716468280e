"""Excel and OpenDocument workbooks."""

import datetime
import re
import warnings
import zipfile
from typing import IO, Any

import numpy as np
import pandas as pd

from wasscov._io.request import Request
from wasscov._io.source import Source
from wasscov._io.text.column import TextColumn
from wasscov._io.text.column_types import typed_frame
from wasscov._io.text.header import find_header
from wasscov._utils.optional import need

_Sheets = dict[str, list[list[Any]]]


def read_spreadsheet(source: Source, request: Request) -> pd.DataFrame:
    with source.reporting_damage("spreadsheet"), source.open() as stream:
        is_xlsx = (
            zipfile.is_zipfile(stream) and "xl/workbook.xml" in zipfile.ZipFile(stream).namelist()
        )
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
    title = request.choose(filled if request.table else fitting or tabular or filled, source)

    header = find_header(heads[title], request, source)
    columns = [_column(cells) for cells in zip(*sheets[title][header.row + 1 :], strict=True)]
    names = header.names + [""] * (len(columns) - len(header.names))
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
            sheets[sheet.title] = [row + [""] * (width - len(row)) for row in rows]
    return sheets


def _shown(cell: Any) -> Any:
    if type(cell.value) is int and re.fullmatch("00+", cell.number_format or ""):
        return str(cell.value).zfill(len(cell.number_format))
    return "" if cell.value is None else cell.value


def _other_sheets(stream: IO[bytes]) -> _Sheets:
    calamine = need("python_calamine", "files", "Reading a spreadsheet")
    book = calamine.CalamineWorkbook.from_filelike(stream)
    return {t: book.get_sheet_by_name(t).to_python(skip_empty_area=False) for t in book.sheet_names}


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
    return str(cell)
