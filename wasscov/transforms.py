"""Densities, quantile functions and their transforms, on grids.

These are the counterparts of R's fdadensity. Every function works along the last axis, on
any number of curves at once. A density is taken as linear between the points of its grid and
scaled to mass one; for such a density Q, q and log q are exact at each level. The way back
depends on how well the ``levels`` resolve q. They default to as many even steps from 0 to 1
as there are points in the curves.

Examples
--------
>>> density_to_quantile([0, 2], [0, 1], levels=[0.25, 1]).tolist()  # f(x) = 2x
[0.5, 1.0]
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from wasscov._distributions.distribution import check_levels, increasing
from wasscov._distributions.levels import level_edges, midpoints
from wasscov._utils.errors import EstimationWarning, InputError, warn
from wasscov._utils.types import Array
from wasscov._utils.validation import as_floats

__all__ = [
    "density_to_lqd",
    "density_to_quantile",
    "density_to_quantile_density",
    "deregularise",
    "lqd_to_density",
    "lqd_to_quantile",
    "normalise",
    "quantile_density_to_density",
    "regularise",
    "wasserstein_mean",
]

_MEAN_RESOLUTION = 8192
_RECOVERY_ERROR = 0.02


def normalise(density: ArrayLike, grid: ArrayLike) -> Array:
    """Scale each density to mass one.

    Parameters
    ----------
    density : array_like of shape (..., points)
        The heights at the grid's points.
    grid : array_like of shape (points,)
        Increasing values of the data.

    Returns
    -------
    ndarray of shape (..., points)
        The heights at the grid's points.
    """
    x = increasing(grid, "grid")
    f = _curves(density, len(x), "density")
    _refuse((f < 0).any(axis=-1), "density", "is negative")
    _refuse(~f.any(axis=-1), "density", "is zero everywhere")
    return np.asarray(f / (midpoints(f) @ np.diff(x))[..., None])


def regularise(density: ArrayLike, grid: ArrayLike, alpha: float = 0.01) -> Array:
    """Mix in just enough of the uniform density to raise each minimum to ``alpha``.

    Parameters
    ----------
    density : array_like of shape (..., points)
        The heights at the grid's points.
    grid : array_like of shape (points,)
        Increasing values of the data.
    alpha : float
        The minimum to reach.

    Returns
    -------
    ndarray of shape (..., points)
        The heights at the grid's points.
    """
    return _move_minimum(density, grid, alpha, np.maximum)


def deregularise(density: ArrayLike, grid: ArrayLike, alpha: float = 0.0) -> Array:
    """Take out enough of the uniform density to lower each minimum to ``alpha``.

    A uniform density stays as it is.

    Parameters
    ----------
    density : array_like of shape (..., points)
        The heights at the grid's points.
    grid : array_like of shape (points,)
        Increasing values of the data.
    alpha : float
        The minimum to reach.

    Returns
    -------
    ndarray of shape (..., points)
        The heights at the grid's points.
    """
    return _move_minimum(density, grid, alpha, np.minimum)


def density_to_quantile(
    density: ArrayLike, grid: ArrayLike, levels: ArrayLike | None = None
) -> Array:
    """The quantile function Q.

    Parameters
    ----------
    density : array_like of shape (..., points)
        The heights at the grid's points.
    grid : array_like of shape (points,)
        Increasing values of the data.
    levels : array_like, optional
        Probabilities from 0 to 1; by default evenly spaced.

    Returns
    -------
    ndarray of shape (..., levels)
        The values at the levels.
    """
    return _invert(density, grid, levels)[0]


def density_to_quantile_density(
    density: ArrayLike, grid: ArrayLike, levels: ArrayLike | None = None
) -> Array:
    """The quantile density q = Q′ = 1 / f(Q), of strictly positive densities.

    Parameters
    ----------
    density : array_like of shape (..., points)
        The heights at the grid's points.
    grid : array_like of shape (points,)
        Increasing values of the data.
    levels : array_like, optional
        Probabilities from 0 to 1; by default evenly spaced.

    Returns
    -------
    ndarray of shape (..., levels)
        The values at the levels.
    """
    zero = (normalise(density, grid) == 0).any(axis=-1)
    _refuse(zero, "density", "touches zero, where the transform is infinite; regularise it first")
    quantiles, heights = _invert(density, grid, levels)
    t = np.linspace(0, 1, heights.shape[-1]) if levels is None else np.ravel(check_levels(levels))
    if len(t) > 1 and t[0] == 0 and t[-1] == 1:
        recovered = (np.diff(t) / midpoints(heights)).sum(axis=-1) / np.ptp(quantiles, axis=-1)
        if (error := np.abs(recovered - 1).max()) > _RECOVERY_ERROR:
            warn(
                EstimationWarning(
                    "These levels miss where the density is low, so the way back would be "
                    f"{error:.0%} off in the support's length. Use more levels, crowded toward 0 "
                    "and 1, such as scipy.stats.beta.cdf(numpy.linspace(0, 1, 1001), 3, 3)."
                )
            )
    return np.asarray(1 / heights)


def density_to_lqd(density: ArrayLike, grid: ArrayLike, levels: ArrayLike | None = None) -> Array:
    """The log quantile density, log q = −log f(Q), of strictly positive densities.

    Parameters
    ----------
    density : array_like of shape (..., points)
        The heights at the grid's points.
    grid : array_like of shape (points,)
        Increasing values of the data.
    levels : array_like, optional
        Probabilities from 0 to 1; by default evenly spaced.

    Returns
    -------
    ndarray of shape (..., levels)
        The values at the levels.
    """
    return np.asarray(np.log(density_to_quantile_density(density, grid, levels)))


def lqd_to_quantile(lqd: ArrayLike, levels: ArrayLike | None = None, lower: float = 0.0) -> Array:
    """The quantile function Q(t) = ``lower`` + ∫₀ᵗ exp(lqd), at the same levels.

    Parameters
    ----------
    lqd : array_like of shape (..., levels)
        The log quantile density at the levels.
    levels : array_like, optional
        Probabilities from 0 to 1; by default evenly spaced.
    lower : float
        The lower end of the support.

    Returns
    -------
    ndarray of shape (..., levels)
        The values at the levels.
    """
    values = np.atleast_1d(as_floats(lqd, "lqd"))
    t = increasing(np.linspace(0, 1, values.shape[-1]) if levels is None else levels, "levels")
    if abs(t[0]) > 1e-12 or abs(t[-1] - 1) > 1e-12:
        raise InputError(f"levels must run from 0 to 1, not from {t[0]:g} to {t[-1]:g}.")
    # Where f is linear in x, a step's width is its mass over the mean of its two heights.
    return lower + _running_sum(np.diff(t) / midpoints(np.exp(-_curves(values, len(t), "lqd"))))


def lqd_to_density(lqd: ArrayLike, grid: ArrayLike, levels: ArrayLike | None = None) -> Array:
    """The density with this log quantile density, stretched to span the grid.

    Parameters
    ----------
    lqd : array_like of shape (..., levels)
        The log quantile density at the levels.
    grid : array_like of shape (points,)
        Increasing values of the data.
    levels : array_like, optional
        Probabilities from 0 to 1; by default evenly spaced.

    Returns
    -------
    ndarray of shape (..., points)
        The heights at the grid's points.
    """
    x, quantiles = increasing(grid, "grid"), lqd_to_quantile(lqd, levels)
    places = x[0] + quantiles / quantiles[..., -1:] * (x[-1] - x[0])
    return _on_grid(places, np.exp(-as_floats(lqd, "lqd")), x)


def quantile_density_to_density(
    quantile_density: ArrayLike, grid: ArrayLike, levels: ArrayLike | None = None
) -> Array:
    """The density with this quantile density, stretched to span the grid.

    Parameters
    ----------
    quantile_density : array_like of shape (..., levels)
        Its positive values at the levels.
    grid : array_like of shape (points,)
        Increasing values of the data.
    levels : array_like, optional
        Probabilities from 0 to 1; by default evenly spaced.

    Returns
    -------
    ndarray of shape (..., points)
        The heights at the grid's points.
    """
    q = np.atleast_1d(as_floats(quantile_density, "quantile_density"))
    _refuse(~(q > 0).all(axis=-1), "quantile density", "is not positive")
    return lqd_to_density(np.log(q), grid, levels)


def wasserstein_mean(densities: ArrayLike, grid: ArrayLike) -> Array:
    """The density of the mean quantile function, with the mean taken over the first axis.

    Parameters
    ----------
    densities : array_like of shape (n, ..., points)
        The heights at the grid's points.
    grid : array_like of shape (points,)
        Increasing values of the data.

    Returns
    -------
    ndarray of shape (..., points)
        The heights at the grid's points.
    """
    f, x = normalise(densities, grid), increasing(grid, "grid")
    if f.ndim < 2:
        raise InputError("wasserstein_mean needs several densities, along the first axis.")
    levels = level_edges(_MEAN_RESOLUTION)
    places, slopes = np.zeros((2, *f.shape[1:-1], len(levels)))
    for subject in f:
        quantiles, heights = _invert(subject, x, levels)
        places += quantiles - x[0]
        slopes += 1 / np.maximum(heights, 1e-200)
    places = np.minimum(x[0] + places / len(f), x[-1])
    # Where all densities share a gap, one step of the levels leaps it, and has next to no mass.
    step = np.apply_along_axis(np.searchsorted, -1, places, x).clip(1, len(levels) - 1) - 1
    widths = np.maximum(np.take_along_axis(np.diff(places), step, axis=-1), 1e-200)
    ceiling = 2 * np.diff(levels)[step] / widths
    return normalise(np.minimum(_on_grid(places, len(f) / slopes, x), ceiling), x)


def _invert(density: ArrayLike, grid: ArrayLike, levels: ArrayLike | None) -> tuple[Array, Array]:
    """Q and f(Q). On each step of the grid, f² is linear in the level."""
    f, x = normalise(density, grid), increasing(grid, "grid")
    t = np.linspace(0, 1, len(x)) if levels is None else np.ravel(check_levels(levels))
    rows = f.reshape(-1, len(x))
    cdf = _running_sum(midpoints(rows) * np.diff(x))
    cdf /= cdf[:, -1:].copy()
    step = np.array([np.searchsorted(row, np.maximum(t, 1e-300)) - 1 for row in cdf])
    start, end = (np.take_along_axis(cdf, step + k, axis=1) for k in (0, 1))
    left, right = (np.take_along_axis(rows, step + k, axis=1) for k in (0, 1))
    share = (t - start) / (end - start)
    heights = np.sqrt((1 - share) * left**2 + share * right**2)
    along = share * (left + right) / np.where(left + heights > 0, left + heights, 1)
    shape = (*f.shape[:-1], len(t))
    return (x[step] + along * np.diff(x)[step]).reshape(shape), heights.reshape(shape)


def _on_grid(places: Array, heights: Array, x: Array) -> Array:
    slack = 1e-9 * (x[-1] - x[0]) + 4 * np.spacing(np.abs(x).max())
    pairs = zip(
        places.reshape(-1, places.shape[-1]), heights.reshape(-1, places.shape[-1]), strict=True
    )
    rows = [np.interp(x, at, f) * (x >= at[0] - slack) * (x <= at[-1] + slack) for at, f in pairs]
    return normalise(np.reshape(rows, (*places.shape[:-1], len(x))), x)


def _move_minimum(density: ArrayLike, grid: ArrayLike, alpha: float, choose: Any) -> Array:
    f, uniform = normalise(density, grid), 1 / np.ptp(increasing(grid, "grid"))
    if not alpha >= 0 or (choose is np.maximum and alpha >= uniform):
        raise InputError(
            f"alpha must be from 0 to below the uniform density's {uniform:g}, not {alpha}."
        )
    lowest = f.min(axis=-1, keepdims=True)
    room = uniform - lowest
    kept = np.divide(
        uniform - choose(lowest, alpha), room, np.ones_like(room), where=room > 1e-12 * uniform
    )
    return np.asarray(np.maximum(kept * f + (1 - kept) * uniform, 0))


def _running_sum(steps: Array) -> Array:
    return np.concatenate([np.zeros_like(steps[..., :1]), np.cumsum(steps, axis=-1)], axis=-1)


def _curves(values: ArrayLike, points: int, name: str) -> Array:
    curves = as_floats(values, name)
    if curves.shape[-1:] != (points,) or not curves.size:
        raise InputError(
            f"{name} has shape {curves.shape}, but its last axis needs {points} points."
        )
    _refuse(~np.isfinite(curves).all(axis=-1), name, "is not finite")
    return curves


def _refuse(faulty: Any, name: str, fault: str) -> None:
    if faulty.any():
        place = f" at index {tuple(np.argwhere(faulty)[0].tolist())}" if faulty.ndim else ""
        raise InputError(f"The {name}{place} {fault}.")
