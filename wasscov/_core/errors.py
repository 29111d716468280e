"""What wasscov raises and warns, and the checks that many stages make."""

import difflib
import inspect
import numbers
import warnings
from collections.abc import Collection, Iterable
from typing import Any

import numpy as np

from wasscov._core.types import Array

_OWN_PACKAGES = ("wasscov", "wasscov_plugins", "wasscov_r", "functools")


class InputError(ValueError):
    """The data or options cannot give a right answer; the message says why and where."""


class WasscovWarning(UserWarning):
    """A result was computed, but something may make it misleading."""


def warn(message: str) -> None:
    """Warn at the line of the user's code that led here."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in _OWN_PACKAGES:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, WasscovWarning, stacklevel=level)


def spelled(label: Any) -> str:
    """A label as text; a date has no time of day."""
    return str(label) if isinstance(label, str) else str(label).removesuffix(" 00:00:00")


def quoted(label: Any) -> str:
    """A label as messages show it: text in quotes, anything else as it prints."""
    if isinstance(label, str):
        return repr(str(label))
    return spelled(label)


def listed(labels: Iterable[Any], most: int = 6) -> str:
    """The first few labels, and a count of the rest."""
    items = list(labels)
    shown = ", ".join(quoted(item) for item in items[:most])
    return shown if len(items) <= most else f"{shown} and {len(items) - most:,} more"


def unknown(kind: str, name: Any, choices: Iterable[Any]) -> InputError:
    """The error for a name that is not among ``choices``, with the near matches."""
    options = list(choices)
    folded = {str(option).casefold(): option for option in options}
    near = [folded[key] for key in difflib.get_close_matches(str(name).casefold(), folded)]
    hint = f" Did you mean {' or '.join(map(quoted, near))}?" if near else ""
    return InputError(f"No {kind} {quoted(name)}.{hint} The choices are {listed(options, 12)}.")


def check_choice(kind: str, name: Any, choices: Collection[Any]) -> None:
    if not any(name is choice or (isinstance(name, str) and name == choice) for choice in choices):
        raise unknown(kind, name, choices)


def check_count(name: str, value: Any, least: int = 1) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}.")
    return int(value)


def check_positive(name: str, value: Any) -> float:
    if not isinstance(value, numbers.Real) or not 0 < float(value) < np.inf:
        raise InputError(f"{name} must be a positive number, not {value!r}.")
    return float(value)


def as_floats(values: Any, name: str) -> Array:
    """``values`` as float64, with NaN where masked; never a lossy or accidental conversion."""
    try:
        array = np.asanyarray(values)
        if array.dtype.kind in "cmM":
            raise TypeError(f"found {array.dtype}")
        if array.dtype == object:
            import pandas as pd

            array = np.where(pd.isna(array), np.nan, array)
        return np.asarray(np.ma.filled(array.astype(np.float64, copy=False), np.nan))
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be real numbers ({error}).") from None
