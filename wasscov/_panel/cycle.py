"""Days, weeks and years as circles, on which components can lie."""

from dataclasses import dataclass, replace
from typing import Self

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
    """Components that are the stretches ``spans``, of shape (p, 2), of a ``period``.

    If a subject goes round only once, as a year does, its end does not run into its beginning.
    ``seam`` is then the point of the period at which subjects begin.
    """

    period: str
    spans: Array
    seam: float | None = None

    def with_seam(self, subjects: Array, periods: Array, parts: Array) -> Self:
        """From each observation's subject, the number of its period, and its component.

        A join of two components is a seam unless more subjects pass it than begin and end at it.
        """
        p, steps = len(self.spans), periods.astype(np.int64) * len(self.spans) + parts
        first, last = (np.full(subjects.max() + 1, x) for x in (steps.max(), steps.min()))
        np.minimum.at(first, subjects, steps)
        np.maximum.at(last, subjects, steps)
        starts, lengths = first % p, np.minimum(last - first, p)
        # Over two rounds, so that a subject's passage is one stretch.
        entered, left = (
            np.bincount(x + 1, minlength=2 * p + 1) for x in (starts, starts + lengths)
        )
        passing = np.cumsum(entered - left)[: 2 * p].reshape(2, p).sum(axis=0)
        excess = np.bincount(starts[lengths == p - 1], minlength=p) - passing
        seam = float(self.spans[excess.argmax(), 0])
        return replace(self, seam=seam if excess.max() >= 0 else None)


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
