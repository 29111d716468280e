"""Group tests, against plain loops."""

from itertools import combinations

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import linalg

import wasscov as wc
from oracles import plain_correlation, plain_covariance

pytestmark = pytest.mark.filterwarnings("ignore:(The groups'|method='robust' needs)")


def procrustes(a, b):
    first, second = linalg.cholesky(a, lower=True), linalg.cholesky(b, lower=True)
    return linalg.norm(first @ linalg.orthogonal_procrustes(first, second)[0] - second)


DISTANCES = {
    "log": lambda a, b: linalg.norm(linalg.logm(a) - linalg.logm(b)),
    "sqrt": lambda a, b: linalg.norm(linalg.sqrtm(a) - linalg.sqrtm(b)),
    "frobenius": lambda a, b: linalg.norm(a - b),
    "procrustes": procrustes,
}


def grouped(sizes, p=3, scales=None, **options):
    data = wc.datasets.simulate(sum(sizes), p, 200, rng=2, **options)
    factor = np.repeat(scales or np.ones(len(sizes)), sizes)[:, None, None]
    return wc.from_samples(
        factor * data.samples, groups=np.repeat(list("abc")[: len(sizes)], sizes)
    )


def statistic(matrices, distance="log", target="covariance"):
    matrices = [plain_correlation(m) if target == "correlation" else m for m in matrices]
    return sum(DISTANCES[distance](a, b) ** 2 for a, b in combinations(matrices, 2))


def centred_groups(panel):
    return [g.quantiles - g.quantiles.mean(axis=0) for g in panel.by_group().values()]


@pytest.mark.parametrize("target", ["covariance", "correlation"])
@pytest.mark.parametrize("distance", DISTANCES)
@pytest.mark.parametrize(("sizes", "rtol"), [((12, 15, 20), 1e-8), ((40, 60, 50), 1e-3)])
def test_pooled_is_the_papers_bootstrap(distance, target, sizes, rtol):
    panel = grouped(sizes)
    pool, n = np.concatenate(centred_groups(panel)), sum(sizes)
    rows = np.vstack([np.arange(n), np.random.default_rng(5).integers(n, size=(9, n))])
    observed, *null = (
        statistic(
            [
                plain_covariance(pool[own], panel.weights)
                for own in np.split(r, np.cumsum(sizes)[:-1])
            ],
            distance,
            target,
        )
        for r in rows
    )
    test = wc.compare_groups(panel, distance=distance, target=target, n_resamples=9, rng=5)
    assert test.statistic == pytest.approx(observed, rel=1e-8)
    assert_allclose(test.null_distribution, null, rtol=rtol)
    assert test.pvalue == (1 + np.sum(np.array(null) >= observed)) / 10


def test_robust_maps_the_groups_to_one_matrix():
    panel = grouped((20, 25), scales=[4, 1])
    groups = centred_groups(panel)
    own = [plain_covariance(x, panel.weights) for x in groups]
    common = (20 * plain_correlation(own[0]) + 25 * plain_correlation(own[1])) / 45
    maps = [
        linalg.sqrtm(common) @ linalg.inv(linalg.sqrtm(plain_correlation(s))) / np.sqrt(np.diag(s))
        for s in own
    ]
    rows = np.random.default_rng(5).integers(np.repeat([20, 25], [20, 25]), size=(5, 45))
    null = [
        statistic(
            [
                plain_covariance(m @ x[i], panel.weights)
                for m, x, i in zip(maps, groups, np.split(r, [20]), strict=True)
            ],
            target="correlation",
        )
        for r in rows
    ]
    test = wc.compare_groups(panel, target="correlation", method="robust", n_resamples=5, rng=5)
    assert_allclose(test.null_distribution, null, rtol=1e-7)


@pytest.mark.parametrize(
    ("method", "target"),
    [
        ("pooled", "covariance"),
        ("permutation", "covariance"),
        ("robust", "covariance"),
        ("standardized", "correlation"),
        ("rescaled", "covariance"),
        ("studentized", "partial_correlation"),
    ],
)
def test_batch_size_does_not_change_the_result(method, target):
    panel = grouped((21, 22, 24))
    first, *others = (
        wc.compare_groups(panel, method=method, target=target, n_resamples=99, batch=batch, rng=1)
        for batch in (None, 1, 7)
    )
    for other in others:
        assert_allclose(other.null_distribution, first.null_distribution, rtol=1e-9)
        assert_array_equal(other.pairwise["pvalue"], first.pairwise["pvalue"])


def test_callable_distance_and_kernel_weights():
    panel = wc.from_samples(
        wc.datasets.simulate(20, 3, rng=0).samples, components=[0, 1, 4], groups=[0, 1] * 10
    )
    named, own = (
        wc.compare_groups(panel, distance=d, n_resamples=19, rng=0)
        for d in ("sqrt", DISTANCES["sqrt"])
    )
    assert_allclose(own.null_distribution, named.null_distribution)
    weights = np.array([1, 4, 3]) / 8
    squares = (named.matrices[0] - named.matrices[1]).to_numpy() ** 2
    test = wc.compare_groups(wc.kernel(panel), distance="frobenius", n_resamples=1)
    assert test.statistic == pytest.approx(weights @ squares @ weights)


def test_pairs_and_entries_point_to_the_difference(rng):
    samples = wc.datasets.simulate(180, 3, 200, correlation=0, rng=rng).samples
    samples[120:, 1] *= 4
    test = wc.compare_groups(
        wc.from_samples(samples, groups=np.repeat(list("abc"), 60)), n_resamples=199, rng=0
    )
    assert test.pvalue == 1 / 200
    assert 0 < test.mc_error < 0.01
    assert test.pairwise["statistic"].sum() == pytest.approx(test.statistic)
    assert test.pairwise["pvalue_adjusted"].tolist()[1:] == pytest.approx([3 / 200] * 2)
    assert test.entries.loc[0, ["group_b", "row", "column"]].tolist() == ["c", 1, 1]
    assert test.entries["share"].sum() == pytest.approx(3)


def test_ties_count_within_round_off():
    # Centred, both groups are ±1, so every deal that splits the signs ties with the data.
    panel = wc.from_samples(np.array([0.1, 2.1, 7.3, 9.3])[:, None, None], groups=list("aabb"))
    assert wc.compare_groups(panel, distance="sqrt", method="permutation", rng=0).pvalue == 1


def test_singular_matrices(rng):
    panel = wc.from_samples(rng.normal(size=(8, 5, 1)), groups=[0, 1] * 4)
    with pytest.raises(wc.InputError, match=r"rank 3 of 5.*'sqrt'.*ridge"):
        wc.compare_groups(panel)
    test = wc.compare_groups(panel, ridge=0.1, n_resamples=9, rng=0)
    assert test.statistic == pytest.approx(
        statistic([m.to_numpy() + 0.1 * np.eye(5) for m in test.matrices.values()])
    )
    with pytest.warns(wc.WasscovWarning, match="resamples a matrix was singular"):
        test = wc.compare_groups(panel.select(components=[0, 1]), n_resamples=199, rng=0)
    assert np.isfinite(test.null_distribution).sum() == 199
    assert test.pvalue > test.n_singular / 200 > 0


def test_warnings_name_the_better_method(rng):
    with pytest.warns(wc.WasscovWarning, match="scales differ.*'robust' or method='standardized'"):
        wc.compare_groups(grouped((30, 30), scales=[4, 1]), target="correlation", n_resamples=9)
    with pytest.warns(wc.WasscovWarning, match="needs about 40 subjects.*'pooled'"):
        wc.compare_groups(grouped((15, 50), p=8), method="robust", n_resamples=9)
    shifts = np.concatenate([rng.laplace(size=(200, 3, 1)), rng.uniform(size=(200, 3, 1))])
    with pytest.warns(wc.WasscovWarning, match="tails differ.*'robust'"):
        wc.compare_groups(wc.from_samples(shifts, groups=np.repeat([0, 1], 200)), n_resamples=9)


@pytest.mark.parametrize(
    ("groups", "options", "message"),
    [
        (None, {}, "no groups"),
        ("aaaa", {}, "two or more groups"),
        ("aaab", {}, "'b' has a single subject"),
        ("aabb", {"method": "standardized"}, "target='correlation'"),
        ("aabb", {"n_resamples": 0}, "at least 1"),
        ("aabb", {"distance": lambda a, b: np.nan}, "finite, non-negative"),
    ],
)
def test_bad_comparison(rng, groups, options, message):
    panel = wc.from_samples(rng.normal(size=(4, 2, 9)), groups=groups and list(groups))
    with pytest.raises(wc.InputError, match=message):
        wc.compare_groups(panel, **options)


@pytest.mark.parametrize("distance", ["sqrt", "frobenius", "procrustes"])
def test_units_that_decide_the_test_are_warned_of_and_can_be_taken_out(rng, distance):
    groups, values = np.arange(120) % 2, rng.normal(size=(120, 2))
    values[groups == 1, 0] *= 2.5

    def test(units, **options):
        panel = wc.from_quantiles((values * units)[..., None] + [0, 1], groups=groups)
        options |= {"distance": distance, "method": "auto", "n_resamples": 199, "rng": 0}
        return wc.compare_groups(panel, **options)

    with pytest.warns(wc.exceptions.InferenceWarning, match="depends on units.*standardize=True"):
        test([1, 3000])
    plain, scaled = test([1, 1], standardize=True), test([1, 3000], standardize=True)
    assert not plain.cautions
    assert scaled.pvalue == plain.pvalue == 0.005
    assert scaled.statistic == pytest.approx(plain.statistic)
