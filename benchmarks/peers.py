"""What a statistician would write without wasscov."""

from itertools import combinations

import numpy as np

LEVELS = np.linspace(0, 1, 201)
WEIGHTS = np.r_[0.5, np.ones(199), 0.5] / 200

_FRECHET = """function(samples) {
  t <- seq(0, 1, length.out = 201)
  apply(samples, 1, function(y) {
    found <- frechet::CreateDensity(y = y)
    suppressWarnings(fdadensity::dens2quantile(found$y, found$x, t))
  })
}"""


def covariance(quantiles):
    centred = (quantiles - quantiles.mean(axis=0)) * np.sqrt(WEIGHTS)
    return np.tensordot(centred, centred, axes=([0, 2], [0, 2])) / len(centred)


def kde_loop(samples, density):
    def quantiles(cell):
        grid, heights = density(cell)
        cdf = np.r_[0, np.cumsum(heights[1:] + heights[:-1])]
        return np.interp(LEVELS, cdf / cdf[-1], grid)

    return covariance(np.array([[quantiles(cell) for cell in row] for row in samples]))


def statsmodels_loop(samples):
    from statsmodels.nonparametric.kde import KDEUnivariate

    def density(cell):
        fitted = KDEUnivariate(cell).fit()
        return fitted.support, fitted.density

    return kde_loop(samples, density)


def kdepy_loop(samples):
    from KDEpy import FFTKDE

    return kde_loop(samples, lambda cell: FFTKDE(kernel="epa", bw=0.2 * cell.std()).fit(cell)(512))


def frechet_loop(cells):
    from wasscov_r import call

    return call(_FRECHET, cells)


def numpy_quantiles(samples):
    return np.moveaxis(np.quantile(samples, LEVELS, axis=2), 0, 2)


def bootstrap_loop(quantiles, sizes, resamples):
    rng, cuts = np.random.default_rng(0), np.cumsum(sizes)[:-1]
    pool = np.concatenate([group - group.mean(axis=0) for group in np.split(quantiles, cuts)])

    def logarithm(group):
        values, vectors = np.linalg.eigh(covariance(group))
        return vectors * np.log(values) @ vectors.T

    def statistic(rows):
        logs = [logarithm(group) for group in np.split(pool[rows], cuts)]
        return sum(((a - b) ** 2).sum() for a, b in combinations(logs, 2))

    return [statistic(rng.integers(len(pool), size=len(pool))) for _ in range(resamples)]
