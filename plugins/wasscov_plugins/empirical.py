"""The empirical distribution."""

from dataclasses import dataclass

import numpy as np

from wasscov import Distribution
from wasscov.estimators import Batch, Sample
from wasscov_plugins._types import Array


@dataclass(frozen=True)
class Empirical:
    """The empirical distribution, with no smoothing.

    Its rate is N^(-1/2) for densities bounded away from zero on an interval.
    """

    rate = 1 / 2

    def estimate(self, sample: Sample) -> Distribution:
        return Distribution.from_sample(sample.values, sample.weights)

    def estimate_batch(self, batch: Batch, edges: Array) -> Array:
        rows, length = batch.values.shape
        if batch.weights is None:
            return step_means(np.sort(batch.values, axis=1), np.array([length]), edges)
        present = batch.weights > 0
        if (batch.weights == present).all():
            padded_last = np.where(present, batch.values, batch.maximum[:, None])
            padded_last.sort(axis=1)
            return step_means(padded_last, present.sum(axis=1), edges)

        order = np.argsort(batch.values, axis=1)
        values = np.take_along_axis(batch.values, order, axis=1) - batch.mean[:, None]
        weights = np.take_along_axis(batch.weights, order, axis=1)
        cdf, area = np.zeros((2, rows, length + 1))
        np.cumsum(weights, axis=1, out=cdf[:, 1:])
        np.cumsum(weights * values, axis=1, out=area[:, 1:])
        integral = np.array(
            [np.interp(edges * c[-1], c, a) for c, a in zip(cdf, area, strict=True)]
        )
        means = np.diff(integral, axis=1) / (np.diff(edges) * cdf[:, -1:]) + batch.mean[:, None]
        return np.asarray(np.clip(means, batch.minimum[:, None], batch.maximum[:, None]))


def step_means(ordered: Array, sizes: Array, edges: Array) -> Array:
    """Interval means of the steps through each row's first ``sizes`` values (overwritten)."""
    rows, length = ordered.shape
    rank = edges * sizes[:, None]
    whole = np.minimum(rank.astype(np.intp), sizes[:, None] - 1)
    place = whole + np.arange(rows)[:, None] * length
    at_edge = ordered.take(place)
    median = at_edge[:, len(edges) // 2, None]
    ordered -= median
    integral = np.cumsum(ordered, axis=1, out=ordered).take(place)
    integral -= (at_edge - median) * (whole + 1 - rank)
    means = np.diff(integral, axis=1)
    means /= np.diff(rank, axis=1)
    means += median
    # A mean lies between the values at its ends; this makes ties exact.
    np.maximum(means, at_edge[:, :-1], out=means)
    return np.asarray(np.minimum(means, at_edge[:, 1:], out=means))
