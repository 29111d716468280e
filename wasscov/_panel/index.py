"""Components as points of a continuous index, such as years or hours."""

import datetime
import numbers
from typing import Any

import numpy as np
import pandas as pd

from wasscov._moments.kernel import Grid
from wasscov._panel.axes import Axes
from wasscov._panel.cycle import PERIODS, elapsed
from wasscov._panel.labels import as_dates, as_numbers
from wasscov._utils.errors import InputError
from wasscov._utils.messages import listed, quoted
from wasscov._utils.types import Array
from wasscov._utils.validation import as_floats


class ContinuousIndex:
    """The components as increasing numbers. An interval stands at its middle.

    Attributes
    ----------
    grid : Grid
        Dates are days since 1970. In a day the points are hours, and in a week or year, days.
    order : ndarray
        The place of each point's component in the panel.
    period : str or None
        The period that the components divide, if they do.
    is_dated : bool
        Whether the points are dates or lengths of time, in days.
    """

    def __init__(self, axes: Axes) -> None:
        self._components = labels = axes.components
        if len(labels) and all(isinstance(label, pd.Interval) for label in labels):
            labels = pd.Index([label.mid for label in labels])
        self.period = axes.cycle.period if axes.cycle else None
        if all(isinstance(label, datetime.time) for label in labels):
            self.period = "day"
        self.is_dated = self.period is None and _is_temporal(labels)
        if axes.cycle:
            positions = axes.cycle.spans.mean(axis=1)
        elif self.period:
            positions = np.array([_phase(label, self.period) for label in labels])
        elif (positions := _days(labels) if self.is_dated else as_numbers(labels)) is None:
            raise InputError(
                "A kernel needs components that are numbers or dates, times of day or intervals, "
                f"not {listed(labels)}."
            )
        if len(np.unique(positions)) < max(2, len(positions)):
            raise InputError(
                f"A kernel needs two or more distinct components, not {listed(labels)}."
            )
        length, self._margin = None, 0.0
        if self.period:
            widths = np.ptp(axes.cycle.spans, axis=1) if axes.cycle else np.diff(np.sort(positions))
            seam = axes.cycle.seam if axes.cycle else axes.seam_by_labels(self.period)
            positions, length = _unrolled(positions, self.period, np.median(widths), seam)
            if length is None:
                self._margin = (widths.max() if axes.cycle else np.median(widths)) / 2
        self._positions, self.order = positions, np.argsort(positions)
        self.grid = Grid(positions[self.order], length)

    @property
    def weights(self) -> Array:
        """The share of the index that each component covers, in the panel's order."""
        return np.asarray(self.grid.weights[np.argsort(self.order)])

    @property
    def ends(self) -> str:
        return "from {} to {}".format(*(quoted(self._components[k]) for k in self.order[[0, -1]]))

    def locate(self, points: Any) -> Array:
        """Components, or other points of the index, as numbers within the grid.

        Where a period is cut open, its first and last parts hold as far as their outer ends.
        """
        at, (first, last) = self._as_numbers(points), self.grid.points[[0, -1]]
        last, slack = last + self.grid.gaps[-1], self._margin + 1e-9 * (last - first)
        low, high = first - slack, last + slack
        if self.period:
            at = np.where((at < low) | (at > high), (at - low) % PERIODS[self.period][1] + low, at)
        if (outside := ~((at >= low) & (at <= high))).any():
            raise InputError(
                f"The point {np.ravel(points)[outside.argmax()]} is outside the index, which "
                f"runs {self.ends}."
            )
        return np.asarray(np.clip(at, first, last))

    def _as_numbers(self, points: Any) -> Array:
        if np.asarray(points).dtype.kind in "iuf":
            return as_floats(points, "Points of the index")
        given = pd.Index(np.ravel(points))
        known = dict(zip(self._components, self._positions, strict=True))
        try:
            if self.period or all(point in known for point in given):
                at = [known[x] if x in known else _phase(x, self.period or "day") for x in given]
                return np.reshape(at, np.shape(points))
            if self.is_dated:
                return _days(given).reshape(np.shape(points))
        except (TypeError, ValueError) as error:
            raise InputError(f"Points of the index must be dates or times ({error}).") from None
        return as_floats(points, "Points of the index")


def _unrolled(
    positions: Array, period: str, width: Any, seam: float | None
) -> tuple[Array, float | None]:
    """Close the circle, or cut it open: at a seam, or in a long stretch without a component."""
    ordered, length = np.sort(positions), PERIODS[period][1]
    if seam is not None:
        return positions + length * (positions < seam) * (ordered[-1] >= seam), None
    gaps = np.diff(ordered, prepend=ordered[-1] - length)
    if gaps.max() <= 2 * width * (1 + 1e-9):
        return positions, length
    return positions + length * (positions < ordered[gaps.argmax()]), None


def _phase(point: Any, period: str) -> float:
    """How far into the period a point is, in the period's unit."""
    if isinstance(point, numbers.Real):
        return float(point)
    if isinstance(point, datetime.time) or (
        isinstance(point, str) and point[:1].isdigit() and "-" not in point
    ):
        if period != "day":
            raise ValueError(f"{point} is no point of a {period}")
        point = f"2000-01-01 {point}"
    if not isinstance(point, datetime.timedelta):
        point = elapsed(pd.DatetimeIndex([pd.Timestamp(point).tz_localize(None)]), period)[1][0]
    return float(point / PERIODS[period][0])


def _is_temporal(labels: pd.Index) -> bool:
    kinds = datetime.date | datetime.timedelta | pd.Period
    return isinstance(labels[0], kinds) or as_dates(labels) is not None


def _days(labels: pd.Index) -> Array:
    if (spelled := as_dates(labels)) is not None:
        labels = spelled
    if isinstance(labels, pd.PeriodIndex):
        labels = labels.to_timestamp()
    if not isinstance(labels, pd.TimedeltaIndex):
        labels = pd.to_datetime(labels, utc=True) - pd.Timestamp(0, tz="UTC")
    return np.asarray(labels / pd.Timedelta(days=1), dtype=float)
