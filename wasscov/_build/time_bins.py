"""Time stamps as parts of a day, a week or a year, by the clock as it is written."""

import datetime
import re
from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from wasscov._build.columns import row_name, warn_if_swapped
from wasscov._build.stamps import clock_column
from wasscov._panel.cycle import PERIODS, Cycle, elapsed
from wasscov._utils.errors import DataWarning, InputError, warn
from wasscov._utils.memory import require_memory
from wasscov._utils.messages import Option, quoted
from wasscov._utils.types import Array
from wasscov._utils.validation import check_choice

_DAY = pd.Timedelta(days=1)
#: Microseconds by which a time may be off, and still show as whole seconds.
_DRIFT = 500_000
_MONDAY_1_JANUARY = pd.Timestamp(2001, 1, 1)  # of a year with 365 days
_MONTHS = re.compile(r"(\d*) ?(?:(M|MS|ME|mo|months?)|Q|QS|QE|quarters?)")
_DAYS = re.compile(r"(\d*) ?(?:([dD]|days?)|[wW]|weeks?)")
_WEEKDAY_NAMES = "Mon Tue Wed Thu Fri Sat Sun".split()  # noqa: SIM905
_MONTH_NAMES = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split()  # noqa: SIM905


@dataclass(frozen=True, eq=False)
class TimeBins:
    """A ``period`` cut at ``edges``, which count from its start.

    Times of day will do without their dates if the days are known from elsewhere.
    """

    period: str
    edges: pd.TimedeltaIndex
    days_known: bool = False

    @classmethod
    def build(cls, every: Any, period: str) -> Self:
        check_choice("period", period, PERIODS)
        unit, count = PERIODS[period]
        length = unit * count
        if period == "year" and (found := _MONTHS.fullmatch(str(every).strip())):
            months = int(found[1] or 1) * (1 if found[2] else 3)
            if months not in (1, 2, 3, 4, 6):
                raise InputError(
                    Option("every", every), " does not divide a year into equal parts."
                )
            starts = pd.date_range(_MONDAY_1_JANUARY, periods=13, freq="MS")[::months]
            return cls(period, starts - _MONDAY_1_JANUARY)
        step = _step(every)
        # The day that is left after 52 weeks joins the last of them.
        uneven = step % _DAY if period == "year" else length % step
        if uneven or round(length / step) < 2:
            raise InputError(
                Option("every", every),
                f" does not divide a {period} into two or more parts"
                f"{' of whole days' if period == 'year' else ' of equal length'}. Change it, or ",
                Option("period"),
                ".",
            )
        starts_at = pd.timedelta_range(0, periods=round(length / step), freq=step)
        return cls(period, starts_at.insert(len(starts_at), length))

    def place(self, frame: pd.DataFrame, name: Hashable) -> tuple[Array, Array]:
        """Each row's bin, and a number for its day, week or year."""
        times = self.clock(frame, name)
        if self.period != "day":
            warn_if_swapped(frame, name, times)
        periods, since = elapsed(times, self.period)
        edges, clock = (x.as_unit("us").to_numpy().view(np.int64) for x in (self.edges, since))
        bins = np.searchsorted(edges, clock, side="right") - 1
        if _are_nearly_minutes(clock[:100]) and _are_nearly_minutes(clock):
            _warn_if_short(frame, name, times, edges[bins + 1] - clock < _DRIFT)
        return bins, periods

    def clock(self, frame: pd.DataFrame, name: Hashable) -> pd.DatetimeIndex:
        """What the clock showed in each row."""
        return clock_column(frame, name, self.days_known and self.period == "day")

    def components(self, bins: Array, name: Hashable) -> tuple[pd.Index, Cycle]:
        """The labels of these bins, and where they lie."""
        what = f"A matrix between {len(bins):,} parts of the {self.period}"
        require_memory(len(bins) ** 2, what, "Use longer parts, with ", Option("every"), ".")
        ends = np.asarray(self.edges / PERIODS[self.period][0])
        labels = [self._label(self.edges[k], self.edges[k + 1]) for k in bins.tolist()]
        return pd.Index(labels, name=name), Cycle(self.period, np.c_[ends[bins], ends[bins + 1]])

    @cached_property
    def _has_seconds(self) -> bool:
        return bool((self.edges.seconds % 60).to_numpy().any())

    def _label(self, start: pd.Timedelta, end: pd.Timedelta) -> str:
        first, last = _MONDAY_1_JANUARY + start, _MONDAY_1_JANUARY + end - _DAY
        if self.period == "year":
            by_month = ((_MONDAY_1_JANUARY + self.edges).day == 1).all()
            names = [
                _MONTH_NAMES[x.month - 1] + ("" if by_month else f" {x.day}") for x in (first, last)
            ]
            return "-".join(dict.fromkeys(names))
        weekday = _WEEKDAY_NAMES[first.weekday()]
        if self.period == "week" and end - start == _DAY:
            return weekday
        digits = 3 if self._has_seconds else 2
        seconds = start.seconds, (end.seconds or 86400)
        since, until = (
            ":".join(f"{x:02}" for x in (s // 3600, s // 60 % 60, s % 60)[:digits]) for s in seconds
        )
        if (last_day := (end - pd.Timedelta(seconds=1)).days) > start.days:
            until = f"{_WEEKDAY_NAMES[last_day]} {until}"
        return f"{since}-{until}" if self.period == "day" else f"{weekday} {since}-{until}"


def _are_nearly_minutes(microseconds: Array) -> bool:
    return bool(((microseconds + _DRIFT) % 60_000_000 < 2 * _DRIFT).all())


def _warn_if_short(
    frame: pd.DataFrame, name: Hashable, times: pd.DatetimeIndex, is_short: Array
) -> None:
    if is_short.any():
        row = int(is_short.argmax())
        warn(
            DataWarning(
                f"Column {quoted(name)} has {is_short.sum():,} time(s) just short of a part's "
                f"start, which count in the part before: {row_name(frame, row)} has "
                f"{times[row].time()}. Times that were filled down a spreadsheet drift like "
                "this. If whole minutes are meant, round them.",
                kind="drifted_times",
            )
        )


def _step(every: Any) -> pd.Timedelta:
    step: Any = pd.NaT
    if isinstance(every, datetime.timedelta | np.timedelta64):
        step = pd.Timedelta(every)
    elif isinstance(every, str) and (found := _DAYS.fullmatch(every.strip())):
        step = int(found[1] or 1) * (1 if found[2] else 7) * _DAY
    elif isinstance(every, str) and not _MONTHS.fullmatch(every.strip()):
        text = re.sub(r"d(?![a-z])(?<!secon.)", "D", every.strip().lower())
        step = pd.to_timedelta(text if text[:1].isdigit() else f"1{text}", errors="coerce")
    if pd.isna(step) or step < pd.Timedelta(seconds=1) or step % pd.Timedelta(seconds=1):
        raise InputError(
            Option("every"),
            f" must be a length of time such as '6h', '30min' or '1D', not {every!r}. Months, as "
            "in '1MS', need ",
            Option("period", "year"),
            ".",
        )
    return pd.Timedelta(seconds=step.total_seconds())
