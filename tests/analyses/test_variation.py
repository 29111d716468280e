"""The decomposition and the modes, against closed forms and dense eigendecompositions."""

from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import wasscov as wc
from location_scale import family


@pytest.fixture
def x(rng):
    return rng.normal(size=(60, 3)) * [1, 2, 0.5] + rng.normal(size=(60, 1))


@pytest.fixture
def s(rng):
    return rng.uniform(1, 3, (60, 3))


@pytest.fixture(scope="module")
def noisy():
    """Days of readings; locations vary by 0.3 and spreads by 0.2, and so does each day's level."""
    rng = np.random.default_rng(1)
    x, s = 0.3 * rng.normal(size=(300, 2)), np.abs(1 + 0.2 * rng.normal(size=(300, 2)))
    x[:, 1] += x[:, 0]
    days = np.repeat(np.arange(8), 8)
    errors = s[..., None] * rng.normal(size=(300, 2, 64))
    samples = x[..., None] + errors + 0.4 * rng.normal(size=(300, 1, 8))[..., days]
    options = {"estimator": "empirical", "resolution": 256, "covariates": {"u": rng.random(300)}}
    # In the long run the days' levels are part of a subject's spread.
    s = np.hypot(s, 0.4)
    independent = x[..., None] + s[..., None] * rng.normal(size=(300, 2, 64))
    return {
        "blocks": wc.from_samples(samples, blocks=days, debias=True, **options),
        "cells": wc.from_samples(independent, debias=True, **options),
        "plain": wc.from_samples(independent, **options),
        "samples": samples,
        "exact": family(x, s),
    }


def test_a_location_scale_family(x, s):
    parts = wc.covariance(family(x + 1e6, s), ddof=1).decompose()
    assert_allclose(parts.location, np.cov(x.T))
    assert_allclose(parts.spread, np.cov(s.T))
    assert not parts.shape.any(axis=None)
    table = parts.to_frame().query("part == 'spread'")
    errors = wc.covariance(family(s), ddof=1).to_frame()["std_error"]
    assert_allclose(table["std_error"], errors)
    assert_allclose(parts.shares.sum(axis=1), 1)


def test_shape_is_what_leaves_location_and_spread_alone(rng):
    bend = rng.uniform(-0.4, 0.4, (50, 1, 1))
    bend -= bend.mean()
    values = np.array([-3, -1, 1, 3]) + bend * [1, -1, -1, 1]
    parts = wc.covariance(
        wc.from_samples(values, estimator="empirical", resolution=4096)
    ).decompose()
    assert parts.shape.iloc[0, 0] == pytest.approx(bend.var(), rel=0.002)
    assert parts.shares.iloc[0, :2].max() < 1e-4


def test_point_masses_and_constant_components(x):
    x[:, 2] = 0.1
    with pytest.warns(wc.exceptions.MatrixWarning):
        parts = wc.covariance(family(x, 0.0)).decompose()
    assert_allclose(parts.location, np.cov(x.T, ddof=0), atol=1e-14)
    assert not np.any([parts.spread, parts.shape])
    assert parts.shares.loc[2].isna().all()


def test_gaps_covariates_and_clusters(x, s, rng):
    x[rng.random(x.shape) < 0.15] = np.nan
    labels = {"covariates": {"u": rng.random(60)}, "clusters": np.arange(60) // 2}
    parts = wc.covariance(family(x, s, **labels), adjust="u").decompose()
    for name, values in (("location", x), ("spread", s + 0 * x)):
        alone = wc.covariance(family(values, **labels), adjust="u").to_frame()
        table = parts.to_frame().query(f"part == '{name}'")
        assert_allclose(table[["estimate", "std_error"]], alone[["estimate", "std_error"]])


@pytest.mark.parametrize("kind", ["cells", "blocks"])
def test_each_part_loses_its_own_noise(noisy, kind):
    fit, truth = wc.covariance(noisy[kind], adjust="u"), wc.covariance(noisy["exact"]).decompose()
    parts = fit.decompose()
    assert_allclose(parts.location + parts.spread + parts.shape, fit.covariance, rtol=1e-12)
    assert_allclose(parts.location, truth.location, atol=0.015)
    assert_allclose(parts.spread, truth.spread, atol=0.008)
    assert_allclose(parts.shape, 0, atol=0.008)
    assert np.diag(wc.covariance(noisy["plain"]).decompose().shape).min() > 0.015


def test_location_with_blocks_is_the_analysis_of_variance(noisy):
    days = noisy["samples"].reshape(300, 2, 8, 8).mean(axis=3)
    within = np.mean([np.cov(own) for own in days], axis=0) / 8
    expected = np.cov(days.mean(axis=2).T) - within
    assert_allclose(
        wc.covariance(noisy["blocks"], ddof=1).decompose().location, expected, atol=0.003
    )


@pytest.mark.parametrize("kind", ["cells", "blocks"])
def test_the_noises_directions_survive_selection_and_saving(noisy, kind, tmp_path):
    noisy[kind].select(components=[1, 0]).save(tmp_path / "panel")
    whole, loaded = (
        wc.covariance(p).decompose() for p in (noisy[kind], wc.load(tmp_path / "panel"))
    )
    assert_allclose(loaded.spread.loc[[0, 1], [0, 1]], whole.spread)


def test_an_old_corrected_file_is_refused():
    panel = wc.load(Path(__file__).parents[1] / "data" / "panel-version-1-cells.wasscov")
    with pytest.raises(wc.InputError, match="Build it again"):
        wc.CovarianceFit(panel).decompose()


def test_modes_are_principal_components(rng):
    samples = rng.gamma(rng.uniform(1, 4, (30, 2, 1)), size=(30, 2, 40))
    panel = wc.from_samples(samples, resolution=32)
    centred = (panel.quantiles - panel.quantiles.mean(axis=0)) * np.sqrt(panel.weights)
    left, values, _ = np.linalg.svd(centred.reshape(30, -1), full_matrices=False)
    found = wc.modes(panel, 4)
    assert_allclose(found.explained, values[:4] ** 2 / np.sum(values**2))
    assert_allclose(np.abs(found.scores), np.abs(left[:, :4] * values[:4]), atol=1e-9)
    assert_allclose(found.composition.sum(), 1)
    assert "mode 4" in found._repr_html_()


def test_modes_of_shifts_are_those_of_the_matrix(x, rng):
    x[rng.random(x.shape) < 0.1] = np.nan
    panel = family(x, covariates={"u": rng.random(60)})
    fit, found = wc.covariance(panel, adjust="u"), wc.modes(panel, 4, adjust="u")
    assert_allclose(found.variance, [*np.linalg.eigvalsh(fit.covariance)[::-1], 0])
    assert not found.scores[4].any()
    scaled = wc.modes(panel, adjust="u", standardize=True)
    assert_allclose(scaled.explained, np.linalg.eigvalsh(fit.correlation)[::-1] / 3)


def test_scores_are_not_shrunk_by_gaps(rng):
    x = rng.normal(size=(400, 1)) + 0.1 * rng.normal(size=(400, 4))
    gaps = np.where((rng.random(x.shape) < 0.3) & [False, True, True, True], np.nan, x)
    whole, partial = (wc.modes(family(own), 1).scores[1] for own in (x, gaps))
    assert np.polyfit(whole, partial, 1)[0] == pytest.approx(1, abs=0.03)
    assert whole.corr(partial) > 0.995


def test_distributions_along_a_mode(rng):
    s = rng.uniform(1, 3, (40, 1))
    found = wc.modes(family(np.zeros(40), s, support=(-4, 4)), 1)
    assert_allclose(found.scores[1], s[:, 0] - s.mean())
    along = found.along(1, [-9, 1, 9])
    assert_allclose(along.quantiles[:, 0, -1], [0, s.mean() + s.std(), 4], atol=1e-9)
    assert np.diff(along.quantiles).min() >= 0
    assert found.to_frame()["change"].max() == pytest.approx(s.std())
    with pytest.raises(wc.InputError, match="No mode 0"):
        found.along(0)


@pytest.mark.parametrize("standardize", [False, True])
def test_errors_of_the_shares_are_the_jackknifes(rng, standardize):
    x = np.repeat(rng.normal(size=(400, 3)) * [3, 1, 0.5] + rng.normal(size=(400, 1)), 2, axis=0)
    found = wc.modes(family(x, clusters=np.arange(800) // 2), 1, standardize=standardize)
    matrix = np.corrcoef if standardize else np.cov
    values = np.array([np.linalg.eigvalsh(matrix(np.delete(x[::2], i, 0).T)) for i in range(400)])
    jackknife = np.sqrt(399) * np.std(values[:, -1] / values.sum(axis=1))
    assert found.summary().tables["modes"]["std_error"][1] == pytest.approx(jackknife, rel=0.03)


@pytest.mark.parametrize("kind", ["cells", "blocks"])
def test_noise_correction_restores_the_shares(noisy, kind):
    truth, found = wc.modes(noisy["exact"]).explained, wc.modes(noisy[kind])
    assert_allclose(found.explained, truth, atol=0.03)
    assert wc.modes(noisy["plain"]).explained[1] < truth[1] - 2 * 0.03
    total = np.trace(wc.covariance(noisy[kind]).covariance)
    assert_allclose(found.variance / found.explained, total)


def test_refusals(x):
    with pytest.raises(wc.InputError, match="do not vary, so there are no modes"):
        wc.modes(family(0 * x))
    with pytest.raises(wc.InputError, match="cannot be standardized"):
        wc.modes(family(x * [1, 1, 0]), standardize=True)
    with pytest.raises(wc.InputError, match="less than 48"):
        wc.modes(family(x), 48)
    x[:30, 0] = x[30:, 1] = np.nan
    with pytest.raises(wc.InputError, match="both of the components 0, 1"):
        wc.modes(family(x))


def test_dask_records_the_same_noise(rng):
    import dask.array as da

    samples, options = (
        rng.normal(size=(30, 2, 64)),
        {"debias": True, "paired": True, "resolution": 32},
    )
    eager, lazy = (
        wc.CovarianceFit(wc.from_samples(own, **options)).decompose()
        for own in (samples, da.from_array(samples, chunks=(11, 2, 64)))
    )
    assert_allclose(lazy.spread, eager.spread)


def test_the_advice_to_debias_says_whom_it_is_for(noisy):
    for result in (wc.covariance(noisy["plain"]).decompose(), wc.modes(noisy["plain"])):
        words = " ".join(str(result.summary()).split())
        assert "not whole populations, remove it with debias=True" in words
