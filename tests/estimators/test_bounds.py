"""Ties on a bound of the support stay there."""

import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import wasscov as wc
from oracles import quantiles_of_density
from wasscov.estimators import Sample, get_estimator

SMOOTHERS = ["boundary_kde", "panaretos", "statsmodels"]
LEVELS = np.linspace(0.005, 0.995, 100)


def estimate(values, estimator, support, **options):
    with warnings.catch_warnings(action="ignore", category=wc.WasscovWarning):
        panel = wc.from_samples([[values]] * 2, estimator=estimator, support=support, **options)
    return panel.distribution(0, 0)


def scores(rng):
    schools = 0.6 * rng.normal(size=(60, 1, 1)) + 0.4 * rng.normal(size=(60, 2, 1))
    return schools + rng.normal(size=(60, 2, 80))


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("estimator", SMOOTHERS[:2])
@pytest.mark.parametrize(
    ("change", "support"),
    [
        (lambda z: np.minimum(z, 1.2), (None, 1.2)),
        (lambda z: np.clip(z, -1, 1), (-1, 1)),
        (lambda z: (z > 0) * np.exp(z / 2), (0, None)),
    ],
    ids=["ceiling", "floor and ceiling", "zero-inflated"],
)
def test_matrix_is_within_two_percent_of_the_exact_one(rng, change, support, estimator, weighted):
    samples = change(scores(rng))
    weights = rng.uniform(0.5, 2, samples.shape) if weighted else None
    exact, found = (
        wc.from_samples(samples, weights=weights, estimator=own, support=support)
        for own in ("empirical", estimator)
    )
    assert_allclose(wc.covariance(found).covariance, wc.covariance(exact).covariance, rtol=0.02)


@pytest.mark.parametrize("estimator", SMOOTHERS[:2])
def test_estimate_is_the_ties_plus_the_estimate_of_the_rest(rng, estimator):
    rest = rng.beta(3, 3, 140)
    whole = estimate(np.r_[np.zeros(20), rest, np.ones(40)], estimator, (0, 1))
    inner = estimate(rest, estimator, (0, 1))
    assert_allclose(whole.quantile([0.001, 0.095, 0.805, 0.999]), [0, 0, 1, 1], atol=1e-8)
    middle = LEVELS[3:-3]
    assert_allclose(whole.quantile(0.1 + 0.7 * middle), inner.quantile(middle), atol=2e-3)


@pytest.mark.parametrize("estimator", SMOOTHERS[:2])
def test_a_count_on_a_bound_is_a_tie(rng, estimator):
    values, counts = np.r_[0, rng.uniform(size=40)], np.r_[2, rng.integers(1, 5, 40)]
    counted = estimate(values, estimator, (0, 1), weights=counts, weight_type="frequency")
    repeated = estimate(rng.permutation(np.repeat(values, counts)), estimator, (0, 1))
    assert_allclose(counted.quantile(LEVELS), repeated.quantile(LEVELS), atol=1e-9)
    assert counted.quantile(0.01) == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize("bandwidth", [{}, {"bandwidth": 0.05}])
@pytest.mark.parametrize("estimator", SMOOTHERS)
def test_cells_with_and_without_ties_share_a_batch(rng, estimator, bandwidth):
    inner = rng.uniform(size=30)
    cells = [inner, np.r_[0, inner], np.r_[0, 0, inner], [0, 0, 1, 1], [0, 0, 0.5], [1, 1], [0, 1]]
    chosen = get_estimator(estimator, **bandwidth)
    panel = wc.from_samples([[cell] for cell in cells], estimator=chosen, support=(0, 1))
    for cell, (found,) in zip(cells, panel.quantiles, strict=True):
        if np.ptp(cell):
            n = len(cell)
            alone = chosen.estimate(Sample(np.array(cell, float), np.full(n, 1 / n), n, (0, 1)))
            assert_allclose(found, alone.quantile_means(panel.edges), atol=1e-6)
    assert_allclose(panel.quantiles[3, 0], panel.levels > 0.5, atol=1e-8)
    assert_allclose(panel.quantiles[5, 0], 1)


def test_one_value_on_a_bound_is_smoothed_as_one_beside_it(rng):
    inner = rng.uniform(size=30)
    on, beside = (estimate(np.r_[x, inner], "boundary_kde", (0, 1)) for x in (0, 1e-12))
    assert_allclose(on.quantile(LEVELS), beside.quantile(LEVELS), atol=1e-9)


def test_statsmodels_is_reflected_in_a_bound_with_ties(rng):
    rest, x = rng.exponential(size=150), np.linspace(0, 12, 6001)
    found = estimate(
        np.r_[np.zeros(50), rest], get_estimator("statsmodels", bandwidth=0.3), (0, None)
    )
    density = stats.norm.pdf(x[:, None], np.r_[rest, -rest], 0.3).sum(axis=1)
    assert found.quantile(0.24) == pytest.approx(0, abs=1e-8)
    expected = quantiles_of_density(x, density, LEVELS[:-5])
    assert_allclose(found.quantile(0.25 + 0.75 * LEVELS[:-5]), expected, atol=5e-3)
