"""Finding the header among the first rows of a table."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from wasscov._core.errors import InputError
from wasscov._files.request import Request

HEAD_ROWS = 2000
ROW_NAMES = "row_names"
_NUMBER_LIKE = re.compile(r"[-+−]?[.,]?\d[-+\d.,'’\se]*", re.IGNORECASE)


@dataclass(frozen=True)
class Header:
    """``row`` counts from zero. An unnamed column's name is empty."""

    row: int
    names: list[str]


def find_header(rows: Sequence[Sequence[str]], request: Request, source: object) -> Header:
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
    if one_more and len({row[0] for row in body}) == len(body):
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
    for k, following in pairwise(filled):
        row, below = rows[k], rows[following]
        named = sum(bool(cell.strip()) for cell in row)
        data_follow = any(_NUMBER_LIKE.fullmatch(cell.strip()) for cell in below)
        # A sentence that happens to hold the right number of commas is still a title.
        title = row[0].startswith("#") or following > k + 1 or _spaced(row) > _spaced(below)
        if named >= min(usual, 2) and (
            (data_follow and _length(row) >= usual - 1) or (named >= usual and not title)
        ):
            return k
    return filled[0]


def _length(row: Sequence[str]) -> int:
    """The number of cells up to the last one that is filled."""
    return max((k + 1 for k, cell in enumerate(row) if cell.strip()), default=0)


def _spaced(row: Sequence[str]) -> bool:
    return len(row) > 1 and all(cell.startswith(" ") for cell in row[1:] if cell)
