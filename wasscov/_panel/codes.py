"""Values such as 9999, which stand for a missing observation and were read as data."""

import re
from typing import TYPE_CHECKING

import numpy as np

from wasscov._utils.types import Array

if TYPE_CHECKING:
    from wasscov._panel.panel import DensityPanel

_NINES = re.compile(r"-?99+(\.9+)?")
#: A code lies this many times the other values' range beyond them.
_FAR = 3
#: With fewer distinct extremes the data may be counts, among which a far value can well repeat.
_VARIED = 10
_BULK = (0.1, 0.9)


def is_nines(value: float) -> bool:
    return bool(_NINES.fullmatch(f"{value:.10g}"))


def far_codes(panel: "DensityPanel", rows: Array, j: int) -> Array:
    """For each of these subjects, the code (such as 9999) in its cell of component ``j``, or NaN.

    It is judged by the cells' extremes, as so many may have a code that none stands apart.
    """
    if panel._sources is not None:
        return panel._sources.codes(rows, j)
    codes = np.full(len(rows), np.nan)
    if panel._extremes is None:
        return codes
    present = ~np.isnan(panel.quantiles[rows, j, :1])
    ends = np.where(present, panel._extremes[rows, j], np.nan)
    values = np.unique(ends[~np.isnan(ends)])
    for value in values[[0, -1]]:
        holders = (ends == value).any(axis=1)
        count = np.count_nonzero(holders)
        # A far value that most cells reach is a ceiling, unless it is spelled like a code.
        repeats = 1 < count <= present.sum() / 2 and len(values) > _VARIED
        if repeats or is_nines(value):
            rest = np.append(values[values != value], _bulk(panel, rows[present[:, 0]], j))
            if 0 < _FAR * np.ptp(rest) < np.abs(rest - value).min():
                codes[holders] = value
    return codes


def _bulk(panel: "DensityPanel", rows: Array, j: int) -> Array:
    """How far a typical cell reaches, which no extreme shows if every cell has the code."""
    places = np.searchsorted(panel.edges, _BULK) - 1
    return np.asarray(np.median(panel.quantiles[rows[:, None], j, places], axis=0))
