"""The intervals of [0, 1] over which quantile functions are averaged."""

import numpy as np

from wasscov._utils.types import Array

DEFAULT_RESOLUTION = 512


def level_edges(resolution: int = DEFAULT_RESOLUTION) -> Array:
    """Edges of ``resolution`` intervals that narrow toward 0 and 1, where heavy tails live.

    They follow the Beta(4, 4) distribution function. A little of the uniform one is mixed
    in, to keep the outermost intervals far wider than round-off.
    """
    u = np.linspace(0.0, 1.0, resolution + 1)
    near = np.minimum(u, 1 - u)
    tail = 0.9999 * near**4 * (35 - 84 * near + 70 * near**2 - 20 * near**3) + 0.0001 * near
    return np.asarray(np.where(u <= 0.5, tail, 1 - tail))


def midpoints(edges: Array) -> Array:
    return np.asarray((edges[..., 1:] + edges[..., :-1]) / 2)


def interval_means(left: Array, width: Array, mass: Array, edges: Array) -> Array:
    """Average many quantile functions, exactly, over the intervals between ``edges``.

    Row r is the distribution that spreads ``mass[r, b]`` evenly from ``left[r, b]`` over
    ``width[r, b]``. Pieces are in order; they may be points, empty, or far apart, and the
    masses need not sum to one. Pass positions near zero: round-off grows with their size.

    Returns an array of shape (rows, len(edges) - 1).
    """
    rows, pieces = mass.shape
    cdf = np.zeros((rows, pieces + 1))
    np.cumsum(mass, axis=1, out=cdf[:, 1:])
    cdf /= cdf[:, -1:].copy()
    start = np.ascontiguousarray(cdf[:, :-1])
    share = cdf[:, 1:] - start
    half_width = width / 2
    area = np.zeros((rows, pieces))
    np.cumsum((share * (left + half_width))[:, :-1], axis=1, out=area[:, 1:])
    half_slope = half_width / np.maximum(share, 1e-200)

    # Counting the edges in each piece is cheaper than a search for each edge's piece.
    passed = np.ceil(np.interp(cdf, edges, np.arange(len(edges)))).astype(np.intp)
    passed[cdf == 1] = len(edges)
    counts = np.diff(passed, axis=1).ravel()
    piece = np.repeat(np.arange(rows * pieces), counts).reshape(rows, len(edges))

    into = edges - start.take(piece)
    integral = half_slope.take(piece)
    integral *= into
    integral += left.take(piece)
    integral *= into
    integral += area.take(piece)
    means = np.diff(integral, axis=1)
    means /= np.diff(edges)
    return np.asarray(means)


def interpolate(values: Array, knots: Array, at: Array) -> Array:
    """Interpolate the last axis of ``values`` linearly, and extend the end pieces."""
    below = np.clip(np.searchsorted(knots, at, side="right") - 1, 0, len(knots) - 2)
    share = (at - knots[below]) / (knots[below + 1] - knots[below])
    low = values[..., below]
    return np.asarray(low + share * (values[..., below + 1] - low))


def rebinned(means: Array, edges: Array, new_edges: Array) -> Array:
    """From a curve's ``means`` between ``edges``, along the last axis, those between others.

    It is exact where the new intervals are unions of the old. Within an old one, the curve is
    taken to have the gentler of the slopes to its two neighbours.
    """
    middles = midpoints(edges)
    rises = np.diff(means) / np.diff(middles)
    before, after = (np.take(rises, np.arange(len(middles)) - k, -1, mode="clip") for k in (1, 0))
    slopes = (np.sign(before) + np.sign(after)) / 2 * np.minimum(np.abs(before), np.abs(after))
    merged = np.union1d(edges, new_edges)
    old = np.searchsorted(edges, merged[:-1], side="right") - 1
    areas = (means[..., old] + slopes[..., old] * (midpoints(merged) - middles[old])) * np.diff(
        merged
    )
    starts = np.searchsorted(merged, new_edges[:-1])
    return np.asarray(np.add.reduceat(areas, starts, axis=-1) / np.diff(new_edges))
