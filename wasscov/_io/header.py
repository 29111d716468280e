"""Finding the header among the first rows of a table."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from wasscov._io.request import Request
from wasscov._utils.errors import InputError
from wasscov._utils.text import MISSING

HEAD_ROWS = 2000
ROW_NAMES = "row_names"
_NUMBER_LIKE = re.compile(r"[-+−]?[.,]?\d[-+\d.,'’\se]*", re.IGNORECASE)


@dataclass(frozen=True)
class Header:
    """``row`` counts from zero. An unnamed column's name is empty."""

    row: int
    names: list[str]


def find_header(
    rows: Sequence[Sequence[str]], request: Request, source: object, delimiter: str | None = None
) -> Header:
    filled = [k for k, row in enumerate(rows) if _length(row)]
    if not filled:
        raise InputError(f"{source} is empty.")
    place = _header_place(rows, filled, request)
    if place not in filled:
        raise InputError(f"{source} has no header in row {place + 1}.")
    names = [name.strip() for name in rows[place]]
    body = [rows[k] for k in filled if k > place]
    if not body:
        raise InputError(f"{source} has a header, but no rows below it.")
    # R's write.table leaves the row names out of the header.
    one_more = all(len(row) == len(names) + 1 for row in body) and any(row[-1] for row in body)
    split_decimals = delimiter == "," and all(
        re.fullmatch(r"-?\d+,\d+", ",".join(row[-2:])) for row in body
    )
    numbered = all(row[0].isdigit() for row in body)
    if one_more and len({row[0] for row in body}) == len(body) and (numbered or not split_decimals):
        names.insert(0, "")
    return Header(place, names)


def _header_place(rows: Sequence[Sequence[str]], filled: list[int], request: Request) -> int:
    if request.header_row is not None:
        return request.header_row - 1
    for k in filled[:50]:
        if request.is_header(rows[k]):
            return k
    lengths = Counter(_length(rows[k]) for k in filled)
    usual = max(lengths, key=lambda length: (lengths[length], length))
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


def _is_data(row: Sequence[str]) -> bool:
    cells = [cell.strip().lower() for cell in row]
    return any(_NUMBER_LIKE.fullmatch(cell) or (cell and cell in MISSING) for cell in cells)


def _length(row: Sequence[str]) -> int:
    """The number of cells up to the last one that is filled."""
    return max((k + 1 for k, cell in enumerate(row) if cell.strip()), default=0)


def _spaced(row: Sequence[str]) -> bool:
    return len(row) > 1 and all(cell.startswith(" ") for cell in row[1:] if cell)
