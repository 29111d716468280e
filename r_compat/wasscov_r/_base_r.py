"""Checks against base R and shapes. Each yields (quantity, difference, tolerance)."""

from collections.abc import Iterator
from dataclasses import replace
from math import comb
from typing import TypeAlias

import numpy as np

import wasscov as wc
from wasscov._analyses.moments import group_moments
from wasscov._moments.covariance import Moments
from wasscov._moments.targets import COVARIANCE
from wasscov._noise.record import Noise
from wasscov._resampling.distances import Statistic
from wasscov._resampling.pool import EXACT_UP_TO, PROJECTION_ERROR, Pool
from wasscov._utils.messages import Option
from wasscov._utils.types import Array
from wasscov.estimators import Sample, get_estimator
from wasscov_r._bridge import call

Measured: TypeAlias = Iterator[tuple[str, float, float]]

#: Matrix functions lose digits in proportion to the condition number; roots up to half of them.
_ROUND_OFF, _ROOT_ROUND_OFF = 1e-9, 1e-5
_RIDGE, _RIDGE_ROUND_OFF = 1e-6, 1e-6
_RESAMPLES = 20
#: Our names, shapes' names, and how many times ours its distance is.
_DISTANCES = (
    ("log", "LogEuclidean", 1),
    ("sqrt", "Power", 2),
    ("frobenius", "Euclidean", 1),
    ("procrustes", "Procrustes", 1),
)

_BOOTSTRAP = """function(q, weights, group, indices, distance) {
  centre <- function(x) sweep(x, 2:3, colMeans(x))
  covariance <- function(x) {
    x <- aperm(centre(x), c(3, 1, 2)) * sqrt(weights)
    crossprod(matrix(x, ncol = dim(x)[3])) / dim(x)[2]
  }
  transform <- function(s) {
    e <- eigen(s, symmetric = TRUE)
    values <- if (distance == "log") log(e$values) else sqrt(pmax(e$values, 0))
    e$vectors %*% (values * t(e$vectors))
  }
  statistic <- function(rows) {
    m <- lapply(split(rows, group), function(r) transform(covariance(q[r, , , drop = FALSE])))
    sum(combn(length(m), 2, function(pair) sum((m[[pair[1]]] - m[[pair[2]]])^2)))
  }
  for (g in unique(group)) q[group == g, , ] <- centre(q[group == g, , , drop = FALSE])
  suppressWarnings(apply(indices, 1, statistic))
}"""

_KDE = """function(x, h, from, to) {
  # density() takes the kernel's standard deviation, which is h / sqrt(5).
  found <- stats::density(x, h / sqrt(5), kernel = "epanechnikov", n = 2^15, from = from, to = to)
  cbind(found$x, found$y)
}"""


def with_groups(panel: wc.DensityPanel) -> wc.DensityPanel:
    """The panel without noise correction; in two halves if it has no groups to compare."""
    if np.isnan(panel.quantiles[..., 0]).any():
        raise wc.InputError(
            "The cross-checks need every cell, as R's functions do. Use ",
            Option("missing", "drop"),
            ".",
        )
    axes, n = replace(panel._axes, clusters=None, runs=False, weights=None), panel.shape[0]
    if axes.groups is None or len(axes.groups.categories) < 2:
        if n < 4:
            raise wc.InputError("The cross-checks need at least four subjects.")
        axes = axes.build(*axes.shape, axes.subjects, axes.components, np.arange(n) % 2)
    return replace(panel, _axes=axes, _noise=Noise())


def matrix_distances(panel: wc.DensityPanel) -> Measured:
    first, second = (group.covariance for group in _groups(panel)[:2])
    # shapes takes Cholesky factors, so both sides get matrices that are safely definite.
    ridge = _RIDGE * np.trace(first + second) * np.eye(len(first))
    first, second = first + ridge, second + ridge
    for ours, theirs, multiple in _DISTANCES:
        found = np.sqrt(Statistic(COVARIANCE, ours)([first[None], second[None]])[0][0])
        expected = call("shapes::distcov", first, second, theirs)[0] / multiple
        yield f"distcov {theirs}", _relative(found, expected), _RIDGE_ROUND_OFF


def bootstrap_statistics(panel: wc.DensityPanel, rng: np.random.Generator) -> Measured:
    """The observed statistic, then resampled ones, on the same indices in both languages."""
    groups, n = _groups(panel), panel.shape[0]
    indices = np.vstack([np.arange(n), rng.integers(n, size=(_RESAMPLES, n))])
    pool = panel.quantiles[np.concatenate([group.residuals.rows for group in groups])]
    labels = np.repeat(np.arange(len(groups)), [group.n for group in groups])
    resampled = Pool(groups, min(group.n for group in groups))
    matrices = [
        resampled.matrices(
            np.array([np.bincount(row[labels == g], minlength=n) for row in indices])
        )
        for g in range(len(groups))
    ]
    for distance in ("log", "sqrt"):
        found, singular = Statistic(COVARIANCE, distance)(matrices)
        expected = call(_BOOTSTRAP, pool, panel.weights, labels, indices + 1, distance)
        condition = np.max([np.linalg.cond(stack) for stack in matrices], axis=0)
        kept = ~singular & ((condition < 1e9) | (distance == "sqrt"))
        tolerance = _ROUND_OFF if condition[kept].max(initial=0) < 1e5 else _ROOT_ROUND_OFF
        if n > EXACT_UP_TO:
            tolerance += 10 * PROJECTION_ERROR
        # As distances, in units of the norm of the identity ("log") or of a root ("sqrt").
        norm = panel.shape[1] if distance == "log" else np.trace(matrices[0][0])
        gaps = np.abs(np.sqrt(found[kept]) - np.sqrt(expected[kept]))
        error = gaps.max() / np.sqrt(norm * comb(len(groups), 2)) if kept.any() else np.nan
        yield f"bootstrap {distance}", error, tolerance if kept.any() else np.inf


def kde_interior(values: Array) -> Measured:
    """Distribution functions, more than a bandwidth from the bounds, where nothing is corrected."""
    name, low, high = "density (KDE interior)", float(values.min()), float(values.max())
    sample = Sample(values, np.full(len(values), 1 / len(values)), len(values), (low, high))
    h = min(1.5 * sample.sd * len(values) ** (-1 / 3), (high - low) / 8)
    start, end = low + 1.25 * h, high - 1.25 * h
    if not ((values > start) & (values < end)).any():
        yield name, np.nan, np.inf
        return
    x, density = call(_KDE, values, h, start, end).T
    expected = np.r_[0, np.cumsum((density[1:] + density[:-1]) / 2 * np.diff(x))]
    found = get_estimator("boundary_kde", bandwidth=h).estimate(sample).cdf(x)
    error = np.abs((found - found[0]) / (found[-1] - found[0]) - expected / expected[-1]).max()
    # Binning at a step δ moves an observation's share of the distribution function by under
    # (δ/h)², and only within h of it. Our step is h/32; R's is at most twice that of x.
    ordered = np.sort(values)
    crowd = (np.searchsorted(ordered, ordered + 2 * h) - np.arange(len(values))).max()
    steps = (1 / 32) ** 2 + (2 * (x[1] - x[0]) / h) ** 2
    yield name, float(error), float(steps * crowd / len(values) / expected[-1])


def _groups(panel: wc.DensityPanel) -> list[Moments]:
    return list(group_moments(panel).values())


def _relative(found: Array, expected: Array) -> float:
    return float(np.max(np.abs(found - expected) / np.maximum(np.abs(expected), 1e-300)))
