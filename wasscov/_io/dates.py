"""Dates and times as people type them."""

import re
from bisect import bisect
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from datetime import datetime
from typing import Any
from warnings import catch_warnings

import numpy as np
import pandas as pd

from wasscov._utils.errors import DataWarning, InputError, warn
from wasscov._utils.messages import Option, Piece, quoted
from wasscov._utils.text import MISSING
from wasscov._utils.types import Array

#: The format of Unix times, which ``strptime`` lacks.
UNIX = "%s"
_TIMES = ("%H:%M", "%H:%M:%S", "%I:%M %p", "%I:%M:%S %p", "%I %p")
_CLOCK = re.compile(r"(\d\d?)(?::([0-5]\d)(?::([0-5]\d))?|(?= ?[ap]))(?: ?([ap])\.? ?m\.?)?", re.I)
_BEFORE_CLOCK = re.compile(
    r"(?:,? (?:at )?|(?<=\d)[T_]|(?<=[a-z]\d{4}):)(?=\d\d?(?::\d\d| ?[ap]\.? ?m\b))", re.I
)
_ISO = re.compile(r"\d{4}-\d\d-\d\d([T ]\d\d:\d\d(:\d\d(\.\d+)?)?(Z|[+-]\d\d(:?\d\d)?)?)?")
#: A time of day: its clock, its half of the day, and any fraction, offset or zone, which go.
_WRITTEN_TIME = re.compile(
    r"(\d:\d\d)(?:(:\d\d)(?:[.,:]\d+)?)? ?(?i:([ap])\.? ?m\.?)?"
    r" ?(?:Z|[A-Z]{3,5}|(?:UTC|GMT)?[+-]\d\d?(?::?\d\d)?)?$"
)
_DAYS = (
    *(f"%Y{s}%m{s}%d" for s in "-/."),
    *(f"%d{s}%m{s}%Y" for s in "-/."),
    *(f"%m{s}%d{s}%Y" for s in "-/"),
    *(form.replace("%b", month) for month in ("%b", "%B")
      for form in ("%d %b %Y", "%d-%b-%Y", "%d-%b-%y", "%d%b%Y", "%b %d, %Y", "%b %d %Y")),
    "%d/%m/%y",
    "%m/%d/%y",
    "%a %d %b %Y",
    "%A, %B %d, %Y",
)  # fmt: skip
#: These name no one day, or could as well be codes, so they only ever set an order.
_LOOSE = (
    *("%Y-%m", "%Y/%m", "%m/%Y", "%m.%Y", "%m-%Y", "%b %Y", "%B %Y", "%b-%Y", "%b-%y"),
    *("%d-%b", "%b %d", "%d %b", "%d.%m.%y", "%d-%m-%y", "%m-%d-%y", "%b", "%B"),
    *_TIMES,
)
_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")


class AmbiguousDatesError(InputError):
    """Labels are dates in more than one way."""


def clock_times(
    spellings: Sequence[str], where: Callable[[int], str] = lambda place: ""
) -> pd.DatetimeIndex:
    """What the clock showed at each time stamp: any offset from UTC is dropped, not applied.

    Examples
    --------
    >>> clock_times(["2021-03-28T01:30+0100", "2021-03-28T03:30+0200"]).hour.tolist()
    [1, 3]
    """
    texts = [_WRITTEN_TIME.sub(_clock_alone, " ".join(text.split())) for text in spellings]
    times = parse_dates(texts)
    if times is not None:
        return times
    # The first stamp that no format shares with those before it.
    place = bisect(range(len(texts)), False, key=lambda k: _are_no_dates(texts[: k + 1]))
    model = f"like {quoted(spellings[0])}" if place else "in a known format"
    advice: list[Piece] = ["Give the format as ", Option("date_format", of="read_table"), ", or"]
    if not _are_no_dates(texts[place : place + 1]):
        advice = [
            "Files may differ in their order of day and month; or a spreadsheet took only some "
            "stamps for dates, and may have swapped their day and month. Check them, and"
        ]
    raise InputError(
        f"{quoted(spellings[place])}{where(place)} is not a date and time {model}. ",
        *advice,
        " write all like 2024-01-31 13:45.",
    )


def _clock_alone(found: re.Match[str]) -> str:
    return found[1] + (found[2] or "") + (f" {found[3]}m" if found[3] else "")


def own_clocks(spellings: Sequence[str], form: str | None, drop_offsets: bool) -> pd.Index | None:
    """Time stamps that each keep their offset from UTC; None if only some of them have one."""
    times = [datetime.strptime(x, form) if form else datetime.fromisoformat(x) for x in spellings]
    offsets = {time.utcoffset() for time in times}
    if drop_offsets:
        return pd.DatetimeIndex([time.replace(tzinfo=None) for time in times])
    if len(offsets) == 1:
        return pd.DatetimeIndex(times)
    return None if None in offsets else pd.Index(times, dtype=object)


def instants(counts: Array, seconds_each: Any, since: str = "1970-01-01") -> pd.DatetimeIndex:
    microseconds = counts * (seconds_each * 1e6)
    known = np.isfinite(microseconds)
    whole = np.rint(np.where(known, microseconds, 0)).astype("timedelta64[us]")
    return pd.DatetimeIndex(np.where(known, np.datetime64(since) + whole, np.datetime64("NaT")))


def unix_times(column: "pd.Series[Any]") -> pd.DatetimeIndex | None:
    """Seconds, milli-, micro- or nanoseconds since 1970, if all lie between 1973 and 2100."""
    if column.dtype.kind == "O":
        column = column.astype(object).mask(column.astype(str).str.lower().isin(MISSING))
    if column.dtype.kind not in "iufO" or column.isna().all():
        return None
    counts = pd.to_numeric(column, errors="coerce").to_numpy(float, na_value=np.nan)
    seconds_each = np.array([1, 1e-3, 1e-6, 1e-9])[np.digitize(counts, [1e11, 1e14, 1e17])]
    fits = (counts * seconds_each >= 1e8) & (counts * seconds_each < 4.1e9)
    return instants(counts, seconds_each).tz_localize("UTC") if all(fits | column.isna()) else None


def compact_format(stamps: Sequence[str]) -> str | None:
    """The format of dates that are digits alone, as in 2024013113."""
    for digits in (8, 10, 12, 14):
        form = "%Y%m%d%H%M%S"[: digits - 2]
        is_alike = all(re.fullmatch(rf"(19|20)\d{{{digits - 2}}}", text) for text in stamps)
        if is_alike and not pd.to_datetime(list(stamps), format=form, errors="coerce").hasnans:
            return form
    return None


def check_format(form: str) -> None:
    try:
        pd.to_datetime(["?"], format="%S" if form == UNIX else form, errors="coerce")
    except (ValueError, re.error) as error:
        raise InputError(
            Option("date_format"),
            f" must be like '%d/%m/%Y %H:%M', or '%s' for Unix times: {error}.",
        ) from None


def in_format(column: "pd.Series[Any]", form: str) -> Any:
    """A column as dates, by the clock as written, if all of it has this format."""
    if form == UNIX:
        return column if (unix := unix_times(column)) is None else unix.array
    if pd.api.types.infer_dtype(column) != "string":
        return column
    codes, spellings = pd.factorize(column)
    texts = [text.strip() for text in spellings]
    try:
        times: Any = [datetime.strptime(text, form).replace(tzinfo=None) for text in texts]
    except ValueError:
        if (times := on_any_clock(texts, form)) is None:
            return column
    return pd.DatetimeIndex(times).as_unit("us").array.take(codes, allow_fill=True)


def on_any_clock(spellings: Sequence[str], form: str) -> pd.DatetimeIndex | None:
    """Stamps whose days have this format, however their times of day are written."""
    day = re.split(r"[ ,T]*%[HI]", form)[0]
    return dict(_readings(spellings, [day])).get(day) if "%d" in day else None


def first_swapped(times: pd.DatetimeIndex) -> int | None:
    """The place of a stamp whose day and month seem swapped, as they can be up to the 12th.

    The sign is a series that nearly always moves by a week or less, but twice running jumps by
    months where the swapped dates would go on as usual. Monthly data lack days after the 12th.
    """
    every_day = times.to_numpy().astype("datetime64[D]")
    changes = np.flatnonzero(np.append(True, every_day[1:] != every_day[:-1]))
    in_time = changes[np.unique(every_day[changes], return_index=True)[1]]
    for places in (changes, in_time):
        days = times[places].normalize()
        is_late = days.day > 12
        months = ((days.year - 1970) * 12 + days.day - 1).to_numpy().astype("datetime64[M]")
        swapped = months + (days.month - 1).to_numpy().astype("timedelta64[D]")
        near, near_if_swapped = (
            np.asarray(abs(np.diff(dates)) <= np.timedelta64(7, "D"))
            for dates in (every_day[places], np.where(is_late, every_day[places], swapped))
        )
        jumps = near_if_swapped & ~near
        twice = np.flatnonzero(jumps[:-1] & jumps[1:])
        if len(twice) and (near_if_swapped & is_late[1:]).any() and (near | jumps).mean() > 0.8:
            return next(
                int(k) for k in places[twice[0] + 1 :] if times[k].month != times[k].day <= 12
            )
    return None


def warn_of_offsets(name: str) -> None:
    warn(
        DataWarning(
            f"Column {quoted(name)} has times with different offsets from UTC, as when the clocks "
            "change. No one time zone fits them, so each is a datetime object that keeps its own "
            "clock and offset; time bins follow that clock. To keep them as text, use ",
            Option("labels", [name], of="read_table"),
            ".",
            kind="utc_offsets",
        )
    )


def _are_no_dates(spellings: Sequence[str]) -> bool:
    with suppress(AmbiguousDatesError):
        return parse_dates(spellings) is None
    return False


def parse_dates(spellings: Sequence[str], *, loose: bool = False) -> pd.DatetimeIndex | None:
    """The dates that all the spellings are, in one format; None if they are not dates.

    With ``loose``, months, times of day and names of weekdays count too.
    """
    if all(map(_ISO.fullmatch, spellings)):
        for utc in (False, True):  # offsets may differ, as they do across summer time
            with suppress(ValueError), catch_warnings(action="ignore", category=FutureWarning):
                return pd.DatetimeIndex(pd.to_datetime(list(spellings), format="ISO8601", utc=utc))
    # Most columns of text are no dates, which their first few show.
    forms = _DAYS + _LOOSE * loose
    some_fit = any(_readings([_standard(text, loose) for text in spellings[:20]], forms))
    readings = dict(_readings([_standard(x, loose) for x in spellings], forms)) if some_fit else {}
    if not readings:
        return _weekdays(spellings) if loose else None
    (first, dates), *others = readings.items()
    if "%y" in first:
        _check_short_years(spellings, dates)
    for second, other in others:
        if (differs := dates != other).any():
            example = quoted(spellings[int(differs.argmax())])
            raise AmbiguousDatesError(
                f"The date {example} is ambiguous: the format could be {first!r} or "
                f"{second!r}. Give one as ",
                Option("date_format", of="read_table"),
                ".",
            )
    return dates


def _standard(text: str, loose: bool) -> str:
    if loose and (quarter := re.fullmatch(r"Q([1-4])[ /-](\d{4})", text)):
        return f"{quarter[2]}-{3 * int(quarter[1]) - 2}"
    if loose:
        text = re.sub(r"(?i)(?<=\d) ?([ap])\.?m\.?$", r" \1m", text)
    return re.sub(r"\bSept\b", "Sep", text) if "Sept" in text else text


def _check_short_years(spellings: Sequence[str], dates: pd.DatetimeIndex) -> None:
    """Two-digit years may come first, or belong to another century than Python's guess."""
    span = dates.max() - dates.min()
    other = pd.to_datetime(list(spellings), format="%y/%m/%d", errors="coerce")
    year_first = not other.hasnans and other.max() - other.min() < span
    if year_first or span > pd.Timedelta(days=60 * 365):
        raise AmbiguousDatesError(
            f"The year in dates such as {quoted(spellings[0])} is ambiguous. Write it "
            "with four digits, or give the format as ",
            Option("date_format", of="read_table"),
            ".",
        )


def _readings(
    spellings: Sequence[str], forms: Sequence[str]
) -> Iterator[tuple[str, pd.DatetimeIndex]]:
    """The days must share a format. Clocks need not, and spreadsheets leave midnight out."""
    halves = [[*_BEFORE_CLOCK.split(" ".join(text.split()), 1), "0:00"] for text in spellings]
    (day_codes, days), (clock_codes, clocks) = (
        pd.factorize(np.array([half[k] for half in halves], dtype=object)) for k in (0, 1)
    )
    seconds = np.array(list(map(_seconds, clocks)))
    for form in () if np.isnan(seconds).any() else forms:
        # A leap year lets 29 February stand without a year.
        year = "" if "%y" in form.lower() else " 2000"
        with suppress(ValueError):
            full_form = form + (year and " %Y")
            datetime.strptime(days[0] + year, full_form)  # far quicker to fail than pandas
            dates = pd.to_datetime([text + year for text in days], format=full_form)
            if not dates.hasnans:
                yield form, dates[day_codes] + seconds[clock_codes].astype("timedelta64[s]")


def _seconds(clock: str) -> float:
    """Since midnight, on a clock of 12 or 24 hours; NaN if it is neither."""
    if not (found := _CLOCK.fullmatch(clock)):
        return np.nan
    hour, minute, second = (int(number or 0) for number in found.groups()[:3])
    if found[4]:
        if not 1 <= hour <= 12:
            return np.nan
        hour = hour % 12 + 12 * (found[4] in "pP")
    seconds = 3600 * hour + 60 * minute + second
    return seconds if seconds <= 86400 else np.nan


def _weekdays(spellings: Sequence[str]) -> pd.DatetimeIndex | None:
    number = {name[:length]: k for k, name in enumerate(_WEEKDAYS) for length in (3, None)}
    if not all(text.lower() in number for text in spellings):
        return None
    return pd.to_datetime(
        [number[text.lower()] for text in spellings], unit="D", origin="1970-01-05"
    )
