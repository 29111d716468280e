"""Expected order statistics, against all subsamples; and the tests that they are for."""

import itertools
import json

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.special import comb

import wasscov as wc
from analyses.advice import caught
from wasscov.estimators import get_estimator
from wasscov.exceptions import InferenceWarning

pytestmark = pytest.mark.filterwarnings("ignore::wasscov.WasscovWarning")


def sized(size):
    return get_estimator("common_size", size=size)


def subsamples(values, size):
    return np.sort(list(itertools.combinations(values, size)), axis=1)


def split_sizes(rng, n=60, sizes=(12, 96)):
    """Two groups from one population, whose cells differ only in size."""
    groups, centres = np.arange(n) % 2, rng.normal(scale=0.3, size=n)
    return [
        [c + rng.exponential(size=sizes[g])] for c, g in zip(centres, groups, strict=True)
    ], groups


def test_it_keeps_the_contract():
    wc.check_estimator("common_size")
    wc.check_estimator(sized(20).for_any_size())


@pytest.mark.parametrize("size", [1, 3, 6])
def test_it_is_the_average_sorted_subsample(rng, size):
    cells = [rng.normal(size=6), rng.poisson(2, size=11)]
    found = wc.from_samples([[x] for x in cells], estimator=sized(size))
    averages = [[subsamples(x, size).mean(axis=0)] for x in cells]
    expected = wc.from_samples(averages, estimator="empirical", resolution=found.shape[2])
    assert_allclose(found.quantiles, expected.quantiles, atol=1e-12)
    assert found.sizes.ravel().tolist() == [6, 11]


def test_a_long_cell_whose_ranks_are_pooled(rng):
    x, j, k = np.sort(rng.lognormal(size=20_000)), np.arange(20_000), np.arange(20)[:, None]
    averages = comb(j, k) * comb(j[::-1], 19 - k) / comb(20_000, 20) @ x
    found = wc.from_samples([[x], [-x]], estimator=sized(20)).distribution(0, 0)
    assert_allclose(found.quantile((k.ravel() + 0.5) / 20), averages, rtol=1e-4)


def test_frequency_weights_are_repeated_observations(rng):
    values, counts = rng.normal(size=(3, 1, 5)), rng.integers(1, 9, (3, 1, 5))
    found = wc.from_samples(values, weights=counts, weight_type="frequency", estimator=sized(8))
    repeated = [[x[0].repeat(c[0])] for x, c in zip(values, counts, strict=True)]
    assert_allclose(found.quantiles, wc.from_samples(repeated, estimator=sized(8)).quantiles)


def test_a_smaller_cell_is_refused_with_advice_that_works(rng):
    samples = [[rng.normal(size=size)] for size in (30, 7, 40, 25)]
    with pytest.raises(wc.InputError, match=r"ubject 1.* 7 obs.*size 20.*size=7.*min_size=20"):
        wc.from_samples(samples, estimator=sized(20))
    panel = wc.from_samples(samples, estimator=sized(20), min_size=20, missing="pairwise")
    assert panel.subjects.tolist() == [0, 2, 3]
    assert wc.from_samples(samples, estimator="common_size").estimator == "CommonSize(size=7)"
    for size in (0, 2.5, "9", True):
        with pytest.raises(wc.InputError, match="whole number"):
            sized(size)


def test_the_warning_names_it_and_it_cures_the_cause(rng):
    samples, groups = split_sizes(rng, n=600)
    options = {"n_resamples": 199, "rng": 0}
    plain = wc.from_samples(samples, groups=groups, estimator="empirical", resolution=64)
    test, (warning,) = caught(InferenceWarning, wc.compare_means, plain, **options)
    assert test.pvalue < 0.05
    assert "get_estimator('common_size', size=12)" in str(warning)
    common = wc.from_samples(samples, groups=groups, estimator=sized(12), resolution=64)
    test, warned = caught(InferenceWarning, wc.compare_means, common, **options)
    assert test.pvalue > 0.05
    assert not warned


def test_groups_are_compared_as_samples_of_the_common_size(rng, tmp_path):
    samples, groups = split_sizes(rng, n=8, sizes=(4, 9))
    panel = wc.from_samples(samples, groups=groups, estimator=sized(4), resolution=4096)
    panel.save(tmp_path / "panel")
    test = wc.compare_groups(wc.load(tmp_path / "panel"), n_resamples=9)
    assert test.common_size == 4
    for group, found in test.matrices.items():
        # The variance between subjects, averaged over each one's choice of subsample.
        drawn = [subsamples(cell, 4) for (cell,) in samples[group::2]]
        between = np.var([own.mean(axis=0) for own in drawn], axis=0).mean()
        within = np.mean([own.var(axis=0) for own in drawn])
        assert found.iloc[0, 0] == pytest.approx(between + within * 3 / 4, rel=1e-3)
    doubled = wc.compare_groups(panel.contrast({"twice": {0: 2}}), n_resamples=9)
    assert_allclose(doubled.matrices[1], 4 * test.matrices[1])


def test_cells_of_like_size_get_no_more_noise(rng):
    samples, groups = split_sizes(rng, n=8, sizes=(200, 300))
    panel = wc.from_samples(samples, groups=groups, estimator=sized(4))
    test = wc.compare_groups(panel, n_resamples=9)
    assert test.common_size is None
    assert_allclose(test.matrices[0], wc.covariance(panel.by_group()[0]).covariance)


@pytest.mark.parametrize("blocks", [None, "runs"])
def test_the_noise_is_removed(rng, blocks):
    centres = rng.normal(scale=0.4, size=1000)
    samples = [[c + rng.normal(size=(24, 60)[k % 2])] for k, c in enumerate(centres)]
    panel = wc.from_samples(samples, estimator=sized(24), debias=True, blocks=blocks, resolution=32)
    assert wc.covariance(panel).covariance.iloc[0, 0] == pytest.approx(centres.var(), rel=0.05)


def test_on_dask_and_from_the_command(rng, command, tmp_path):
    samples, groups = split_sizes(rng, n=40, sizes=(6, 96))
    rows = [(i, groups[i], x) for i, (cell,) in enumerate(samples) for x in cell]
    frame, roles = pd.DataFrame(rows, columns=["id", "arm", "x"]), {"subject": "id", "value": "x"}
    expected = wc.covariance(wc.from_samples(samples, estimator=sized(6))).covariance
    lazy = wc.from_frame(dd.from_pandas(frame, npartitions=3), **roles, estimator="common_size")
    assert_allclose(wc.covariance(lazy).covariance, expected)
    frame.to_csv(file := tmp_path / "rows.csv", index=False)
    flags = ["analyze", file, "--subject=id", "--value=x", "--n-resamples=19", "--json"]
    advice = "--estimator common_size --estimator-option size=6"
    assert advice in command(*flags, "--estimator=common_size", "--estimator-option=size=7")[2]
    assert_allclose(json.loads(command(*flags, *advice.split())[1])["covariance"], expected)
