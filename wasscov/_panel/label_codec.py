"""Labels as JSON, with their types."""

import datetime
import decimal
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from wasscov._utils.errors import InputError


def _instant(label: Any) -> list[Any]:
    stamp = pd.Timestamp(label)
    zone = getattr(stamp.tz, "key", None) or getattr(stamp.tz, "zone", None)
    return [stamp.isoformat(), zone]


def _from_instant(text: str, zone: str | None) -> pd.Timestamp:
    return pd.Timestamp(text) if zone is None else pd.Timestamp(text).tz_convert(zone)


#: For each tag: the type, its parts, and the label that those parts make. Subtypes come first.
_KINDS: dict[str, tuple[Any, Callable[[Any], list[Any]], Callable[..., Any]]] = {
    "float": (float, lambda x: [repr(x)], float),
    "datetime": (datetime.datetime | np.datetime64, _instant, _from_instant),
    "date": (datetime.date, lambda x: [x.isoformat()], datetime.date.fromisoformat),
    "time": (datetime.time, lambda x: [x.isoformat()], datetime.time.fromisoformat),
    "timedelta": (
        datetime.timedelta | np.timedelta64,
        lambda x: [pd.Timedelta(x).value],
        pd.Timedelta,
    ),
    "period": (
        pd.Period,
        lambda x: [x.ordinal, x.freqstr],
        lambda o, f: pd.Period(ordinal=o, freq=f),
    ),
    "interval": (pd.Interval, lambda x: [x.left, x.right, x.closed], pd.Interval),
    "decimal": (decimal.Decimal, lambda x: [str(x)], decimal.Decimal),
    "bytes": (bytes, lambda x: [x.hex()], bytes.fromhex),
    "tuple": (tuple, list, lambda *parts: parts),
}


def encode_index(index: pd.Index) -> dict[str, Any]:
    labels = [encode_label(label) for label in index]
    stored = {"name": encode_label(index.name), "dtype": str(index.dtype), "labels": labels}
    if isinstance(index, pd.DatetimeIndex | pd.TimedeltaIndex) and index.freq is not None:
        stored["freq"] = index.freqstr
    return stored


def decode_index(stored: dict[str, Any]) -> pd.Index:
    if not isinstance(stored["labels"], list):
        raise ValueError("invalid labels")
    labels = [decode_label(label) for label in stored["labels"]]
    # Text takes the running pandas' own type, and a time zone comes with each label.
    dtype = None if stored["dtype"] == "str" or "datetime" in stored["dtype"] else stored["dtype"]
    name = decode_label(stored["name"])
    try:
        index: pd.Index = pd.Index(labels, dtype, name=name, tupleize_cols=False)
    except (TypeError, NotImplementedError, ImportError):
        # pandas cannot read the names of some Arrow types, but each label carries its own.
        index = pd.Index(labels, name=name, tupleize_cols=False)
    if isinstance(index, pd.DatetimeIndex) and stored["dtype"].startswith("datetime64["):
        index = index.as_unit(stored["dtype"][11:13].rstrip("],"))
    if "freq" in stored and isinstance(index, pd.DatetimeIndex | pd.TimedeltaIndex):
        with suppress(ValueError):  # a name does not say all of a custom calendar
            index = type(index)(index, freq=stored["freq"])
    return index


def encode_label(label: Any) -> Any:
    if isinstance(label, np.generic) and label.dtype.kind not in "mM":
        label = label.item()
    if label is None or isinstance(label, str | int):
        return label
    if isinstance(label, float) and np.isfinite(label):
        return label
    for tag, (kind, parts, _) in _KINDS.items():
        if isinstance(label, kind):
            return {tag: [encode_label(part) for part in parts(label)]}
    raise InputError(
        f"The label {label!r} cannot be saved, as it is of type {type(label).__name__}. "
        "Use text, numbers, dates or tuples of them."
    )


def decode_label(stored: Any) -> Any:
    if isinstance(stored, list):
        raise ValueError("invalid label")
    if not isinstance(stored, dict):
        return stored
    ((tag, parts),) = stored.items()
    return _KINDS[tag][2](*map(decode_label, parts))
