"""A design's truth, and its data sets.

Subjects and observations are both drawn by rank, through a normal variable. That variable carries
all dependence (clusters, days, memory), while each draw alone is still one from the population.
So no option of a design changes its truth in a way that is not written here.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.signal import lfilter
from scipy.special import ndtr

import wasscov as wc
from audit.designs import CLUSTER_SIZES, WITHIN
from audit.populations import POINTS, SUPPORTS, population

#: A volatile subject's squared distance from the mean is cut by a Beta variable with these shapes.
_VOLATILITY = (0.7, 1.4)
#: A cell that is all there is has every so-manieth point.
_THINNING = 8
#: Far fewer intervals of [0, 1] than the default, for speed. The truth is on the same ones.
RESOLUTION = 64
EDGES = wc.from_quantiles([[[0, 1]], [[1, 2]]], resolution=RESOLUTION).edges


def interval_means(cells):
    """What a panel estimates: each quantile function's means between the `EDGES`."""
    steps = np.linspace(0, 1, cells.shape[-1] + 1)[:, None]
    overlaps = np.diff(np.clip(EDGES, steps[:-1], steps[1:]), axis=1)
    return cells @ (overlaps / np.diff(EDGES))


def matrix_of(curves):
    """The Wasserstein covariance of interval means, with the paper's divisor."""
    centred = curves - curves.mean(axis=0)
    return np.einsum("ijt,ikt->jk", centred * np.diff(EDGES), centred) / len(curves)


def as_target(matrix, target):
    if target == "covariance":
        return matrix
    if target == "partial_correlation":
        return 2 * np.eye(len(matrix)) - as_target(np.linalg.inv(matrix), "correlation")
    return matrix / np.sqrt(np.outer(np.diag(matrix), np.diag(matrix)))


@dataclass(frozen=True)
class DataSet:
    panel: wc.DensityPanel
    #: The matrix of the same subjects' true distributions.
    exact: np.ndarray


class Study:
    """A design, with its population made.

    Attributes
    ----------
    groups, clusters : ndarray
        Each subject's, counted from zero.
    covariance : ndarray
        The true matrix, once the formula ``adjust`` is allowed for.
    shift : ndarray
        How much higher the first group's distributions lie than the others', in each component.
    """

    def __init__(self, design):
        self.design, rng = design, np.random.default_rng([*design.seed, 0])
        p = design.components
        cells = population(design.population, design.linked, rng)
        if design.observations is None:
            cells = cells[..., _THINNING // 2 :: _THINNING]
        self._cells = cells[np.argsort(cells.mean(axis=(1, 2)), kind="stable")]
        self._mean, self._curves = cells.mean(axis=0), interval_means(self._cells)
        #: Each component's independent set, and its place in that set.
        self._sets, self._places = np.divmod(np.arange(p), cells.shape[1])
        self._units = 10 ** rng.uniform(-1, 2, p) if design.mixed_units else np.ones(p)
        self.clusters, self.groups = _layout(design)
        first = self.groups == 0

        #: Each subject's mean squared distance from the mean, as a share of the population's.
        self._variation = np.where(first & (design.difference == "scale"), 0.25, 1.0)
        self._volatile = design.volatile | (first & (design.difference == "tails"))
        self._calm = _VOLATILITY[0] / sum(_VOLATILITY) if self._volatile.any() else 1.0
        matrix = matrix_of(self._curves)[np.ix_(self._places, self._places)]
        matrix *= np.equal.outer(self._sets, self._sets) * np.outer(self._units, self._units)
        self.covariance = matrix * self._variation.mean() * self._calm

        self._sd = np.sqrt(np.diag(self.covariance))
        error = np.sqrt(sum(1 / len(set(self.clusters[side])) for side in (first, ~first)))
        self.shift = 4 * error * self._sd * (design.difference == "means")
        terms = [design.covariates, "group" if design.difference == "means" else None]
        self.adjust = " + ".join(filter(None, terms)) or None

    def truth(self, target):
        return as_target(self.covariance, target)

    @property
    def matrices_differ(self):
        return self.design.difference == "scale" and self.design.target == "covariance"

    def draw(self, rng):
        """One data set. Its covariate ``placebo`` has no effect."""
        design, n = self.design, len(self.groups)
        drawn = self._draw_subjects(rng)[:, self._sets]
        scale = np.where(self._volatile, rng.beta(*_VOLATILITY, n), self._calm) * self._variation
        scale = np.sqrt(scale)[:, None, None]

        def toward(mean, cells):
            """A step toward the mean keeps a cell sorted, and inside its bounds."""
            return (cells + (1 - scale) * (mean - cells)) * self._units[:, None]

        curves = toward(interval_means(self._mean[self._places]), self._curves[drawn, self._places])
        points, weights = np.arange(self._cells.shape[2]), None
        if design.observations:
            points, weights = _draw_observations(design, n, rng)
        covariates, moves = self._draw_covariates(rng)
        where = self._places[:, None], points
        samples = toward(self._mean[where], self._cells[drawn[..., None], *where])
        panel = self._panel(samples + moves[..., None], weights, covariates, rng)
        return DataSet(panel, matrix_of(curves))

    def _draw_subjects(self, rng):
        """Places in the population: a row for each subject, and a column for each set."""
        shape = len(self.groups), self._sets[-1] + 1
        own, of_cluster, of_period = rng.normal(size=(3, *shape))
        shared = of_cluster[self.clusters]
        if self.design.clusters == "periods":
            shared = (shared + of_period[2 * self.clusters + self.groups]) / np.sqrt(2)
        ranks = ndtr(np.sqrt(0.4) * own + np.sqrt(0.6) * shared)
        return (ranks * len(self._cells)).astype(int)

    def _draw_covariates(self, rng):
        """The covariates, and how far they and the groups move each cell."""
        n, first, terms = len(self.groups), self.groups == 0, self.design.covariates or ""
        age, site = rng.normal(first, 1 + first), rng.permutation(n) % 3
        placebo = age / 2 + rng.exponential(size=n)[self.clusters]
        moves = age * ("age" in terms) + (site == 0) * ("site" in terms)
        covariates = pd.DataFrame({"age": age, "site": site, "placebo": placebo})
        return covariates, np.outer(moves, self._sd) + np.outer(first, self.shift)

    def _panel(self, samples, weights, covariates, rng):
        design, (n, p, size) = self.design, samples.shape
        first = self.groups == 0
        gaps = design.gaps + 0.2 * first * (design.difference == "gaps")
        present = rng.random((n, p)) >= gaps[:, None]
        present[np.arange(n), rng.integers(p, size=n)] |= ~present.any(axis=1)
        kept = _kept_observations(design, first, size, rng)

        def cut(values):
            if values is None or (present.all() and kept.all()):
                return values
            rows = np.broadcast_to(values, samples.shape)
            return [
                [cell if there else cell[:0] for cell, there in zip(row[:, keep], has, strict=True)]
                for row, keep, has in zip(rows, kept, present, strict=True)
            ]

        blocks = "runs" if design.blocks == "runs" else None
        if design.days:
            blocks = cut(np.arange(size) * design.days // size)
        support = None if self.adjust else SUPPORTS.get(design.population)
        return wc.from_samples(
            cut(samples),
            estimator=design.estimator,
            support=support and [[x and x * unit for x in support] for unit in self._units],
            weights=cut(weights),
            debias=design.observations is not None,
            paired=design.blocks == "rows",
            blocks=blocks,
            missing="pairwise",
            groups=self.groups,
            clusters=self.clusters if design.clusters else None,
            covariates=covariates,
            resolution=RESOLUTION,
        )


def _layout(design):
    """Each subject's cluster and group."""
    sizes = np.resize(CLUSTER_SIZES[design.clusters], design.units)
    clusters = np.repeat(np.arange(design.units), sizes)
    place = (clusters + 0.5) / design.units
    if design.clusters in WITHIN:
        place = np.concatenate([(np.arange(size) + 0.5) / size for size in sizes])
    return clusters, np.searchsorted(np.cumsum(design.groups) / sum(design.groups), place)


def _draw_observations(design, n, rng):
    """Which of its cell's points each observation is, and its weight."""
    size = design.observations
    latent = rng.normal(size=(n, design.components, size))
    if design.blocks in ("days", "runs"):
        memory = np.exp(-32 / size) if design.blocks == "runs" else 0.5
        stretches = latent.reshape(*latent.shape[:2], design.days or 1, -1)
        stretches[..., 1:] *= np.sqrt(1 - memory**2)
        latent = lfilter([1], [1, -memory], stretches).reshape(latent.shape)
    if design.blocks in ("days", "rows"):
        count = design.days or size
        shared = np.repeat(rng.normal(size=(n, 1, count)), size // count, axis=2)
        latent = np.sqrt(0.8) * latent + np.sqrt(0.2) * shared
    ranks = ndtr(latent)
    if design.pattern:
        place = np.arange(size) / size
        pattern = 1.0 * ((place * design.days).astype(int) % 7 < 2) if design.days else 2 * place**2
        # Ranks within the mixture over the whole pattern, which is the cell's true distribution.
        grid = np.linspace(-6, 8, 281)
        ranks = np.interp(latent + pattern, grid, ndtr(grid[:, None] - pattern).mean(axis=1))
    ranks, weights = _favour_high(ranks) if design.weighted else (ranks, None)
    return np.minimum(ranks * POINTS, POINTS - 1).astype(int), weights


def _favour_high(ranks):
    """Uniform ranks become ones with the density 0.4 + 1.2u, and get the weights that undo it."""
    density = np.sqrt(0.16 + 2.4 * ranks)
    return (density - 0.4) / 1.2, 1 / density


def _kept_observations(design, first, size, rng):
    """For each subject, which observations were made. Days are lost whole."""
    count, n = design.days or size, len(first)
    shares = rng.uniform(0.5, 1, n) if design.ragged else np.ones(n)
    shares[first & (design.difference == "sizes")] *= 0.5
    order = rng.random((n, count)).argsort(axis=1)
    return np.repeat(order < np.maximum(np.ceil(shares * count), 2)[:, None], size // count, axis=1)
