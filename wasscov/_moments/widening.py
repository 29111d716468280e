"""Intervals that allow for the skew and the heavy tails of the subjects' contributions.

The G_i are squares and products, so they are skewed even for normal data. A sample that missed
its most extreme subjects has both too small an entry and too small a standard error.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from wasscov._moments.entries import Entries
from wasscov._utils.types import Array

#: On Fisher's scale. One unit that moves a correlation so far leaves nothing known of it.
_LARGEST_CHANGE = 3.0


@dataclass(frozen=True, eq=False)
class WidenedEntries(Entries):
    """Entries whose errors, tests and intervals still agree with each other, but cover better.

    A covariance keeps its error and its test of zero: only the end of its interval that is
    further from zero moves out. A correlation gets the jackknife's standard error, and the
    degrees of freedom that this error is worth.
    """

    @classmethod
    def of(cls, entries: Entries) -> Self:
        if isinstance(entries, cls):
            return entries
        return cls(entries.moments, entries.target, entries.rows, entries.columns)

    def _standard_error(self) -> Array:
        plain = super()._standard_error()
        if not self.target.unitless:
            return plain
        slope = self.scale.slope(np.zeros(len(plain)))
        return np.where(plain > 1e-12, np.maximum(self._jackknife_error() / slope, plain), plain)

    def _df(self) -> Array:
        if not self.target.unitless:
            return super()._df()
        # Satterthwaite: a mean of n squares is as steady as a χ² on 2n/(kurtosis − 1) df.
        worth = 2 * self.moments.n_units / np.maximum(self._shape[1] - 1, 1e-9)
        return np.asarray(np.minimum(super()._df(), worth))

    def ends(self, critical: Array) -> tuple[Array, Array]:
        low, high = super().ends(critical)
        if self.target.unitless:
            return low, high
        sign = np.where((self.estimate < 0) & (self.rows != self.columns), -1, 1)
        skew = sign * self._shape[0] / np.sqrt(self.moments.n_units)
        reach, unbiased = far_reach(critical, skew), 1 + 1 / self.df
        far = (self.estimate + sign * reach * self.standard_error) * unbiased
        return (
            np.where(sign < 0, np.minimum(low, far), low),
            np.where(sign > 0, np.maximum(high, far), high),
        )

    @cached_property
    def _shape(self) -> tuple[Array, Array]:
        """The skewness and the kurtosis of each entry's influence values."""
        sums = np.zeros((3, len(self.rows)))
        for _, values in self._influence_batches():
            squares = values**2
            sums += [own.sum(axis=0) for own in (squares, squares * values, squares**2)]
        second, third, fourth = np.nan_to_num(sums / self.moments.n_units)
        second = np.where(second > 1e-24, second, np.inf)
        return third / second**1.5, fourth / second**2

    def _jackknife_error(self) -> Array:
        """On the `scale` of intervals, from the estimates that leave out one unit each."""
        moments, n = self.moments, self.moments.n_units
        total, squares = np.zeros((2, len(self.rows)))
        for estimates in left_out(self):
            changes = np.nan_to_num(self.scale.forward(estimates), nan=_LARGEST_CHANGE)
            changes = np.clip(changes, -_LARGEST_CHANGE, _LARGEST_CHANGE)
            total, squares = total + changes.sum(axis=0), squares + (changes**2).sum(axis=0)
        variance = np.maximum(squares - total**2 / n, 0) * (n - 1) / n
        return np.asarray(np.sqrt(variance) * moments.error_factor)


def left_out(entries: Entries) -> Iterator[Array]:
    """Batches of the estimates that leave out one unit each."""
    sigma, n = entries.moments.covariance, entries.moments.n_units
    # With n − 2, the matrix is in proportion to that of the others about their own mean.
    others = np.maximum(n - 2 * entries.moments.unit_sampling_weights, 1)[:, None, None]
    for batch, matrices in entries.moments.unit_matrices():
        yield entries.pick(sigma - (matrices - sigma) / others[batch])


def far_reach(critical: Array, skew: Array) -> Array:
    """How many standard errors an interval reaches upward, for an estimate with this ``skew``.

    Hall's (1992) cubic takes the skew out of t. This is its inverse at −``critical``.
    """
    shifted = critical + skew / 6
    root = np.cbrt(1 - skew * shifted)
    return np.asarray(3 * shifted / (1 + root + root**2))
