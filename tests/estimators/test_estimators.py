from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import wasscov as wc
from oracles import ESTIMATORS, quantiles_of_density
from wasscov.estimators import available_estimators, get_estimator
from wasscov_plugins import BoundaryKDE, Empirical, Panaretos, StatsmodelsKDE

LEVELS = np.linspace(0.005, 0.995, 100)
KERNELS = {
    "epanechnikov": lambda u: 1 - u**2,
    "biweight": lambda u: (1 - u**2) ** 2,
    "triweight": lambda u: (1 - u**2) ** 3,
    "triangular": lambda u: 1 - abs(u),
    "cosine": lambda u: np.cos(np.pi * u / 2),
    "gaussian": lambda u: stats.norm.pdf(3 * u),
    "uniform": lambda u: 1 + 0 * u,
}


# A formula is checked at wide bandwidths too, where its bias at a bound is rightly reported.
pytestmark = pytest.mark.filterwarnings("ignore:Smoothing moved")


def estimate(values, estimator, support=None, weights=None):
    panel = wc.from_samples(
        [[values], [values]], estimator=estimator, support=support, weights=weights
    )
    return panel.distribution(0, 0)


def assert_same_distribution(found, grid, density, scale):
    error = found.quantile(LEVELS) - quantiles_of_density(grid, density, LEVELS)
    assert np.sqrt(np.mean(error**2)) < 2e-3 * scale


@pytest.mark.parametrize("estimator", [*ESTIMATORS, BoundaryKDE(kernel="uniform")])
def test_contract(estimator):
    assert wc.check_estimator(estimator) is None


@pytest.mark.parametrize("kernel", KERNELS)
@pytest.mark.parametrize("rule", ["sample", "support", 0.3])
def test_boundary_kde_matches_its_formula(rng, kernel, rule):
    values = 2 + 3 * rng.beta(1, 2, 150)
    scale = {"sample": 1.5 * values.std(ddof=1), "support": 3}
    h = scale[rule] * 150 ** (-1 / 3) if rule in scale else rule
    x = np.linspace(2, 5, 1501)

    def kernel_sum(points):
        u = (x[:, None] - points) / h
        return np.where(abs(u) <= 1, KERNELS[kernel](u), 0).sum(axis=1)

    density = kernel_sum(values) / kernel_sum((x[1:] + x[:-1]) / 2)
    found = estimate(values, BoundaryKDE(rule, kernel), (2, 5))
    assert_same_distribution(found, x, density, values.std())


@pytest.mark.parametrize("sigma", [None, 0.05, 0.3, 2.0])
def test_panaretos_matches_its_formula(rng, sigma):
    y, w = np.r_[0, rng.beta(1, 2, 120), 1], rng.uniform(size=122)
    size = w.sum() ** 2 / (w @ w)
    s = sigma or 0.5 * np.sqrt(np.cov(y, aweights=w)) * size**-0.25
    x = np.linspace(0, 1, 4001)[:, None]
    b1, b2 = stats.norm.sf((1 - y) / s), stats.norm.cdf(-y / s)
    each = stats.norm.pdf(x, y, s) * (1 + 2 * b2 * (x > y) + 2 * b1 * (x < y)) + 4 * b1 * b2
    assert_allclose(np.trapezoid(each, x, axis=0), 1, atol=2e-3)
    found = estimate(y, Panaretos(sigma or "sample"), (0, 1), w)
    assert_same_distribution(found, x[:, 0], each @ w, y.std())


@pytest.mark.parametrize("weighted", [False, True])
def test_statsmodels_matches_kde_univariate(rng, weighted):
    from statsmodels.nonparametric.kde import KDEUnivariate

    values, x = rng.exponential(size=200), np.linspace(0, 12, 3001)
    if weighted:
        weights = rng.integers(1, 5, 200)
        density = stats.norm.pdf(x[:, None], values, 0.3) @ weights
        found = estimate(values, StatsmodelsKDE(0.3), (0, None), weights)
    else:
        density = KDEUnivariate(values).fit().evaluate(x)
        found = estimate(values, "statsmodels", (0, None))
    assert_same_distribution(found, x, density, values.std())


@pytest.mark.parametrize("rule", ["sample", "support"])
def test_boundary_kde_has_no_edge_bias(rule):
    flat = estimate((np.arange(2000) + 0.5) / 2000, BoundaryKDE(rule), (0, 1))
    assert_allclose(flat.pdf(np.linspace(0.001, 0.999, 500)), 1, atol=0.005)


@pytest.mark.parametrize("outlier", [1e3, 1e12])
def test_fixed_bandwidth_resolves_the_bulk_beside_an_outlier(rng, outlier):
    bulk = rng.normal(size=99)
    found = estimate(np.r_[bulk, outlier], BoundaryKDE(0.5))
    x = np.linspace(-5, 5, 2001)
    density = np.maximum(1 - ((x[:, None] - bulk) / 0.5) ** 2, 0).sum(axis=1)
    t = np.linspace(0.05, 0.95, 19)
    assert_allclose(found.quantile(0.99 * t), quantiles_of_density(x, density, t), atol=0.005)
    assert found.quantile(0.995) == pytest.approx(outlier, abs=0.01)


AWKWARD = {
    "ties": np.repeat([1.0, 2, 5], [60, 3, 37]),
    "constant": np.full(10, 0.1),
    "one value": np.array([4.0]),
    "two values": np.array([1.0, 3]),
    "integers": np.arange(-100, 100, dtype=np.int8),
    "unsigned": np.arange(250, dtype=np.uint8),
    "booleans": np.arange(20) > 12,
    "float32": np.linspace(1e4, 1e4 + 1, 50, dtype=np.float32),
    "outlier": np.r_[np.linspace(0, 1, 99), 1e15],
    "tiny": np.linspace(0, 1e-30, 40),
}


@pytest.mark.filterwarnings("ignore:.*look discrete:wasscov.exceptions.EstimationWarning")
@pytest.mark.parametrize("estimator", ESTIMATORS)
class TestAwkwardInput:
    @pytest.mark.parametrize("name", AWKWARD)
    def test_mean_is_kept(self, estimator, name):
        values = AWKWARD[name]
        panel = wc.from_samples(np.array([[values], [values]]), estimator=estimator)
        exact = values.astype(float)
        assert (np.diff(panel.quantiles) >= 0).all()
        assert_allclose(
            panel.quantiles @ panel.weights, exact.mean(), rtol=1e-12, atol=2e-3 * exact.std()
        )

    def test_a_cell_does_not_depend_on_its_neighbours(self, estimator):
        options = {"estimator": estimator, "resolution": 512}
        together = wc.from_samples([list(AWKWARD.values())] * 2, **options).quantiles[0]
        for values, found in zip(AWKWARD.values(), together, strict=True):
            alone = wc.from_samples([[values]] * 2, **options).quantiles[0, 0]
            assert_allclose(found, alone, atol=1e-6 * np.ptp(alone))

    def test_values_on_the_boundary(self, estimator):
        found = estimate(np.r_[0, 0, np.linspace(0, 1, 50), 1, 1], estimator, (0, 1))
        assert 0 <= found.support[0] < found.support[1] <= 1
        assert found.mean() == pytest.approx(0.5, abs=1e-3)

    def test_frequency_weights_equal_repeats(self, rng, estimator):
        values, counts = rng.normal(size=40), rng.integers(0, 6, 40)
        chosen = StatsmodelsKDE(0.4) if estimator == "statsmodels" else estimator
        weighted = wc.from_samples(
            [[values]] * 2, weights=counts, weight_type="frequency", estimator=chosen
        )
        repeated = wc.from_samples(
            [[np.repeat(values, counts)[rng.permutation(counts.sum())]]] * 2, estimator=chosen
        )
        gap = (weighted.quantiles - repeated.quantiles)[0, 0]
        # statsmodels takes its FFT route only without weights.
        assert np.sqrt(gap**2 @ weighted.weights) < (2e-3 if estimator == "statsmodels" else 1e-9)
        assert_allclose(weighted.sizes, counts.sum())


def test_mass_piled_near_a_bound_warns(rng):
    samples = np.maximum(rng.normal(size=(20, 1, 200)), 1e-3)
    with pytest.warns(wc.WasscovWarning, match="lies near a bound"):
        wc.from_samples(samples, support=(0, None))
    with pytest.warns(wc.WasscovWarning, match="lies near a bound"):
        wc.from_samples(rng.beta(0.5, 0.5, (100, 1, 1000)), support=(0, 1))


class Histogram:
    rate = 1 / 3

    def estimate(self, sample):
        counts, edges = np.histogram(sample.values, 7, weights=sample.weights)
        return wc.Distribution.from_histogram(counts, edges)


def test_registered_estimator(monkeypatch):
    monkeypatch.setattr("wasscov.estimators._registry._registered", {})
    wc.register_estimator("seven_bins", Histogram)
    wc.check_estimator("seven_bins")
    assert {"seven_bins", *ESTIMATORS} <= set(available_estimators())
    assert estimate([0, 7, 7, 7], "seven_bins").mean() == pytest.approx(5, abs=1e-3)
    with pytest.raises(wc.InputError, match="replace=True"):
        wc.register_estimator("empirical", Histogram)


def broken(change):
    class Broken(Histogram):
        def estimate(self, sample):
            return super().estimate(replace(sample, **change(sample)))

    return Broken()


class WrongFastPath(Empirical):
    def estimate_batch(self, batch, edges):
        return np.repeat(batch.mean[:, None], len(edges) - 1, axis=1)


@pytest.mark.parametrize(
    ("estimator", "fault"),
    [
        (broken(lambda s: {"values": s.values + s.sd}), "outside the support"),
        (broken(lambda s: {"values": s.values * 0.9}), "under a shift"),
        (broken(lambda s: {"weights": None}), "ignores the weights"),
        (broken(lambda s: {"weights": -s.weights}), "negative"),
        (broken(lambda s: {"values": np.sort(s.values)}), "order"),
        (BoundaryKDE(0.2), "under a scaling"),
        (WrongFastPath(), "disagrees"),
    ],
)
def test_check_finds_faults(estimator, fault):
    with pytest.raises(AssertionError, match=fault):
        wc.check_estimator(estimator)


def test_plugin_failure_names_the_cell():
    picky = broken(lambda s: {"values": s.values + (1 / 0 if s.size == 3 else 0)})
    with pytest.raises(wc.InputError, match=r"subject 1, component 1: .*ZeroDivision"):
        wc.from_samples([[[1, 1], [1, 2]], [[1, 2], [1, 2, 3]]], estimator=picky)


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("emprical", {}, "Did you mean 'empirical'"),
        ("boundary_kde", {"kernel": "box"}, "No kernel 'box'"),
        ("panaretos", {"bandwidth": -1}, "positive"),
        ("empirical", {"bandwidth": 1}, "could not be set up"),
        (object(), {}, "no estimator"),
    ],
)
def test_bad_choice(name, options, message):
    with pytest.raises(wc.InputError, match=message):
        get_estimator(name, **options)
