"""Finding a data frame's columns, and reading them as labels or as numbers."""

import re
import unicodedata
from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np
import pandas as pd

from wasscov._io.dates import first_swapped
from wasscov._io.source import FILE, FILE_AND_ROW
from wasscov._panel.labels import encode
from wasscov._utils.errors import DataWarning, InputError, warn
from wasscov._utils.messages import DIALECTS, Option, Piece, SpelledOption, quoted, spelled
from wasscov._utils.text import find_column, parse_numbers
from wasscov._utils.types import Array
from wasscov._utils.validation import as_floats

_TOTAL = re.compile(r"(grand |sub)?totals?:?|sum|mean|average|gesamt|summe", re.IGNORECASE)
_MARKED = re.compile(r"([^-+\d.,(]*)(?:[-+−]?[\d.,]*\d(?:e[-+]?\d+)?|:)\s*([^-+\d.,:]\D*)?")
_WHOLE_NUMBER = re.compile(r"0*(\d+)(?:\.0+)?")
_INVISIBLE = dict.fromkeys(map(ord, "\u00ad\u200b\u200e\u200f\u2060\ufeff"))


def check_frame(frame: object) -> None:
    if not isinstance(frame, pd.DataFrame):
        kind = f"{type(frame).__module__.partition('.')[0]}'s {type(frame).__name__}"
        kind = kind.removeprefix("builtins's ")
        raise InputError(f"Expected a DataFrame (pandas, polars, Arrow or Dask), not {kind}.")
    if frame.empty:
        raise InputError("The table is empty.")


def get_column(frame: pd.DataFrame, name: Hashable) -> "pd.Series[Any]":
    """A column, or a named level of the index."""
    levels = [x for x in frame.index.names if x is not None and x not in frame.columns]
    place = find_column([*frame.columns, *levels], name)
    if place < frame.shape[1]:
        return frame.iloc[:, place]
    level = frame.index.names.index(levels[place - frame.shape[1]])
    return pd.Series(frame.index.get_level_values(level), frame.index)


def label_column(
    frame: pd.DataFrame, name: Hashable, *, in_time: bool = False
) -> tuple[Array, pd.Index]:
    """Each row's code, and the labels in order; with ``in_time``, text may be dates."""
    column = get_column(frame, name)
    _check_single_values(column, name)
    codes, labels = encode(column, in_time=in_time)
    if codes.min() < 0:
        raise no_label(frame, name, codes < 0)
    if in_time and isinstance(labels, pd.DatetimeIndex):
        warn_if_swapped(frame, name, labels.tz_localize(None)[codes])
    if not pd.api.types.is_numeric_dtype(labels):
        texts = {label: k for k, label in enumerate(labels.tolist()) if isinstance(label, str)}
        _check_look_alikes(frame, name, codes, texts)
        warn_of_alike_labels(name, texts)
        _check_totals(frame, name, codes, texts)
    return codes, labels


def warn_if_swapped(frame: pd.DataFrame, name: Hashable, times: pd.DatetimeIndex) -> None:
    if (row := first_swapped(times)) is not None:
        day = times[row]
        other = day.replace(month=day.day, day=day.month)
        warn(
            DataWarning(
                f"Column {quoted(name)} seems to have day and month swapped in some dates: "
                f"{row_name(frame, row)} is read as {day.day} {day:%B %Y}, months from its "
                f"neighbours, but would follow them as {other.day} {other:%B}. A spreadsheet may "
                "swap them wherever the day is 12 or less, or one file may have another order "
                "than the rest. If so, write the right dates like 2024-01-31.",
                kind="swapped_dates",
            )
        )


def combined_labels(
    frame: pd.DataFrame, names: list[Hashable], *, in_time: bool = False
) -> tuple[Array, pd.Index]:
    """As `label_column`. With several columns the labels are tuples, in the columns' order."""
    columns = [label_column(frame, name, in_time=in_time) for name in names]
    if len(columns) == 1:
        return columns[0]
    codes = np.zeros(len(frame), dtype=np.int64)
    for places, labels in columns:
        codes = pd.factorize(codes * len(labels) + places, sort=True)[0]
    rows = example_rows(codes)
    tuples = list(zip(*(labels[places[rows]] for places, labels in columns), strict=True))
    name = spelled(tuple(labels.name for _, labels in columns))
    return codes, pd.Index(tuples, name=name, tupleize_cols=False)


def example_rows(codes: Array) -> Array:
    """One row for each of the codes 0, 1, 2 and so on."""
    rows = np.empty(codes.max() + 1, dtype=np.intp)
    rows[codes] = np.arange(len(codes))
    return rows


def _check_single_values(column: "pd.Series[Any]", name: Hashable) -> None:
    if column.dtype == object and not all(map(pd.api.types.is_hashable, column.head(100))):
        raise InputError(
            f"Column {quoted(name)} holds lists or other collections. Give each of their items a "
            "row of its own, as the table's explode method does."
        )


def no_label(frame: pd.DataFrame, name: Hashable, absent: Array, kind: str = "label") -> InputError:
    more = f" and {absent.sum() - 1:,} more" if absent.sum() > 1 else ""
    python, *others = map(Option("drop_unlabelled", [name], of="read_table").spell, DIALECTS)
    spellings = (f"the table's dropna(subset={name!r}), or {python}", *others)
    advice: list[Piece] = [
        " If such rows hold notes, units or totals, leave them out with ",
        SpelledOption("drop_unlabelled", spellings=spellings),
        ".",
    ]
    if get_column(frame, name).dtype.kind == "f":
        advice += [" If it says NA and that is a label, give the column as "]
        advice += [Option("labels", of="read_table"), "."]
    return InputError(
        f"Column {quoted(name)} has no {kind} in {row_name(frame, absent.argmax())}{more}.", *advice
    )


def _check_look_alikes(
    frame: pd.DataFrame, name: Hashable, codes: Array, texts: dict[str, int]
) -> None:
    """Two labels that print alike would split a subject or a component in two."""
    seen: dict[str, str] = {}
    for text in texts:
        look = " ".join(unicodedata.normalize("NFC", text).translate(_INVISIBLE).split())
        twin = seen.setdefault(look, text)
        if twin.replace(" ", "") != text.replace(" ", ""):
            odd, usual = sorted((text, twin), key=lambda x: np.count_nonzero(codes == texts[x]))
            strange = sorted(set(odd) ^ set(usual))[-1:] or " "
            cause = unicodedata.name(strange[0], "control character").lower()
            raise InputError(
                f"Column {quoted(name)} has the label {odd!a} in "
                f"{row_name(frame, (codes == texts[odd]).argmax())}, which looks like {usual!a} "
                f"but differs by a character ({cause}). Spell them alike."
            )


def warn_of_alike_labels(name: Hashable, texts: Iterable[str]) -> None:
    """People type ann as ANN, and spreadsheets save 007 as 7."""
    alike: dict[str, list[str]] = {}
    for text in texts:
        key = "".join(text.casefold().split())
        number = _WHOLE_NUMBER.fullmatch(key)
        alike.setdefault(number[1] if number else key, []).append(text)
    if twins := [spellings for spellings in alike.values() if len(spellings) > 1]:
        first, second, *_ = twins[0]
        one, other = ("".join(text.split()) for text in (first, second))
        difference = (
            "spaces" if one == other else "zeros" if _WHOLE_NUMBER.fullmatch(one) else "case"
        )
        more = f" So do {len(twins) - 1:,} more pair(s)." if twins[1:] else ""
        warn(
            DataWarning(
                f"Column {quoted(name)} has the labels {first!r} and {second!r}, which differ "
                f"only in {difference}, but are kept apart.{more} If they mean the same, spell "
                "them alike.",
                kind="alike_labels",
            )
        )


def _check_totals(frame: pd.DataFrame, name: Hashable, codes: Array, texts: dict[str, int]) -> None:
    for text in filter(_TOTAL.fullmatch, texts):
        counts = np.bincount(codes)
        if counts[texts[text]] >= np.median(counts) / 2:
            continue
        found = (
            f"Column {quoted(name)} has {quoted(text)} in "
            f"{row_name(frame, (codes == texts[text]).argmax())}, which looks like a row of totals"
        )
        if counts[texts[text]] == 1 and codes[-1] == texts[text]:
            raise InputError(f"{found}. Delete that row, or rename the label.")
        warn(
            DataWarning(
                f"{found}, but is taken as data. If it is not, delete such rows.", kind="totals"
            )
        )


def number_column(frame: pd.DataFrame, name: Hashable) -> Array:
    column = get_column(frame, name)
    if isinstance(column.dtype, np.dtype) and column.dtype.kind in "biuf":
        return column.to_numpy()
    if pd.api.types.is_numeric_dtype(column) and not pd.api.types.is_complex_dtype(column):
        return column.to_numpy(dtype=np.float64, na_value=np.nan)
    if column.dtype.kind in "cmM":
        return as_floats(column.to_numpy(), f"Column {quoted(name)}")
    _check_single_values(column, name)
    codes, spellings = pd.factorize(column)
    numbers, unreadable = parse_numbers([str(spelling) for spelling in spellings])
    if unreadable.any():
        raise _not_numbers(frame, name, codes, list(map(str, spellings)), unreadable)
    return np.asarray(np.append(numbers, np.nan)[codes])


def _not_numbers(
    frame: pd.DataFrame, name: Hashable, codes: Array, texts: list[str], unreadable: Array
) -> InputError:
    # Among decimal commas, the real culprits are what kept the reader from converting them.
    wordy = unreadable & [bool(re.search(r"[^-+\d.,'\s]", text)) for text in texts]
    culprits = np.flatnonzero(wordy if wordy.any() else unreadable)
    counts = np.bincount(codes + 1, minlength=len(texts) + 1)[1:]
    common = sorted(culprits, key=lambda k: -counts[k])
    tally = ", ".join(f"{quoted(texts[k][:40])} ({counts[k]:,})" for k in common[:8])
    more = f" and {len(common) - 8:,} more" if len(common) > 8 else ""
    row = int((codes == culprits[0]).argmax())
    advice: list[Piece] = [" Name codes for a missing value in "]
    advice += [Option("na_values", of="read_table"), ", and give words their numbers in "]
    advice += [Option("replace", of="read_table"), "."]
    marked = filter(None, (_MARKED.fullmatch(texts[k]) for k in common[:1000]))
    if marks := {mark.strip(): "" for match in marked for mark in match.groups() if mark}:
        advice += [" To keep the numbers without their flags or units, use "]
        advice += [Option("replace", dict(list(marks.items())[:12]), of="read_table"), "."]
    elif counts[culprits].sum() == 1 and row in (0, len(frame) - 1):
        advice += [f" If it is a row of {'totals' if row else 'units'}, delete it."]
    return InputError(
        f"Column {quoted(name)} must hold numbers, but {row_name(frame, row)} has the text "
        f"{quoted(texts[culprits[0]])}. Its texts, with their counts: {tally}{more}.",
        *advice,
    )


def row_name(frame: pd.DataFrame, place: Any) -> str:
    label = frame.index[int(place)]
    if frame.index.names == FILE_AND_ROW:
        return f"row {label[1]} of {label[0]}"
    file = f" (file {quoted(frame[FILE].iloc[int(place)])})" if FILE in frame.columns else ""
    return f"row {quoted(label)}{file}"
