"""Finding a data frame's columns, and reading them as labels or as numbers."""

import re
from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from wasscov._panel.labels import encode
from wasscov._utils.errors import InputError
from wasscov._utils.messages import Option, listed, quoted
from wasscov._utils.text import find_column, parse_numbers
from wasscov._utils.types import Array
from wasscov._utils.validation import as_floats


def check_frame(frame: object) -> None:
    if not isinstance(frame, pd.DataFrame):
        kind = f"{type(frame).__module__.partition('.')[0]}'s {type(frame).__name__}"
        raise InputError(f"Expected a pandas DataFrame, not {kind}.")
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
    codes, labels = encode(column, in_time=in_time)
    if codes.min() < 0:
        fault = f"Column {quoted(name)} has no label in {row_name(frame, codes.argmin())}."
        if column.dtype.kind == "f":
            advice = " If it says NA and that is a label, give the column as "
            raise InputError(fault, advice, Option("labels", of="read_table"), ".")
        raise InputError(fault)
    return codes, labels


def number_column(frame: pd.DataFrame, name: Hashable) -> Array:
    column = get_column(frame, name)
    if isinstance(column.dtype, np.dtype) and column.dtype.kind in "biuf":
        return column.to_numpy()
    if pd.api.types.is_numeric_dtype(column) and not pd.api.types.is_complex_dtype(column):
        return column.to_numpy(dtype=np.float64, na_value=np.nan)
    if column.dtype.kind in "cmM":
        return as_floats(column.to_numpy(), f"Column {quoted(name)}")
    codes, spellings = pd.factorize(column)
    numbers, unreadable = parse_numbers([str(spelling) for spelling in spellings])
    if unreadable.any():
        # Among decimal commas, the real culprit is what kept the reader from converting them.
        wordy = [bool(re.search(r"[^-+\d.,'\s]", str(text))) for text in spellings]
        first = int((unreadable * (1 + np.array(wordy))).argmax())
        raise InputError(
            f"Column {quoted(name)} must hold numbers, but "
            f"{row_name(frame, (codes == first).argmax())} has the text {quoted(spellings[first])}."
        )
    return np.asarray(np.append(numbers, np.nan)[codes])


def subject_groups(
    frame: pd.DataFrame, name: Hashable, subject_codes: Array, subjects: pd.Index
) -> pd.CategoricalIndex:
    """The one group of each subject."""
    codes, labels = label_column(frame, name)
    own = np.empty(len(subjects), dtype=codes.dtype)
    own[subject_codes] = codes
    clash = own[subject_codes] != codes
    if clash.any():
        subject = subject_codes[clash.argmax()]
        found = labels[np.unique(codes[subject_codes == subject])]
        raise InputError(
            f"Subject {quoted(subjects[subject])} is in more than one group: {listed(found)}."
        )
    return pd.CategoricalIndex(pd.Categorical.from_codes(own, labels), name=labels.name)


def row_name(frame: pd.DataFrame, place: Any) -> str:
    return f"row {quoted(frame.index[int(place)])}"
