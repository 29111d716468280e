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
    # If every cell has the code, no extreme shows how far the other values reach.
    bulk = np.nanmedian(panel.quantiles[rows[:, None], j, _bulk_places(panel)], axis=0)
    for value in values[[0, -1]]:
        rest, holders = np.append(values[values != value], bulk), (ends == value).any(axis=1)
        if not 0 < _FAR * np.ptp(rest) < np.abs(rest - value).min():
            continue
        # A far value that most cells reach is a ceiling, unless it is spelled like a code.
        repeats = 1 < holders.sum() <= present.sum() / 2 and len(values) > _VARIED
        if repeats or is_nines(value):
            found[holders] = value
    return found


def _bulk_places(panel: DensityPanel) -> Array:
    return np.asarray(np.searchsorted(panel.edges, _BULK) - 1)
