"""Labels of subjects, components and groups: their order, and finding them."""

import re
from collections import Counter
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd

from wasscov._io.dates import parse_dates
from wasscov._utils.errors import DataWarning, InputError, warn
from wasscov._utils.messages import Option, quoted, spelled
from wasscov._utils.types import Array
from wasscov._utils.validation import unknown

_DATE_LIKE = re.compile(r"(\d[./-]\d\d?[./-]|\d\.? [^\W\d]{3,9}\.?,? )(19|20)\d\d\b")
#: A hyphen after a word is no minus sign, and the dots of 1.2.3 are no decimal points.
_NUMBER_IN_TEXT = re.compile(
    r"((?:(?<![^\s_=(])-)?(?:(?<![0-9.])[0-9]+\.[0-9]+(?!\.?[0-9])|[0-9]+))"
)


def encode(column: "pd.Series[Any] | pd.Index", *, in_time: bool = False) -> tuple[Array, pd.Index]:
    """Number the labels in their natural order; a missing one gets −1.

    Categoricals keep their order. Numbers, and text that is all numbers, sort by value.
    Other text sorts alphabetically, with "hub2" before "hub10"; with ``in_time``, text
    that spells dates sorts by them.
    """
    if isinstance(column.dtype, pd.CategoricalDtype):
        categorical = pd.Categorical(column)
        codes, labels = categorical.codes, categorical.categories
        used = np.zeros(len(labels) + 1, dtype=bool)
        used[codes] = True
        order = np.flatnonzero(used[:-1])
    else:
        codes, found = pd.factorize(column)
        labels = pd.Index(found)
        dates = as_dates(labels) if in_time else None
        if (
            in_time
            and dates is None
            and len(labels) > 1
            and all(isinstance(x, str) and _DATE_LIKE.search(x) for x in labels)
        ):
            warn(
                DataWarning(
                    f"Labels such as {quoted(labels[0])} look like dates in an unknown format, "
                    "and are sorted as text. Give the format as ",
                    Option("date_format", of="read_table"),
                    ".",
                )
            )
        order = natural_order(labels) if dates is None else np.argsort(dates, kind="stable")
    rank = np.full(len(labels) + 1, -1, dtype=np.int32)
    rank[order] = np.arange(len(order))
    return rank[codes], labels[order].rename(column.name)


def natural_order(labels: pd.Index) -> Array:
    if labels.dtype != object and not pd.api.types.is_string_dtype(labels.dtype):
        return np.asarray(labels.argsort())
    items = labels.tolist()
    keys: list[Any]
    if not any(isinstance(item, str) for item in items):
        keys = items
    elif (numbers := as_numbers(labels)) is not None:
        keys = list(zip(numbers.tolist(), map(str, items), strict=True))
    else:
        keys = [_text_key(item) for item in items]
    try:
        return np.array(sorted(range(len(keys)), key=keys.__getitem__), dtype=np.intp)
    except TypeError:
        return np.array(sorted(range(len(items)), key=lambda k: _text_key(items[k])), dtype=np.intp)


def as_numbers(labels: pd.Index) -> Array | None:
    """The labels' values, if they are all finite numbers or their spellings."""
    try:
        numbers = np.array([float(label) for label in labels])
    except (TypeError, ValueError):
        return None
    return numbers if np.isfinite(numbers).all() else None


def as_dates(labels: pd.Index) -> pd.DatetimeIndex | None:
    """The dates or times that the labels spell, if they are all such text."""
    items = labels.tolist()
    if not items or not all(isinstance(item, str) for item in items):
        return None
    return parse_dates([item.strip() for item in items], loose=True)


def locate(labels: pd.Index, wanted: Any, kind: str) -> Array:
    """The places of the ``wanted`` labels: one, several, or a boolean mask.

    A label that is a tuple may also be given as it is `spelled`.
    """
    tuples = [x for x in labels if isinstance(x, tuple)] if labels.dtype == object else []
    is_one = not pd.api.types.is_list_like(wanted) or (
        isinstance(wanted, tuple) and bool(tuples) and not all(isinstance(x, tuple) for x in wanted)
    )
    items = [wanted] if is_one else list(wanted)
    spellings = Counter(map(spelled, labels if tuples else ()))
    by_spelling = {spelled(x): x for x in tuples if spellings[spelled(x)] == 1}
    items = [by_spelling.get(x, x) if isinstance(x, str) else x for x in items]
    if labels.dtype != bool and items and all(isinstance(x, bool | np.bool_) for x in items):
        if len(items) != len(labels):
            raise InputError(f"A mask of {kind}s needs {len(labels)} entries, not {len(items)}.")
        return np.flatnonzero(items)
    places = np.asarray(labels.get_indexer(pd.Index(items, tupleize_cols=False)))
    if (places < 0).any():
        raise unknown(kind, items[int(places.argmin())], labels)
    return places


def _text_key(label: Any) -> tuple[list[Any], str]:
    parts = _NUMBER_IN_TEXT.split(str(label))
    return [Decimal(part) if k % 2 else part for k, part in enumerate(parts)], str(label)
