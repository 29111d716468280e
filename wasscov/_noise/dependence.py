"""Whether the observations in a cell follow on from each other, in the order given."""

import numpy as np

from wasscov._utils.types import Array

_SHORTEST, _TRIMMED = 8, 0.02
#: Reported are correlations this many standard errors from zero, and beyond these two values.
_SIGNIFICANT, _POSITIVE, _NEGATIVE = 4.5, 0.03, -0.15


def serial_correlation(series: Array, paired: bool) -> float | None:
    """The correlation of successive values, if it is clear in all components or in one.

    ``series`` has shape (subjects, p, length), with NaN for what does not count. A sorted cell
    says nothing, and nor do the cells that are paired with it.
    """
    if series.shape[2] < _SHORTEST:
        return None
    series = np.take_along_axis(series, np.argsort(np.isnan(series), axis=2, kind="stable"), 2)
    counts = np.count_nonzero(~np.isnan(series), axis=2)
    # Trimmed, so that a few large values neither make nor hide a correlation, or a sorted order.
    ends = np.stack([_TRIMMED * counts, (1 - _TRIMMED) * (counts - 1) + 0.5], axis=2).astype(int)
    low, high = np.split(np.take_along_axis(np.sort(series, axis=2), ends, axis=2), 2, axis=2)
    inner = np.where((low <= series) & (series <= high), series, np.nan)
    rises = (inner > np.fmin.accumulate(inner, axis=2)).any(axis=2)
    falls = (inner < np.fmax.accumulate(inner, axis=2)).any(axis=2)
    usable = rises & falls & (counts >= _SHORTEST)
    if paired:
        usable &= ~(rises != falls).any(axis=1, keepdims=True)

    series = np.clip(series, low, high) - low
    series = np.nan_to_num(series - (np.nansum(series, axis=2) / np.maximum(counts, 1))[..., None])
    squares = (series**2).sum(axis=2)
    sizes = counts * (usable & (squares > 0))
    lagged = (series[..., 1:] * series[..., :-1]).sum(axis=2) / np.where(sizes, squares, np.inf)
    # In random order the correlation has mean −1/N, and variance 1/N.
    excess, totals = (sizes * lagged + (sizes > 0)).sum(axis=0), sizes.sum(axis=0)
    for own, total in ((excess.sum(), totals.sum()), *zip(excess, totals, strict=True)):
        if abs(own) > _SIGNIFICANT * np.sqrt(total) and not _NEGATIVE <= own / total <= _POSITIVE:
            return float(np.clip(own / total, -1, 1))
    return None
