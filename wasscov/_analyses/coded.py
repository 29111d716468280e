"""Values that look like codes for a missing one, such as 9999, judged by the cells' extremes.

Many subjects may have a code, so that none of them stands apart from the others.
"""

import re

import numpy as np

from wasscov._panel.panel import DensityPanel
from wasscov._utils.types import Array

_NINES = re.compile(r"-?99+(\.9+)?")
#: A code lies this many times the other values' range beyond them.
_FAR = 3
#: With fewer distinct extremes the data may be counts, among which a far value can well repeat.
_VARIED = 10
_BULK = (0.1, 0.9)


def is_nines(value: float) -> bool:
    return bool(_NINES.fullmatch(f"{value:.10g}"))


def codes_in(panel: DensityPanel, rows: Array, j: int) -> Array:
    """For each of these subjects, the code in its cell of component ``j``, or NaN."""
    found = np.full(len(rows), np.nan)
    if panel._extremes is None:
        return found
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
                found[holders] = value
    return found


def _bulk(panel: DensityPanel, rows: Array, j: int) -> Array:
    """How far a typical cell reaches, which no extreme shows if every cell has the code."""
    places = np.searchsorted(panel.edges, _BULK) - 1
    return np.asarray(np.median(panel.quantiles[rows[:, None], j, places], axis=0))
