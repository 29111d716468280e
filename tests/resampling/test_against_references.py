"""Resamples, intervals and t statistics, against enumeration and SciPy."""

from itertools import combinations, product

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import wasscov as wc
from shifted import correlated, shifted_panel

pytestmark = pytest.mark.filterwarnings("ignore:(The groups'|There are only)")
SPREAD = {"distance": "frobenius", "n_resamples": 3999, "rng": 0}


def assert_same_distribution(null, possible):
    """``null`` has the equally likely values ``possible``, at their frequencies."""
    values, counts = np.unique(np.round(possible, 7), return_counts=True)
    nearest = np.abs(null[:, None] - values).argmin(axis=1)
    assert_allclose(null, values[nearest], atol=1e-6)
    found = np.bincount(nearest, minlength=len(values))
    assert stats.chisquare(found, counts / counts.sum() * len(null)).pvalue > 0.001


def centred(*groups):
    return np.concatenate([np.subtract(own, np.mean(own)) for own in groups])


def test_permutation_is_all_permutations_of_a_tiny_pool():
    first, second = [0.0, 1, 7], [2.0, 2.5, 4, 4.7]
    pool = centred(first, second)
    possible = [
        (pool[list(own)].var() - np.delete(pool, own).var()) ** 2
        for own in combinations(range(7), 3)
    ]
    panel = shifted_panel(np.c_[first + second], groups=list("aaabbbb"))
    test = wc.compare_groups(panel, method="permutation", **SPREAD)
    assert_same_distribution(test.null_distribution, possible)
    exact = np.mean(np.array(possible) >= possible[0] - 1e-9)
    assert test.pvalue == pytest.approx(exact, abs=3 * test.mc_error)
    assert test.mc_error == pytest.approx(np.sqrt(test.pvalue * (1 - test.pvalue) / 3999), 0.01)


@pytest.mark.parametrize("method", ["pooled", "permutation"])
def test_paired_groups_swap_within_each_cluster(method):
    first, second = [0.0, 1, 7, 3], [2.0, 2.5, 4, 4.7]
    pool, places = centred(first, second).reshape(2, 4), np.arange(4)
    possible = [
        (pool[swap, places].var() - pool[1 - swap, places].var()) ** 2
        for swap in np.array(list(product([0, 1], repeat=4)))
    ]
    panel = shifted_panel(np.c_[first + second], groups=list("aaaabbbb"), clusters=list("wxyzwxyz"))
    test = wc.compare_groups(panel, method=method, **SPREAD)
    assert_same_distribution(test.null_distribution, possible)


def test_whole_clusters_are_dealt_while_those_that_span_groups_swap():
    first, second = [0.0, 1, 7, 3], [2.0, 2.5, 4, 4.7, 9]
    pool, whole, possible = centred(first, second), [[0, 1], [2], [4, 5, 6], [7]], []
    for (a, b), shared in product(combinations(whole, 2), [3, 8]):
        own = [*a, *b, shared]
        possible.append((pool[own].var() - np.delete(pool, own).var()) ** 2)
    panel = shifted_panel(
        np.c_[first + second], groups=list("aaaabbbbb"), clusters=list("vvwzxxxyz")
    )
    test = wc.compare_groups(panel, method="permutation", **SPREAD)
    assert_same_distribution(test.null_distribution, possible)


def test_bootstrap_ends_are_those_of_scipys_resamples(rng):
    """Skewed products put the two ends at very different distances from the estimate."""
    values = rng.exponential(size=(60, 1)) + rng.normal(size=(60, 2)) / 4
    deviations = values - values.mean(axis=0)
    products = deviations.prod(axis=1)
    estimate, error = products.mean(), products.std() / np.sqrt(60)

    def t(rows, axis):
        x, y = (own[rows] - own[rows].mean(axis, keepdims=True) for own in values.T)
        return ((x * y).mean(axis) - estimate) / (products[rows].std(axis) / np.sqrt(60))

    options = {"n_resamples": 19_999, "rng": 1}
    low, high = stats.bootstrap(
        (np.arange(60),), t, confidence_level=0.9, method="percentile", **options
    ).confidence_interval
    ends = wc.covariance(shifted_panel(values)).confidence_interval(
        0.9, method="bootstrap", **options
    )
    found = (estimate - np.array([ends.low[0][1], ends.high[0][1]])) / error
    assert_allclose(found, [high, low], rtol=0.04)
    assert -low > 1.3 * high


def test_entries_are_welchs_tests_of_the_subjects_products(rng):
    groups = correlated(rng, 35), 1.5 * correlated(rng, 70)
    panel = shifted_panel(np.vstack(groups), groups=np.arange(105) >= 35)
    entries = wc.compare_groups(panel, n_resamples=1).entries
    for row in entries.itertuples():
        a, b = ((own - own.mean(axis=0))[:, [row.row, row.column]].prod(axis=1) for own in groups)
        # Standard errors here have the divisor n, as Σ has; SciPy's have n − 1.
        narrowed = (x.mean() + (x - x.mean()) * np.sqrt(1 - 1 / len(x)) for x in (a, b))
        expected = stats.ttest_ind(*narrowed, equal_var=False)
        assert_allclose([row.a, row.b, row.difference], [a.mean(), b.mean(), a.mean() - b.mean()])
        assert_allclose([row.t, row.pvalue], expected)


@pytest.mark.parametrize(
    ("sizes", "observations", "differs"),
    [((60, 180), (20, 400), True), ((120, 120), (20, 400), False), ((60, 180), (20, 20), False)],
)
def test_groups_that_differ_in_size_and_noise(rng, recwarn, sizes, observations, differs):
    samples = [
        0.7 * rng.normal(size=(2, 1)) + rng.normal(size=(2, count))
        for count in np.repeat(observations, sizes)
    ]
    panel = wc.from_samples(
        samples, groups=np.repeat([0, 1], sizes), estimator="empirical", debias=True, resolution=32
    )
    wc.compare_groups(panel, n_resamples=9, rng=0)
    assert any("in sampling noise" in str(w.message) for w in recwarn) == differs


@pytest.mark.filterwarnings("ignore::wasscov.WasscovWarning")
@pytest.mark.parametrize("method", ["rescaled", "studentized"])
def test_no_pvalue_is_below_the_chance_of_dealing_the_data_back(rng, method):
    """Two clusters of seven can be chosen in 21 ways."""
    design = {"groups": np.arange(70) < 50, "clusters": np.arange(70) // 10, "resolution": 4}
    for scales in ([1, 100], [100, 1]):
        shifts = rng.normal(size=70) * np.repeat(scales, [50, 20])
        panel = wc.from_quantiles(shifts[:, None, None] + [0, 1], **design)
        assert wc.compare_groups(panel, method=method, rng=0).pvalue > 0.85 / 21
