"""Deciding whether a column of text holds numbers, dates or labels."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial, reduce
from typing import Any

import numpy as np
import pandas as pd

from wasscov._io.dates import (
    UNIX,
    AmbiguousDatesError,
    on_any_clock,
    own_clocks,
    parse_dates,
    warn_of_offsets,
)
from wasscov._io.request import Request
from wasscov._io.text.column import TextColumn, blank_cells
from wasscov._io.text.header import ROW_NAMES, counts_rows
from wasscov._io.text.numbers import FileStyle, plain
from wasscov._utils.errors import DataWarning, InputError, warn
from wasscov._utils.messages import Option, quoted
from wasscov._utils.text import MISSING, fold
from wasscov._utils.threads import run_all
from wasscov._utils.types import Array

#: One such spelling makes a column labels: a padded or very long id.
_CODE = re.compile(r"0\d+|\d{19,}")
#: So does a column of nothing but these: wells of a plate, or months.
_CODES = re.compile(r"\d{1,2}E\d{1,2}|(0?[1-9]|1[0-2])\.(19|20)\d\d")


def typed_frame(
    names: Sequence[str],
    columns: Sequence[TextColumn | Array],
    request: Request,
    delimiter: str | None,
    known_marks: set[str],
) -> pd.DataFrame:
    """The table without its blank rows, indexed by the rows' places, from zero.

    Columns that are arrays have been read as times, or as numbers with the ``known_marks``.
    """
    (wanted, labels), codes = request.places(names), request.codes(names)
    keys, clocks = request.among(names, request.keys), request.among(names, request.clocks)
    texts = [c for k, c in enumerate(columns) if isinstance(c, TextColumn) and k not in labels]
    style = FileStyle.of(delimiter, [column.style for column in texts], known_marks)

    def interpret(k: int, column: TextColumn, spellings: list[str]) -> "pd.Series[Any] | None":
        if spellings != column.spellings:
            column = TextColumn(column.codes, spellings, column.exact)
        if k in labels:
            _warn_if_label_looks_missing(column, names[k])
            return None
        is_unsettled = fold(names[k]) in request.unsettled
        dates = None if is_unsettled else _dates(column, names[k], request.date_format, k in clocks)
        if dates is not None or not column.style.marks:
            return dates
        return _numbers(column, names[k], style, request.decimal, k in keys or is_unsettled)

    blanks = [blank_cells(column) for column in columns]
    blank_rows = reduce(np.logical_and, blanks)
    kept = ~blank_rows if blank_rows.any() else slice(None)

    makers: dict[int, Callable[[], Any]] = {}
    for k in wanted:
        column = columns[k]
        if not names[k] and blanks[k].all():
            continue
        if not isinstance(column, TextColumn):
            makers[k] = partial(codes[k].in_numbers(column).__getitem__, kept)
            continue
        meanings = partial(interpret, k, column)
        values = (
            codes[k].in_text(column.spellings, meanings) if codes[k] else meanings(column.spellings)
        )
        if values is None:
            makers[k] = partial(column.as_text, kept)
        else:
            makers[k] = partial(column.spread, values, kept)
    found = dict(zip(makers, run_all(lambda make: make(), list(makers.values())), strict=True))
    if 0 in found and not names[0] and counts_rows(found[0]):
        del found[0]
    frame = pd.DataFrame(found, pd.RangeIndex(len(blank_rows))[kept], copy=False)
    frame.columns = pd.Index([names[k] or (f"column_{k + 1}" if k else ROW_NAMES) for k in found])
    if request.date_format == UNIX:
        frame = request.with_dates(frame)
    kinds = (pd.api.types.infer_dtype(column) for _, column in frame.items())
    has_dates = request.unsettled or any(kind.startswith("datetime") for kind in kinds)
    if request.date_format and not has_dates:
        unix = (
            " Unix times must lie between 1973 and 2100; name a code such as 0 in ",
            Option("na_values"),
            ".",
        )
        raise InputError(
            f"No column holds dates in the format {request.date_format!r}.",
            *(unix if request.date_format == UNIX else ()),
        )
    return frame


def _warn_if_label_looks_missing(column: TextColumn, name: str) -> None:
    odd = [text for text in column.spellings if text and text.lower() in MISSING]
    if odd and len(column.given) > 2 and column.style.marks:
        warn(
            DataWarning(
                f"Column {quoted(name)} has {quoted(odd[0])} among numbers, and it is taken as a "
                "label. If it stands for a missing one, remove those rows.",
                kind="missing_label",
            )
        )


def _numbers(
    column: TextColumn, name: str, file: FileStyle, decimal: str | None, is_key: bool
) -> "pd.Series[Any] | None":
    """What each spelling means, or None if the column must stay as typed.

    Numbers that stay text are still read as numbers wherever they are used as values.
    """
    if any(map(_CODE.fullmatch, column.given)) or all(map(_CODES.fullmatch, column.given)):
        return None
    mark = file.decimal_mark(column.style, name, decimal)
    spelled = [text if text in column.exact else plain(text, mark) for text in column.spellings]
    if all(text == "nan" or text.lstrip("+-").isdigit() for text in spelled):
        whole = [None if text == "nan" else int(text) for text in spelled]
        if all(abs(x or 0) < 2**63 for x in whole):
            return pd.Series(whole, dtype="Int64")
    numbers = {text: float(text) for text in spelled if text != "nan"}
    # Distinct labels, such as 1.1 and 1.10, must not become one number.
    merges = max(Counter(x for x in numbers.values() if x).values(), default=0) > 1
    respelled = any(
        text not in (repr(x), repr(x).removesuffix(".0")) for text, x in numbers.items()
    )
    if merges or (is_key and respelled):
        return pd.Series([None if text == "nan" else text for text in spelled])
    return pd.Series([numbers.get(text, np.nan) for text in spelled])


def _dates(
    column: TextColumn, name: str, form: str | None, is_clock: bool
) -> "pd.Series[Any] | None":
    given = column.given
    dates: pd.Index | None = None
    if given and form not in (None, UNIX):
        parsed = pd.to_datetime(given, format=form, errors="coerce", utc="%z" in str(form))
        dates = on_any_clock(given, str(form)) if parsed.hasnans else parsed
        if dates is None and parsed.notna().any() and not column.style.marks:
            bad = given[parsed.isna().argmax()]
            raise InputError(f"In column {quoted(name)}, {quoted(bad)} does not fit {form!r}.")
    if given and dates is None and not column.style.marks:
        # Ambiguous dates are harmless as labels; they are refused if they must set an order.
        with suppress(AmbiguousDatesError):
            dates, form = parse_dates(given), None
    if dates is None:
        return None
    if str(getattr(dates, "tz", None)) == "UTC" and (form is None or "%z" in form):
        dates = own_clocks(given, form, drop_offsets=is_clock)
        if dates is None:
            return None
        if dates.dtype == object:
            warn_of_offsets(name)
    values = dates.as_unit("us") if isinstance(dates, pd.DatetimeIndex) else dates
    known = np.array([text.lower() not in MISSING for text in column.spellings])
    places = np.where(known, np.cumsum(known) - 1, -1)
    return pd.Series(values.array.take(places, allow_fill=True), dtype=values.dtype)
