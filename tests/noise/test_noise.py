"""Noise correction."""

import warnings
from itertools import product

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.special import ndtri
from scipy.stats import hypergeom

import wasscov as wc
from oracles import ESTIMATORS
from wasscov._analyses.moments import moments_of


def corrected_matrix(samples, **options):
    return moments_of(wc.from_samples(samples, debias=True, **options)).covariance


@pytest.mark.filterwarnings("ignore::wasscov.WasscovWarning")
def test_a_large_correction_is_called_rough_unless_nothing_is_left(rng):
    # Noise adds about 0.12 to each variance.
    samples = rng.normal(size=(400, 3, 1)) * [[0.0], [0.25], [1]] + rng.normal(size=(400, 3, 24))
    fit = wc.covariance(wc.from_samples(samples, estimator="empirical", debias=True))
    assert fit.reliability[1] < 0.5 < fit.reliability[2]
    assert [x.about for x in fit.cautions if x.kind == "large_correction"] == [(1,)]


def test_pure_noise_of_uniform_samples_has_its_closed_form(rng):
    # The k-th of N uniform values has variance k(N + 1 − k)/((N + 1)²(N + 2)).
    whole, halves, quarters = (1 / (6 * (size + 1)) for size in (48, 24, 12))
    samples = rng.random((4000, 1, 48))
    assert np.sort(samples).var(axis=0).mean() == pytest.approx(whole, rel=0.05)
    left = corrected_matrix(samples, estimator="empirical")
    assert left == pytest.approx(4 * whole - 4 * halves + quarters, abs=0.05 * whole)


def test_formula_against_the_parts_themselves(rng):
    samples, seen = rng.normal(size=(3, 1, 8)), {8: [], 4: [], 2: []}

    class Spy:
        rate = 1 / 2

        def estimate(self, sample):
            seen[len(sample.values)].append(np.sort(sample.values))
            return wc.Distribution.from_sample(sample.values)

    def variance(size):
        """The mean over every choice of one part from each subject."""
        own = [[x for x in seen[size] if x[0] in cell] for cell in samples[:, 0]]
        return np.mean([np.var(choice, axis=0).mean() for choice in product(*own)])

    found = corrected_matrix(samples, estimator=Spy(), resolution=8192)
    assert found == pytest.approx(4 * variance(8) - 4 * variance(4) + variance(2), abs=2e-3)


def test_tiny_cells_warn_and_invent_no_correlation(rng):
    locations = rng.normal(0, 0.5, (1000, 2))
    samples = [[x + rng.normal(size=4 + 96 * (i % 2)) for x in locations[i]] for i in range(1000)]
    with pytest.warns(wc.WasscovWarning, match="fewer than 8 observations"):
        fit = wc.covariance(wc.from_samples(samples, debias=True))
    assert (np.abs(fit.covariance - np.eye(2) / 4) < 3 * fit.standard_error()).all(axis=None)


def test_one_heavy_weight_warns(rng):
    with pytest.warns(wc.WasscovWarning, match="over 1/8 of the weight"):
        wc.from_samples(rng.normal(size=(5, 1, 50)), weights=np.r_[20.5, np.ones(49)], debias=True)


@pytest.mark.parametrize("form", ["rows", "reversed", "counts"])
def test_subjects_who_share_a_cell_do_not_share_its_luck(rng, form):
    answers = rng.random((600, 1, 48)) < rng.uniform(0.05, 0.35, (600, 1, 1))
    ones = answers.sum(axis=2)

    def variance(size):
        """∫ G(1 − G), where G is the distribution of the share of ones in a random part."""
        below = hypergeom.cdf(np.arange(size), 48, ones, size).mean(axis=0)
        return (below * (1 - below)).mean()

    samples, options = answers ^ (form == "reversed"), {}
    if form == "counts":
        samples = np.tile([0, 1], (600, 1, 1))
        options = {"weights": np.dstack([48 - ones, ones]), "weight_type": "frequency"}
    found = corrected_matrix(samples * 1.0, estimator="empirical", resolution=1024, **options)
    assert found == pytest.approx(4 * variance(48) - 4 * variance(24) + variance(12), rel=0.04)


@pytest.mark.parametrize("estimator", ESTIMATORS)
@pytest.mark.end_to_end
def test_correction_recovers_the_subjects_true_matrix(estimator):
    data = wc.datasets.simulate(250, 1, 50, location_sd=0.2, scale_sd=0.05, rng=0)
    truth = wc.covariance(data.true_panel()).variance[0]
    plain, corrected = (
        wc.covariance(data.panel(estimator=estimator, debias=d)) for d in (False, True)
    )
    assert plain.variance[0] > 1.6 * truth
    assert abs(corrected.variance[0] - truth) < 3 * corrected.standard_error()[0][0] < 0.5 * truth


@pytest.mark.parametrize(
    ("shape", "estimator"),
    [("normal", "empirical"), ("normal", "boundary_kde"), ("exponential", "empirical")],
)
@pytest.mark.end_to_end
def test_bias_is_under_five_percent(shape, estimator):
    # Against the same subjects' true distributions, so that their own luck does not count.
    data = wc.datasets.simulate(3000, 2, 50, location_sd=0.35, shape=shape, rng=0)
    truth = np.cov(data.locations.T) + np.cov(data.scales.T)
    assert_allclose(corrected_matrix(data.samples, estimator=estimator), truth, rtol=0.05)


@pytest.mark.end_to_end
def test_ratings_are_not_overcorrected(rng):
    locations = rng.normal(0, 0.35, (6000, 1, 1))

    def ratings(z):
        return np.digitize(locations + z, [-1.5, -0.5, 0.5, 1.5])

    truth = ratings(ndtri((np.arange(1000) + 0.5) / 1000)).var(axis=0).mean()
    samples = ratings(rng.normal(size=(6000, 1, 50)))
    assert np.sort(samples).var(axis=0).mean() > 1.15 * truth
    assert corrected_matrix(samples, estimator="empirical") == pytest.approx(truth, rel=0.05)


@pytest.mark.parametrize("paired", [False, True])
def test_a_selection_is_corrected_as_if_it_were_alone(paired):
    samples = wc.datasets.simulate(12, 3, 40, rng=0).samples
    columns = [0, 1, 2] if paired else [2, 0]
    panel = wc.from_samples(samples, debias=True, paired=paired).select([9, 2, 4, 6], columns)
    alone = corrected_matrix(samples[np.ix_([9, 2, 4, 6], columns)], paired=paired)
    assert_allclose(moments_of(panel).covariance, alone, rtol=1e-6)


@pytest.mark.filterwarnings("ignore:.*look discrete:wasscov.exceptions.EstimationWarning")
def test_paired_ties_in_any_column_order(rng):
    samples = rng.integers(0, 2, (20, 3, 12))
    first, second = (
        corrected_matrix(samples[:, order], paired=True, components=order, resolution=64)
        for order in ([0, 1, 2], [2, 1, 0])
    )
    assert_allclose(second[::-1, ::-1], first, atol=1e-12)


def test_wide_rows_share_their_noise(rng):
    shared = 3 * rng.normal(size=(400, 1, 40))
    samples = rng.normal(size=(400, 2, 1)) * 0.5 + shared + rng.normal(size=(400, 2, 40))
    table = pd.DataFrame(samples.transpose(0, 2, 1).reshape(-1, 2), columns=["u", "v"])
    table["id"] = np.repeat(np.arange(400), 40)
    plain, corrected, shuffled = (
        wc.covariance(wc.from_frame(rows, subject="id", value=["u", "v"], debias=debias))
        for rows, debias in (
            (table, False),
            (table, True),
            (table.sample(frac=1, random_state=0), True),
        )
    )
    assert plain.covariance["u"]["v"] > 0.25
    assert abs(corrected.covariance["u"]["v"]) < 3 * corrected.standard_error()["u"]["v"] < 0.15
    assert_allclose(shuffled.covariance, corrected.covariance, rtol=1e-9)


def test_order_and_units_do_not_matter():
    samples = wc.datasets.simulate(20, 2, 31, rng=0).samples
    expected = corrected_matrix(samples)
    assert_allclose(corrected_matrix(np.sort(samples)), expected)
    assert_allclose(
        corrected_matrix(samples[::-1, ::-1] * 10 + 5), 100 * expected[::-1, ::-1], rtol=1e-6
    )


def test_indefinite_matrix_is_reported(rng):
    samples = rng.normal(size=(12, 1, 1)) + rng.normal(size=(12, 8, 30))
    with pytest.warns(wc.WasscovWarning, match="indefinite"):
        fit = wc.covariance(wc.from_samples(samples, debias=True))
    values = np.linalg.eigvalsh(fit.covariance)
    assert_allclose(np.linalg.eigvalsh(fit.nearest_psd()), np.maximum(values, 0), atol=1e-12)
    with pytest.raises(wc.InputError, match="indefinite after noise correction"):
        wc.compare_groups(wc.from_samples(samples, debias=True, groups=[0, 1] * 6))


def test_noise_warning_comes_only_when_it_is_large():
    with pytest.warns(wc.WasscovWarning, match="debias=True"):
        wc.covariance(wc.datasets.simulate(100, 2, 30, rng=0).panel())
    with warnings.catch_warnings(action="error"):
        wc.covariance(wc.datasets.simulate(100, 2, 500, rng=0).panel())


def test_one_observation_cannot_be_split():
    with pytest.raises(wc.InputError, match=r"subject 1, component 0.*two observations"):
        wc.from_samples([[[1, 2]], [[3]]], debias=True)
