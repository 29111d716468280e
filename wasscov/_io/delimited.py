"""CSV, TSV and their relatives."""

import csv
import re
from collections import Counter
from collections.abc import Sequence
from functools import partial
from itertools import islice

import pandas as pd

from wasscov._io.column_types import typed_frame
from wasscov._io.csv_parser import Parser, too_many_fields
from wasscov._io.header import HEAD_ROWS, Header, find_header
from wasscov._io.numbers import NumberStyle, plain
from wasscov._io.request import Request
from wasscov._io.source import Source
from wasscov._io.text_column import TextColumn, blank_cells
from wasscov._utils.errors import InputError
from wasscov._utils.messages import Option, quoted
from wasscov._utils.types import Array

_DELIMITERS = "\t;|,"  # on a tie the first wins, as a comma may be a decimal mark
#: Files of at least this many bytes have their measurements parsed in bulk, for speed.
_LARGE = 2**20


def read_delimited(source: Source, request: Request) -> pd.DataFrame:
    if request.table is not None:
        raise InputError(
            f"{source} is a single table of text, so ", Option("table"), " does not apply."
        )
    lines = source.read_text(lambda text: list(islice(text, HEAD_ROWS)), request.encoding)
    if any("\0" in line for line in lines):
        raise InputError(f"{source} is not text, nor a spreadsheet, Parquet or R data file.")
    if re.match(r"\s*<(!doctype|html|\?xml)", "".join(lines[:20]), re.IGNORECASE):
        raise InputError(f"{source} is a web page or XML, not a table.")
    delimiter = request.delimiter or _find_delimiter(lines)
    with source.reporting_damage("table"):
        rows = list(csv.reader(lines, delimiter=delimiter, skipinitialspace=delimiter == " "))
    header = find_header(rows, request, source, delimiter)
    body = rows[header.row + 1 :]
    width = max(len(header.names), *map(len, body))
    names = header.names + [""] * (width - len(header.names))
    _, labels = request.places(names)

    parser = Parser(source, header, width, delimiter)
    fast, columns = {}, None
    if source.path.stat().st_size >= _LARGE:
        fast = _measurements(body, width, labels | request.key_places(names), request.decimal)
        one_line_each = not any("\n" in cell for row in rows[: header.row + 1] for cell in row)
        if request.encoding is None and one_line_each:
            wordy = {k for row in body[:1] for k, cell in enumerate(row) if cell[:1].isalpha()}
            columns = parser.with_arrow(fast, wordy | labels)
    regular = columns is not None
    if columns is None:
        columns = source.read_text(partial(parser.with_pandas, fast=fast), request.encoding)
    if columns is None:
        fast = {}
        columns = source.read_text(partial(parser.with_pandas, fast=fast), request.encoding)
    _check_fields(columns, header, delimiter, source)
    last = max(k for k, name in enumerate(names) if name)
    if not regular and blank_cells(columns[last]).any():
        source.read_text(partial(parser.check_short_rows, fields=last + 1), request.encoding)
    return typed_frame(names, columns, header.row + 2, request, delimiter, set(fast.values()))


def _find_delimiter(lines: list[str]) -> str:
    def agreement(delimiter: str) -> int:
        try:
            rows = csv.reader(lines[:200], delimiter=delimiter, skipinitialspace=True)
            counts = Counter(len(row) for row in rows if len(row) > 1)
        except csv.Error:
            return 0
        return max(counts.values(), default=0)

    best = max(_DELIMITERS, key=agreement)
    filled = sum(bool(line.strip()) for line in lines[:200])
    # Spaces are common inside labels, so they are the delimiter only if nothing else is.
    return " " if agreement(best) < filled / 2 < agreement(" ") else best


def _measurements(
    body: Sequence[Sequence[str]], width: int, labels: set[int], decimal: str | None
) -> dict[int, str]:
    """The columns of many distinct decimals, which can hardly be labels, and their one mark."""
    found = {}
    for k in set(range(width)) - labels:
        spellings = list({row[k].strip() for row in body if k < len(row)})
        style = NumberStyle.of(spellings)
        if len(spellings) < len(body) / 4 or not style.is_telling:
            continue
        mark = style.marks[0]
        fractions = {plain(text, mark).partition(".")[2] for text in style.marked} - {"0", ""}
        # Labels such as 1.5 and 1.10 mix lengths and keep final zeros; numbers do one or the other.
        plain_fractions = [digits for digits in fractions if digits.isdigit()]
        lengths, padded = set(map(len, plain_fractions)), any(x[-1] == "0" for x in plain_fractions)
        # pandas' fast parser reads 17 digits, and counts leading zeros among them.
        tiny = any(digits.startswith("000000") and len(digits) > 16 for digits in fractions)
        if decimal in (None, mark) and fractions and not tiny and not (padded and len(lengths) > 1):
            found[k] = mark
    return found if len(set(found.values())) == 1 else {}


def _check_fields(
    columns: Sequence[TextColumn | Array], header: Header, delimiter: str, source: Source
) -> None:
    first_row = header.row + 2
    for k, column in enumerate(columns):
        if k >= len(header.names):
            blank = blank_cells(column)
            if not blank.all():
                raise too_many_fields(first_row + int(blank.argmin()), header, source)
        for code, text in enumerate(column.spellings if isinstance(column, TextColumn) else ()):
            if "\n" in text and text.count(delimiter) >= max(len(header.names) - 1, 1):
                assert isinstance(column, TextColumn)
                raise InputError(
                    f"In {source}, a stray quotation mark in row "
                    f"{first_row + (column.codes == code).argmax()} runs several rows into one "
                    f"field: {quoted(text[:40])}."
                )
