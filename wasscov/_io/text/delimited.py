"""CSV, TSV and their relatives.

Files with the same delimiter and header are parsed and typed as one text. That is quick for
thousands of small files, and gives each column one type.
"""

import csv
import io
import re
from collections import Counter
from collections.abc import Sequence
from itertools import islice
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from wasscov._io.request import Request
from wasscov._io.source import Source
from wasscov._io.text.column_types import typed_frame
from wasscov._io.text.encoding import read_utf8
from wasscov._io.text.header import find_header
from wasscov._io.text.numbers import NumberStyle, plain
from wasscov._io.text.parser import Body, Expected, count_rows, locate, split_columns, split_rows
from wasscov._io.text.row_checks import check_long_rows, check_other_header, check_short_rows
from wasscov._utils.errors import InputError
from wasscov._utils.messages import Option
from wasscov._utils.text import MISSING, fold

#: Some files, how many rows each gave, and those rows.
Part: TypeAlias = tuple[list[Source], list[int], pd.DataFrame]

_DELIMITERS = "\t;|,"  # on a tie the first wins, as a comma may be a decimal mark
#: From this many bytes on, measurements and times are converted while they are parsed.
_LARGE = 2**20
_SAMPLE_ROWS = 2000
_ISO_TIME = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d(:\d\d(\.\d{1,6})?)?")
_FILLED = re.compile(rb"\S")


class TextFiles:
    """Files of delimited text, gathered by their layout."""

    def __init__(self, request: Request) -> None:
        self._request = request
        self._layouts: dict[tuple[str, tuple[str, ...], bool, bool], list[Body]] = {}
        #: For each header line met so far, its delimiter and names.
        self._known: dict[bytes, tuple[str, tuple[str, ...]]] = {}

    def add(self, source: Source) -> None:
        if self._request.table is not None:
            raise InputError(
                f"{source} is a single table of text, so ",
                Option(self._request.table_option),
                " does not apply.",
            )
        text = read_utf8(source, self._request.encoding)
        body, names = self._like_another(source, text) or self._inspect(source, text)
        first_line = text[body.start : text.find(b"\n", body.start)]
        is_wider = first_line.count(body.delimiter.encode()) >= len(names)
        # Between semicolons, one file's 1.5 is no sign that another's 1,500 is fifteen hundred.
        has_commas = body.delimiter == ";" and text.find(b",", body.start) >= 0
        self._layouts.setdefault((body.delimiter, names, is_wider, has_commas), []).append(body)

    def tables(self) -> list[Part]:
        """One for each layout, with its rows by their numbers."""
        return [_table(own, names, self._request) for (_, names, *_), own in self._layouts.items()]

    def _like_another(self, source: Source, text: bytes) -> tuple[Body, tuple[str, ...]] | None:
        stream = io.BytesIO(text)
        for row, line in (
            enumerate(islice(stream, self._request.head_rows), 1) if self._known else ()
        ):
            if (header := self._known.get(line.rstrip(b"\r\n"))) is not None:
                if self._request.header_row in (None, row) and _FILLED.search(text, stream.tell()):
                    return Body(source, text, stream.tell(), row + 1, header[0]), header[1]
                break
        return None

    def _inspect(self, source: Source, text: bytes) -> tuple[Body, tuple[str, ...]]:
        head = list(islice(io.BytesIO(text), self._request.head_rows))
        lines = [line.decode() for line in head]
        if re.match(r"\s*<(!doctype|html|\?xml)|\s*(\[\s*)?{\s*\"", "".join(lines[:20]), re.I):
            raise InputError(f"{source} is a web page, XML or JSON, not a table.")
        delimiter = self._request.delimiter or _find_delimiter(lines)
        reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=delimiter == " ")
        rows, ends = [], [0]
        with source.reporting_damage("table"):
            for row in reader:
                rows.append(row)
                ends.append(reader.line_num)
        header = find_header(rows, self._request, source, delimiter)
        above, names = head[: ends[header.row + 1]], tuple(header.names)
        is_comment = above and above[-1].lstrip().startswith(b"#")  # the names may be further up
        if self._request.names is None and not is_comment and ends[header.row] == len(above) - 1:
            self._known[above[-1].rstrip(b"\r\n")] = delimiter, names
        return Body(source, text, sum(map(len, above)), header.row + 2, delimiter), names


def read_delimited(source: Source, request: Request) -> pd.DataFrame:
    files = TextFiles(request)
    files.add(source)
    return files.tables()[0][2]


def _table(bodies: list[Body], header: Sequence[str], request: Request) -> Part:
    delimiter = bodies[0].delimiter
    lines = islice((line for body in bodies for line in body.lines()), _SAMPLE_ROWS)
    with bodies[0].source.reporting_damage("table"):
        sample = list(split_rows(lines, delimiter))
    width = max(len(header), *map(len, sample))
    names = [*header, *[""] * (width - len(header))]
    with bodies[0].source.naming_it(len(bodies) > 1 or request.is_stack):
        request.places(names)
    is_large = sum(len(body.text) for body in bodies) >= _LARGE
    expected = _expected(sample, names, request) if is_large else {}

    columns, is_regular = split_columns(bodies, width, expected)
    check_other_header(columns, names, request, lambda place: locate(bodies, place))
    check_long_rows(columns, len(header), bodies)
    counts = count_rows(bodies, len(columns[0]))
    if not is_regular:
        last = max(k for k, name in enumerate(names) if name)
        check_short_rows(columns[last], last + 1, bodies, counts)
    marks = {x for k, x in expected.items() if x in ".," and isinstance(columns[k], np.ndarray)}
    frame = typed_frame(names, columns, request, delimiter, set(marks))
    if len(bodies) == 1:
        return [bodies[0].source], [len(frame)], frame.set_axis(frame.index + bodies[0].first_row)
    starts = np.cumsum([0, *counts])
    kept = np.diff(frame.index.searchsorted(starts))
    shifts = np.repeat([body.first_row for body in bodies] - starts[:-1], kept)
    return [body.source for body in bodies], kept.tolist(), frame.set_axis(frame.index + shifts)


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


def _expected(sample: Sequence[Sequence[str]], names: Sequence[str], request: Request) -> Expected:
    """What the first rows promise of each column."""
    labels, keys = request.places(names)[1], request.among(names, request.keys)
    found: dict[int, Any] = {}
    for k in range(len(names)):
        spellings = list({row[k].strip() for row in sample if k < len(row)})
        given = [text for text in spellings if text.lower() not in MISSING]
        if (
            k in labels
            or fold(names[k]) in request.unsettled
            or (given and all(text[0].isalpha() for text in given))
        ):
            found[k] = "words"
        elif given and not request.date_format and all(map(_ISO_TIME.fullmatch, given)):
            found[k] = "times"
        elif k not in keys and len(spellings) >= len(sample) / 4:
            mark = _mark_of_measurements(spellings)
            found |= {k: mark} if mark and request.decimal in (None, mark) else {}
    marks_differ = {".", ","} <= set(found.values())
    return {k: kind for k, kind in found.items() if not (marks_differ and kind in ".,")}


def _mark_of_measurements(spellings: list[str]) -> str | None:
    """The decimal mark of many distinct decimals, which can hardly be labels."""
    style = NumberStyle.of(spellings)
    if not style.is_telling:
        return None
    mark = style.marks[0]
    fractions = {plain(text, mark).partition(".")[2] for text in style.marked} - {"0", ""}
    # Labels such as 1.5 and 1.10 mix lengths and keep final zeros; numbers do one or the other.
    plain_fractions = [digits for digits in fractions if digits.isdigit()]
    lengths, padded = set(map(len, plain_fractions)), any(x[-1] == "0" for x in plain_fractions)
    # pandas' fast parser reads 17 digits, and counts leading zeros among them.
    tiny = any(digits.startswith("000000") and len(digits) > 16 for digits in fractions)
    return mark if fractions and not tiny and not (padded and len(lengths) > 1) else None
