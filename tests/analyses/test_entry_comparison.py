"""Differences of entries, against SciPy's and NumPy's estimates with one subject left out."""

import numpy as np
import pytest
from scipy import stats

import wasscov as wc
from wasscov.exceptions import MatrixWarning

SIGMA = [[1, 0.7, 0.4], [0.7, 1, 0.5], [0.4, 0.5, 1]]
AB, AC = ("a", "b"), ("a", "c")
MATRICES = {
    "covariance": lambda x: np.cov(x.T, bias=True),
    "correlation": lambda x: np.corrcoef(x.T),
    "partial_correlation": lambda x: (
        -(p := np.linalg.inv(np.cov(x.T))) / np.sqrt(np.outer(np.diag(p), np.diag(p)))
    ),
}


def fit_of(shifts, ddof=0, **options):
    panel = wc.from_quantiles(shifts[..., None] + [0, 1], components=[*"abc"], **options)
    return wc.covariance(panel, ddof=ddof)


@pytest.mark.parametrize("target", MATRICES)
def test_the_error_is_the_jackknifes_and_the_interval_agrees_with_the_test(rng, target):
    shifts = rng.multivariate_normal([0, 0, 0], SIGMA, 80)
    fit = fit_of(shifts)
    test = fit.compare_entries(AB, AC, target=target)
    left_out = [MATRICES[target](np.delete(shifts, i, 0))[0, 1:] @ [1, -1] for i in range(80)]
    assert test.difference == pytest.approx(MATRICES[target](shifts)[0, 1:] @ [1, -1])
    assert test.std_error == pytest.approx(np.std(left_out) * np.sqrt(79), rel=0.002)
    assert fit.compare_entries(AB, AC, target, level=1 - test.pvalue).low == pytest.approx(0)
    reverse = fit.compare_entries(AC[::-1], AB, target)
    assert [reverse.low, reverse.high] == pytest.approx([-test.high, -test.low])


def test_two_variances_agree_with_pitman_and_morgan(rng):
    shifts = rng.multivariate_normal([0, 0, 0], SIGMA, 3000) * [1.03, 1, 1]
    test = fit_of(shifts, ddof=1).compare_entries(("a", "a"), ("b", "b"))
    a, b, _ = shifts.T
    assert test.difference == pytest.approx(a.var(ddof=1) - b.var(ddof=1))
    assert test.t == pytest.approx(stats.pearsonr(a + b, a - b)[0] * np.sqrt(2998), rel=0.05)


def test_a_cluster_of_copies_is_one_subject_and_a_weight_is_its_size(rng):
    shifts, counts = rng.multivariate_normal([0, 0, 0], SIGMA, 60), np.tile([1, 2], 30)
    copied = fit_of(shifts.repeat(counts, 0), clusters=np.arange(60).repeat(counts))
    weighted = fit_of(shifts, subject_weights=counts)
    a, b = (x.compare_entries(AB, AC, "correlation") for x in (copied, weighted))
    assert [a.difference, a.std_error] == pytest.approx([b.difference, b.std_error])


def test_what_cannot_be_compared(rng):
    shifts = rng.normal(size=(30, 3))
    fit = fit_of(shifts)
    for first, message in [("ab", "a pair"), (("c", "a"), "same entry"), (("a", "a"), "itself")]:
        with pytest.raises(wc.InputError, match=message):
            fit.compare_entries(first, AC, "correlation")
    with pytest.warns(MatrixWarning, match="nothing to test"):
        assert np.isnan(fit_of(shifts[:, [0, 1, 1]]).compare_entries(AB, AC).pvalue)
    with pytest.warns(MatrixWarning, match="do not vary"):
        fit = fit_of(shifts * [1, 1, 0])
    with pytest.warns(MatrixWarning, match="cannot be compared"):
        assert np.isnan(fit.compare_entries(AB, AC, "correlation").high)
