"""The checks of arguments that many stages make."""

import difflib
import numbers
from collections.abc import Collection, Iterable
from typing import Any

import numpy as np

from wasscov._utils.errors import InputError
from wasscov._utils.messages import listed, quoted
from wasscov._utils.types import Array, Seed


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


def check_level(level: Any) -> float:
    if not isinstance(level, float | np.floating) or not 0 < level < 1:
        raise InputError(f"level must lie between 0 and 1, such as 0.95; got {level!r}.")
    return float(level)


def as_generator(rng: Seed) -> np.random.Generator:
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError):
        raise InputError(
            f"rng must be a whole number of at least 0, or a NumPy Generator; not {rng!r}."
        ) from None
