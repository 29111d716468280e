"""What an estimator is given, and what it must offer."""

from dataclasses import dataclass
from typing import Protocol, Self

import numpy as np

from wasscov._distributions.distribution import Distribution
from wasscov._utils.caching import cached
from wasscov._utils.types import Array


@dataclass(frozen=True, eq=False)
class Sample:
    """The checked observations of one cell.

    Attributes
    ----------
    values : ndarray
        Finite float64 values inside the support, in no particular order.
    weights : ndarray
        Positive, with sum one.
    size : float
        The effective number of observations: the N of a bandwidth rule.
    support : tuple of float
        The lower and upper bound; an unknown one is infinite.
    """

    values: Array
    weights: Array
    size: float
    support: tuple[float, float]

    @property
    def sd(self) -> float:
        """The weighted standard deviation, with divisor N − 1."""
        return float(Batch.of(self).sd[0])


@dataclass(frozen=True, eq=False)
class Batch:
    """Many samples, one a row, for an estimator's fast path.

    Attributes
    ----------
    values : ndarray of shape (rows, N)
        Short rows are padded with one of their own values, at weight zero.
    weights : ndarray of shape (rows, N), or None
        Non-negative, on any scale. None means equal weights and no padding.
    size, lower, upper : ndarray of shape (rows,)
        Each row's effective number of observations, and the bounds of its support.
    """

    values: Array
    weights: Array | None
    size: Array
    lower: Array
    upper: Array

    @classmethod
    def of(cls, sample: Sample) -> Self:
        """The batch that holds only ``sample``.

        Parameters
        ----------
        sample : Sample
            One cell's observations.

        Returns
        -------
        Batch
            A batch of one row.
        """
        size, lower, upper = np.array([sample.size, *sample.support], dtype=float)[:, None]
        return cls(sample.values[None], sample.weights[None], size, lower, upper)

    def take(self, rows: Array) -> Self:
        """The batch of some rows, given by their places or by a mask.

        Parameters
        ----------
        rows : ndarray of int or bool
            The rows to keep.

        Returns
        -------
        Batch
            A new batch of those rows.
        """
        weights = None if self.weights is None else self.weights[rows]
        return type(self)(
            self.values[rows], weights, self.size[rows], self.lower[rows], self.upper[rows]
        )

    def sample(self, row: int) -> Sample:
        """One row, without its padding.

        Parameters
        ----------
        row : int
            The row's place, counted from zero.

        Returns
        -------
        Sample
            Its observations, with weights that add up to one.
        """
        values = self.values[row]
        weights = np.ones(len(values)) if self.weights is None else self.weights[row]
        kept = weights > 0
        support = float(self.lower[row]), float(self.upper[row])
        return Sample(values[kept], weights[kept] / weights.sum(), float(self.size[row]), support)

    @cached
    def minimum(self) -> Array:
        """Each row's smallest value."""
        return np.asarray(self.values.min(axis=1))

    @cached
    def maximum(self) -> Array:
        """Each row's largest value."""
        return np.asarray(self.values.max(axis=1))

    @cached
    def mean(self) -> Array:
        """Each row's weighted mean."""
        if self.weights is None:
            return np.asarray(self.values.mean(axis=1))
        return np.asarray(np.einsum("rn,rn->r", self.values, self.weights) / self.weights.sum(1))

    @cached
    def _centred(self) -> Array:
        return np.asarray(self.values - self.mean[:, None])

    @cached
    def sd(self) -> Array:
        """Each row's weighted standard deviation, with divisor N − 1."""
        centred = self._centred
        if self.weights is None:
            variance = np.einsum("rn,rn->r", centred, centred) / centred.shape[1]
        else:
            variance = np.einsum("rn,rn->r", centred * self.weights, centred) / self.weights.sum(1)
        return np.asarray(np.sqrt(variance * self.size / np.maximum(self.size - 1, 1e-9)))


class Estimator(Protocol):
    """Turns a sample into a distribution.

    Three more members are optional:

    ``estimate_batch(batch, edges)``
        A fast path. For each row of a `Batch`, it returns what
        ``estimate(sample).quantile_means(edges)`` would. It may run in several threads at once.
    ``accepts_constant``
        True if the estimator wants to see samples whose values are all equal. Otherwise
        wasscov makes them point masses itself.
    ``for_any_size()``
        For an estimator that needs ``size`` observations in a cell, and is unbiased whatever
        their number: another with the same target that takes any sample. It measures the noise,
        from parts of cells.
    """

    @property
    def rate(self) -> float:
        """The exponent r in b_N = N**-r, the order of the estimate's Wasserstein error."""

    def estimate(self, sample: Sample) -> Distribution:
        """The estimate, with all its mass inside ``sample.support``.

        Parameters
        ----------
        sample : Sample
            One cell's observations, which must be left unchanged.

        Returns
        -------
        Distribution
            The estimated distribution.
        """
