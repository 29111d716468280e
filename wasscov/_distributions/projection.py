"""The quantile function nearest to a curve."""

import numpy as np

from wasscov._utils.threads import spans
from wasscov._utils.types import Array

#: Rows that are fitted together. Lifting so many costs two digits in finding their blocks.
_AT_ONCE = 64


def nearest_quantiles(curves: Array, weights: Array, support: Array) -> Array:
    """Project curves of shape (..., m) on those that never fall and stay within ``support``.

    ``support`` has shape (..., 2). Clipping the isotonic regression solves both at once.
    """
    valid = np.array(curves, order="C")
    flat = valid.reshape(-1, len(weights))
    falling = np.flatnonzero((flat[:, 1:] < flat[:, :-1]).any(axis=1))
    for own in spans(len(falling), _AT_ONCE):
        flat[falling[own]] = _isotonic(flat[falling[own]], weights)
    return np.asarray(np.clip(valid, support[..., :1], support[..., 1:], out=valid))


def _isotonic(rows: Array, weights: Array) -> Array:
    """One call of SciPy finds all rows' blocks, if each row is lifted above the one before."""
    from scipy.optimize import isotonic_regression

    low, high = rows.min(axis=1, keepdims=True), rows.max(axis=1, keepdims=True)
    lifted = (rows - low) / (high - low) + 2 * np.arange(len(rows))[:, None]
    found = isotonic_regression(lifted.ravel(), weights=np.tile(weights, len(rows)))
    means = np.add.reduceat((rows * weights).ravel(), found.blocks[:-1]) / found.weights
    return np.maximum.accumulate(means.repeat(np.diff(found.blocks)).reshape(rows.shape), axis=1)
