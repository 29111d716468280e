"""Other libraries' tables and arrays, in the plain forms that the builders read."""

from collections.abc import Hashable, Iterable, Mapping
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from wasscov._build.columns import get_column, number_column
from wasscov._build.dimensions import as_array, by_dimension, named_frame
from wasscov._io.arrow import arrow_frame, load_arrow
from wasscov._io.joining import less_copies
from wasscov._utils.errors import DataWarning, InputError, warn
from wasscov._utils.messages import Option, listed, quoted
from wasscov._utils.text import find_column


def as_pandas(frame: Any, columns: Iterable[Hashable] | None = None) -> Any:
    """A pandas frame in which the named columns (by default all) have plain types.

    A Dask frame, and anything that is no table, comes back as it is.
    """
    names = None if columns is None else [name for name in columns if name is not None]
    if isinstance(frame, pd.DataFrame):
        return _plain_frame(less_copies(frame), names)
    if _library(frame).startswith("dask"):
        return frame
    import narwhals

    table = narwhals.from_native(frame, pass_through=True)
    if not isinstance(table, narwhals.DataFrame | narwhals.LazyFrame):
        return frame
    known = table.collect_schema().names()
    table = table.select(
        list(dict.fromkeys(known[find_column(known, name)] for name in names or known))
    )
    load_arrow("pyarrow", f"Reading a table of {_library(frame)}")
    whole = table.collect() if hasattr(table, "collect") else table
    try:
        return _from_arrow(whole.to_arrow())
    except (TypeError, ValueError, NotImplementedError) as error:
        raise InputError(
            f"A column has a type that pandas lacks ({error}). Cast it to numbers or text."
        ) from error


def column_names(frame: Any) -> Any:
    if _library(frame) == "polars" and hasattr(frame, "collect_schema"):
        return frame.collect_schema().names()
    return getattr(frame, "column_names", getattr(frame, "columns", ()))


def labelled_samples(samples: Any) -> tuple[Any, Any, Any]:
    """``samples[subject][component]``, and the subjects and components that they name, or None."""
    if _library(samples) == "xarray":
        return by_dimension(samples)
    if not isinstance(samples, list | tuple | Mapping) or not samples:
        return samples, None, None
    subjects = list(samples) if isinstance(samples, Mapping) else None
    items = list(samples.values() if isinstance(samples, Mapping) else samples)
    if all(_library(item) == "xarray" and getattr(item, "ndim", 0) == 2 for item in items):
        items = list(map(named_frame, items))
    if all(hasattr(item, "columns") for item in items):
        cells, components = _by_column(list(map(as_pandas, items)), subjects)
        return cells, subjects, components
    _warn_if_transposed(items)
    return samples, None, None


def own_or_given(own: Any, given: Any, kind: str) -> Any:
    """Given labels rename. The data's own labels in another order would go to the wrong cells."""
    if own is None or not pd.api.types.is_list_like(given):
        return own if given is None else given
    given = given if hasattr(given, "__len__") else list(given)
    labels = pd.Index(
        given if hasattr(given, "dims") else list(given), tupleize_cols=False
    ).tolist()
    if set(labels) == set(own) and labels != list(own):
        raise InputError(
            f"The data name their {kind}s in the order {listed(own)}, so ",
            Option(f"{kind}s"),
            " would swap the names. Leave it out, and reorder with the panel's select method.",
        )
    return given


def like_samples(given: Any, samples: Any) -> Any:
    """Weights or blocks that come as xarrays, frames or series, laid out as the samples will be."""
    if hasattr(given, "broadcast_like") and _library(samples) == "xarray":
        samples, given = as_array(samples), as_array(given)
        given = given.broadcast_like(samples).reindex_like(samples)  # which may sort the labels
        return labelled_samples(given.transpose(*samples.dims))[0]
    if not (isinstance(given, list | tuple) and isinstance(samples, list | tuple)):
        return given
    is_one_each = len(given) == len(samples) and all(isinstance(x, pd.DataFrame) for x in samples)
    if is_one_each and given and all(isinstance(x, pd.DataFrame | pd.Series) for x in given):
        names = samples[0].columns
        return [[get_column(x, name) if x.ndim == 2 else x for name in names] for x in given]
    return given


def _library(thing: Any) -> str:
    return type(thing).__module__.partition(".")[0]


def _plain_frame(frame: pd.DataFrame, names: list[Hashable] | None) -> pd.DataFrame:
    places = set(range(frame.shape[1])) if names is None else set()
    for name in names or ():
        with suppress(InputError):  # a level of the index, or a mistake that is reported later
            places.add(find_column(frame.columns, name))
    plain = frame.copy(deep=False)
    for k, dtype in enumerate(frame.dtypes):
        if k in places and isinstance(dtype, np.dtype) and not dtype.isnative:
            plain.isetitem(k, frame.iloc[:, k].to_numpy().astype(dtype.newbyteorder("=")))
        elif k in places and isinstance(dtype, pd.ArrowDtype) and dtype.kind not in "biufM":
            arrow = load_arrow("pyarrow", "Reading Arrow columns")
            column = _from_arrow(arrow.table({"x": arrow.array(frame.iloc[:, k])}))["x"]
            plain.isetitem(k, column.array)
    return plain


def _from_arrow(table: Any) -> pd.DataFrame:
    frame = arrow_frame(table)
    # Only pandas gives a meaning to the order of an unordered dictionary.
    if table.schema.pandas_metadata is None:
        for name, dtype in frame.dtypes.items():
            if isinstance(dtype, pd.CategoricalDtype) and not dtype.ordered:
                labels = frame[name].array
                frame[name] = labels.categories.array.take(labels.codes, allow_fill=True)
    return frame


def _by_column(frames: list[pd.DataFrame], subjects: list[Any] | None) -> tuple[Any, pd.Index]:
    components, cells = frames[0].columns, []
    for subject, frame in zip(subjects or range(len(frames)), frames, strict=True):
        try:
            if set(frame.columns) != set(components):
                raise InputError(
                    f"it has the columns {listed(frame.columns)}, but the first has "
                    f"{listed(components)}."
                )
            cells.append([number_column(frame, name) for name in components])
        except InputError as error:
            raise InputError(
                f"In the frame of subject {quoted(subject)}: ", *error.pieces
            ) from None
    return cells, components


def _warn_if_transposed(items: list[Any]) -> None:
    if not all(isinstance(item, np.ndarray) and item.ndim == 2 for item in items):
        return
    rows, columns = items[0].shape
    if rows >= max(20, 2 * columns) and all(item.shape[1] == columns for item in items):
        warn(
            DataWarning(
                f"The first subject's array is read as {rows:,} components with {columns} "
                "observations each, as its axes must be (component, observation). If its rows are "
                "observations, transpose each array: [x.T for x in samples]. If they are "
                "components, stack the arrays into one, and this warning stops.",
                kind="transposed",
            )
        )
