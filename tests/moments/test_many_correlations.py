"""Holm's method reads p-values far out in the tail, where the Gaussian limit is wrong."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import wasscov as wc
from shifted import shifted_panel

pytestmark = pytest.mark.filterwarnings("ignore::wasscov.WasscovWarning")


def zero_tests(values, target="correlation", **options):
    return wc.covariance(shifted_panel(values)).test_zero(target=target, **options)


def test_never_surer_than_students_test_for_normal_numbers(rng):
    values = rng.normal(size=(24, 21))
    table = zero_tests(values)
    exact = np.array([stats.pearsonr(values[:, j], values[:, k]).pvalue for j, k in table.index])
    assert (table["pvalue"] >= exact * (1 - 1e-9)).all()
    assert_allclose(np.median(table["pvalue"] / exact), 1, rtol=0.02)


@pytest.mark.parametrize(
    ("target", "n", "p", "unequal"),
    [("correlation", 15, 30, 0), ("correlation", 24, 21, 0.5), ("partial_correlation", 20, 10, 0)],
)
def test_family_wise_rate(rng, target, n, p, unequal):
    """The Gaussian limit finds a false one in a quarter of these samples, or more."""
    samples = rng.normal(size=(80, n, p)) * np.exp(unequal * rng.normal(size=(80, n, 1)))
    found = [zero_tests(values, target)["pvalue_adjusted"].min() < 0.05 for values in samples]
    assert np.mean(found) <= 0.1


def test_a_strong_correlation_is_still_found(rng):
    samples = rng.normal(size=(60, 24, 21))
    samples[..., 1] = 0.8 * samples[..., 0] + 0.6 * samples[..., 1]
    assert np.mean([zero_tests(x)["pvalue_adjusted"].iloc[0] < 0.05 for x in samples]) > 0.7


def test_family_wise_rate_of_two_groups_entries(rng):
    panels = (shifted_panel(x, groups=[0, 1] * 15) for x in rng.normal(size=(60, 30, 12)))
    options = {"target": "correlation", "distance": "sqrt", "n_resamples": 1, "rng": 0}
    smallest = [wc.compare_groups(x, **options).entries["pvalue_adjusted"].min() for x in panels]
    assert np.mean(np.less(smallest, 0.05)) <= 0.075


def test_both_names_of_the_adjustment(rng):
    values = rng.normal(size=(20, 4))
    table = zero_tests(values, multiplicity="fdr_bh")
    assert_allclose(table["pvalue_adjusted"], stats.false_discovery_control(table["pvalue"]))
    assert table.equals(zero_tests(values, adjust="fdr_bh"))
    with pytest.raises(wc.InputError, match="only multiplicity"):
        zero_tests(values, adjust="bonferroni", multiplicity="fdr_bh")
