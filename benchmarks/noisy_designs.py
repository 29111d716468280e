"""Two components with 50 observations a cell, and their true matrix in closed form."""

from functools import cache
from itertools import product

import numpy as np
from scipy import stats

import wasscov as wc

CORRELATION, OBSERVATIONS, LOG_SD = 0.6, 50, 0.7
#: Where a normal variable is cut into five ratings.
CUTS = (-1.5, -0.5, 0.5, 1.5)


def noisy_samples(shape, n, location_sd, rng):
    options = {"correlation": CORRELATION, "location_sd": location_sd, "rng": rng}
    if shape not in ("ratings", "log-normal"):
        data = wc.datasets.simulate(n, 2, OBSERVATIONS, shape=shape, **options)
        return data.samples, data.covariance.to_numpy()
    latent = wc.datasets.simulate(n, 2, OBSERVATIONS, scale_sd=0, **options)
    if shape == "ratings":
        return np.digitize(latent.samples, CUTS), _ratings_covariance(location_sd**2)
    locations = latent.locations[..., None]
    truth = np.exp(2 * LOG_SD**2 + location_sd**2) * np.expm1(latent.covariance.to_numpy())
    return np.exp(locations + LOG_SD * (latent.samples - locations)), truth


@cache
def _ratings_covariance(variance):
    """A rating's quantile function counts the cuts below its location plus a shared normal z."""

    def mean_product(correlation):
        total, shared = 1 + variance, 1 + correlation * variance
        pairs = np.array(list(product(CUTS, CUTS)))
        if correlation == 1:
            return stats.norm.cdf(pairs.min(axis=1), scale=np.sqrt(total)).sum()
        return stats.multivariate_normal(cov=[[total, shared], [shared, total]]).cdf(pairs).sum()

    diagonal, off = (mean_product(rho) - mean_product(0) for rho in (1, CORRELATION))
    return np.array([[diagonal, off], [off, diagonal]])
