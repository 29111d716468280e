"""The flags that choose a pandas or Dask frame's rows, add its groups and order its labels."""

from argparse import Namespace
from collections.abc import Callable
from functools import partial
from typing import Any

import pandas as pd

from wasscov._build.columns import get_column, label_column, subject_groups
from wasscov._build.dask.arrays import compute_all, is_lazy
from wasscov._cli.input_flags import COLUMN_FLAGS, named_columns
from wasscov._io.request import Request
from wasscov._io.source import as_path
from wasscov._io.table import labelled_rows, read_numbered, warn_of_unlabelled
from wasscov._utils.errors import InputError
from wasscov._utils.messages import Option, listed
from wasscov._utils.validation import unknown


def select(frame: Any, options: Namespace) -> Any:
    conditions: dict[str, list[str]] = {}
    for name, label in options.where or ():
        conditions.setdefault(name, []).append(label)
    for name, labels in conditions.items():
        present = _present(frame, name)
        if absent := set(labels) - present:
            raise unknown(f"row has {name}", min(absent), sorted(present))
        frame = _apply(partial(_filter, name=name, labels=labels), frame)
    if options.drop_unlabelled is not None:
        usual = ("subject", *COLUMN_FLAGS["keys"], *COLUMN_FLAGS["clocks"])
        names = options.drop_unlabelled or named_columns(options, usual)
        whole, frame = frame, _apply(partial(labelled_rows, names=names), frame)
        warn_of_unlabelled(len(whole), len(frame), names)
    if options.groups_from:
        frame = _apply(partial(_add_groups, groups=_groups(options), options=options), frame)
    for labels in options.order or ():
        name = _ordered_column(frame, labels, named_columns(options, ("component", "group")))
        frame = _apply(partial(_set_order, name=name, labels=labels), frame)
    return frame


def distinct(frame: Any, name: str) -> list["pd.Series[Any]"]:
    """A column's distinct labels, for each partition: their types may differ between files."""
    if not is_lazy(frame):
        return [get_column(frame, name).drop_duplicates()]
    import dask

    tasks = [dask.delayed(distinct)(part, name) for part in frame.to_delayed()]
    return [labels for (labels,) in compute_all(tasks, "Finding the labels")]


def _present(frame: Any, name: str) -> set[str]:
    return {text for own in distinct(frame, name) for text in _as_text(own.dropna())}


def _ordered_column(frame: Any, labels: list[str], names: list[str]) -> str:
    """Which of the columns has these labels; they must be all of its labels, once each."""
    if not names or len(set(labels)) < len(labels):
        raise InputError(
            Option("order"), " must list the labels of ", Option("component"), " or ",
            Option("group"), ", once each.",
        )  # fmt: skip
    present = {name: _present(frame, name) for name in names}
    name = max(names, key=lambda name: len(present[name] & set(labels)))
    if absent := set(labels) - present[name]:
        raise unknown(f"row has {name}", min(absent), sorted(present[name]))
    if unlisted := present[name] - set(labels):
        raise InputError(Option("order"), f" leaves out the {name} {listed(sorted(unlisted))}.")
    return name


def _set_order(frame: pd.DataFrame, name: str, labels: list[str]) -> pd.DataFrame:
    column = get_column(frame, name)
    ordered = pd.Categorical(_as_text(column).where(column.notna()), labels, ordered=True)
    return frame.assign(**{str(column.name): ordered})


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
