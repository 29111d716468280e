"""Finding the header among the first rows of a table."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise, takewhile
from typing import Any

import numpy as np

from wasscov._io.request import Request
from wasscov._io.text.rows import (
    STAMP,
    YEAR,
    Row,
    belongs_to,
    has_numbers,
    is_like_the_rest,
    is_value,
    length,
    usual_length,
    value_columns,
)
from wasscov._utils.errors import DataWarning, InputError, warn
from wasscov._utils.messages import Option, listed

ROW_NAMES = "row_names"
_COMMENT_SIGNS = ("#", "%", "//")
#: A header is judged by this many rows below it.
_SAMPLE = 50


@dataclass(frozen=True)
class Header:
    """``row`` is the last before the data, counted from zero. A missing name is empty."""

    row: int
    names: list[str]


def find_header(
    rows: Sequence[Row], request: Request, source: object, delimiter: str | None = None
) -> Header:
    filled = [k for k, row in enumerate(rows) if length(row)]
    if not filled:
        raise InputError(f"{source} is empty.")
    if request.names is not None:
        return _given_header(rows, filled, request, source)
    if commented := _commented_header(rows, filled, request):
        return commented
    place = told = _told_place(rows, filled, request)
    if place is None:
        place = _above_short_rows(rows, _below_titles(rows, filled, _likely_place(rows, filled)))
        place = _below_settings(rows, filled, place, request, source)
    if place not in filled:
        raise InputError(f"{source} has no header in row {place + 1}.")
    names = [name.strip() for name in rows[place]]
    body = [rows[k] for k in filled if k > place]
    if not body:
        raise InputError(f"{source} has a header, but no rows below it.")
    if told is None and is_like_the_rest(names, body[:_SAMPLE]):
        warn(
            DataWarning(
                f"{source} seems to have no header: row {place + 1} ({listed(names, 4)}) looks "
                "like data, but is taken as the columns' names. Name the columns with ",
                Option("names"),
                ", or confirm the header with ",
                Option("header_row", place + 1),
                ".",
                kind="no_header",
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
    rows: Sequence[Row], filled: list[int], request: Request, source: object
) -> Header:
    """The caller's names, above the first row that has numbers where the other rows do."""
    names, sample = (
        [str(name) for name in request.names or ()],
        [rows[k] for k in filled[-_SAMPLE:]],
    )
    usual = usual_length(sample)
    if not usual <= len(names) <= max(map(len, sample)):
        raise InputError(
            f"{source} has {usual} columns, but ", Option("names"), f" has {len(names)} names."
        )
    if request.header_row is not None:
        if request.header_row > filled[-1]:
            raise InputError(f"{source} has no rows below row {request.header_row}.")
        return Header(request.header_row - 1, names)
    numeric, codes = [j for j in value_columns(sample) if j < usual], request.code_words(names)

    def is_data(k: int) -> bool:
        row, is_whole = rows[k], length(rows[k]) >= usual
        cells = [row[j] for j in numeric if j < length(row) and row[j].strip()]
        found = [is_value(cell) or has_numbers([cell]) for cell in cells]
        if any(found):
            return is_whole or all(found)
        below = [other for other in rows[k + 1 : k + _SAMPLE] if length(other) >= usual]
        is_alike = length(row) >= usual - 1 and belongs_to(row, below, codes)
        return is_alike or (is_whole and not numeric)

    first = next((k for k in filled if len(rows[k]) >= usual and is_data(k)), filled[0])
    return Header(first - 1, names)


def _commented_header(rows: Sequence[Row], filled: list[int], request: Request) -> Header | None:
    """The names in the comments above data that have no header of their own."""

    def is_comment(k: int) -> bool:
        return rows[k][0].lstrip().startswith(_COMMENT_SIGNS)

    told = _told_place(rows, filled, request)
    if told in filled and is_comment(told):  # a title may stand above the comments
        filled = filled[filled.index(told) :]
    comments = list(takewhile(is_comment, filled))
    body = [rows[k] for k in filled[len(comments) :][:_SAMPLE]]
    if not comments or len(body) < 2 or request.is_header(body[0]):
        return None
    if request.header_row is not None:
        candidates = [k for k in comments if k == request.header_row - 1]
    else:
        candidates = [k for k in comments if request.is_header(rows[k])]
        if is_like_the_rest([cell.strip() for cell in body[0]], body[1:]):
            candidates += reversed(comments)
    for k in candidates:
        first, *names = (cell.strip() for cell in rows[k][: length(rows[k])])
        if k == comments[-1] and len(rows[k]) == len(body[0]):
            break  # an ordinary header, whose first name may well start with the sign
        first = first.lstrip("#%/ ")
        names = [first, *names] if first and not first.endswith(":") else names  # as in #Fields:
        if len(names) == usual_length(body) and any(map(str.isalpha, "".join(names))):
            return Header(comments[-1], names)
    return None


def _told_place(rows: Sequence[Row], filled: list[int], request: Request) -> int | None:
    if request.header_row is not None:
        return request.header_row - 1
    return next((k for k in filled if request.is_header(rows[k])), None)


def _below_titles(rows: Sequence[Row], filled: list[int], place: int) -> int:
    """A row of words above data is the header, if the one above does not fit or is dated."""
    for k, following in pairwise([k for k in filled[:_SAMPLE] if k > place]):
        row, title = rows[k], rows[place]
        if has_numbers(row) or any(map(STAMP.match, row)):
            if length(row) > 2 or len(row) >= length(title) >= length(rows[following]):
                break
        elif all(map(str.strip, row[1 : length(row)])) and has_numbers(rows[following]):
            is_dated = sum(bool(STAMP.match(cell.strip())) for cell in title) == 1
            is_too_long = length(title) > len(row) == len(rows[following])
            if (
                length(row) > length(title)
                or (is_dated and length(row) == length(title))
                or is_too_long
            ):
                return k
    return place


def _below_settings(
    rows: Sequence[Row], filled: list[int], place: int, request: Request, source: object
) -> int:
    """A device's settings may be as wide as its table, and so may a title or a row of units."""
    later = [k for k in filled if k > place]
    for count, k in enumerate(later[: min(_SAMPLE, len(later) // 2)]):
        row, body = rows[k], [rows[r] for r in later[count + 1 :][:_SAMPLE]]
        is_words = all(map(str.strip, row[1:])) and not any(map(is_value, row))
        if not is_words or has_numbers(row) or length(row) != usual_length(body) or length(row) < 2:
            continue
        numeric = value_columns(body)
        if list(row) == list(rows[place]) or not numeric or value_columns(body[:1]) != numeric:
            continue
        if belongs_to(row, body, request.code_words(rows[place])):
            continue
        above = [rows[r] for r in later[:count]]
        if above and (k - 1 not in filled or len(numeric) > len(value_columns(above))):
            return k
        if len(numeric) > 1:  # one word among numbers is reported where they are used
            warn(
                DataWarning(
                    f"In {source}, row {place + 1} is taken as the header, but row {k + 1} "
                    f"({listed(row, 4)}) also has words above numbers. If that is the header, use ",
                    Option("header_row", k + 1),
                    ". If it is a row of units, delete it.",
                    kind="other_header",
                )
            )
        break
    return place


def _above_short_rows(rows: Sequence[Row], place: int) -> int:
    """If the first rows of data are short, the first whole one is not the header."""
    values = [cell.strip() for cell in rows[place] if is_value(cell)]
    if all(map(YEAR.fullmatch, values)):
        return place
    above = place
    while above and len(rows[above]) > 1 and any(map(is_value, rows[above])):
        above -= 1
    is_whole = sum(bool(cell.strip()) for cell in rows[above]) >= length(rows[place])
    return above if is_whole and not any(map(is_value, rows[above])) else place


def _likely_place(rows: Sequence[Row], filled: list[int]) -> int:
    usual = usual_length(rows[k] for k in filled)
    for place, (k, following) in enumerate(pairwise(filled)):
        row, below = rows[k], rows[following]
        named = 1 + sum(bool(cell.strip()) for cell in row[1:])  # row names need no name
        if named >= min(usual, 2) and has_numbers(below):
            if length(row) >= usual - 1 and len(below) >= usual:
                return k
        elif named >= usual:
            # A sentence with the right number of commas is a title, if a real header follows.
            set_apart = row[0].startswith("#") or following > k + 1 or _spaced(row) > _spaced(below)
            if not (set_apart and any(has_numbers(rows[r]) for r in filled[place + 2 : place + 3])):
                return k
    return filled[0]


def counts_rows(values: Any) -> bool:
    """Whether these are the row numbers that R and pandas write, from 1 or from 0."""
    numbers = np.asarray(values)
    whole = numbers.dtype.kind == "i" and len(numbers) > 0
    return bool(whole and numbers[0] in (0, 1) and (np.diff(numbers) == 1).all())


def _spaced(row: Row) -> bool:
    return len(row) > 1 and all(cell.startswith(" ") for cell in row[1:] if cell)
