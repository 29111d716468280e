"""Ties on a bound of the support, such as full marks or zeros, which smoothing must leave there.

Only the other observations are smoothed, with a bandwidth of their own.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from wasscov import Distribution
from wasscov.estimators import Batch, Sample
from wasscov_plugins._types import Array


def split_atoms(batch: Batch) -> tuple[Array, Batch] | None:
    """Each row's shares of weight tied on its two bounds, and the rest; None if no row has any.

    One observation alone is no tie, unless its weight counts for two. A row that has nothing else
    has size zero in the rest.
    """
    if not ((batch.minimum == batch.lower) | (batch.maximum == batch.upper)).any():
        return None
    weights = np.ones(batch.values.shape) if batch.weights is None else batch.weights
    on_bound = batch.values == np.array([batch.lower, batch.upper])[..., None]
    on_bound &= weights > 0
    total = weights.sum(axis=1)
    shares = (on_bound * weights).sum(axis=2) / total
    tied = (on_bound.sum(axis=2) >= 2) | (shares * batch.size >= 2 - 1e-9)
    if not tied.any():
        return None
    weights = np.where((on_bound & tied[..., None]).any(axis=0), 0, weights)
    padding = np.take_along_axis(batch.values, weights.argmax(axis=1)[:, None], axis=1)
    size = batch.size * (weights.sum(axis=1) / total)
    size = np.where(size > 0, np.maximum(size, np.minimum(batch.size, 2)), 0)
    values = np.where(weights > 0, batch.values, padding)
    return (shares * tied).T, Batch(values, weights, size, batch.lower, batch.upper)


def left_to_smooth(rest: Batch, accepts_constant: bool) -> Array:
    """Which rows of the rest have anything to smooth."""
    return np.asarray((rest.size > 0) & (accepts_constant | (rest.minimum < rest.maximum)))


def keeping_atoms(
    sample: Sample,
    smooth: Callable[[Sample], Distribution],
    accepts_constant: bool = False,
    *,
    reflect: bool = False,
) -> Distribution:
    """``smooth``'s estimate from the observations that are not tied on a bound, with the ties.

    An estimator with no correction at the bounds should ``reflect``: what it smooths past a bound
    with ties is then folded back, as cutting it off would draw the estimate away from them.
    """
    split = split_atoms(Batch.of(sample))
    if split is None:
        return smooth(sample)
    ((below, above),), rest = split
    if not left_to_smooth(rest, accepts_constant)[0]:
        return Distribution.from_sample(sample.values, sample.weights)
    lower, upper = sample.support
    if reflect:
        opened = -np.inf if below else lower, np.inf if above else upper
        inner = _folded(smooth(replace(rest.sample(0), support=opened)), lower, upper)
    else:
        inner = smooth(rest.sample(0))
    levels = np.minimum(below + inner.levels * max(1 - below - above, 0), 1)
    first, last = lower if below else inner.values[0], upper if above else inner.values[-1]
    return Distribution(np.r_[levels[0], levels, levels[-1]], np.r_[first, inner.values, last])


def _folded(estimate: Distribution, lower: float, upper: float) -> Distribution:
    """Mirror the mass beyond each bound in that bound. What then passes the other is dropped."""
    low, high = estimate.support
    if lower <= low and high <= upper:
        return estimate
    x = estimate.values
    corners = np.r_[x, 2 * lower - x[x < lower], 2 * upper - x[x > upper]]
    x = np.unique(np.clip(corners, lower, upper))
    levels = estimate.cdf(x) - estimate.cdf(2 * lower - x) - estimate.cdf(2 * upper - x)
    levels = np.maximum.accumulate(levels - levels[0])
    return Distribution(levels / levels[-1], x)
