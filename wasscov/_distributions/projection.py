"""The quantile function nearest to a curve."""

import numpy as np

from wasscov._utils.types import Array


def nearest_quantiles(curves: Array, weights: Array, support: Array) -> Array:
    """Project curves of shape (..., m) on those that never fall and stay within ``support``.

    ``support`` has shape (..., 2). Clipping the isotonic regression solves both at once.
    """
    valid = np.array(curves, order="C")
    flat = valid.reshape(-1, len(weights))
    if len(falling := np.flatnonzero((flat[:, 1:] < flat[:, :-1]).any(axis=1))):
        from scipy.optimize import isotonic_regression

        for row in falling:
            flat[row] = isotonic_regression(flat[row], weights=weights).x
    return np.asarray(np.clip(valid, support[..., :1], support[..., 1:], out=valid))
