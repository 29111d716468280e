"""Noise correction for observations that come in blocks."""

from itertools import combinations

import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
import study_blocks
from numpy.testing import assert_allclose

import wasscov as wc
from oracles import ESTIMATORS
from wasscov._analyses.moments import moments_of
from wasscov.exceptions import NoiseWarning

COLUMNS = {"subject": "id", "component": "part", "value": "x"}


class Mean:
    """A point mass at the mean, for which noise is a matter of the analysis of variance."""

    rate = 1 / 2

    def estimate(self, sample):
        return wc.Distribution.from_sample([sample.values @ sample.weights])


def corrected(samples, blocks, **options):
    options = {"estimator": "empirical", "resolution": 64, **options}
    return moments_of(wc.from_samples(samples, blocks=blocks, debias=True, **options)).covariance


def days_of(rng, n, days, readings=6):
    """Two components that share a daily effect, and each reading's day."""
    x = rng.normal(size=(n, 2, 1, 1)) + rng.normal(size=(n, 1, days, 1))
    x = x + rng.normal(size=(n, 2, days, readings))
    return x.reshape(n, 2, -1), np.repeat(np.arange(days), readings)


def as_table(samples, days):
    subject, part, place = np.indices(samples.shape).reshape(3, -1)
    return pd.DataFrame({"id": subject, "part": part, "day": days[place], "x": samples.ravel()})


def of_table(table, **options):
    options = {**COLUMNS, "estimator": "empirical", "resolution": 64, **options}
    return moments_of(wc.from_frame(table, debias=True, **options)).covariance


@pytest.mark.filterwarnings("ignore:Many cells")
@pytest.mark.parametrize("days", [2, 3, 4])
def test_means_lose_the_residual_variance_of_a_two_way_layout(rng, days):
    samples, labels = days_of(rng, 7, days)
    daily = samples.reshape(7, 2, days, -1).mean(axis=3)
    noise = sum(np.cov(own) / days for own in daily - daily.mean(axis=0)) / (7 - 1)
    expected = (np.cov(daily.mean(axis=2).T) - noise) * 6 / 7
    assert_allclose(corrected(samples, labels, estimator=Mean(), resolution=4), expected)


def test_formula_against_every_choice_of_days(rng):
    samples, labels = days_of(rng, 3, 4, readings=2)
    levels = (np.arange(24) + 0.5) / 24

    def matrix(count):
        parts = [np.isin(labels, chosen) for chosen in combinations(range(4), count)]
        curves = [
            [np.quantile(x[:, part], levels, axis=1, method="inverted_cdf") for part in parts]
            for x in samples
        ]
        centred = curves - np.mean(curves, axis=0)
        return np.einsum("ictj,ictk->jk", centred, centred) / centred[..., 0].size

    expected = 12 * matrix(4) - 15 * matrix(3) + 4 * matrix(2)
    assert_allclose(corrected(samples, labels, resolution=8192), expected, atol=5e-3)


@pytest.mark.parametrize("shape", study_blocks.SHAPES)
@pytest.mark.end_to_end
def test_eight_days_recover_the_subjects_own_matrix(rng, shape):
    centres = study_blocks.locations(4000, rng)
    readings, days = study_blocks.recordings(centres, 8, study_blocks.DAILY_SHARE, rng)
    own = study_blocks.own_matrix(shape, centres)
    samples = study_blocks.SHAPES[shape](readings[..., ::3])
    assert np.sort(samples).var(axis=0).mean() > 1.2 * own[0, 0]
    found = corrected(samples, days[::3], resolution=128)
    # The targets of 5% and 0.03 are for the bias; one data set adds its own error.
    assert np.diag(found / own).mean() == pytest.approx(1, abs=0.05 + 0.03)
    assert study_blocks.correlation_of(found) == pytest.approx(
        study_blocks.correlation_of(own), abs=0.03 + 0.02
    )


@pytest.mark.filterwarnings("ignore:Many cells")
def test_blocks_of_unequal_size_and_number_that_some_cells_lack(rng):
    n = 3000
    samples, days = days_of(rng, n, 10)
    table = as_table(samples, days)
    table["x"] = rng.normal(size=(n, 10))[table["id"], table["day"]] + rng.normal(size=len(table))
    signal = rng.multivariate_normal([0, 0], [[0.5, 0], [0, 0.5]], n)
    table["x"] += signal[table["id"], table["part"]]
    kept = rng.random((n, 2, 10)) * (np.arange(10) < rng.integers(6, 11, (n, 1, 1)))
    kept[..., :4] = np.maximum(kept[..., :4], 0.99 * (rng.random((n, 2, 4)) < 0.9))
    table = table[rng.random(len(table)) < kept[table["id"], table["part"], table["day"]]]
    plain = table.groupby(["id", "part"])["x"].mean().unstack().cov()
    assert (plain - np.cov(signal.T) > 0.1).all(axis=None)
    found = of_table(table, block="day", missing="drop", resolution=32)
    assert_allclose(found, np.cov(signal.T), atol=0.04)


@pytest.mark.filterwarnings("ignore:.*within two standard errors of zero")
@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_every_estimator_removes_the_shared_daily_effect(rng, estimator):
    signal = rng.normal(size=(40, 2, 1, 1))
    daily = 2.5 * rng.normal(size=(40, 1, 4, 1))
    samples = (signal + daily + rng.normal(size=(40, 2, 4, 10))).reshape(40, 2, -1)
    days = np.repeat(np.arange(4), 10)
    plain = wc.covariance(wc.from_samples(samples, blocks=days, estimator=estimator))
    fit = wc.covariance(wc.from_samples(samples, blocks=days, estimator=estimator, debias=True))
    errors = (fit.covariance - np.eye(2)) / fit.standard_error()
    assert plain.covariance.iloc[0, 1] > 1.5
    assert (errors.abs() < 3).all(axis=None)
    assert_allclose(plain.reliability, fit.variance / plain.variance)
    assert_allclose(fit.reliability, plain.reliability)


def test_all_forms_of_labels_and_tables_agree(rng):
    samples, days = days_of(rng, 9, 7)
    expected, table = corrected(samples, days), as_table(samples, days)
    names = np.array(list("gfedcba"))[days]
    wide = table.assign(row=table.groupby(["id", "part"]).cumcount())
    wide = wide.pivot(index=["id", "row", "day"], columns="part", values="x").reset_index()
    shuffled = table.sample(frac=1, random_state=0)
    for found in (
        corrected(samples, names.tolist()),
        corrected(samples, np.datetime64("2024-02-27") + days),
        corrected(samples[::-1, ::-1], days)[::-1, ::-1],
        corrected(da.from_array(samples, (4, 1, 20)), da.from_array(names)),
        corrected(samples.tolist(), [[names, names]] * 9),
        corrected(da.from_array(samples, (4, 1, 20)), days),
        corrected(5 + 10 * samples, days) / 100,
        of_table(shuffled, block="day"),
        of_table(dd.from_pandas(shuffled, npartitions=3, sort=False), block="day"),
        of_table(wide, component=None, value=[0, 1], block="day"),
    ):
        assert_allclose(found, expected, rtol=1e-6)


def test_runs_are_four_stretches_in_the_rows_order(rng):
    samples, days = days_of(rng, 9, 4)
    expected = corrected(samples, days)
    table = as_table(samples, days).sort_values("day", kind="stable").reset_index(drop=True)
    assert_allclose(corrected(samples, "runs"), expected)
    assert_allclose(of_table(table, block="runs"), expected)
    assert_allclose(of_table(dd.from_pandas(table, npartitions=5), block="runs"), expected)


@pytest.mark.parametrize("weight_type", ["frequency", "relative"])
def test_weights_count_as_repeats(rng, weight_type):
    samples, days = days_of(rng, 6, 4)
    counts = rng.integers(1, 4, len(days))
    assert_allclose(
        corrected(samples, days, weights=counts, weight_type=weight_type),
        corrected(np.repeat(samples, counts, axis=2), np.repeat(days, counts)),
    )


def test_a_single_block_is_named_with_remedies_that_work(rng):
    table = as_table(*days_of(rng, 6, 5, readings=8))
    table = table[(table["id"] != 4) | (table["day"] == 2)]
    with pytest.raises(wc.InputError, match=r"subject 4, .*single block") as refusal:
        of_table(table, block="day")
    advised = {option.name: option.value for option in refusal.value.options}
    assert advised == {"block": "runs", "missing": "drop"}
    assert np.isfinite(of_table(table, block="runs")).all()
    with pytest.warns(wc.WasscovWarning, match="Dropped 1 subject"):
        found = of_table(table, block="day", missing="drop")
    assert_allclose(found, of_table(table[table["id"] != 4], block="day"))
    with pytest.warns(NoiseWarning, match="single block, first subject 4"):
        wc.from_frame(table, **COLUMNS, block="day")


def test_two_blocks_warn(rng):
    with pytest.warns(NoiseWarning, match="only two blocks"):
        corrected(*days_of(rng, 5, 2))


@pytest.mark.parametrize(
    ("blocks", "message"),
    [
        ("days", "must be 'runs'"),
        ([0, 1], r"\(3, 2, 12\); not of shape \(2,\)"),
        ([0] * 6 + [1] * 5 + [None], "subject 0, component 0: an observation has no block label"),
        ([[[0, 1] * 6, [0, 1]]] * 3, "component 1: there are 12 observations but 2 block labels"),
    ],
)
def test_bad_labels(rng, blocks, message):
    with pytest.raises(wc.InputError, match=message):
        wc.from_samples(rng.normal(size=(3, 2, 12)), blocks=blocks)


def test_glucose_agrees_with_products_of_halves(reference_data):
    """The reference is 2·cross(1/2) − cross(1/4), from the data's own README."""
    table = wc.read_table(reference_data / "glucose" / "hall.csv.gz")
    panel = wc.from_frame(
        table, subject="id", time="time", every="6h", value="glucose", debias=True
    )
    with pytest.warns(NoiseWarning, match="carries over from one day"):
        fit = wc.covariance(panel)
    assert_allclose(fit.variance, [115, 251, 89, 165], rtol=0.1)
    assert_allclose(fit.correlation.to_numpy()[[0, 2], [2, 3]], [0.59, 0.83], atol=0.05)
    assert "taking days as independent" in " ".join(fit.summary().notes)
