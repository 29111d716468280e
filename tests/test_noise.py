"""Noise correction."""

import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import wasscov as wc
from oracles import ESTIMATORS, plain_covariance


def test_noise_of_uniform_samples_has_its_closed_form(rng):
    # The k-th of N uniform values has variance k(N + 1 − k)/((N + 1)²(N + 2)).
    panel = wc.from_samples(rng.random((600, 2, 200)), estimator="empirical", debias=True)
    assert panel.noise.mean() == pytest.approx(1 / (6 * 201), rel=0.05)


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_correction_recovers_the_subjects_true_matrix(estimator):
    data = wc.datasets.simulate(250, 1, 50, location_sd=0.2, scale_sd=0.05, rng=0)
    truth = wc.covariance(data.true_panel()).variance[0]
    plain, corrected = (
        wc.covariance(data.panel(estimator=estimator, debias=d)) for d in (False, True)
    )
    assert plain.variance[0] > 1.6 * truth
    assert abs(corrected.variance[0] - truth) < 3 * corrected.standard_error()[0][0] < 0.5 * truth


@pytest.mark.parametrize(
    "shape",
    [stats.expon(), stats.lognorm(0.7), stats.t(5), stats.randint(1, 6)],
    ids=lambda shape: shape.dist.name,
)
def test_noise_that_falls_slowly(rng, shape):
    # All cells have one distribution, so the whole variance is noise.
    panel = wc.from_samples(
        shape.rvs((3000, 1, 50), random_state=rng),
        estimator="empirical",
        debias=True,
        resolution=512,
    )
    assert panel.noise.mean() == pytest.approx(
        plain_covariance(panel.quantiles, panel.weights)[0, 0], rel=0.1
    )


def test_paired_ties_in_any_column_order(rng):
    samples = rng.integers(0, 2, (20, 3, 12))
    first, second = (
        wc.from_samples(
            samples[:, order], paired=True, debias=True, components=order, resolution=64
        ).noise
        for order in ([0, 1, 2], [2, 1, 0])
    )
    assert_allclose(second[:, ::-1, ::-1], first, atol=1e-12)


def test_wide_rows_share_their_noise(rng):
    shared = 3 * rng.normal(size=(400, 1, 40))
    samples = rng.normal(size=(400, 2, 1)) * 0.5 + shared + rng.normal(size=(400, 2, 40))
    table = pd.DataFrame(samples.transpose(0, 2, 1).reshape(-1, 2), columns=["u", "v"])
    table["id"] = np.repeat(np.arange(400), 40)
    plain, corrected, shuffled = (
        wc.covariance(wc.from_frame(rows, subject="id", value=["u", "v"], debias=debias))
        for rows, debias in (
            (table, False),
            (table, True),
            (table.sample(frac=1, random_state=0), True),
        )
    )
    assert plain.covariance["u"]["v"] > 0.25
    assert abs(corrected.covariance["u"]["v"]) < 3 * corrected.standard_error()["u"]["v"] < 0.15
    assert_allclose(shuffled.covariance, corrected.covariance, rtol=1e-9)


def test_order_and_units_do_not_matter():
    samples = wc.datasets.simulate(20, 2, 31, rng=0).samples
    expected = wc.from_samples(samples, debias=True).noise
    assert_allclose(wc.from_samples(np.sort(samples), debias=True).noise, expected)
    assert_allclose(
        wc.from_samples(samples[::-1, ::-1] * 10 + 5, debias=True).noise,
        100 * expected[::-1, ::-1],
        rtol=1e-6,
    )


def test_frequency_weights_count_as_observations(rng):
    ones = rng.binomial(400, 0.5, (3000, 1, 1))
    options = {
        "estimator": "empirical",
        "weight_type": "frequency",
        "debias": True,
        "resolution": 512,
    }
    panel = wc.from_samples(
        np.tile([0.0, 1], (3000, 1, 1)), weights=np.dstack([400 - ones, ones]), **options
    )
    assert panel.noise.mean() == pytest.approx(
        plain_covariance(panel.quantiles, panel.weights)[0, 0], rel=0.1
    )


def test_indefinite_matrix_is_reported(rng):
    samples = rng.normal(size=(12, 1, 1)) + rng.normal(size=(12, 8, 30))
    with pytest.warns(wc.WasscovWarning, match="indefinite"):
        fit = wc.covariance(wc.from_samples(samples, debias=True))
    values = np.linalg.eigvalsh(fit.covariance)
    assert_allclose(np.linalg.eigvalsh(fit.nearest_psd()), np.maximum(values, 0), atol=1e-12)
    with pytest.raises(wc.InputError, match="indefinite after noise correction"):
        wc.compare_groups(wc.from_samples(samples, debias=True, groups=[0, 1] * 6))


def test_noise_warning_comes_only_when_it_is_large():
    with pytest.warns(wc.WasscovWarning, match="debias=True"):
        wc.covariance(wc.datasets.simulate(100, 2, 30, rng=0).panel())
    with warnings.catch_warnings(action="error"):
        wc.covariance(wc.datasets.simulate(100, 2, 500, rng=0).panel())


def test_one_observation_cannot_be_split():
    with pytest.raises(wc.InputError, match=r"subject 1, component 0.*two observations"):
        wc.from_samples([[[1, 2]], [[3]]], debias=True)
