"""What a row of text looks like: data, or the names of columns."""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from typing import TypeAlias

import numpy as np

from wasscov._utils.text import MISSING, parse_numbers

Row: TypeAlias = Sequence[str]

STAMP = re.compile(r"\d{1,4}[-/.]\d\d?[-/.]\d{1,4}\b|\d\d?:\d\d|\d{4}-\d\d-\d\dT")
YEAR = re.compile(r"(1[5-9]|2[01])\d\d([-/.]\d\d?|[-–/]\d{4})?")
_NUMBER_LIKE = re.compile(r"[-+−]?[.,]?\d[-+\d.,'’\se]*", re.IGNORECASE)


def is_number(cell: str) -> bool:
    return bool(_NUMBER_LIKE.fullmatch(cell.strip()))


def is_value(cell: str) -> bool:
    return is_number(cell) or bool(STAMP.match(cell.strip()))


def has_numbers(row: Row) -> bool:
    return any(is_number(cell) or _is_missing(cell) for cell in row)


def length(row: Row) -> int:
    """The number of cells up to the last one that is filled."""
    count = len(row)
    while count and not row[count - 1].strip():
        count -= 1
    return count


def usual_length(rows: Iterable[Row]) -> int:
    lengths = Counter(map(length, rows))
    return max(lengths, key=lambda count: (lengths[count], count))


def value_columns(body: Sequence[Row]) -> list[int]:
    """The places at which some of these rows have a number or a time."""
    return sorted({j for row in body for j, cell in enumerate(row) if is_value(cell)})


def belongs_to(row: Row, body: Sequence[Row], codes: Collection[str]) -> bool:
    """Whether a row shows that it is data: by one of the ``codes``, or a cell like those below."""
    for j, cell in enumerate(map(str.strip, row)):
        below = _column(body, j)
        is_time = STAMP.match(cell) and any(map(STAMP.match, below))
        if is_time or cell in codes or (cell and not is_number(cell) and cell in below):
            return not any(list(map(str.strip, row)) == list(other) for other in body)
    return False


def is_like_the_rest(names: Row, body: Sequence[Row]) -> bool:
    """Whether a header is a row of data. Years, and the numbers 0, 1, 2, … are usual as names."""
    values = [name for name in names if is_value(name)]
    if values and belongs_to(names, body, ()):
        return True
    counting = [[str(k + start) for k in range(len(values))] for start in (0, 1)]
    if all(map(YEAR.fullmatch, values)) or (len(values) > 1 and values in counting):
        return False
    # So are rising numbers, such as ages, unless the words beside them look like those below.
    numbers = parse_numbers(values)[0]
    rises = values in counting or (len(values) > 1 and bool((np.diff(numbers) > 0).all()))
    for j, name in enumerate(names):
        below = _column(body, j)
        if is_value(name):
            fits = not STAMP.match(name) and any(is_value(x) and not STAMP.match(x) for x in below)
        elif rises or any(map(is_value, below)):
            fits = _is_missing(name) or _shape(name) in map(_shape, below)
        else:
            fits = bool(name) or "" in below
        if not fits:
            return False
    return True


def _column(rows: Sequence[Row], place: int) -> list[str]:
    return [row[place].strip() for row in rows if place < len(row)]


def _is_missing(cell: str) -> bool:
    return bool(cell.strip()) and cell.strip().lower() in MISSING


def _shape(cell: str) -> str:
    return re.sub(r"\d+", "0", cell)
