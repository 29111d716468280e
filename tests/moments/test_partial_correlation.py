"""Partial correlations, against regressions and numerical derivatives."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg, stats

import wasscov as wc
from oracles import cov, plain_correlation
from shifted import correlated, shifted_panel

TARGET = "partial_correlation"
pytestmark = pytest.mark.filterwarnings("ignore:The groups'")


def partial(sigma):
    return 2 * np.eye(len(sigma)) - plain_correlation(np.linalg.inv(sigma))


def error_by_derivative(values):
    sigma, centred = cov(values), values - values.mean(axis=0)
    steps = [1e-6 * (np.outer(x, x) - sigma) for x in centred]
    slopes = [(partial(sigma + step) - partial(sigma - step)) / 2e-6 for step in steps]
    return np.std(slopes, axis=0) / np.sqrt(len(values))


@pytest.fixture
def values(rng):
    return correlated(rng, 80, 4) * [1e-3, 1, 50, 1]


def test_value_is_the_correlation_of_what_the_others_leave(rng, values):
    scales = rng.uniform(1, 2, values.shape) * [1e-3, 1, 50, 1]
    stacked = np.vstack([own - own.mean(axis=0) for own in (values, scales)])
    left = stacked[:, :2] - stacked[:, 2:] @ np.linalg.lstsq(stacked[:, 2:], stacked[:, :2])[0]
    found = wc.covariance(shifted_panel(values, scales)).partial_correlation
    assert found[0][1] == pytest.approx(stats.pearsonr(*left.T).statistic)
    assert_allclose(found, partial(cov(values) + cov(scales)))


def test_error_interval_and_test_of_zero(values):
    fit = wc.covariance(shifted_panel(values))
    # The two components held fixed cost about two subjects, scaled by Mardia's kurtosis.
    centred = values - values.mean(axis=0)
    kurtosis = np.mean(np.sum(centred @ np.linalg.inv(cov(values)) * centred, axis=1) ** 2)
    left = 80 - 2 * (kurtosis - 4) / 20
    r, error = partial(cov(values))[0, 1], error_by_derivative(values) * np.sqrt(80 / left)
    assert_allclose(fit.standard_error(TARGET), error, rtol=1e-6, atol=1e-9)
    z = stats.t(left - 1, np.arctanh(r), error[0, 1] / (1 - r**2))
    ends = fit.confidence_interval(0.9, TARGET, method="asymptotic")
    assert_allclose([ends.low[0][1], ends.high[0][1]], np.tanh(z.interval(0.9)), rtol=1e-6)
    assert fit.to_frame(target=TARGET)["pvalue"][0] == pytest.approx(2 * z.cdf(0), rel=1e-5)
    assert fit.test_zero(target=TARGET)["pvalue"].iloc[0] > 2 * z.cdf(0)


@pytest.mark.parametrize("method", ["asymptotic", "bootstrap"])
def test_with_two_components_it_is_the_correlation(values, method):
    fit = wc.covariance(shifted_panel(values[:, :2]))
    found, expected = (
        fit.confidence_interval(0.9, target, method=method, n_resamples=99, rng=0).to_frame()
        for target in (TARGET, "correlation")
    )
    assert_allclose(found, expected, rtol=1e-6)


def test_error_with_many_components_is_fishers(rng):
    """For normal numbers, Fisher's z has the variance 1/(n − p − 1)."""
    fit = wc.covariance(shifted_panel(rng.normal(size=(90, 30))))
    table = fit.to_frame(target=TARGET)
    variances = (table["std_error"] / (1 - table["estimate"] ** 2)) ** 2
    assert variances.mean() == pytest.approx(1 / 59, rel=0.1)


def test_chain_has_no_direct_link(rng):
    fit = wc.covariance(shifted_panel(np.cumsum(rng.normal(size=(400, 3)), axis=1)))
    assert (fit.test_zero(target="correlation")["pvalue"] < 1e-6).all()
    assert (fit.test_zero(target=TARGET)["pvalue"] < 0.01).tolist() == [True, False, True]


def test_group_test_compares_the_scaled_inverses(rng):
    values = correlated(rng, 80, 4)
    panel = shifted_panel(values, groups=np.arange(80) >= 30)
    test = wc.compare_groups(panel, target=TARGET, n_resamples=5, rng=5)
    pool = np.vstack([own - own.mean(axis=0) for own in np.split(values, [30])])

    def statistic(rows):
        inverses = (np.linalg.inv(cov(pool[own])) for own in np.split(rows, [30]))
        return (np.subtract(*(linalg.logm(plain_correlation(m)) for m in inverses)) ** 2).sum()

    draws = [np.arange(80), *np.random.default_rng(5).integers(80, size=(5, 80))]
    assert_allclose([test.statistic, *test.null_distribution], list(map(statistic, draws)))
    assert_allclose(test.matrices[False], partial(cov(values[:30])))


@pytest.mark.parametrize("clusters", [None, np.arange(40) % 20], ids=["apart", "paired"])
def test_entries_of_small_groups_keep_their_size(rng, clusters):
    """With the errors of the Gaussian limit, over a tenth of these true nulls are rejected."""
    labels = {"groups": np.arange(40) >= 20, "clusters": clusters}
    panels = (shifted_panel(correlated(rng, 40, 8), **labels) for _ in range(60))
    tests = (wc.compare_groups(panel, target=TARGET, n_resamples=1, rng=rng) for panel in panels)
    assert 0.01 < np.mean([test.entries["pvalue"] <= 0.05 for test in tests]) < 0.075


def test_singular_matrix_has_none(values):
    values[:, 3] = values[:, 1] + values[:, 2]
    panel = shifted_panel(values, groups=[0, 1] * 40)
    with pytest.raises(wc.InputError, match="positive definite"):
        wc.covariance(panel).confidence_interval(target=TARGET)
    with pytest.raises(wc.InputError, match="no partial correlations"):
        wc.compare_groups(panel, target=TARGET, distance="sqrt")
