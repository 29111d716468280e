"""The flags that choose a pandas or Dask frame's rows, add facts to them and order its labels."""

import re
from argparse import Namespace
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import pandas as pd

from wasscov._build.columns import get_column
from wasscov._build.dask.arrays import is_lazy
from wasscov._build.dask.tasks import compute_all
from wasscov._cli.input_flags import COLUMN_FLAGS, named_columns
from wasscov._cli.subject_table import SubjectTable, as_text, covariate_names
from wasscov._io.table import labelled_rows, warn_of_unlabelled
from wasscov._utils.errors import InputError
from wasscov._utils.messages import Option, listed
from wasscov._utils.text import parse_numbers
from wasscov._utils.validation import unknown


def select(frame: Any, options: Namespace, subjects: SubjectTable | None) -> Any:
    frame = _choose_rows(frame, options.where or (), keep=True)
    frame = _choose_rows(frame, options.without or (), keep=False)
    if options.drop_unlabelled is not None:
        keys = named_columns(options, ("subject", "component", "time", "bin"))
        names = options.drop_unlabelled or keys
        whole, frame = frame, _apply(partial(labelled_rows, names=names), frame)
        warn_of_unlabelled(len(whole), len(frame), names)
    if subjects is not None:
        frame = _apply(subjects.add_to, frame)
    covariates = covariate_names(options)
    for name in set(covariates) - set(named_columns(options, COLUMN_FLAGS["labels"])):
        if numbers := _spelled_numbers(frame, name):
            frame = _apply(partial(_recode, name=name, numbers=numbers), frame)
    orderable = named_columns(options, ("component", "group")) + covariates
    for labels in options.order or ():
        for name in _ordered_columns(frame, labels, orderable):
            frame = _apply(partial(_set_order, name=name, labels=labels), frame)
    return frame


def distinct(frame: Any, name: str) -> list["pd.Series[Any]"]:
    """A column's distinct labels, for each partition: their types may differ between files."""
    if not is_lazy(frame):
        return [get_column(frame, name).drop_duplicates()]
    import dask

    tasks = [dask.delayed(distinct)(part, name) for part in frame.to_delayed()]
    return [labels for (labels,) in compute_all(tasks, "Finding the labels")]


def _choose_rows(frame: Any, pairs: Iterable[tuple[str, str]], keep: bool) -> Any:
    conditions: dict[str, list[str]] = {}
    for name, label in pairs:
        conditions.setdefault(name, []).append(label)
    for name, labels in conditions.items():
        present = _present(frame, name)
        if absent := set(labels) - present:
            raise unknown(f"row has {name}", min(absent), sorted(present))
        frame = _apply(partial(_filter, name=name, labels=labels, keep=keep), frame)
    return frame


def _present(frame: Any, name: str) -> set[str]:
    return {text for own in distinct(frame, name) for text in as_text(own.dropna())}


def _spelled_numbers(frame: Any, name: str) -> dict[str, float]:
    """A covariate's numbers, if it came as text, as it does from folders such as age=40."""
    dtype = get_column(frame._meta if is_lazy(frame) else frame, name).dtype
    if not pd.api.types.is_string_dtype(dtype):
        return {}
    texts = list(_present(frame, name))
    numbers, unreadable = parse_numbers(texts)
    are_codes = unreadable.any() or any(re.fullmatch(r"0\d+", text) for text in texts)
    return {} if are_codes else dict(zip(texts, numbers.tolist(), strict=True))


def _recode(frame: pd.DataFrame, name: str, numbers: dict[str, float]) -> pd.DataFrame:
    column = get_column(frame, name)
    return frame.assign(**{str(column.name): as_text(column).map(numbers).astype(float)})


def _ordered_columns(frame: Any, labels: list[str], names: list[str]) -> list[str]:
    """Which of the columns have these labels; they must be all of their labels, once each."""
    if not names or len(set(labels)) < len(labels):
        raise InputError(
            Option("order"), " must list the labels of ", Option("component"), ", ",
            Option("group"), " or a covariate, once each.",
        )  # fmt: skip
    present = {name: _present(frame, name) for name in names}
    if fitting := [name for name in names if present[name] == set(labels)]:
        return fitting
    name = max(names, key=lambda name: len(present[name] & set(labels)))
    if absent := set(labels) - present[name]:
        raise unknown(f"row has {name}", min(absent), sorted(present[name]))
    unlisted = sorted(present[name] - set(labels))
    raise InputError(Option("order"), f" leaves out the {name} {listed(unlisted)}.")


def _set_order(frame: pd.DataFrame, name: str, labels: list[str]) -> pd.DataFrame:
    column = get_column(frame, name)
    ordered = pd.Categorical(as_text(column), labels, ordered=True)
    return frame.assign(**{str(column.name): ordered})


def _apply(change: Callable[[pd.DataFrame], pd.DataFrame], frame: Any) -> Any:
    # Without meta, Dask would try the change on made-up rows, whose subjects have no group.
    return (
        frame.map_partitions(change, meta=change(frame._meta)) if is_lazy(frame) else change(frame)
    )


def _filter(frame: pd.DataFrame, name: str, labels: list[str], keep: bool) -> pd.DataFrame:
    return frame[as_text(get_column(frame, name)).isin(labels) == keep]
