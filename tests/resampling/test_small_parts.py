"""Terms of the resampling methods that are too small for a simulation to notice."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import wasscov as wc
from oracles import plain_covariance
from shifted import correlated, shifted_panel, with_gaps
from wasscov._moments.covariance import Moments
from wasscov._moments.least_squares import LeastSquares
from wasscov._moments.residuals import Residuals
from wasscov._moments.targets import COVARIANCE
from wasscov._resampling.distances import Statistic
from wasscov._resampling.pool import Pool

pytestmark = pytest.mark.filterwarnings("ignore:The groups'")


def test_robust_method_studentises_by_the_products_dispersion(rng):
    """With one component, mapping a group is scaling it to the pooled variance."""
    groups = [0.01 * rng.laplace(size=25), 0.03 * rng.normal(size=30)]
    common = (25 * groups[0].var() + 30 * groups[1].var()) / 55
    mapped = [stats.zscore(x) * np.sqrt(common) for x in groups]

    def dispersion(samples):
        return sum(stats.variation(x**2) ** 2 / len(x) for x in samples)

    null = []
    for rows in np.random.default_rng(5).integers(np.repeat([25, 30], [25, 30]), size=(5, 55)):
        a, b = (x[i] for x, i in zip(mapped, np.split(rows, [25]), strict=True))
        null.append((a.var() - b.var()) ** 2 * dispersion(mapped) / dispersion([a, b]))
    panel = shifted_panel(np.concatenate(groups)[:, None], groups=np.arange(55) >= 25)
    test = wc.compare_groups(panel, method="robust", distance="frobenius", n_resamples=5, rng=5)
    assert_allclose(test.null_distribution, null)


@pytest.mark.parametrize("distance", ["log", "sqrt", "frobenius"])
def test_derivative_has_the_length_of_a_small_step(rng, distance):
    sigma, other = (np.cov(correlated(rng, 9).T) for _ in range(2))
    statistic = Statistic(COVARIANCE, distance, weights=np.array([0.2, 0.5, 0.3]))
    (square,), _ = statistic([sigma[None], (sigma + 1e-6 * (other - sigma))[None]])
    length = np.linalg.norm(statistic.derivative(sigma)(other[None]))
    assert length == pytest.approx(np.sqrt(square) / 1e-6, rel=1e-4)


def test_pool_of_rough_curves_is_not_cut_short(rng):
    curves, weights = rng.normal(size=(60, 2, 128)), np.full(128, 1 / 128)
    rows = rng.integers(60, size=60)
    pool = Pool([Moments(Residuals.centred(curves, weights))], 60)
    (found,) = pool.matrices(np.bincount(rows, minlength=60)[None])
    assert_allclose(found, plain_covariance(curves[rows], weights))


def test_undefined_resamples_widen_both_ends():
    # One resample in nine repeats a single subject.
    fit = wc.covariance(shifted_panel([[0, 1], [1, 0], [5, 7]]))
    with pytest.warns(wc.WasscovWarning):
        ends = fit.confidence_interval(method="bootstrap", n_resamples=999, rng=0)
    estimate, error = fit.covariance[0][1], fit.standard_error()[0][1]
    assert_allclose([ends.low[0][1], ends.high[0][1]], estimate + error * np.array([-50, 50]))


def test_fishers_scale_is_stretched_to_what_gaps_allow(rng):
    fit = wc.covariance(shifted_panel(with_gaps(rng, correlated(rng, 90, 2))))
    (first, both), (_, second) = fit.n_pairs.to_numpy()
    bound, r = np.sqrt(first * second) / both, fit.correlation[0][1]
    error = fit.standard_error("correlation")[0][1] * bound / (bound**2 - r**2)
    expected = bound * np.tanh(stats.t.interval(0.9, both - 1, np.arctanh(r / bound), error))
    ends = fit.confidence_interval(0.9, "correlation", method="asymptotic")
    assert_allclose([ends.low[0][1], ends.high[0][1]], expected)


def test_negative_distance_is_refused(rng):
    panel = shifted_panel(correlated(rng, 20), groups=[0, 1] * 10)
    with pytest.raises(wc.InputError, match="non-negative"):
        wc.compare_groups(panel, distance=lambda a, b: -0.5, n_resamples=1)


@pytest.mark.parametrize(("paired", "freedom"), [(False, 12 - 2 - 1), (True, 12 - 2 - 4)])
def test_residual_degrees_of_freedom(rng, paired, freedom):
    fit = LeastSquares(rng.normal(size=(12, 2)), np.arange(12) // 3, np.arange(12), paired)
    assert fit.freedom == freedom


def test_band_is_sidaks_for_entries_of_any_spread(rng):
    kernel = wc.kernel(shifted_panel(rng.uniform(size=(600, 6))))
    band = kernel.variance_band(method="asymptotic", n_resamples=9999, rng=0)
    error = np.diag(kernel.fit.standard_error()) / band["variance"]
    expected = stats.t.isf((1 - 0.95 ** (1 / 6)) / 2, 599)
    assert_allclose(np.log(band["high"] / band["variance"]) / error, expected, rtol=0.02)


@pytest.mark.parametrize("sign", [-1, 1])
def test_perfect_correlation_has_an_interval(sign):
    fit = wc.covariance(shifted_panel(np.outer([-1.0, 1] * 8, [1, sign])))
    ends = fit.confidence_interval(target="correlation", method="asymptotic")
    assert_allclose([ends.low[0][1], ends.high[0][1]], sign)


def test_robust_method_is_the_same_in_any_units(rng):
    values = correlated(rng, 60) * [1, 5, 20]
    large, small = (
        wc.compare_groups(
            shifted_panel(unit * values, groups=[0, 1] * 30), method="robust", n_resamples=5, rng=0
        )
        for unit in (1, 1e-3)
    )
    assert_allclose(small.null_distribution, large.null_distribution)
