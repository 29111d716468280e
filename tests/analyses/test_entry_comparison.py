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
    options |= {"estimator": "empirical", "population": True, "resolution": 8}
    panel = wc.from_samples(shifts[..., None] + np.arange(8), components=[*"abc"], **options)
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


def test_weighted_clusters_are_left_out_whole(rng):
    """The weighted jackknife here is linear in Σ, so it agrees only to first order."""
    clusters, weights = np.arange(400) // 2, rng.uniform(1, 3, 400)
    shifts = (
        rng.multivariate_normal([0, 0, 0], SIGMA, 200)[clusters] + rng.normal(size=(400, 3)) / 3
    )

    def difference(kept):
        return np.cov(shifts[kept].T, aweights=weights[kept], bias=True)[0, 1:] @ [1, -1]

    test = fit_of(shifts, clusters=clusters, subject_weights=weights).compare_entries(AB, AC)
    left_out = [difference(clusters != c) for c in range(200)]
    assert test.difference == pytest.approx(difference(clusters >= 0))
    assert test.std_error == pytest.approx(np.std(left_out) * np.sqrt(199), rel=0.02)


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
