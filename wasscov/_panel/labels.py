"""Labels of subjects, components and groups: their checks and their order."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, Self

import numpy as np
import pandas as pd

from wasscov._io.dates import parse_dates
from wasscov._utils.errors import DataWarning, InputError, warn
from wasscov._utils.messages import Option, Piece, listed, quoted
from wasscov._utils.types import Array, Labels
from wasscov._utils.validation import unknown

_DATE_LIKE = re.compile(r"(\d[./-]\d\d?[./-]|\d\.? [^\W\d]{3,9}\.?,? )(19|20)\d\d\b")
#: A hyphen after a word is no minus sign, and the dots of 1.2.3 are no decimal points.
_NUMBER_IN_TEXT = re.compile(
    r"((?:(?<![^\s_=(])-)?(?:(?<![0-9.])[0-9]+\.[0-9]+(?!\.?[0-9])|[0-9]+))"
)


@dataclass(frozen=True, eq=False)
class Axes:
    """The labels of a panel."""

    subjects: pd.Index
    components: pd.Index
    groups: pd.CategoricalIndex | None

    @classmethod
    def build(cls, n: int, p: int, subjects: Labels, components: Labels, groups: Labels) -> Self:
        if n == 0 or p == 0:
            raise InputError(f"The data are empty: {n} subjects and {p} components.")
        rows, columns = _unique(subjects, n, "subjects"), _unique(components, p, "components")
        if n == 1:
            raise InputError(
                f"There is a single subject ({quoted(rows[0])}); a covariance needs at least two."
            )
        return cls(rows, columns, _groups(groups, rows))

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.subjects), len(self.components)

    def cell(self, flat: int) -> str:
        """Name the cell with this place in row-major order."""
        i, j = divmod(int(flat), len(self.components))
        return f"subject {quoted(self.subjects[i])}, component {quoted(self.components[j])}"

    def error(self, flat: int, *cause: Piece) -> InputError:
        return InputError(f"In {self.cell(flat)}: ", *cause)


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
    """The places of the ``wanted`` labels: one, several, or a boolean mask."""
    items = list(wanted) if pd.api.types.is_list_like(wanted) else [wanted]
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


def _index(labels: Any, count: int, name: str) -> pd.Index:
    if not pd.api.types.is_list_like(labels, allow_sets=False):
        raise InputError(f"{name} must be a sequence of labels, not {labels!r}.")
    keeps_dtype = isinstance(labels, pd.Series | pd.Index | pd.Categorical | np.ndarray)
    if keeps_dtype and labels.ndim != 1:
        raise InputError(f"{name} must be one-dimensional, not of shape {labels.shape}.")
    items = labels if keeps_dtype else list(labels)
    index: pd.Index = pd.Index(items, tupleize_cols=False, copy=True)
    if len(index) != count:
        raise InputError(f"{name} has {len(index)} labels, but the data need {count}.")
    if index.hasnans:
        raise InputError(f"{name} has a missing label at position {index.isna().argmax()}.")
    return index


def _unique(labels: Labels, count: int, name: str) -> pd.Index:
    if labels is None:
        return pd.Index(np.arange(count))
    index = _index(labels, count, name)
    if index.has_duplicates:
        raise InputError(f"{name} has repeated labels: {listed(index[index.duplicated()])}.")
    if isinstance(index, pd.CategoricalIndex):
        index = index.astype(index.categories.dtype)
    return index


def _groups(groups: Labels, subjects: pd.Index) -> pd.CategoricalIndex | None:
    if groups is None:
        return None
    if isinstance(groups, Mapping):
        groups = pd.Series(groups).reindex(subjects)
    elif isinstance(groups, pd.Series) and subjects.isin(groups.index).all():
        # A default index says nothing about which subject a label belongs to.
        keyed = not groups.index.equals(pd.RangeIndex(len(groups)))
        if keyed and groups.index.is_unique and not subjects.equals(pd.RangeIndex(len(subjects))):
            groups = groups.reindex(subjects)
    codes, labels = encode(_index(groups, len(subjects), "groups"))
    return pd.CategoricalIndex(pd.Categorical.from_codes(codes, labels), name=labels.name)
