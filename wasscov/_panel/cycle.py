"""Days, weeks and years as circles, on which components can lie."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from wasscov._utils.types import Array

#: Each period's unit, and its length in that unit.
PERIODS = {
    "day": (pd.Timedelta(hours=1), 24.0),
    "week": (pd.Timedelta(days=1), 7.0),
    "year": (pd.Timedelta(days=1), 365.0),
}
_DAYS_TO_LEAP_DAY = 59


@dataclass(frozen=True, eq=False)
class Cycle:
    """Components that are the stretches ``spans``, of shape (p, 2), of a ``period``."""

    period: str
    spans: Array


def elapsed(stamps: pd.DatetimeIndex, period: str) -> tuple[Array, pd.TimedeltaIndex]:
    """Which period each clock time is in, and how long after its start.

    Weeks start on Monday. Every year has 365 days: 29 February counts as the 28th.
    """
    midnights = stamps.normalize()
    days = midnights.to_numpy().astype("datetime64[D]").astype(np.int64)
    if period == "day":
        return days, stamps - midnights
    if period == "week":
        number, day = np.divmod(days + 3, 7)  # 1970 began on a Thursday
    else:
        number, day = np.asarray(stamps.year), np.asarray(stamps.day_of_year) - 1
        day = day - (stamps.is_leap_year & (day >= _DAYS_TO_LEAP_DAY))
    return number, (stamps - midnights) + pd.to_timedelta(day, unit="D")
