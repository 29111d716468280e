"""The counterparts of fdadensity, against closed forms."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import wasscov as wc
from wasscov import transforms as tr

X = np.linspace(2, 5, 401)
T = np.linspace(0, 1, 401)
#: Exponential densities on [2, 5], in an array of shape (2, 3, points).
FAMILY = stats.truncexpon(3 / np.arange(2, 8).reshape(2, 3, 1), 2, np.arange(2, 8).reshape(2, 3, 1))
F, Q = FAMILY.pdf(np.minimum(X, 5 - 1e-12)), FAMILY.ppf(T)
LQD = -FAMILY.logpdf(np.minimum(Q, 5 - 1e-12))


def test_every_transform_in_a_batch():
    for found, expected in (
        (tr.normalise(7 * F, X), F),
        (tr.density_to_quantile(F, X), Q),
        (tr.density_to_quantile_density(F, X), np.exp(LQD)),
        (np.exp(tr.density_to_lqd(F, X)), np.exp(LQD)),
        (tr.lqd_to_quantile(LQD, lower=2), Q),
        (tr.lqd_to_density(LQD + 1, X), F),
        (tr.quantile_density_to_density(np.exp(LQD), X), F),
    ):
        assert_allclose(found, expected, rtol=1e-4)


def test_nearly_vanishing_linear_density_is_exact():
    x, floor = np.linspace(0, 1, 101), 0.001
    q = (1 + floor) / np.sqrt(floor**2 + 4 * (1 + floor) * x)
    assert_allclose(tr.density_to_quantile_density(floor + 2 * x, x), q, rtol=1e-12)
    assert_allclose(tr.quantile_density_to_density(q, x), (floor + 2 * x) / (1 + floor), rtol=1e-9)


def test_levels_that_miss_the_tails_warn():
    f = tr.regularise(stats.norm.pdf(T, 0.4, 0.08), T)
    with pytest.warns(wc.WasscovWarning, match="These levels miss"):
        tr.density_to_lqd(f, T)
    levels = stats.beta.cdf(np.linspace(0, 1, 1001), 3, 3)
    assert_allclose(tr.lqd_to_density(tr.density_to_lqd(f, T, levels), T, levels), f, atol=0.01)


def test_mean_keeps_a_shared_gap():
    f = 1.0 * (np.abs(T - 0.5) > 0.2)
    assert tr.wasserstein_mean([f, f], T)[200] < 0.01


def test_mean_of_normals_and_of_disjoint_densities():
    x = np.linspace(-12, 12, 2401)
    mean = tr.wasserstein_mean(stats.norm.pdf(x, [[-2], [4]], [[0.5], [1.3]]), x)
    assert_allclose(mean, stats.norm.pdf(x, 1, 0.9), atol=1e-4)
    mean = tr.wasserstein_mean(stats.triang.pdf(x, 0.5, [[-10], [4]], 4), x)
    assert_allclose(mean, stats.triang.pdf(x, 0.5, -3, 4), atol=1e-4)


def test_regularising_moves_the_minimum():
    f = 2 * (X - 2) / 9
    raised = tr.regularise(f, X, 0.1)
    assert_allclose(raised, 0.7 * f + 0.1)
    assert_allclose(tr.deregularise(raised, X), f, atol=1e-15)
    assert_allclose(tr.regularise(raised, X, 0.05), raised)
    assert_allclose(tr.deregularise(np.ones(401), X), 1 / 3)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: tr.normalise([[1, 1], [1, -1]], [0, 1]), r"index \(1,\) is negative"),
        (lambda: tr.normalise([1, 1], [0, 1, 2]), "needs 3 points"),
        (lambda: tr.density_to_lqd([0, 1], [0, 1]), "regularise"),
        (lambda: tr.regularise([0, 1], [0, 10], 0.2), "alpha"),
        (lambda: tr.lqd_to_quantile([0, 0], [0.1, 1]), "from 0 to 1"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(wc.InputError, match=message):
        call()
