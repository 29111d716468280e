"""An axis along a kernel's index: numbers, dates, or a day, week or year that goes round."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib import dates, ticker
from matplotlib.axis import Axis

from wasscov._analyses.covariance.kernel import CovarianceKernel
from wasscov._utils.types import Array
from wasscov.plots import _style as style

MESH = 60
_NAMES = {"day": "Time of day", "week": "Day of the week", "year": "Time of year"}
_WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
_MONTH_STARTS = np.cumsum([0, 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
_CLOCK_STEPS = np.array([1, 5, 15, 30, 60, 300, 900, 1800, 3600, 7200, 10800, 21600, 43200]) / 3600


def kernels(data: style.Data) -> dict[Any, CovarianceKernel]:
    return {label: CovarianceKernel(fit) for label, fit in style.fits(data).items()}


def knots(kernel: CovarianceKernel) -> Array:
    """The index's points; if it goes round, also the start and the end of its period."""
    period = kernel._axis.grid.period
    return np.asarray(np.union1d(kernel.index, [0, period])) if period else kernel.index


def mesh(kernel: CovarianceKernel) -> Array:
    """The knots, with more points between them where they are few."""
    points = knots(kernel)
    cuts = -(-MESH // (len(points) - 1))
    places = np.arange((len(points) - 1) * cuts + 1) / cuts
    return np.asarray(np.interp(places, np.arange(len(points)), points))


def label_index(side: Axis, kernel: CovarianceKernel, ticks: int = 5) -> None:
    """Name an axis, and give it about this many ``ticks``."""
    components, period = kernel.fit.panel.components, kernel._axis.period
    name = "Index" if components.name is None else style.text(components.name)
    if period:
        name = _NAMES[period]
        first, last = knots(kernel)[[0, -1]]
        at, labels = _CYCLE_TICKS[period](first, last, ticks)
        kept = np.flatnonzero((at >= first - 1e-9) & (at <= last + 1e-9))
        side.set_ticks(at[kept], [labels[k] for k in kept])
    elif isinstance(components, pd.TimedeltaIndex):
        name += " (days)"
    elif kernel._axis.is_dated:
        first, last = (day.year for day in dates.num2date(kernel.index[[0, -1]]))
        name = "Date" if components.name is None else name
        name += f" ({first})" if first == last and not isinstance(components[0], str) else ""
        # The index counts days since 1970, as matplotlib's dates do.
        locator = dates.AutoDateLocator(minticks=2, maxticks=ticks + 1)
        side.set_major_locator(locator)
        side.set_major_formatter(dates.ConciseDateFormatter(locator, show_offset=False))
    else:
        whole = bool((kernel.index % 1 == 0).all())
        side.set_major_locator(ticker.MaxNLocator(ticks, integer=whole, steps=[1, 2, 5, 10]))
        side.set_major_formatter(ticker.ScalarFormatter(useOffset=False))
    side.set_label_text(name)


def _clock_ticks(first: float, last: float, count: int) -> tuple[Array, list[str]]:
    step = _CLOCK_STEPS[np.searchsorted(_CLOCK_STEPS[:-1], (last - first) / count)]
    at = step * np.arange(np.floor(first / step), last / step + 1)
    seconds = np.round(at * 3600).astype(int)
    seconds = np.where((seconds == 86400) & (first == 0), seconds, seconds % 86400)
    labels = [f"{s // 3600:02}:{s // 60 % 60:02}:{s % 60:02}" for s in seconds]
    return at, [label[: 8 if step < 1 / 61 else 5] for label in labels]


def _weekday_ticks(first: float, last: float, count: int) -> tuple[Array, list[str]]:
    """A day's name stands at its noon."""
    if last - first >= 2 or (first % 1, last % 1) == (0.5, 0.5):
        days = np.arange(0, 14, 1 if count > 4 or last - first < 5 else 2)
        return days + 0.5, [_WEEKDAYS[day % 7] for day in days]
    hours, times = _clock_ticks(24 * first, 24 * last, count - 1)
    named = zip(hours, times, strict=True)
    return hours / 24, [f"{_WEEKDAYS[int(hour // 24) % 7]}\n{time}" for hour, time in named]


def _month_ticks(first: float, last: float, count: int) -> tuple[Array, list[str]]:
    """A month's name stands at its middle."""
    starts = np.r_[_MONTH_STARTS[:-1], 365 + _MONTH_STARTS]
    middles = (starts[:-1] + starts[1:]) / 2
    months = np.flatnonzero((middles >= first) & (middles <= last))
    if len(months) >= 2:
        months = months[:: -(-len(months) // (count + 1))]
        return middles[months], [_MONTHS[month % 12] for month in months]
    days = np.arange(int(first), last, np.ceil((last - first) / (count - 1))).astype(int)
    named = zip(days, np.searchsorted(starts, days, side="right") - 1, strict=True)
    return days + 0.5, [f"{_MONTHS[m % 12]} {day - starts[m] + 1}" for day, m in named]


_CYCLE_TICKS = {"day": _clock_ticks, "week": _weekday_ticks, "year": _month_ticks}
