"""Panels whose Wasserstein covariance is an ordinary one, for checks by other libraries."""

import warnings

import numpy as np

import wasscov as wc


def shifted_panel(locations, scales=0.0, **options):
    """Two-point distributions, location ± scale, so that Σ = cov(locations) + cov(scales).

    A location of NaN makes a gap.
    """
    cells = np.asarray(locations)[..., None] + np.multiply.outer(scales, [-1, 1])
    with warnings.catch_warnings(action="ignore", category=wc.exceptions.DataWarning):
        return wc.from_samples(
            cells, estimator="empirical", resolution=4, missing="pairwise", **options
        )


def correlated(rng, n, p=3):
    return rng.normal(size=(n, 1)) + rng.normal(size=(n, p))


def with_gaps(rng, values, share=0.3):
    """NaN at random, but never in a whole row."""
    absent = rng.random(values.shape) < share
    absent[absent.all(axis=1), 0] = False
    return np.where(absent, np.nan, values)
