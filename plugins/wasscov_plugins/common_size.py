"""Expected order statistics, which do not depend on the size of a cell."""

import numbers
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from wasscov import Distribution, InputError
from wasscov.estimators import Batch, Sample
from wasscov_plugins._types import Array
from wasscov_plugins.empirical import Empirical, step_means

#: A cell with more observations has neighbouring ranks pooled, into about this many runs.
_MOST_RANKS = 2048
_MOST_CHANCES = 2**19  # at a time, which bounds the memory
_LEVELS = np.sin(np.linspace(0, np.pi / 2, 513)) ** 2


@dataclass(frozen=True)
class CommonSize:
    """The average sorted subsample of a common size, for cells of unequal size.

    A small sample has shorter tails than a large one. This estimator gives every cell the
    expected order statistics of ``size`` observations drawn from it without replacement. Their
    expectation does not depend on the number of observations, if those are independent.

    Parameters
    ----------
    size : int, optional
        No cell may be smaller. By default a panel takes its smallest cell's size, up to 500.
    """

    size: int | None = None
    rate = 1 / 2

    def __post_init__(self) -> None:
        size = self.size
        if size is None:
            return
        if isinstance(size, bool) or not isinstance(size, numbers.Real) or size % 1 or size < 1:
            raise InputError(f"The common size must be a whole number from 1 up, not {size!r}.")
        object.__setattr__(self, "size", int(size))

    def for_any_size(self) -> "_WithReplacement":
        """The estimator for parts of cells, which may be smaller than the size."""
        assert self.size is not None
        return _WithReplacement(self.size)

    def estimate(self, sample: Sample) -> Distribution:
        length = int(_whole(np.array(sample.size)))
        return Distribution.from_sample(self._order_statistics(Batch.of(sample), length)[0])

    def estimate_batch(self, batch: Batch, edges: Array) -> Array:
        lengths, means = _whole(batch.size), np.empty((len(batch.size), len(edges) - 1))
        for length in np.unique(lengths).tolist():
            rows = lengths == length
            steps = self._order_statistics(batch.take(rows), length)
            means[rows] = step_means(steps, np.array([steps.shape[1]]), edges)
        return means

    def _order_statistics(self, batch: Batch, length: int) -> Array:
        """For rows that are each worth ``length`` observations."""
        size = self.size or length
        if length < size:
            raise InputError(f"the sample has {length} observation(s), fewer than the size {size}.")
        cuts = _rank_cuts(length, max(_MOST_RANKS, 4 * size))
        # With weights, these are the means of equal shares of the weight.
        ordered = Empirical().estimate_batch(batch, cuts / length)
        return ordered if size == length else _expected(ordered, _chances(cuts, size))


@dataclass(frozen=True)
class _WithReplacement:
    """Estimates the same order statistics from a sample of any size, with a bias of order 1/N."""

    size: int
    rate = 1 / 2

    def estimate(self, sample: Sample) -> Distribution:
        return Distribution.from_sample(self._order_statistics(Batch.of(sample))[0])

    def estimate_batch(self, batch: Batch, edges: Array) -> Array:
        return step_means(self._order_statistics(batch), np.array([self.size]), edges)

    def _order_statistics(self, batch: Batch) -> Array:
        ordered = Empirical().estimate_batch(batch, _LEVELS)
        return _expected(ordered, [_chances_with_replacement(self.size)])


def _expected(ordered: Array, chances: Iterable[Array]) -> Array:
    """Weighted means of each row, which round-off neither disorders nor takes out of its range."""
    low, high = ordered[:, :1], ordered[:, -1:]
    above = np.hstack([(ordered - low) @ rows.T for rows in chances])
    return np.asarray(np.maximum.accumulate(np.minimum(low + above, high), axis=1))


def _whole(sizes: Array) -> Array:
    """An effective size need not be whole, and a whole one may be short by round-off."""
    return np.asarray(np.floor(sizes + np.minimum(1e-9 * sizes, 0.1)), dtype=np.int64)


def _rank_cuts(length: int, most: int) -> Array:
    """Cuts between ranks: all of them, or ``most`` that crowd toward the extremes."""
    if length <= most:
        return np.arange(length + 1.0)
    return np.unique(np.rint(length * np.sin(np.linspace(0, np.pi / 2, most + 1)) ** 2))


def _chances(cuts: Array, size: int) -> Iterator[Array]:
    """For some k at a time, the chance that a subsample's k-th lies in each run of ranks.

    For the rank j of N it is in proportion to C(j − 1, k − 1) C(N − j, size − k).
    """
    from scipy.special import gammaln, softmax

    below = (cuts[:-1] + cuts[1:] - 1) / 2
    above = cuts[-1] - 1 - below
    orderings = np.log(np.diff(cuts)) + gammaln(below + 1) + gammaln(above + 1)
    step = max(_MOST_CHANCES // len(cuts), 1)
    for start in range(0, size, step):
        drawn_below = np.arange(start, min(start + step, size))[:, None]
        spare_below, spare_above = below - drawn_below, above - (size - 1 - drawn_below)
        logs = orderings - gammaln(spare_below + 1) - gammaln(spare_above + 1)
        yield softmax(np.where((spare_below < 0) | (spare_above < 0), -np.inf, logs), axis=1)


@lru_cache(maxsize=1)
def _chances_with_replacement(size: int) -> Array:
    """The level of the k-th of ``size`` draws has the Beta(k, size + 1 − k) distribution."""
    from scipy.special import betainc

    k = np.arange(1, size + 1)[:, None]
    return np.asarray(np.diff(betainc(k, size + 1 - k, _LEVELS), axis=1))
