"""Blocks, gaps, covariates, clusters, kernels and Dask, in every pair and all at once.

The data hold each feature so strongly that an analysis which ignored it would be far off.
"""

from functools import cache
from itertools import combinations, combinations_with_replacement, product

import dask
import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose

import wasscov as wc
from shifted import correlated, with_gaps

FEATURES = ("blocks", "gaps", "covariates", "clusters", "kernel", "dask")
ROUTES = ("array", "frame")
N, HOURS, DAYS = 480, [0, 2, 6], np.arange(16) // 4
FAMILY, ARM = np.arange(N) // 3, np.arange(N) >= N // 2
pytestmark = pytest.mark.filterwarnings(
    "ignore:The groups'", "ignore::wasscov.exceptions.DataWarning"
)


def make_data(features):
    """The samples, the ages, and the true locations."""
    rng = np.random.default_rng(0)
    age = rng.normal(size=N) * (1 + ARM)
    locations = (correlated(rng, N) / 2 + correlated(rng, N // 3)[FAMILY]) / 2
    locations += 2 * age[:, None] * ("covariates" in features)
    locations = with_gaps(rng, locations, 0.25 * ("gaps" in features))
    daily = correlated(rng, 4 * N).reshape(N, 4, 3).swapaxes(1, 2)[..., DAYS]
    within = np.tile([-3, -1, 1, 3], 4) + daily * ("blocks" in features)
    return locations[..., None] + within, age, locations


def build(samples, age, features, route):
    def given(feature, value):
        return value if feature in features else None

    options = {"estimator": "empirical", "resolution": 16, "debias": "blocks" in features}
    options["missing"] = "pairwise" if "gaps" in features else "raise"
    if route == "array":
        return wc.from_samples(
            da.from_array(samples, (200, 3, 16)) if "dask" in features else samples,
            components=HOURS,
            groups=ARM,
            blocks=given("blocks", DAYS),
            covariates=given("covariates", pd.DataFrame({"age": age})),
            clusters=given("clusters", FAMILY),
            **options,
        )
    i, j, r = np.nonzero(~np.isnan(samples))
    table = pd.DataFrame({"id": i, "hour": np.take(HOURS, j), "x": samples[i, j, r]})
    table = table.assign(day=DAYS[r], age=age[i], family=FAMILY[i], arm=ARM[i])
    return wc.from_frame(
        dd.from_pandas(table, npartitions=3) if "dask" in features else table,
        subject="id",
        component="hour",
        value="x",
        group="arm",
        block=given("blocks", "day"),
        covariates=given("covariates", "age"),
        cluster=given("clusters", "family"),
        **options,
    )


def left_by(locations, *columns):
    design = np.column_stack([np.ones(N), *columns])
    fitted = [design @ sm.OLS(y, design, missing="drop").fit().params for y in locations.T]
    return pd.DataFrame(locations - np.column_stack(fitted))


@cache
def blocks_alone():
    samples, age, _ = make_data(["blocks"])
    return build(samples, age, ["blocks", "covariates"], "array")


def from_blocks_alone(present, adjust):
    """Each corrected entry, from its own subjects in data that have nothing but blocks."""
    matrix = np.empty((3, 3))
    for j, k in combinations_with_replacement(range(3), 2):
        fit = wc.covariance(blocks_alone().select(present[:, j] & present[:, k]), adjust=adjust)
        matrix[j, k] = matrix[k, j] = fit.covariance.iloc[j, k]
    return matrix


@pytest.mark.parametrize(
    ("features", "route"),
    [*((pair, "array") for pair in combinations(FEATURES, 2)), *product([FEATURES], ROUTES)],
    ids=lambda value: value if value in ROUTES else "+".join(value),
)
def test_together(features, route, tmp_path):
    samples, age, locations = make_data(features)
    with dask.config.set(scheduler="synchronous"):
        build(samples, age, features, route).save(tmp_path / "panel.wasscov")
    panel = wc.load(tmp_path / "panel.wasscov")
    adjust, covariates = ("age", [age]) if "covariates" in features else (None, [])
    kernel = wc.kernel(panel, adjust=adjust) if "kernel" in features else None
    fit = kernel.fit if kernel else wc.covariance(panel, adjust=adjust)

    expected = left_by(locations, *covariates).cov()
    if "blocks" in features:
        expected = from_blocks_alone(~np.isnan(locations), adjust)
    assert_allclose(fit.covariance, expected, rtol=0.01)
    if kernel:
        assert kernel(1, 6) == pytest.approx(expected[2][:2].mean(), rel=0.01)
    if "dask" in features:
        in_memory = build(samples, age, set(features) - {"dask"}, route)
        assert_allclose(fit.covariance, wc.covariance(in_memory, adjust=adjust).covariance)

    own = fit.subject_matrices()[:, 0, 1]
    units = (FAMILY if "clusters" in features else np.arange(N))[~np.isnan(own)]
    error = sm.OLS(own, np.ones(N), missing="drop").fit("pinv", "cluster", {"groups": units}).bse
    assert fit.standard_error().iloc[0, 1] == pytest.approx(error[0], rel=0.01)
    ends = fit.confidence_interval(0.8, method="bootstrap", n_resamples=499, rng=0)
    assert (ends.high - ends.low).iloc[0, 1] == pytest.approx(2 * 1.28 * error[0], rel=0.12)

    test = wc.compare_groups(
        kernel or panel, adjust=None if kernel else adjust, distance="sqrt", n_resamples=9, rng=0
    )
    expected = left_by(locations, ARM, *covariates)[ARM].cov()
    if "blocks" in features:
        expected = from_blocks_alone(~np.isnan(locations) & ARM[:, None], adjust)
    assert_allclose(test.matrices[True], expected, rtol=0.03)


@pytest.mark.parametrize("baseline", ["mean", "median"])
def test_baselines_keep_gaps_covariates_and_clusters(baseline):
    """These distributions differ only in location, so a location's covariance is all of Σ."""
    samples, age, locations = make_data(["gaps", "covariates"])
    samples[N // 2 :, 0] = samples[: N // 2, 2] = np.nan
    options = {"missing": "pairwise", "resolution": 16, "estimators": "empirical"}
    with pytest.warns(wc.WasscovWarning, match="gave warnings"):
        apart = wc.compare_estimators(samples, baselines=baseline, **options)
    assert_allclose(apart.table[["covariance_change", "correlation_change"]], 0, atol=1e-9)

    samples = make_data(["gaps", "covariates"])[0]
    options |= {"groups": ARM, "clusters": FAMILY, "covariates": pd.DataFrame({"age": age})}
    test = {"adjust": "age", "n_resamples": 99, "distance": "sqrt"}
    with pytest.warns(wc.WasscovWarning, match="gave warnings"):
        found = wc.compare_estimators(samples, baselines=baseline, test=test, rng=0, **options)
    assert_allclose(found.covariance[baseline], pd.DataFrame(locations).cov(), rtol=0.01)
    outcomes = found.table[["statistic", "pvalue"]]
    assert_allclose(outcomes.loc[baseline], outcomes.loc["empirical"])


def test_baselines_of_shape_keep_gaps(rng):
    scales = with_gaps(rng, np.exp(correlated(rng, 80) / 4), 0.2)
    samples = scales[..., None] * np.linspace(-1, 1, 41)
    with pytest.warns(wc.WasscovWarning, match="gave warnings"):
        found = wc.compare_estimators(
            samples, "empirical", baselines=["sd", "lqd"], missing="pairwise"
        )
    present = ~np.isnan(scales) * 1
    shrink = 1 - 1 / (present.T @ present)
    assert_allclose(found.covariance["sd"], found.covariance["empirical"])
    assert_allclose(found.covariance["lqd"], pd.DataFrame(np.log(scales)).cov() * shrink, 1e-5)
