"""Finding the header among the first rows of a table."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from wasscov._io.request import Request
from wasscov._utils.errors import DataWarning, InputError, warn
from wasscov._utils.messages import Option, listed
from wasscov._utils.text import MISSING, parse_numbers

ROW_NAMES = "row_names"
_NUMBER_LIKE = re.compile(r"[-+−]?[.,]?\d[-+\d.,'’\se]*", re.IGNORECASE)
_STAMP = re.compile(r"\d{1,4}[-/.]\d\d?[-/.]\d{1,4}\b|\d\d?:\d\d|\d{4}-\d\d-\d\dT")
_YEAR = re.compile(r"(1[5-9]|2[01])\d\d([-/.]\d\d?|[-–/]\d{4})?")


@dataclass(frozen=True)
class Header:
    """``row`` is the last before the data, counted from zero. A missing name is empty."""

    row: int
    names: list[str]


def find_header(
    rows: Sequence[Sequence[str]], request: Request, source: object, delimiter: str | None = None
) -> Header:
    filled = [k for k, row in enumerate(rows) if _length(row)]
    if not filled:
        raise InputError(f"{source} is empty.")
    if request.names is not None:
        return _given_header(rows, filled, request, source)
    place = told = _told_place(rows, filled, request)
    if place is None:
        place = _above_short_rows(rows, _below_titles(rows, filled, _likely_place(rows, filled)))
    if place not in filled:
        raise InputError(f"{source} has no header in row {place + 1}.")
    names = [name.strip() for name in rows[place]]
    body = [rows[k] for k in filled if k > place]
    if not body:
        raise InputError(f"{source} has a header, but no rows below it.")
    if told is None and _is_like_the_rest(names, body[:50]):
        warn(
            DataWarning(
                f"{source} seems to have no header: row {place + 1} ({listed(names, 4)}) looks "
                "like data, but is taken as the columns' names. Name the columns with ",
                Option("names"),
                ", or confirm the header with ",
                Option("header_row", place + 1),
                ".",
            )
        )
    # R's write.table leaves the row names out of the header.
    one_more = all(len(row) == len(names) + 1 for row in body) and any(row[-1] for row in body)
    split_decimals = delimiter == "," and all(
        re.fullmatch(r"-?\d+,\d+", ",".join(row[-2:])) for row in body
    )
    numbered = all(row[0].isdigit() for row in body)
    if one_more and len({row[0] for row in body}) == len(body) and (numbered or not split_decimals):
        names.insert(0, "")
    return Header(place, names)


def _given_header(
    rows: Sequence[Sequence[str]], filled: list[int], request: Request, source: object
) -> Header:
    """The caller's names, above the first row that has numbers where the other rows do."""
    names, sample = [str(name) for name in request.names or ()], [rows[k] for k in filled[-50:]]
    usual = _usual_length(sample)
    if not usual <= len(names) <= max(map(len, sample)):
        raise InputError(
            f"{source} has {usual} columns, but ", Option("names"), f" has {len(names)} names."
        )
    if request.header_row is not None:
        if request.header_row > filled[-1]:
            raise InputError(f"{source} has no rows below row {request.header_row}.")
        return Header(request.header_row - 1, names)
    numeric = [j for j in range(usual) if any(any(map(_is_value, x[j : j + 1])) for x in sample)]

    def is_data(row: Sequence[str]) -> bool:
        found = [_is_value(row[j]) for j in numeric if j < _length(row) and row[j].strip()]
        is_whole = _length(row) >= usual
        return is_whole if not numeric else any(found) and (is_whole or all(found))

    first = next((k for k in filled if len(rows[k]) >= usual and is_data(rows[k])), filled[0])
    return Header(first - 1, names)


def _told_place(rows: Sequence[Sequence[str]], filled: list[int], request: Request) -> int | None:
    if request.header_row is not None:
        return request.header_row - 1
    return next((k for k in filled if request.is_header(rows[k])), None)


def _below_titles(rows: Sequence[Sequence[str]], filled: list[int], place: int) -> int:
    """A row of words with data below it is the header, if the one above is shorter or dated."""
    for k, following in pairwise([k for k in filled[:50] if k > place]):
        row, title = rows[k], rows[place]
        if _is_data(row) or any(map(_STAMP.match, row)):
            if _length(row) > 2 or len(row) >= _length(title) >= _length(rows[following]):
                break
        elif all(map(str.strip, row[1 : _length(row)])) and _is_data(rows[following]):
            is_dated = sum(bool(_STAMP.match(cell.strip())) for cell in title) == 1
            if _length(row) > _length(title) or (is_dated and _length(row) == _length(title)):
                return k
    return place


def _above_short_rows(rows: Sequence[Sequence[str]], place: int) -> int:
    """If the first rows of data are short, the first whole one is not the header."""
    values = [cell.strip() for cell in rows[place] if _is_value(cell)]
    if all(map(_YEAR.fullmatch, values)):
        return place
    above = place
    while above and len(rows[above]) > 1 and any(map(_is_value, rows[above])):
        above -= 1
    is_whole = sum(bool(cell.strip()) for cell in rows[above]) >= _length(rows[place])
    return above if is_whole and not any(map(_is_value, rows[above])) else place


def _is_like_the_rest(names: Sequence[str], body: Sequence[Sequence[str]]) -> bool:
    """Whether a header is a row of data. Years, and the numbers 0, 1, 2, … are usual as names."""
    values = [name for name in names if _is_value(name)]
    counting = [[str(k + start) for k in range(len(values))] for start in (0, 1)]
    if all(map(_YEAR.fullmatch, values)) or (len(values) > 1 and values in counting):
        return False
    # So are rising numbers, such as ages, unless the words beside them look like those below.
    numbers = parse_numbers(values)[0]
    rises = values in counting or (len(values) > 1 and bool((np.diff(numbers) > 0).all()))
    for j, name in enumerate(names):
        below = [row[j].strip() for row in body if j < len(row)]
        if _is_value(name):
            fits = any(
                _is_value(x) and bool(_STAMP.match(x)) == bool(_STAMP.match(name)) for x in below
            )
        elif rises or any(map(_is_value, below)):
            fits = re.sub(r"\d+", "0", name) in {re.sub(r"\d+", "0", cell) for cell in below}
            fits |= bool(name) and name.lower() in MISSING
        else:
            fits = bool(name) or "" in below
        if not fits:
            return False
    return True


def _usual_length(rows: Iterable[Sequence[str]]) -> int:
    lengths = Counter(map(_length, rows))
    return max(lengths, key=lambda length: (lengths[length], length))


def _likely_place(rows: Sequence[Sequence[str]], filled: list[int]) -> int:
    usual = _usual_length(rows[k] for k in filled)
    for place, (k, following) in enumerate(pairwise(filled)):
        row, below = rows[k], rows[following]
        named = 1 + sum(bool(cell.strip()) for cell in row[1:])  # row names need no name
        if named >= min(usual, 2) and _is_data(below):
            if _length(row) >= usual - 1 and len(below) >= usual:
                return k
        elif named >= usual:
            # A sentence with the right number of commas is a title, if a real header follows.
            set_apart = row[0].startswith("#") or following > k + 1 or _spaced(row) > _spaced(below)
            if not (set_apart and any(_is_data(rows[r]) for r in filled[place + 2 : place + 3])):
                return k
    return filled[0]


def counts_rows(values: Any) -> bool:
    """Whether these are the row numbers that R and pandas write, from 1 or from 0."""
    numbers = np.asarray(values)
    whole = numbers.dtype.kind == "i" and len(numbers) > 0
    return bool(whole and numbers[0] in (0, 1) and (np.diff(numbers) == 1).all())


def is_number(cell: str) -> bool:
    return bool(_NUMBER_LIKE.fullmatch(cell.strip()))


def _is_value(cell: str) -> bool:
    return is_number(cell) or bool(_STAMP.match(cell.strip()))


def _is_data(row: Sequence[str]) -> bool:
    cells = [cell.strip().lower() for cell in row]
    return any(_NUMBER_LIKE.fullmatch(cell) or (cell and cell in MISSING) for cell in cells)


def _length(row: Sequence[str]) -> int:
    """The number of cells up to the last one that is filled."""
    length = len(row)
    while length and not row[length - 1].strip():
        length -= 1
    return length


def _spaced(row: Sequence[str]) -> bool:
    return len(row) > 1 and all(cell.startswith(" ") for cell in row[1:] if cell)
