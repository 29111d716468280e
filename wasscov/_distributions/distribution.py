"""A distribution on the line whose quantile function is piecewise linear."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from wasscov._distributions.levels import interpolate, interval_means, midpoints
from wasscov._utils.errors import InputError
from wasscov._utils.types import Array
from wasscov._utils.validation import as_floats

#: Beyond this magnitude a square overflows.
LARGEST_VALUE = 1e150
_DENSITY_PIECES = 2048


@dataclass(frozen=True, eq=False, repr=False)
class Distribution:
    """A distribution on the line, given by the corners of its quantile function.

    A repeated level is a gap in the support, and a repeated value is a point mass.

    Parameters
    ----------
    levels : array_like
        Non-decreasing probabilities. If they stop short of 0 or 1, the quantile function is
        flat from there on.
    values : array_like
        The non-decreasing quantiles at those levels.

    Examples
    --------
    >>> uniform = Distribution([0, 1], [10, 14])
    >>> float(uniform.quantile(0.25)), float(uniform.cdf(13)), float(uniform.pdf(12))
    (11.0, 0.75, 0.25)
    """

    levels: Array
    values: Array

    def __init__(self, levels: ArrayLike, values: ArrayLike) -> None:
        t, x = _vector(levels, "levels"), _vector(values, "quantiles")
        _check_length(x, len(t), "quantiles", "one for each level")
        if t.min() < 0 or t.max() > 1 or (np.diff(t) < 0).any():
            raise InputError("levels must increase and lie between 0 and 1.")
        falls = np.diff(x) < -4 * np.spacing(np.abs(x[1:]))
        if falls.any():
            k = falls.argmax()
            raise InputError(
                f"quantiles decrease, from {x[k]:g} at level {t[k]:g} "
                f"to {x[k + 1]:g} at level {t[k + 1]:g}."
            )
        t = np.concatenate([[0.0], t, [1.0]])
        x = np.maximum.accumulate(np.concatenate([x[:1], x, x[-1:]]))
        held = slice(np.searchsorted(t, 0, side="right") - 1, np.searchsorted(t, 1) + 1)
        for name, array in (("levels", t[held]), ("values", x[held])):
            array.setflags(write=False)
            object.__setattr__(self, name, array)

    @classmethod
    def from_sample(cls, values: ArrayLike, weights: ArrayLike | None = None) -> Self:
        """The empirical distribution of ``values``.

        Parameters
        ----------
        values : array_like
            The observations.
        weights : array_like, optional
            Their non-negative weights, on any scale.

        Returns
        -------
        Distribution
            A point mass at each observation.
        """
        x = _vector(values, "observations")
        mass = np.ones(len(x)) if weights is None else _masses(weights, "weights")
        _check_length(mass, len(x), "weights", "one for each observation")
        order = np.argsort(x)
        return cls(np.repeat(_cumulative(mass[order]), 2)[1:-1], np.repeat(x[order], 2))

    @classmethod
    def from_histogram(cls, counts: ArrayLike, edges: ArrayLike) -> Self:
        """The distribution that spreads each count evenly over its bin.

        Parameters
        ----------
        counts : array_like
            The count or mass in each bin, on any scale.
        edges : array_like
            The bins' increasing edges, one more than the counts.

        Returns
        -------
        Distribution
            Its density is constant within each bin.
        """
        if np.isinf(as_floats(edges, "bin edges")).any():
            raise InputError(
                "a bin edge is infinite, but the bin edges must be finite. Close the open bin at a "
                "value that you can defend, and try others: the result depends on where it is "
                "closed, often severalfold."
            )
        mass, x = _masses(counts, "counts"), increasing(edges, "bin edges")
        _check_length(mass, len(x) - 1, "counts", "one fewer than the bin edges")
        return cls(_cumulative(mass), x)

    @classmethod
    def from_density(cls, values: ArrayLike, grid: ArrayLike) -> Self:
        """The density that is linear between the points of ``grid``, scaled to mass one.

        Parameters
        ----------
        values : array_like
            The density's non-negative heights.
        grid : array_like
            The increasing points at which they are given.

        Returns
        -------
        Distribution
            It has no mass outside the grid.
        """
        density, x = _masses(values, "density values"), increasing(grid, "the grid")
        _check_length(density, len(x), "density values", "one for each grid point")
        # The exact quantile function is curved, so cut each step into straight pieces.
        cuts = max(2, -(-_DENSITY_PIECES // (len(x) - 1)))
        coarse, fine = np.arange(len(x)), np.arange((len(x) - 1) * cuts + 1) / cuts
        mass = midpoints(np.interp(fine, coarse, density)) * np.repeat(np.diff(x), cuts)
        return cls(_cumulative(mass), np.interp(fine, coarse, x))

    @property
    def support(self) -> tuple[float, float]:
        """The smallest interval that holds all the mass."""
        return float(self.values[0]), float(self.values[-1])

    def mean(self) -> float:
        """The expected value.

        Returns
        -------
        float
            The integral of the quantile function.
        """
        return float(np.diff(self.levels) @ midpoints(self.values))

    def quantile(self, t: ArrayLike) -> Array:
        """The smallest value whose distribution function reaches the level ``t``.

        Parameters
        ----------
        t : array_like
            Levels between 0 and 1.

        Returns
        -------
        ndarray
            The quantiles, shaped like ``t``.
        """
        at = check_levels(t)
        k = np.clip(np.searchsorted(self.levels, at) - 1, 0, len(self.levels) - 2)
        share = (at - self.levels[k]) / (self.levels[k + 1] - self.levels[k])
        return np.asarray(self.values[k] + share * (self.values[k + 1] - self.values[k]))

    def cdf(self, x: ArrayLike) -> Array:
        """The probability of a value of at most ``x``.

        Parameters
        ----------
        x : array_like
            Points on the line.

        Returns
        -------
        ndarray
            The probabilities, shaped like ``x``.
        """
        return np.asarray(np.interp(as_floats(x, "x"), self.values, self.levels, left=0, right=1))

    def pdf(self, x: ArrayLike) -> Array:
        """The density at ``x``, point masses apart.

        Each piece keeps its mass, and is tilted where both its neighbours agree on a slope.

        Parameters
        ----------
        x : array_like
            Points on the line.

        Returns
        -------
        ndarray
            The density's heights, shaped like ``x``.
        """
        at = as_floats(x, "x")
        wide = np.diff(self.values) > 0
        if not wide.any():
            return np.zeros_like(at)
        left, width = self.values[:-1][wide], np.diff(self.values)[wide]
        height = np.diff(self.levels)[wide] / width
        rises = np.pad(np.diff(height) / midpoints(width), 1)
        agreed = (np.sign(rises[:-1]) + np.sign(rises[1:])) / 2
        slope = agreed * np.minimum(np.abs(rises[:-1]), np.abs(rises[1:]))
        low, high = self.support
        held = np.clip(at, low, high)
        k = np.searchsorted(left, held, side="right") - 1
        density = np.maximum(height[k] + slope[k] * (held - left[k] - width[k] / 2), 0)
        return np.where((at < low) | (at > high), 0.0, density)

    def quantile_means(self, edges: Array) -> Array:
        """The quantile function's exact mean on each interval of ``edges``, from 0 to 1.

        Parameters
        ----------
        edges : ndarray of shape (m + 1,)
            Increasing levels, of which the first is 0 and the last is 1.

        Returns
        -------
        ndarray of shape (m,)
            The means, as a panel stores them.
        """
        centre = self.values[np.searchsorted(self.levels, 0.5)]
        x = self.values[None] - centre
        means = interval_means(x[:, :-1], np.diff(x), np.diff(self.levels)[None], edges)[0]
        return np.asarray(np.clip(means + centre, *self.support))

    def __repr__(self) -> str:
        low, median, high = self.quantile([0, 0.5, 1])
        return f"<Distribution on [{low:.6g}, {high:.6g}], median {median:.6g}>"


def from_interval_means(means: Array, edges: Array, support: Array) -> Distribution:
    """The distribution whose quantile function passes through each interval's mean."""
    middle = midpoints(edges)
    levels = np.concatenate([[0.0], middle, [1.0]])
    values = np.clip(interpolate(means, middle, levels), support[0], support[1])
    return Distribution(levels, np.maximum.accumulate(values))


def check_levels(levels: ArrayLike) -> Array:
    t = as_floats(levels, "levels")
    if not ((t >= 0) & (t <= 1)).all():
        raise InputError("Quantile levels must lie between 0 and 1.")
    return t


def increasing(values: ArrayLike, name: str) -> Array:
    x = _vector(values, name)
    if len(x) < 2 or (np.diff(x) <= 0).any():
        raise InputError(f"{name} must be two or more strictly increasing numbers.")
    return x


def _vector(values: ArrayLike, name: str) -> Array:
    x = as_floats(values, name)
    if x.ndim != 1:
        raise InputError(f"{name} must be one-dimensional, not of shape {x.shape}.")
    if not len(x):
        raise InputError(f"the cell is empty: it has no {name}.")
    bad = ~(np.abs(x) <= LARGEST_VALUE)
    if bad.any():
        raise InputError(
            f"{name} must be finite and below {LARGEST_VALUE:g}; found an infinite, NaN or "
            f"larger value ({x[bad][0]}) at position {bad.argmax()}."
        )
    return x


def _masses(values: ArrayLike, name: str) -> Array:
    mass = _vector(values, name)
    if mass.min() < 0:
        raise InputError(f"{name} are negative at position {mass.argmin()} ({mass.min():g}).")
    if not mass.any():
        raise InputError(f"the cell is empty: its {name} are all zero.")
    return mass


def _check_length(values: Array, expected: int, name: str, rule: str) -> None:
    if len(values) != expected:
        raise InputError(f"expected {expected} {name} ({rule}), found {len(values)}.")


def _cumulative(mass: Array) -> Array:
    total = np.concatenate([[0.0], np.cumsum(mass)])
    return np.asarray(total / total[-1])
