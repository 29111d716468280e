"""One table from several files, with a column that says which file a row came from."""

import os
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from wasscov._io.formats import find_reader, read_file, unzipped
from wasscov._io.joining import concatenate, kind_of
from wasscov._io.parquet import data_files, parquet_files
from wasscov._io.r_data import UNITS
from wasscov._io.request import Request
from wasscov._io.source import FILE, FILE_AND_ROW, Source, is_hidden, path_labels
from wasscov._io.text.delimited import Part, TextFiles, read_delimited
from wasscov._io.text.header import ROW_NAMES
from wasscov._utils.errors import DataWarning, InputError, recorded, warn
from wasscov._utils.messages import Option, listed, quoted
from wasscov._utils.text import fold
from wasscov._utils.threads import progress

_TABLE_SUFFIX = re.compile(r"\.([ct]sv|xls.?|ods|feather|rds|z?sav|dta|sas7bdat)\b", re.IGNORECASE)


def table_sources(path: Path) -> Iterator[Source]:
    """The files at or under ``path``, with zip files opened and hidden ones passed over."""
    if not path.is_dir():
        yield from unzipped(Source(path))
        return
    for entry in sorted(os.scandir(path), key=lambda entry: entry.name):
        if not is_hidden(entry.name) and not entry.name.endswith(".sas7bcat"):
            is_plain = entry.is_file() and not entry.name.lower().endswith(".zip")
            yield from [Source(Path(entry.path))] if is_plain else table_sources(Path(entry.path))


def is_parquet_folder(path: Path, request: Request) -> bool:
    """Whether a folder is the parts of one Parquet table, with no table like them beside them."""
    if not path.is_dir() or not (parts := parquet_files(path)):
        return False
    others = sorted(set(data_files(path)) - set(parts))
    if tables := [file for file in others if _TABLE_SUFFIX.search(file.name)]:
        with suppress(InputError), recorded(silent=True):
            own, other = map(Source, (parts[0], tables[0]))
            frames = (read_file(x, request.for_one_of_many(), find_reader(x)) for x in (own, other))
            if len({frozenset(map(fold, frame.columns)) for frame in frames}) == 1:
                return False
        names = listed(str(file.relative_to(path)) for file in tables)
        warn(
            DataWarning(
                f"{path} is read as one Parquet table, without {names}.", kind="other_tables"
            )
        )
    return True


def read_stack(sources: Sequence[Source], request: Request) -> pd.DataFrame:
    """The files' rows in the files' order, indexed by the file and the row's number in it."""
    asked, request = request.path_columns, request.for_one_of_many()
    with _blaming_other_files(sources):
        labels = {FILE: _file_labels(sources)}
        parts = _read_parts(sources, request)
        if unsettled := _of_several_kinds([frame for *_, frame in parts]):
            # What is a number or a date in one file only must keep its spelling: 1.10 is not 1.1.
            with recorded(silent=True):  # they were given the first time
                parts = _read_parts(sources, replace(request, unsettled=unsettled))
        frames = _same_columns([(own, _less_row_numbers(frame)) for own, _, frame in parts])
    table = concatenate([request.keep_clocks(frame) for frame in frames])

    place = {source: k for k, source in enumerate(sources)}
    files = np.concatenate([np.repeat([place[x] for x in own], n) for own, n, _ in parts])
    if (np.diff(files) < 0).any():
        order = np.argsort(files, kind="stable")
        table, files = table.take(order), files[order]
    if own_names := [name for name in table.columns if fold(name) == FILE]:
        table = table.rename(columns={own_names[0]: f"{FILE}_in_table"})
        warn(
            DataWarning(
                f"The tables' own column {own_names[0]!r} is renamed '{FILE}_in_table'.",
                kind="renamed_column",
            )
        )
    rows = table.index.to_numpy()
    levels: Any = [pd.Index(list(map(str, sources))), pd.RangeIndex(rows.max(initial=0) + 1)]
    codes: Any = [files, rows]
    index = pd.MultiIndex(levels, codes, names=FILE_AND_ROW, verify_integrity=False)
    for name in asked:
        if name != FILE and name not in map(fold, table.columns):
            labels[name] = path_labels(sources, name)
    from_path = {name: pd.Series(each).array.take(files) for name, each in labels.items()}
    return table.set_axis(index).assign(**from_path)


@contextmanager
def _blaming_other_files(sources: Sequence[Source]) -> Iterator[None]:
    """Programs write logs and notes beside their tables."""
    try:
        yield
    except InputError as error:
        suffixes = Counter(Path(str(source)).suffix.lower() for source in sources)
        if len(suffixes) == 1:
            raise
        usual = max(suffixes, key=lambda x: (bool(_TABLE_SUFFIX.match(x)), suffixes[x]))
        raise InputError(
            *error.pieces,
            f" If only the {usual[1:].upper()} files hold the data, list those files (*{usual}) "
            "instead of their folder.",
        ) from None


def _read_parts(sources: Sequence[Source], request: Request) -> list[Part]:
    texts, parts = TextFiles(request), []
    units: dict[str, tuple[str, Source]] = {}
    for source in progress(sources, len(sources), "Reading files"):
        with source.naming_it():
            if (reader := find_reader(source)) is read_delimited:
                texts.add(source)
            else:
                frame = read_file(source, request, reader)
                _check_units(frame.attrs.pop(UNITS, {}), source, units)
                parts.append(([source], [len(frame)], frame))
    return parts + texts.tables()


def _check_units(own: dict[str, str], source: Source, seen: dict[str, tuple[str, Source]]) -> None:
    """R picks a duration's unit by its size, so one script may write minutes or hours."""
    for name, unit in own.items():
        usual, first = seen.setdefault(fold(name), (unit, source))
        if unit != usual:
            raise InputError(
                f"Column {quoted(name)} is in {unit} in {source}, but in {usual} in {first}. In R, "
                f'give all files one unit, with units(x) <- "{usual}".'
            )


def _of_several_kinds(frames: list[pd.DataFrame]) -> set[str]:
    columns = (item for frame in frames for item in frame.items() if len(frames) > 1)
    kinds = {(fold(name), kind_of(column)) for name, column in columns if column.notna().any()}
    return {name for name, count in Counter(name for name, _ in kinds).items() if count > 1}


def _file_labels(sources: Sequence[Source]) -> list[str]:
    labels = path_labels(sources, FILE)
    label, count = Counter(labels).most_common(1)[0]
    if count > 1:
        twins = [str(source) for source, own in zip(sources, labels, strict=True) if own == label]
        raise InputError(f"{listed(twins)} would share the label {label!r}, so one must go.")
    return labels


def _less_row_numbers(frame: pd.DataFrame) -> pd.DataFrame:
    """R and pandas write a column that counts the rows, anew in each file."""
    if ROW_NAMES in frame.columns and frame[ROW_NAMES].dtype.kind == "i":
        numbers = frame[ROW_NAMES].to_numpy()
        if np.all(
            (np.diff(numbers, prepend=-1) == 1) | (np.diff(frame.index, prepend=np.inf) <= 0)
        ):
            return frame.drop(columns=ROW_NAMES)
    return frame


def _same_columns(parts: list[tuple[list[Source], pd.DataFrame]]) -> list[pd.DataFrame]:
    """The frames with the columns of most files, in one order and spelling."""

    def keys(frame: pd.DataFrame) -> list[tuple[str, int]]:
        # Case tells columns apart only where it must, as with lx and Lx.
        folded, names = list(map(fold, frame.columns)), list(frame.columns)
        own = [x if folded.count(x) == 1 else name for x, name in zip(folded, names, strict=True)]
        return [(key, own[:k].count(key)) for k, key in enumerate(own)]

    votes = Counter(frozenset(keys(frame)) for own, frame in parts for _ in own)
    usual = votes.most_common(1)[0][0]
    model_files, model = next(part for part in parts if set(keys(part[1])) == usual)
    frames = []
    for files, frame in parts:
        if set(own := keys(frame)) != usual:
            raise InputError(
                f"{files[0]} does not fit: it has the columns {listed(frame.columns, 12)}, but "
                f"{model_files[0]} has {listed(model.columns, 12)}. Leave it out, or name the "
                "columns that all have in ",
                Option("columns"),
                ".",
            )
        order = [own.index(key) for key in keys(model)]
        frames.append(frame.iloc[:, order].set_axis(model.columns, axis=1))
    return frames
