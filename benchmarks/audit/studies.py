"""A design's truth, and its data sets.

Subjects and observations are both drawn by rank, through a normal variable. That variable carries
all dependence (clusters, days, memory), while each draw alone is still one from the population.
So no option of a design changes its truth in a way that is not written here.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.signal import lfilter
from scipy.special import betainc, ndtr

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


def order_statistics(cells, size):
    """What ``common_size`` estimates. The level of the k-th of so many draws has a Beta law."""
    k = np.arange(1, size + 1)[:, None]
    return cells @ np.diff(betainc(k, size + 1 - k, np.linspace(0, 1, POINTS + 1))).T


def matrix_of(curves, weights=None):
    """The Wasserstein covariance of interval means, with the paper's divisor."""
    centred = (curves - np.average(curves, 0, weights)) * np.sqrt(np.diff(EDGES))
    return np.average(centred @ centred.swapaxes(1, 2), 0, weights)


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
    twins : dict
        Contrasts of components that are drawn from one population.
    offset : ndarray
        The true value of each, at all levels.
    """

    def __init__(self, design):
        self.design, rng = design, np.random.default_rng([*design.seed, 0])
        p = design.components
        cells = population(design.population, design.linked, rng)
        if design.observations is None:
            cells = cells[..., _THINNING // 2 :: _THINNING]
        self._cells = cells[np.argsort(cells.mean(axis=(1, 2)), kind="stable")]
        self._mean, self._estimator, targets = cells.mean(axis=0), design.estimator, self._cells
        if design.estimator == "common_size":
            self._estimator = wc.estimators.get_estimator("common_size", size=design.smallest_cell)
            targets = order_statistics(targets, design.smallest_cell)
        self._curves = interval_means(targets)
        self._mean_curves = self._curves.mean(axis=0)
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
        matrix *= self._variation.mean() * self._calm
        self._contrasts = -np.diff(np.eye(p), axis=0) if design.contrasts else np.eye(p)
        self.covariance = self._contrasts @ matrix @ self._contrasts.T

        #: How far a unit of a covariate moves each component. Contrasts must not cancel it.
        self._slopes = np.sqrt(np.diag(matrix)) * (-1 if design.contrasts else 1) ** np.arange(p)
        # Each real difference is about four standard errors.
        reach = 4 * self._slopes * np.sqrt(design.units / design.worth)
        error = np.sqrt(sum(1 / len(set(self.clusters[side])) for side in (first, ~first)))
        self._shift = reach * error * (design.difference == "means")
        self.shift = self._contrasts @ self._shift
        raised = (self._sets == 0) & (design.difference == "component means")
        self._offsets = reach * np.sqrt(2 / design.units) * raised
        seconds = np.flatnonzero(
            (self._sets == 1) & (not design.mixed_units and not design.contrasts)
        )
        self.twins = {f"{k}": {k: 1, j: -1} for k, j in enumerate(seconds[:4].tolist())}
        self.offset = self._offsets[: len(self.twins)]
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
        drawn, subject_weights = self._draw_subjects(rng)
        scale = np.where(self._volatile, rng.beta(*_VOLATILITY, n), self._calm) * self._variation
        scale = np.sqrt(scale)[:, None, None]

        def toward(mean, cells):
            """A step toward the mean keeps a cell sorted, and inside its bounds."""
            return (cells + (1 - scale) * (mean - cells)) * self._units[:, None]

        curves = toward(self._mean_curves[self._places], self._curves[drawn, self._places])
        points, weights = np.arange(self._cells.shape[2]), None
        if design.observations:
            points, weights = _draw_observations(design, n, rng)
        covariates, moves = self._draw_covariates(rng)
        where = self._places[:, None], points
        samples = toward(self._mean[where], self._cells[drawn[..., None], *where])
        labels = {"covariates": covariates, "subject_weights": subject_weights}
        panel = self._panel(samples + moves[..., None], weights, labels, rng)
        if design.contrasts:
            panel = panel.contrast(pd.DataFrame(self._contrasts))
        return DataSet(panel, matrix_of(self._contrasts @ curves, subject_weights))

    def _draw_subjects(self, rng):
        """Each cell's place in the population, and each subject's weight."""
        shape = len(self.groups), self._sets[-1] + 1
        own, of_cluster, of_period = _remembering(
            rng.normal(size=(3, *shape)), self.design.series, 1
        )
        shared = of_cluster[self.clusters]
        if self.design.clusters == "periods":
            shared = (shared + of_period[2 * self.clusters + self.groups]) / np.sqrt(2)
        ranks, weights = ndtr(np.sqrt(0.4) * own + np.sqrt(0.6) * shared), None
        if self.design.survey:
            # The first group favours low subjects, so groups that are alike do not look it.
            first = self.groups == 0
            favoured, weights = _favour_high(np.where(first, 1 - ranks[:, 0], ranks[:, 0]))
            ranks[:, 0] = np.where(first, 1 - favoured, favoured)
            weights *= 1000 * rng.lognormal(0, 0.3, len(weights))
        return (ranks * len(self._cells)).astype(int)[:, self._sets], weights

    def _draw_covariates(self, rng):
        """The covariates, and how far they and the groups move each cell."""
        n, first, terms = len(self.groups), self.groups == 0, self.design.covariates or ""
        age, site = rng.normal(first, 1 + first), rng.permutation(n) % 3
        exponential = -np.log(ndtr(_remembering(rng.normal(size=n), self.design.series)))
        placebo = age / 2 + exponential[self.clusters]
        moves = age * ("age" in terms) + (site == 0) * ("site" in terms)
        covariates = pd.DataFrame({"age": age, "site": site, "placebo": placebo})
        return covariates, np.outer(moves, self._slopes) + np.outer(
            first, self._shift
        ) + self._offsets

    def _panel(self, samples, weights, labels, rng):
        design, (n, p, size) = self.design, samples.shape
        first = self.groups == 0
        gaps = design.gaps + 0.2 * first * (design.difference == "gaps")
        present = rng.random((n, p)) >= gaps[:, None]
        present[np.arange(n), rng.integers(p, size=n)] |= ~present.any(axis=1)
        kept = _kept_observations(design, first, size, rng)[:, None] & present[..., None]
        if design.difference == "component sizes":
            kept &= (self._sets > 0)[:, None] | (kept.cumsum(axis=2) % 2 == 1)

        def cut(values):
            if values is None or kept.all():
                return values
            rows = np.broadcast_to(values, samples.shape)
            return [[rows[i, j, kept[i, j]] for j in range(p)] for i in range(n)]

        blocks = "runs" if design.blocks == "runs" else None
        if design.days:
            blocks = cut(np.arange(size) * design.days // size)
        support = None if self.adjust or self._offsets.any() else SUPPORTS.get(design.population)
        clusters = self.clusters if design.clusters else None
        if design.series and not design.report:
            clusters = "runs"
        if design.dated:
            dates = pd.date_range("2020", periods=n)
            labels = labels | {
                "subjects": dates,
                "covariates": labels["covariates"].set_axis(dates),
            }
        return wc.from_samples(
            cut(samples),
            estimator=self._estimator,
            support=support and [[x and x * unit for x in support] for unit in self._units],
            weights=cut(weights),
            debias=design.observations is not None,
            population=design.observations is None,
            paired=design.blocks == "rows",
            blocks=blocks,
            missing="pairwise",
            groups=self.groups,
            clusters=clusters,
            resolution=RESOLUTION,
            **labels,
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
        latent = _remembering(stretches, memory).reshape(latent.shape)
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


def _remembering(normals, memory, axis=-1):
    """A stationary autoregression along the axis, of which each value is still standard normal."""
    steps = np.moveaxis(normals, axis, -1).copy()
    steps[..., 1:] *= np.sqrt(1 - memory**2)
    return np.moveaxis(lfilter([1], [1, -memory], steps), -1, axis)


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
