"""Components as points of a continuous index, such as years or hours."""

import datetime
from typing import Any

import numpy as np
import pandas as pd

from wasscov._panel.labels import as_dates, as_numbers
from wasscov._utils.errors import InputError
from wasscov._utils.messages import listed
from wasscov._utils.types import Array
from wasscov._utils.validation import as_floats


def index_positions(components: pd.Index) -> Array:
    """The components as distinct numbers; dates become days since 1970."""
    positions = _days(components) if is_temporal(components) else as_numbers(components)
    if positions is None:
        raise InputError(
            f"A kernel needs components that are numbers or dates, not {listed(components)}."
        )
    if len(np.unique(positions)) < max(2, len(positions)):
        raise InputError(
            f"A kernel needs two or more distinct components, not {listed(components)}."
        )
    return positions


def as_positions(points: Any, components: pd.Index) -> Array:
    """Points of the index, on the scale of `index_positions`."""
    if not is_temporal(components) or np.asarray(points).dtype.kind in "iuf":
        return as_floats(points, "Points of the index")
    given = pd.Index(np.ravel(points))
    if (places := components.get_indexer(given)).min() >= 0:
        return index_positions(components)[places].reshape(np.shape(points))
    try:
        return _days(given).reshape(np.shape(points))
    except (TypeError, ValueError) as error:
        raise InputError(f"Points of the index must be dates ({error}).") from None


def trapezoid_weights(positions: Array) -> Array:
    """Weights, with sum one, for the mean of a function over the index."""
    order = np.argsort(positions)
    gaps = np.pad(np.diff(positions[order]), 1)
    weights = np.empty(len(positions))
    weights[order] = (gaps[1:] + gaps[:-1]) / (2 * gaps.sum())
    return weights


def is_temporal(components: pd.Index) -> bool:
    kinds = datetime.date | datetime.timedelta | pd.Period
    return isinstance(components[0], kinds) or as_dates(components) is not None


def _days(labels: pd.Index) -> Array:
    if (spelled := as_dates(labels)) is not None:
        labels = spelled
    if isinstance(labels, pd.PeriodIndex):
        labels = labels.to_timestamp()
    if not isinstance(labels, pd.TimedeltaIndex):
        labels = pd.to_datetime(labels, utc=True) - pd.Timestamp(0, tz="UTC")
    return np.asarray(labels / pd.Timedelta(days=1), dtype=float)
