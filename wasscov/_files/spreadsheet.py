"""Excel and OpenDocument workbooks."""

import datetime
from typing import Any

import numpy as np
import pandas as pd

from wasscov._core.optional import need
from wasscov._core.types import Array
from wasscov._files.column_types import TextColumn, typed_frame
from wasscov._files.header import HEAD_ROWS, find_header
from wasscov._files.request import Request
from wasscov._files.source import Source


def read_spreadsheet(source: Source, request: Request) -> pd.DataFrame:
    calamine = need("python_calamine", "files", "Reading a spreadsheet")
    with source.reporting_damage("spreadsheet"), source.open() as stream:
        book = calamine.CalamineWorkbook.from_filelike(stream)
        titles = book.sheet_names
        if request.table is not None:
            titles = [request.choose(titles, source)]
        sheets = {t: book.get_sheet_by_name(t).to_python(skip_empty_area=False) for t in titles}
    heads = {t: [list(map(_spell, row)) for row in rows[:HEAD_ROWS]] for t, rows in sheets.items()}
    filled = [title for title, rows in heads.items() if any(map(any, rows))]
    fitting = [title for title in filled if any(map(request.is_header, heads[title][:50]))]
    # A sheet of notes is no table.
    tabular = [t for t in filled if sum(sum(map(bool, row)) > 1 for row in heads[t]) > 2]
    title = request.choose(fitting or tabular or filled, source)

    header = find_header(heads[title], request, source)
    _, labels = request.places(header.names)
    cells = zip(*sheets[title][header.row + 1 :], strict=True)
    columns = [_column(column, k in labels) for k, column in enumerate(cells)]
    return typed_frame(header.names, columns, header.row + 2, request, None, set())


def _column(cells: tuple[Any, ...], is_label: bool) -> TextColumn | Array:
    """A number in a cell has no decimal mark to doubt, so it is kept apart from text."""
    if not is_label and all(type(cell) in (int, float) or cell == "" for cell in cells):
        numbers = np.array([np.nan if cell == "" else cell for cell in cells], dtype=float)
        if (np.abs(numbers) % 1 > 0).any():
            return numbers
    codes, spellings = pd.factorize(
        np.array([_spell(cell).strip() for cell in cells], dtype=object)
    )
    return TextColumn(codes, spellings.tolist())


def _spell(cell: Any) -> str:
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    if isinstance(cell, datetime.date | datetime.time):
        return cell.isoformat()
    return str(cell)
