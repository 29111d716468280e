"""Dates and times as people type them."""

import re
from bisect import bisect
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import datetime
from typing import Any
from warnings import catch_warnings

import pandas as pd

from wasscov._utils.errors import DataWarning, InputError, warn
from wasscov._utils.messages import Option, quoted

_TIMES = ("%H:%M", "%H:%M:%S", "%I:%M %p", "%I:%M:%S %p", "%I %p")
_CLOCK = re.compile(r" \d{1,2}(:\d\d(:\d\d)?( [ap]m)?| [ap]m)$", re.IGNORECASE)
_ISO = re.compile(r"\d{4}-\d\d-\d\d([T ]\d\d:\d\d(:\d\d(\.\d+)?)?(Z|[+-]\d\d(:?\d\d)?)?)?")
#: A time of day: its clock, its half of the day, and any fraction, offset or zone, which go.
_WRITTEN_TIME = re.compile(
    r"(\d:\d\d)(?:(:\d\d)(?:[.,:]\d+)?)? ?(?i:([ap])\.?m\.?)?"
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


def clock_times(spellings: Sequence[str]) -> pd.DatetimeIndex:
    """What the clock showed at each time stamp: any offset from UTC is dropped, not applied.

    Examples
    --------
    >>> clock_times(["2021-03-28T01:30+0100", "2021-03-28T03:30+0200"]).hour.tolist()
    [1, 3]
    """
    texts = [_WRITTEN_TIME.sub(_clock_alone, text.strip()) for text in spellings]
    texts = [re.sub(r",(?= \d\d?:)", "", text) if "," in text else text for text in texts]
    times = parse_dates(texts)
    if times is not None:
        return times
    # The first stamp that no format shares with those before it.
    place = bisect(range(len(texts)), False, key=lambda k: _are_no_dates(texts[: k + 1]))
    model = f"like {quoted(spellings[0])}" if place else "in a known format"
    raise InputError(
        f"{quoted(spellings[place])} is not a date and time {model}. Give the format as ",
        Option("date_format", of="read_table"),
        ", or write it like 2024-01-31 13:45.",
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


def in_format(column: "pd.Series[Any]", form: str) -> Any:
    """A column of text as dates, by the clock as written, if all of it has this format."""
    if pd.api.types.infer_dtype(column) == "string":
        codes, texts = pd.factorize(column)
        with suppress(ValueError):
            times = [datetime.strptime(text.strip(), form).replace(tzinfo=None) for text in texts]
            return pd.DatetimeIndex(times).as_unit("us").array.take(codes, allow_fill=True)
    return column


def warn_of_offsets(name: str) -> None:
    warn(
        DataWarning(
            f"Column {quoted(name)} has times with different offsets from UTC, as when the clocks "
            "change. No one time zone fits them, so each is a datetime object that keeps its own "
            "clock and offset; time bins follow that clock. To keep them as text, use ",
            Option("labels", [name], of="read_table"),
            ".",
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
        return None
    # Most columns of text are no dates, which their first few show.
    some_fit = any(_readings([_standard(text, loose) for text in spellings[:20]], loose))
    readings = dict(_readings([_standard(x, loose) for x in spellings], loose)) if some_fit else {}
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


def _readings(spellings: Sequence[str], loose: bool) -> Iterator[tuple[str, pd.DatetimeIndex]]:
    formats: list[str] = list(_DAYS)
    timed = [text for text in spellings[:1000] if _CLOCK.search(text)]
    if timed:
        # Spreadsheets leave the time out at midnight.
        midnight = " 0:00" + ":00" * (timed[0].count(":") - 1)
        spellings = [text if _CLOCK.search(text) else text + midnight for text in spellings]
        formats = [f"{day} {time}" for day in _DAYS for time in _TIMES]
    for form in (*formats, *(_LOOSE if loose else ())):
        # A leap year lets 29 February stand without a year.
        year = "" if "%y" in form.lower() else " 2000"
        with suppress(ValueError):
            full_form = form + (year and " %Y")
            datetime.strptime(spellings[0] + year, full_form)  # far quicker to fail than pandas
            dates = pd.to_datetime([text + year for text in spellings], format=full_form)
            if not dates.hasnans:
                yield form, dates


def _weekdays(spellings: Sequence[str]) -> pd.DatetimeIndex | None:
    number = {name[:length]: k for k, name in enumerate(_WEEKDAYS) for length in (3, None)}
    if not all(text.lower() in number for text in spellings):
        return None
    return pd.to_datetime(
        [number[text.lower()] for text in spellings], unit="D", origin="1970-01-05"
    )
