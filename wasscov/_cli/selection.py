"""The rows of ``--where``, with the groups of ``--groups-from``, in a pandas or Dask frame."""

from argparse import Namespace
from collections.abc import Callable
from functools import partial
from typing import Any

import pandas as pd

from wasscov._build.columns import get_column, label_column, subject_groups
from wasscov._build.dask.arrays import compute_all, is_lazy
from wasscov._io.request import Request
from wasscov._io.source import as_path
from wasscov._io.table import read_numbered
from wasscov._utils.errors import InputError
from wasscov._utils.messages import listed
from wasscov._utils.validation import unknown


def select(frame: Any, options: Namespace) -> Any:
    conditions: dict[str, list[str]] = {}
    for name, label in options.where or ():
        conditions.setdefault(name, []).append(label)
    for name, labels in conditions.items():
        present = {text for own in distinct(frame, name) for text in _as_text(own.dropna())}
        if absent := set(labels) - present:
            raise unknown(f"row has {name}", min(absent), sorted(present))
        frame = _apply(partial(_filter, name=name, labels=labels), frame)
    if options.groups_from:
        frame = _apply(partial(_add_groups, groups=_groups(options), options=options), frame)
    return frame


def distinct(frame: Any, name: str) -> list["pd.Series[Any]"]:
    """A column's distinct labels, for each partition: their types may differ between files."""
    if not is_lazy(frame):
        return [get_column(frame, name).drop_duplicates()]
    import dask

    tasks = [dask.delayed(distinct)(part, name) for part in frame.to_delayed()]
    return [labels for (labels,) in compute_all(tasks, "Finding the labels")]


def _apply(change: Callable[[pd.DataFrame], pd.DataFrame], frame: Any) -> Any:
    # Without meta, Dask would try the change on made-up rows, whose subjects have no group.
    return (
        frame.map_partitions(change, meta=change(frame._meta)) if is_lazy(frame) else change(frame)
    )


def _filter(frame: pd.DataFrame, name: str, labels: list[str]) -> pd.DataFrame:
    return frame[_as_text(get_column(frame, name)).isin(labels)]


def _add_groups(frame: pd.DataFrame, groups: dict[str, Any], options: Namespace) -> pd.DataFrame:
    subjects = _as_text(get_column(frame, options.subject))
    found = subjects.map(groups).astype(object)
    if found.hasnans:
        lacking = listed(subjects[found.isna()].unique())
        raise InputError(f"{options.groups_from} gives no group for the subject(s) {lacking}.")
    return frame.assign(**{options.group: found})


def _as_text(column: "pd.Series[Any]") -> "pd.Series[str]":
    """Labels as a person would type them, whatever type a binary file gave them."""
    text = column.astype(str)
    return text.str.removesuffix(".0") if column.dtype.kind == "f" else text


def _groups(options: Namespace) -> dict[str, Any]:
    request = Request(columns=[], labels=[options.subject, options.group])
    table = read_numbered(as_path(options.groups_from), request)
    codes, subjects = label_column(table, options.subject)
    groups = subject_groups(table, options.group, codes, subjects)
    return dict(zip(_as_text(subjects.to_series()), groups, strict=True))
