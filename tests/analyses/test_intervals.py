"""The Gaussian limit, intervals and the summary."""

import re

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.stats.multitest import multipletests

import wasscov as wc
from oracles import plain_correlation, plain_covariance


@pytest.fixture(scope="module")
def fit():
    return wc.covariance(wc.datasets.simulate(40, 3, 500, rng=1).panel())


def own_matrices(panel):
    centred = panel.quantiles - panel.quantiles.mean(axis=0)
    return np.einsum("ijt,ikt->ijk", centred * panel.weights, centred)


def test_limit_covariance_is_that_of_the_subjects_matrices(fit):
    expected = np.cov(own_matrices(fit.panel).reshape(40, 9), rowvar=False, ddof=0)
    assert_allclose(fit.asymptotic_covariance().reshape(9, 9), expected, atol=1e-14)
    assert_allclose(fit.standard_error(), np.sqrt(np.diag(expected) / 40).reshape(3, 3))
    draws = fit.sample_limit(40_000, rng=0).reshape(-1, 9)
    assert_allclose(np.cov(draws, rowvar=False), expected, atol=0.03 * expected.max())


def test_limit_for_normal_locations_follows_isserlis(rng):
    sigma = np.array([[1, 0.6], [0.6, 2]])
    shifts = rng.multivariate_normal([0, 0], sigma, 40_000)
    found = wc.covariance(wc.from_samples(shifts[..., None], resolution=4))
    expected = np.einsum("jl,km->jklm", sigma, sigma) + np.einsum("jm,kl->jklm", sigma, sigma)
    assert_allclose(found.asymptotic_covariance(), expected, rtol=0.08)
    assert found.standard_error("correlation").loc[0, 1] == pytest.approx(0.82 / 200, rel=0.03)


def test_intervals_use_the_log_and_fisher_scales(fit):
    t = stats.t.ppf(0.95, 39) * np.array([-1, 1])
    sigma, error = fit.covariance, fit.standard_error()
    ends = fit.confidence_interval(0.9)
    assert_allclose(
        [ends.low[0][0], ends.high[0][0]], sigma[0][0] * np.exp(t * error[0][0] / sigma[0][0])
    )
    assert_allclose([ends.low[0][1], ends.high[0][1]], sigma[0][1] + t * error[0][1])
    r, error = fit.correlation[0][1], fit.standard_error("correlation")[0][1]
    ends = fit.confidence_interval(0.9, "correlation")
    assert_allclose(
        [ends.low[0][1], ends.high[0][1]], np.tanh(np.arctanh(r) + t * error / (1 - r**2))
    )


@pytest.mark.parametrize("simultaneous", [False, True])
@pytest.mark.parametrize("target", ["covariance", "correlation"])
def test_bootstrap_interval_matches_a_loop(fit, target, simultaneous):
    own, (j, k) = own_matrices(fit.panel), np.triu_indices(3, int(target == "correlation"))

    def scaled(matrix):
        if target == "correlation":
            return np.arctanh(plain_correlation(matrix)[j, k])
        return np.where(j == k, np.log(np.abs(matrix[j, k])), matrix[j, k])

    def value_and_error(rows):
        """The error is the delta method's, with derivatives taken numerically."""
        sigma, centre = (
            plain_covariance(fit.panel.quantiles[rows], fit.panel.weights),
            own[rows].mean(axis=0),
        )
        at = centre if target == "correlation" else sigma
        influence = (
            np.array([scaled(at + 1e-7 * (g - centre)) - scaled(at) for g in own[rows]]) / 1e-7
        )
        if target == "correlation":
            influence *= np.cosh(scaled(sigma)) ** 2 / np.cosh(scaled(centre)) ** 2
        return scaled(sigma), influence.std(axis=0) / np.sqrt(40)

    estimate, error = value_and_error(np.arange(40))
    draws = map(value_and_error, np.random.default_rng(3).integers(40, size=(39, 40)))
    t = np.array([(value - estimate) / own_error for value, own_error in draws])
    ends = fit.confidence_interval(
        0.95, target, method="bootstrap", simultaneous=simultaneous, n_resamples=39, rng=3
    )
    axis = None if simultaneous else 0
    assert_allclose(
        scaled(ends.high.to_numpy())
        if target == "covariance"
        else np.arctanh(ends.high.to_numpy()[j, k]),
        estimate - t.min(axis) * error,
        rtol=1e-4,
    )


def test_gaussian_bands_warn_when_subjects_are_few(fit):
    with pytest.warns(wc.WasscovWarning, match="40 subjects for 6 entries.*'bootstrap'"):
        fit.confidence_interval(method="asymptotic", simultaneous=True, rng=0)


def test_summary_is_not_reassured_by_the_rate_alone():
    data = wc.datasets.simulate(100, 2, 120, location_sd=0.15, scale_sd=0.05, rng=0)
    text = " ".join(str(wc.covariance(data.panel(estimator="empirical")).summary()).split())
    assert "below 1, yet not small enough" in text


def test_band_for_independent_components_is_sidaks(rng):
    panel = wc.from_samples(rng.normal(size=(3000, 8, 1)), resolution=4)
    kernel = wc.kernel(panel)
    band = kernel.variance_band(method="asymptotic", n_resamples=20_000, rng=0)
    reach = (
        np.log(band["high"] / band["variance"])
        * band["variance"]
        / np.diag(kernel.fit.standard_error())
    )
    assert_allclose(reach, stats.norm.isf((1 - 0.95 ** (1 / 8)) / 2), rtol=0.02)
    whole, each = kernel.confidence_band(rng=0), kernel.fit.confidence_interval()
    assert (whole.high - whole.low > each.high - each.low).all(axis=None)


@pytest.mark.parametrize("adjust", ["holm", "fdr_bh"])
def test_zero_tests(fit, adjust):
    pairs = np.triu_indices(3, 1)
    t = (fit.covariance / fit.standard_error()).to_numpy()[pairs]
    expected = 2 * stats.t.sf(np.abs(t), 39)
    table = fit.test_zero(adjust)
    assert_allclose(table["pvalue"], expected)
    assert_allclose(table["pvalue_adjusted"], multipletests(expected, method=adjust)[1])


@pytest.mark.parametrize(
    ("size", "verdict"), [(20, "= 1.47 .* not small"), (1000, "= 0.40 .* so small enough")]
)
def test_summary_judges_the_theorem(size, verdict):
    found = wc.covariance(wc.datasets.simulate(16, 2, size, rng=0).panel())
    text = " ".join(str(found.summary()).split())
    assert re.search(verdict, text)
    assert f"0, 1 {found.covariance[0][1]:.4g}" in text


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"level": 95}, "between 0 and 1"),
        ({"target": "corr"}, "'correlation'"),
        ({"method": "bootstrap", "n_resamples": 9}, "at least 39"),
    ],
)
def test_bad_options(fit, options, message):
    with pytest.raises(wc.InputError, match=message):
        fit.confidence_interval(**options)
