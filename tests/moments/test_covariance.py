import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import wasscov as wc
from oracles import ESTIMATORS, cov, exact_covariance
from wasscov import geometry

FLIGHTS = [[548.17, 347.19, 443.15], [347.19, 496.25, 382.84], [443.15, 382.84, 633.18]]


@pytest.fixture
def family(rng):
    locations = rng.normal(size=(25, 1)) + rng.normal(size=(25, 3))
    scales = 1 + rng.uniform(size=(25, 1)) + rng.uniform(size=(25, 3))
    return locations, scales


def uniform_panel(locations, scales, **labels):
    ends = np.sqrt(3) * np.array([-1, 1])
    return wc.from_quantiles(locations[..., None] + scales[..., None] * ends, **labels)


@pytest.mark.parametrize("shift", [0, 1e8])
@pytest.mark.parametrize("route", ["quantiles", "densities", "histograms", *ESTIMATORS])
def test_location_scale_family(family, route, shift):
    a, b = (x[..., None] for x in family)
    z = np.linspace(-7, 7, 701)
    standard = stats.norm.ppf((np.arange(20_000) + 0.5) / 20_000)
    if route == "quantiles":
        panel = wc.from_quantiles(shift + a + b * z, stats.norm.cdf(z))
    elif route == "densities":
        panel = wc.from_densities(stats.norm.pdf(z) / b, shift + a + b * z)
    elif route == "histograms":
        counts = np.broadcast_to(np.diff(stats.norm.cdf(z)), (25, 3, 700))
        panel = wc.from_histograms(counts, shift + a + b * z)
    else:
        panel = wc.from_samples(shift + a + b * standard, estimator=route)
    # statsmodels' wide Gaussian adds its own variance to each distribution.
    widening = 1 + (1.0592 * 20_000**-0.2) ** 2 if route == "statsmodels" else 1
    expected = cov(family[0]) + widening * cov(family[1])
    assert_allclose(wc.covariance(panel).covariance, expected, rtol=1e-3)


@pytest.mark.parametrize(("estimator", "error"), [("empirical", 0.01), ("boundary_kde", 0.03)])
class TestHeavyTails:
    def test_flights(self, estimator, error):
        flights = wc.datasets.load_flights()
        panel = wc.from_frame(
            flights, subject="date", component="origin", value="dep_delay", estimator=estimator
        )
        assert panel.components.tolist() == ["EWR", "JFK", "LGA"]
        claimed = 0.0032 if estimator == "boundary_kde" else error  # the README's figure
        assert_allclose(wc.covariance(panel).covariance, FLIGHTS, rtol=claimed)

    @pytest.mark.parametrize("size", [100, 1000, 5000])
    @pytest.mark.parametrize("tail", ["lognormal", "pareto"])
    def test_similar_tables(self, rng, estimator, error, tail, size):
        def cell(scale):
            count = rng.choice([size // 2, size, size + 37, 2 * size])
            draws = rng.lognormal(0, 1.3, count) if tail == "lognormal" else rng.pareto(2.5, count)
            return np.round(20 * scale * draws) - 5

        samples = [[cell(scale), cell(scale)] for scale in rng.lognormal(0, 0.4, 40)]
        fit = wc.covariance(wc.from_samples(samples, estimator=estimator))
        assert_allclose(fit.covariance, exact_covariance(samples), rtol=error)


def test_transport_definition_agrees_with_quantile_formula(rng):
    x = np.linspace(0, 1, 201)
    shapes = rng.uniform(1.5, 4, size=(8, 1, 2)) + rng.uniform(0, 1, size=(8, 2, 2))
    densities = stats.beta.pdf(x, shapes[..., :1], shapes[..., 1:])
    grids = [x, 5 + 3 * x]
    fit = wc.covariance(wc.from_densities(densities / [[1], [3]], grids))

    first, second = fit.mean[0], fit.mean[1]
    forward, backward, own = [], [], []
    for row in densities:
        t1, t2 = (
            geometry.transport_map(mean, wc.Distribution.from_density(density, grid))
            for mean, density, grid in zip((first, second), row, grids, strict=True)
        )
        forward.append(
            geometry.inner_product(geometry.parallel_transport(t1, first, second), t2, second)
        )
        backward.append(
            geometry.inner_product(t1, geometry.parallel_transport(t2, second, first), first)
        )
        own.append(geometry.inner_product(t1, t1, first))
    assert_allclose([np.mean(forward), np.mean(backward)], fit.covariance.loc[0, 1], rtol=1e-3)
    assert_allclose(own, fit.subject_matrices()[:, 0, 0], rtol=1e-3)


def test_distance_and_map_between_normals():
    z = np.linspace(-8, 8, 1601)
    f = wc.Distribution.from_density(stats.norm.pdf(z), z)
    g = wc.Distribution.from_density(stats.norm.pdf(z), 3 + 5 * z)
    assert geometry.distance(f, g) == pytest.approx(np.hypot(3, 4), rel=1e-4)
    assert_allclose(geometry.transport_map(f, g)([-1, 0, 2]), [-2, 3, 13], atol=1e-6)


def test_distance_between_samples_is_exact():
    f, g = wc.Distribution.from_sample([0, 6]), wc.Distribution.from_sample([0, 3, 9])
    assert geometry.distance(f, g) ** 2 == pytest.approx(9 / 6 + 9 / 6 + 9 / 3)
    assert_array_equal(f.cdf([-1, 0, 3, 6]), [0, 0.5, 0.5, 1])
    assert_array_equal(f.quantile([0, 0.5, 0.51, 1]), [0, 0, 6, 6])
    with pytest.raises(wc.InputError, match="single points"):
        geometry.transport_map(f, g)


def test_mean_of_normals_is_normal(family):
    a, b = family
    z = np.linspace(-7, 7, 1401)
    fit = wc.covariance(wc.from_quantiles(a[..., None] + b[..., None] * z, stats.norm.cdf(z)))
    truth = stats.norm(a.mean(axis=0)[:, None], b.mean(axis=0)[:, None])
    x, t = np.linspace(-5, 5, 41), np.linspace(0.01, 0.99, 15)
    assert_allclose(fit.mean.quantile(t), truth.ppf(t), atol=1e-3)
    assert_allclose(fit.mean.cdf(x), truth.cdf(x), atol=1e-4)
    assert_allclose(fit.mean.pdf(x), truth.pdf(x), atol=2e-4)


def test_cross_covariance_surface(family):
    a, b = family
    panel = uniform_panel(a, b, components=list("xyz"))
    fit = wc.covariance(panel, ddof=1)
    s, t = np.array([0, 0.25, 0.9]), np.array([0.1, 1])
    left, right = (a[:, [j]] + b[:, [j]] * np.sqrt(12) * (u - 0.5) for j, u in ((0, s), (2, t)))
    assert_allclose(
        fit.cross_covariance("x", "z", s, t), np.cov(left.T, right.T)[:3, 3:], atol=1e-6
    )
    trace = np.diag(fit.cross_covariance("x", "z")) @ panel.weights
    assert trace == pytest.approx(fit.covariance.loc["x", "z"])
    assert_allclose(fit.subject_matrices().sum(axis=0) / 24, fit.covariance)


class TestKernel:
    @pytest.fixture
    def lines(self, rng):
        """Locations that are linear in the index, so that interpolation is exact."""
        self.effects = rng.normal(size=(30, 2))
        years = np.array([4.0, 0, 1, 2.5, 10])
        locations = self.effects @ np.array([np.ones(5), years])
        return wc.kernel(uniform_panel(locations, np.ones((30, 5)), components=years))

    def test_uneven_unsorted_index(self, lines):
        y, z = np.array([0, 0.3, 7, 10])[:, None], np.array([1.7, 10])
        (aa, ab), (_, bb) = cov(self.effects)

        def truth(y, z):
            return aa + ab * (y + z) + bb * y * z

        assert_allclose(lines(y, z), truth(y, z))
        assert_allclose(lines.correlation(y, z), truth(y, z) / np.sqrt(truth(y, y) * truth(z, z)))
        assert lines.mean(7).mean() == pytest.approx(self.effects.mean(axis=0) @ [1, 7])
        assert_allclose(lines.mean_surface([lines.mean(7).mean()], [7]), 12**-0.5, rtol=1e-6)

    def test_eigenvalues_and_functions(self, lines):
        moments = np.array([[10, 50], [50, 1000 / 3]])
        expected = np.sort(np.linalg.eigvals(cov(self.effects) @ moments))[::-1]
        spectrum = lines.eigen()
        assert_allclose(spectrum.values, [*expected, 0, 0, 0], atol=1e-8)
        rebuilt = (spectrum.functions * spectrum.values) @ spectrum.functions.T
        assert_allclose(rebuilt, lines(lines.index[:, None], lines.index))

    def test_no_extrapolation(self, lines):
        with pytest.raises(wc.InputError, match=r"10\.5 is outside the index"):
            lines(1, [2, 10.5])

    def test_dates(self, family):
        dates = pd.to_datetime(["2020-01-01", "2020-01-03", "2020-02-01"])
        surface = wc.kernel(uniform_panel(*family, components=dates))
        expected = surface.fit.covariance.iloc[:2, 2].mean()
        assert surface("2020-01-02", dates[2]) == pytest.approx(expected)

    def test_text_components(self, family):
        with pytest.raises(wc.InputError, match="numbers or dates"):
            wc.kernel(uniform_panel(*family, components=list("abc")))


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_properties(estimator, seed):
    rng = np.random.default_rng(seed)
    n, p, size = rng.integers(3, 9), rng.integers(2, 5), rng.integers(5, 80)
    samples = rng.gamma(rng.uniform(0.5, 3, (n, p, 1)), size=(n, p, size))
    weights = rng.uniform(size=samples.shape)
    originals = samples.copy(), weights.copy()

    def matrix(x, w):
        panel = wc.from_samples(x, weights=w, estimator=estimator, resolution=512)
        return wc.covariance(panel).covariance.to_numpy()

    sigma = matrix(samples, weights)
    assert_array_equal(sigma, sigma.T)
    assert np.linalg.eigvalsh(sigma)[0] > -1e-12
    scale, shift = 10 ** rng.uniform(-6, 6, (p, 1)), rng.normal(size=(p, 1))
    assert_allclose(
        matrix((samples + shift) * scale, 7 * weights) / (scale * scale.T), sigma, atol=1e-8
    )
    shuffled = np.ix_(rng.permutation(n), np.arange(p), rng.permutation(size))
    assert_allclose(matrix(samples[shuffled], weights[shuffled]), sigma, atol=1e-10)
    assert_array_equal((samples, weights), originals)
    assert samples.flags.writeable


@pytest.mark.parametrize("shift", [0, 1e8])
@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_component_that_does_not_vary(rng, estimator, shift):
    samples = rng.normal(size=(6, 2, 40))
    samples[:, 1] = [rng.permutation(samples[0, 1]) for _ in range(6)]
    panel = wc.from_samples(samples + shift, estimator=estimator, components=["a", "flat"])
    with pytest.warns(wc.WasscovWarning, match="'flat' do not vary"):
        fit = wc.covariance(panel)
    assert_array_equal(fit.correlation, [[1, np.nan], [np.nan, np.nan]])
    assert fit.variance["flat"] == 0


@pytest.mark.parametrize("shape", ["normal", "uniform", "exponential", "bimodal"])
def test_simulation_has_its_stated_covariance(shape):
    data = wc.datasets.simulate(8000, 2, 50, scale_sd=0.4, shape=shape, rng=0)
    found = wc.covariance(data.true_panel()).covariance
    assert_allclose(found, cov(data.locations) + cov(data.scales), rtol=1e-9)
    assert_allclose(found, data.covariance, atol=4 * 0.41 * np.sqrt(2 / 8000))
    standard = (data.samples - data.locations[..., None]) / data.scales[..., None]
    assert_allclose([standard.mean(), standard.std()], [0, 1], atol=0.006)
