import numpy as np
import pytest
from numpy.testing import assert_allclose

import wasscov as wc
from oracles import cov


def test_errors_and_baselines_on_a_known_design():
    data = wc.datasets.simulate(30, 2, 20_000, shape="uniform", scale_sd=0.5, rng=0)
    found = wc.compare_estimators(
        data, ["empirical", "boundary_kde"], baselines=["mean", "median", "sd", "lqd"]
    )
    assert_allclose(found.covariance["mean"], cov(data.samples.mean(axis=2)), rtol=1e-6)
    assert_allclose(found.covariance["median"], cov(np.median(data.samples, axis=2)), rtol=0.01)
    assert_allclose(found.covariance["sd"], cov(data.samples.std(axis=2)), rtol=1e-3)
    # In a location-scale family, log quantile densities differ by the log of the scale.
    assert_allclose(found.covariance["lqd"], cov(np.log(data.scales)), rtol=0.03)
    truth = cov(data.locations) + cov(data.scales)
    error = np.linalg.norm(found.covariance["mean"] - truth) / np.linalg.norm(truth)
    assert found.table.loc["mean", "covariance_error"] == pytest.approx(error)
    assert found.table.loc["boundary_kde", "covariance_error"] < 0.01
    assert np.isnan(found.table.loc["lqd", "covariance_error"])
    bars = wc.plots.estimator_comparison(found)[0].patches
    assert bars[2].get_width() == pytest.approx(100 * error)


def test_own_table_with_groups_and_a_failing_estimator(long_table):
    columns = {"subject": "id", "component": "region", "value": "x", "group": "arm"}
    estimators = {
        "plain": "empirical",
        "unfit": wc.estimators.get_estimator("panaretos", bandwidth="support"),
    }
    with pytest.warns(wc.WasscovWarning, match="'unfit'.*gave warnings"):
        found = wc.compare_estimators(
            long_table, estimators, test={"distance": "sqrt", "n_resamples": 99}, rng=3, **columns
        )
    panel = wc.from_frame(long_table, estimator="empirical", **columns)
    assert (
        found.table.loc["plain", "pvalue"]
        == wc.compare_groups(panel, distance="sqrt", n_resamples=99, rng=3).pvalue
    )
    assert np.isnan(found.table.loc["unfit", "pvalue"])
    assert "two finite bounds" in found.notes["unfit"][0]
