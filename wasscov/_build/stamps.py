"""A column of time stamps, as the clock showed them."""

import re
from collections.abc import Hashable

import numpy as np
import pandas as pd

from wasscov._build.columns import get_column, no_label, row_name
from wasscov._io.dates import UNIX, clock_times, compact_format, unix_times
from wasscov._utils.errors import InputError
from wasscov._utils.messages import Option, quoted

_TIME_OF_DAY = re.compile(r"\s*\d\d?(:\d\d|\s?[ap]\.?m\b)", re.IGNORECASE)
#: The date that is given to a bare time of day.
NO_DATE = "2001/01/01"


def clock_column(frame: pd.DataFrame, name: Hashable, may_lack_dates: bool) -> pd.DatetimeIndex:
    column = get_column(frame, name)
    if column.hasnans:
        raise no_label(frame, name, column.isna().to_numpy(), "time")
    if pd.api.types.is_datetime64_any_dtype(column):
        return pd.DatetimeIndex(column).tz_localize(None)
    # As text, since equal instants in two zones are different times by the clock.
    codes, stamps = pd.factorize(column.astype(str) if column.dtype == object else column)
    if form := compact_format([*map(str, stamps[:100])]):  # these can pass for Unix times
        raise InputError(
            f"Column {quoted(name)} has numbers such as {quoted(stamps[0])}. If they start with "
            "the year, month and day, read them with ",
            Option("date_format", form, of="read_table"),
            ".",
        )
    if unix_times(pd.Series(np.asarray(stamps[:100]))) is not None:
        raise InputError(
            f"Column {quoted(name)} has numbers such as {quoted(stamps[0])}. If they are Unix "
            "times, read them with ",
            Option("date_format", UNIX, of="read_table"),
            ", or convert them. Time bins then follow the clock of UTC.",
        )
    if pd.api.types.is_numeric_dtype(np.asarray(stamps).dtype) or stamps.dtype.kind == "m":
        raise InputError(
            f"Column {quoted(name)} must hold dates and times, not {quoted(stamps[0])}. Convert "
            "it (a spreadsheet shows dates so until they are formatted as dates), or name a "
            "column of labels as ",
            Option("component"),
            ".",
        )
    texts = [*map(str, stamps)]
    if all(map(_TIME_OF_DAY.match, texts)):
        if not may_lack_dates:
            raise InputError(
                f"Column {quoted(name)} has times of day without dates, such as "
                f"{quoted(texts[0])}. To cut a day into parts, name the column of days as ",
                Option("block"),
                ". For a week or a year, join the dates to the times.",
            )
        # Clocks may be written with or without a leading zero, which this format allows.
        texts = [f"{NO_DATE} {text.strip()}" for text in texts]
    try:
        return clock_times(texts, lambda k: f" in {row_name(frame, (codes == k).argmax())}")[codes]
    except InputError as error:
        raise InputError(f"In column {quoted(name)}: ", *error.pieces) from None
