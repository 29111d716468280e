"""Terms of the noise correction that are too small for a simulation to notice."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import wasscov as wc
from wasscov._analyses.moments import moments_of, noise_share
from wasscov._noise.dealing import Deck
from wasscov._noise.operator import CovarianceOperator
from wasscov._noise.stacks import Stacks, _renumbered, runs

FAST = {"estimator": "empirical", "resolution": 16, "debias": True}
pytestmark = pytest.mark.filterwarnings("ignore::wasscov.WasscovWarning")


@pytest.mark.parametrize("size", [1, 200])
def test_rough_noise_of_uniform_distributions(size):
    shifts = np.array([0.0, 1, 2, 3])
    known = wc.from_quantiles(shifts[:, None, None] + [0, 1])
    t = (np.arange(10_000) + 0.5) / 10_000
    error = np.sqrt(t * (1 - t) / size)
    noise = np.mean((np.minimum(t + error, 1) - np.maximum(t - error, 0)) ** 2) / 4
    panel = replace(known, sizes=np.full((4, 1), size))
    (share,) = noise_share(panel, moments_of(panel))
    assert share == pytest.approx(noise * (1 - 1 / 4) / shifts.var(), rel=0.02)


def test_corrected_variance_with_gaps_is_that_of_its_subjects(rng):
    samples = 3 * rng.normal(size=(12, 2, 1)) + rng.normal(size=(12, 2, 16))
    whole = wc.from_samples(samples, **FAST).select(np.arange(3, 12))
    samples[:3, 0] = np.nan
    gappy = wc.from_samples(samples, missing="pairwise", **FAST)
    assert_allclose(*(wc.covariance(own).covariance[0] for own in (gappy, whole)))


def test_operator_agrees_with_the_decomposition_along_a_constant(rng):
    panel = wc.from_samples(rng.normal(size=(5, 1, 1)) + rng.normal(size=(5, 1, 16)), **FAST)
    fit, constant = wc.covariance(panel), np.sqrt(panel.weights)[None]
    operator = CovarianceOperator(fit._moments, panel._noise, panel.edges)
    assert np.vdot(constant, operator(constant)) == pytest.approx(fit.decompose().location[0][0])


@pytest.mark.parametrize("weighted", [False, True])
def test_quarters_share_out_one_cell(rng, weighted):
    values, weights = rng.normal(size=(1, 1, 10)), rng.uniform(size=(1, 1, 10))
    stacks = Stacks(np.zeros((1, 1), int), values, weights if weighted else None, None)
    quarters = Deck(stacks, np.zeros((1, 1), np.uint64), frequency=False).deal(0)
    assert_array_equal(np.sort(np.hstack([q.values[0] for q in quarters])), np.sort(values[0, 0]))
    w = weights if weighted else np.ones_like(weights)
    for quarter in quarters:
        own = w[np.isin(values, quarter.values)]
        assert_allclose(quarter.mass, own.sum() / w.sum())
        assert_allclose(quarter.variance, (own**2).sum() / (w**2).sum())


def test_a_constant_cell_is_dealt_alike_wherever_it_lies(rng):
    samples, weights = rng.normal(size=(8, 2, 17)), rng.uniform(size=17)
    samples[:, 1] = samples[:, 1, :1]
    first, moved = (
        wc.covariance(wc.from_samples(x, weights=weights, paired=True, **FAST)).covariance
        for x in (samples, samples + 7.3)
    )
    assert_allclose(moved, first)


def test_paired_runs_are_cut_at_the_same_places():
    counted = np.ones((2, 2, 8), dtype=bool)
    counted[0, 0, :4] = counted[1, :, 4:] = False
    found = runs(counted, paired=True)
    assert_array_equal(found[0], [np.arange(8) // 2] * 2)
    assert_array_equal(found[1, :, :4], [np.arange(4)] * 2)


def test_a_block_has_one_number_in_all_of_a_subjects_cells():
    days = np.array([[[5.0, 6, 7, 7], [6, 7, 8, 8]]])
    numbers, labels = _renumbered(days, np.ones(days.shape, dtype=bool))
    assert_array_equal(numbers, days - 5)
    assert_array_equal(labels, [[5, 6, 7, 8]])


def test_advice_allows_for_cells_of_one_observation(rng):
    samples = [[rng.normal(size=size)] for size in [1, *[6] * 29]]
    with pytest.warns(wc.exceptions.NoiseWarning, match="one observation, so add missing="):
        wc.covariance(wc.from_samples(samples, estimator="empirical", resolution=16))
