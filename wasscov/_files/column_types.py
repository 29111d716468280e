"""Deciding whether a column of text holds numbers, dates or labels."""

import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, partial, reduce
from typing import Any

import numpy as np
import pandas as pd

from wasscov._core.dates import AmbiguousDatesError, parse_dates
from wasscov._core.errors import InputError, quoted
from wasscov._core.resources import run_all
from wasscov._core.text import MISSING
from wasscov._core.types import Array
from wasscov._files.header import ROW_NAMES
from wasscov._files.numbers import NumberStyle, plain
from wasscov._files.request import Request

_ZERO_PADDED = re.compile(r"0\d+")


@dataclass(frozen=True, eq=False)
class TextColumn:
    """Row r holds ``spellings[codes[r]]``, which is already stripped."""

    codes: Array
    spellings: list[str]

    @cached_property
    def style(self) -> NumberStyle:
        return NumberStyle.of(self.spellings)

    def blank(self) -> Array:
        blank = np.array([not text for text in self.spellings], dtype=bool)
        if np.count_nonzero(blank) <= 2:  # comparing is far quicker than looking up
            return np.isin(self.codes, np.flatnonzero(blank), kind="sort")
        return np.asarray(blank[self.codes])


def typed_frame(
    names: Sequence[str],
    columns: Sequence[TextColumn | Array],
    first_row: int,
    request: Request,
    delimiter: str | None,
    known_marks: set[str],
) -> pd.DataFrame:
    """The table without its blank rows, indexed by the rows' numbers in the file.

    Columns that are arrays have been read as numbers, with the decimal ``known_marks``.
    """
    wanted, labels = request.places(names)
    texts = {k: c for k, c in enumerate(columns) if isinstance(c, TextColumn)}
    marks = known_marks | {
        c.style.marks[0]
        for k, c in texts.items()
        if len(c.style.marks) == 1 and not c.style.by_pattern and k not in labels
    }
    blanks = [c.blank() if isinstance(c, TextColumn) else pd.isna(c) for c in columns]
    blank_rows = reduce(np.logical_and, blanks)
    kept = ~blank_rows if blank_rows.any() else slice(None)

    found: dict[int, Any] = {}
    for k in wanted:
        if not names[k] and blanks[k].all():
            continue
        column = columns[k]
        if not isinstance(column, TextColumn):
            found[k] = partial(column.__getitem__, kept)
            continue
        values = None if k in labels else _values(column, names[k], marks, request, delimiter)
        if values is None:
            values = pd.Series([text or None for text in column.spellings])
        found[k] = partial(_spread, values, column.codes[kept])
    found = dict(zip(found, run_all(lambda make: make(), list(found.values())), strict=True))
    frame = pd.DataFrame(
        found, pd.RangeIndex(first_row, first_row + len(blank_rows))[kept], copy=False
    )
    if 0 in found and not names[0] and _numbers_rows(frame[0]):
        del frame[0]
    frame.columns = pd.Index(
        [names[k] or (f"column_{k + 1}" if k else ROW_NAMES) for k in found if k in frame]
    )
    return frame


def _spread(values: "pd.Series[Any]", codes: Array) -> Any:
    if values.dtype == "Int64":
        has_gaps = np.isin(codes, np.flatnonzero(values.isna()), kind="sort").any()
        values = values.astype(float) if has_gaps else values.fillna(0).astype(np.int64)
    return values.to_numpy()[codes] if values.dtype.kind in "if" else values.array.take(codes)


def _numbers_rows(column: "pd.Series[Any]") -> bool:
    return bool(column.dtype.kind == "i" and column.is_unique)


def _values(
    column: TextColumn, name: str, marks: set[str], request: Request, delimiter: str | None
) -> "pd.Series[Any] | None":
    """What each spelling means, or None if the column must stay text."""
    if not column.style.marks:
        return _dates(column, name, request.date_format)
    if any(map(_ZERO_PADDED.fullmatch, column.spellings)):
        return None
    mark = _decimal_mark(column.style, name, marks, request.decimal, delimiter)
    spelled = [plain(text, mark) for text in column.spellings]
    numbers = np.array([float(text) for text in spelled])
    if _merges_labels(column.spellings, spelled, numbers):
        return None
    if all(text == "nan" or text.lstrip("+-").isdigit() for text in spelled):
        with suppress(OverflowError, TypeError):
            return pd.Series([None if t == "nan" else int(t) for t in spelled], dtype="Int64")
    return pd.Series(numbers)


def _decimal_mark(
    style: NumberStyle, name: str, marks: set[str], given: str | None, delimiter: str | None
) -> str:
    if given is not None:
        if given not in style.marks and not style.by_pattern:
            raise InputError(
                f"Column {quoted(name)} has {style.marks[0]!r} as its decimal mark, but decimal= "
                f"says {given!r}. If it holds labels, name it in labels=."
            )
        return given
    if not style.doubtful:
        # Between commas, a point is a decimal point unless a spelling proves otherwise.
        return "." if style.by_pattern and delimiter == "," else style.marks[0]
    if len(marks) == 1:
        return next(iter(marks))
    if delimiter != ";" and not marks and not any("," in text for text in style.doubtful):
        return "."
    raise InputError(
        f"In column {quoted(name)}, {quoted(style.doubtful[0])} is ambiguous: the mark may be a "
        "decimal or a thousands separator. Say which is the decimal: decimal='.' or decimal=','."
    )


def _merges_labels(typed: list[str], spelled: list[str], numbers: Array) -> bool:
    """Whether distinct labels, such as 1.1 and 1.10, would become one number.

    Such a column stays text, which is still read as numbers where it is used for values.
    """
    if any(text != same for text, same in zip(typed, spelled, strict=True) if same != "nan"):
        return False
    distinct = dict(zip(spelled, numbers.tolist(), strict=True))
    counts = Counter(x for x in distinct.values() if x == x and x != 0)
    return max(counts.values(), default=0) > 1


def _dates(column: TextColumn, name: str, form: str | None) -> "pd.Series[Any] | None":
    given = [text for text in column.spellings if text.lower() not in MISSING]
    if not given:
        return None
    dates = None
    if form is not None:
        dates = pd.DatetimeIndex(pd.to_datetime(given, format=form, errors="coerce"))
        if dates.hasnans and dates.notna().any():
            bad = given[dates.isna().argmax()]
            raise InputError(f"In column {quoted(name)}, {quoted(bad)} does not fit {form!r}.")
    if dates is None or dates.hasnans:
        # Ambiguous dates are harmless as labels; they are refused if they must set an order.
        try:
            dates = parse_dates(given)
        except AmbiguousDatesError:
            return None
    if dates is None:
        return None
    series = pd.Series(dates.as_unit("us"), given)
    return series[~series.index.duplicated()].reindex(column.spellings).reset_index(drop=True)
