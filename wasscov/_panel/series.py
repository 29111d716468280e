"""Subjects in a series: their order in time, and the runs of neighbours that they are cut into."""

import datetime
import re
from collections.abc import Hashable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from wasscov._io.dates import parse_dates
from wasscov._utils.errors import InputError
from wasscov._utils.types import Array

#: The parts of a date that a column may be named for, as ``month`` or ``DAY_OF_YEAR`` is.
_PARTS = ("year", "quarter", "month", "week", "day", "hour")
_PART_NAME = re.compile(rf"(?:calendar|fiscal|iso)?[ _]?({'|'.join(_PARTS)})s?(?:[ _]?of[ _]?\w+)?")
#: Text such as 2013-01, Jan 2013 or 2013Q1, but no code such as 1001-02.
_YEAR_IN_TEXT = re.compile(r"(?<!\d)(1[6-9]|2[01])\d\d(?!\d)|\d[-/ ]\w+[-/ ]\d\d$")
_MONTHS = {
    name[:length].lower(): str(k)
    for k, name in enumerate(pd.date_range("2000", periods=12, freq="MS").month_name(), 1)
    for length in (3, None)
}
_QUARTER = re.compile(r"\d{4}[- ]?Q[1-4]")
_ISO_WEEK = re.compile(r"\d{4}-W\d\d")
_CALENDAR = {"year": "Y", "month": "M", "week": "W", "day": "D", "hour": "h", "minute": "m"}
_CALENDAR |= {"second": "s", "microsecond": "us"}
#: A run has at least this many times ∛n subjects, which makes about 0.4 n^(2/3) runs.
_RUN_LENGTH = 2.5
_FEWEST_RUNS = 3
#: Where groups take turns, the runs of one spell are alike, which passes for a difference between
#: the groups. They are made longer by this factor, which was set by placebo tests on real series.
_LONGER_IN_SPELLS = 1.5
#: The value of ``cluster=`` that asks for runs.
RUNS = "runs"


@dataclass(frozen=True, eq=False)
class Timeline:
    """When each subject was, and in which series.

    ``times`` counts steps, each of which is a ``step`` long, such as "day" or "3 months".
    Subjects such as (person, day) form several ``series``, counted from zero, and
    ``series_names`` are the columns that tell them apart.
    """

    times: Array
    step: str
    series: Array
    series_names: tuple[Hashable, ...] = ()

    @classmethod
    def in_order(cls, keys: Array) -> Self:
        """One series without dates, in the order of ``keys``, and then of the subjects."""
        times = np.argsort(np.argsort(keys, kind="stable"))
        return cls(times, "subject", np.zeros(len(keys), dtype=int))

    @property
    def n_series(self) -> int:
        return int(self.series.max()) + 1

    @property
    def order(self) -> Array:
        """The subjects' places, series by series and in time."""
        return np.lexsort((self.times, self.series))

    def take(self, rows: Array) -> Self:
        return replace(self, times=self.times[rows], series=self.series[rows])

    def later(self, lag: int) -> Array:
        """The place of the subject who follows each by ``lag`` steps in its series, or −1."""
        slots = pd.MultiIndex.from_arrays([self.series, self.times])
        return slots.get_indexer(pd.MultiIndex.from_arrays([self.series, self.times + lag]))


def find_timeline(subjects: pd.Index, names: Sequence[Hashable]) -> Timeline | None:
    """The subjects' order in time, if their labels from the columns ``names`` plainly have one."""
    columns = [subjects]
    if isinstance(subjects[0], tuple):
        if {len(x) if isinstance(x, tuple) else 0 for x in subjects} != {len(subjects[0])}:
            return None
        columns = [pd.Index(column) for column in zip(*subjects, strict=True)]
    names = list(names) if len(names) == len(columns) else _guessed_names(columns)
    parts = {
        _part(name, column): k for k, (name, column) in enumerate(zip(names, columns, strict=True))
    }
    parts.pop(None, None)
    dated = {k: dates for k, column in enumerate(columns) if (dates := _dates(column)) is not None}
    if dated:
        place = max(dated, key=lambda k: dated[k].nunique())
        dates, used = dated[place], {*dated, *parts.values()}
    elif "year" in parts:
        dates, used = (
            _from_parts({part: columns[k] for part, k in parts.items()}),
            {*parts.values()},
        )
    else:
        return None
    if dates is None:
        return None
    if "hour" in parts and (dates == dates.normalize()).all():
        dates += pd.to_timedelta(_numbers(columns[parts["hour"]]), unit="h")
    others = [k for k in range(len(columns)) if k not in used]
    series = np.zeros(len(subjects), dtype=int)
    for k in others:
        series = pd.factorize(series * len(series) + pd.factorize(columns[k])[0])[0]
    if dates.nunique() < 2 or pd.MultiIndex.from_arrays([series, dates]).has_duplicates:
        return None
    return Timeline(*_steps(dates), series, tuple(names[k] for k in others))


def _guessed_names(columns: list[pd.Index]) -> list[Hashable]:
    """Tuples from arrays have no names. Only all twelve months tell (2013, 1) from (id, visit)."""
    if len(columns) in (2, 3) and set(columns[1]) == set(range(1, 13)):
        return [*("year", "month", "day")[: len(columns)]]
    return [None] * len(columns)


def _part(name: Hashable, column: pd.Index) -> str | None:
    """The part of a date that a column of whole numbers is named for."""
    if not (match := _PART_NAME.fullmatch(str(name).lower())):
        return None
    numbers = _numbers(column)
    # Years of age or of study are no dates.
    low, high = (1000, 2999) if match[1] == "year" else (0, 366)
    return match[1] if ((low <= numbers) & (numbers <= high) & (numbers % 1 == 0)).all() else None


def _numbers(column: pd.Index) -> Array:
    """Numbers, their spellings, and the names of months; NaN for anything else."""
    texts = [_MONTHS.get(text.lower(), text) for text in map(str, column)]
    return np.asarray(pd.to_numeric(texts, errors="coerce"), dtype=float)


def _from_parts(parts: dict[str | None, pd.Index]) -> pd.DatetimeIndex | None:
    numbers = {part: _numbers(column).astype(int) for part, column in parts.items()}
    months = numbers.get("month", 3 * numbers.get("quarter", 1) - 2) - 1
    if np.any((months < 0) | (months > 11)):
        return None
    dates = ((numbers["year"] - 1970) * 12 + months).astype("M8[M]").astype("M8[D]")
    if "day" in numbers and ("month" in numbers or "week" not in numbers):
        dates += numbers["day"] - 1
    elif "week" in numbers:
        if "month" not in numbers:  # ISO's first week is that of 4 January
            dates = np.busday_offset(dates + 3, 0, "backward", "Mon")
        dates += 7 * (numbers["week"] - 1) + numbers.get("day", 0)
    return pd.DatetimeIndex(dates.astype("M8[s]"))


def _dates(labels: pd.Index) -> pd.DatetimeIndex | None:
    """The labels as instants, if they are dates, periods, durations or text that spells dates."""
    if isinstance(labels, pd.PeriodIndex):
        return labels.start_time
    if isinstance(labels, pd.DatetimeIndex):
        return labels
    if isinstance(labels, pd.TimedeltaIndex):
        return pd.Timestamp(2001, 1, 1) + labels
    if labels.dtype.kind not in "OMU":  # Arrow's dates and text have the last two kinds
        return None
    codes, distinct = pd.factorize(labels.astype(object))
    dates = None
    with suppress(InputError, ValueError):  # ambiguous, or no dates after all
        if all(isinstance(x, datetime.date) for x in distinct):
            aware = getattr(distinct[0], "tzinfo", None) is not None
            dates = pd.to_datetime(list(distinct), utc=aware)
        elif all(isinstance(x, str) and _YEAR_IN_TEXT.search(x) for x in distinct):
            dates = _spelled_dates([text.strip() for text in distinct])
    return None if dates is None else dates[codes]


def _spelled_dates(texts: list[str]) -> pd.DatetimeIndex | None:
    if all(map(_QUARTER.fullmatch, texts)):
        return pd.PeriodIndex([x[:4] + x[-2:] for x in texts], freq="Q").start_time
    if all(map(_ISO_WEEK.fullmatch, texts)):
        return pd.DatetimeIndex([datetime.date.fromisoformat(text) for text in texts])
    return parse_dates(texts, loose=True)


def _steps(dates: pd.DatetimeIndex) -> tuple[Array, str]:
    """Count time in the longest step that keeps the dates apart: months, for each first Monday."""
    clocks = [dates] if dates.tz is None else [dates.tz_localize(None), dates.tz_convert(None)]
    counted: list[tuple[Array, str]] = []
    for unit, code in _CALENDAR.items():
        # Days follow the clock on the wall, and hours that of UTC, which never jumps.
        for clock in clocks if code in "YMWD" else clocks[::-1]:
            instants = clock.to_numpy().astype("M8[us]")
            if unit == "week":  # NumPy's weeks start on Thursdays
                instants = instants + np.timedelta64(3, "D")
            times = instants.astype(f"M8[{code}]").astype(np.int64)
            if len(np.unique(times)) == dates.nunique():
                times -= times.min()
                count = int(np.gcd.reduce(times))
                counted.append((times // count, unit if count == 1 else f"{count} {unit}s"))
    by_rank = (np.unique(dates.asi8, return_inverse=True)[1], "subject")
    return min(counted, key=lambda steps: steps[0].max(), default=by_rank)


def cut_runs(times: Array, groups: Array | None = None) -> Array:
    """Each subject's run, counted from zero. Subjects of one time share a run.

    Groups that come in long spells, as "before" and "after" do, are cut each on its own: a run
    that lay across the change would pair its two ends, and leave the test little to resample.
    Short spells share runs, but stay whole, since a test takes different runs as independent.
    """
    _, first, places = np.unique(times, return_index=True, return_inverse=True)
    n = len(first)
    length = max(min(_RUN_LENGTH * np.cbrt(n), n / _FEWEST_RUNS), 1)
    if groups is None or not np.array_equal(groups[first][places], groups):
        groups = np.zeros_like(places)
    groups = groups[first]
    starts = np.flatnonzero(np.diff(groups, prepend=-1))
    sizes, at = np.diff(starts, append=n), np.arange(n)
    if (np.bincount(groups) < np.bincount(groups[starts]) * length / 2).any():
        at = np.where((sizes <= length).repeat(sizes), (starts + sizes // 2).repeat(sizes), at)
        starts, sizes = starts[:1], np.array([n])
    elif len(sizes) >= 2 * (groups.max() + 1):
        length *= _LONGER_IN_SPELLS
    counts = np.maximum(sizes / length + 1e-9, 1).astype(int)
    before, starts, counts, sizes = (
        x.repeat(sizes) for x in (np.cumsum(counts) - counts, starts, counts, sizes)
    )
    return np.unique(before + (at - starts) * counts // sizes, return_inverse=True)[1][places]
