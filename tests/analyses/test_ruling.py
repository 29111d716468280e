"""Subjects, values and tiny cells that decide a variance."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.stats import binom
from study_cells import average
from study_ruling import RulingCell

import wasscov as wc
from analyses.advice import advised, caught
from wasscov.exceptions import InfluenceWarning, NoiseWarning

COLUMNS = {"subject": "id", "component": "side", "value": "x"}


def readings(rng, n=40, size=50):
    return (100 + 18 * rng.normal(size=(n, 2, 1)) + 15 * rng.normal(size=(n, 2, size))).round()


def long_table(samples):
    n, _, size = samples.shape
    index = pd.MultiIndex.from_product(
        [[f"s{i}" for i in range(n)], ["left", "right"], range(size)]
    )
    return pd.DataFrame(
        {"id": index.get_level_values(0), "side": index.get_level_values(1), "x": samples.ravel()}
    )


def warnings_of(table, category=wc.WasscovWarning, **options):
    return caught(category, lambda: wc.covariance(wc.from_frame(table, **COLUMNS, **options)))


def test_influence_is_each_subjects_share_of_the_squared_distances(rng):
    samples = readings(rng, 12, 16)
    samples[3, 1] = np.nan
    panel = wc.from_samples(samples, estimator="empirical", missing="pairwise", resolution=8192)
    ordered = np.sort(samples, axis=2)
    squares = ((ordered - np.nanmean(ordered, axis=0)) ** 2).mean(axis=2)
    fit, _ = caught(Warning, wc.covariance, panel)
    assert_allclose(fit.influence(), squares / np.nansum(squares, axis=0), rtol=2e-3)


@pytest.mark.parametrize(("n", "count"), [(4, 1), (5, 1), (40, 2), (40, 6), (40, 9), (40, 25)])
def test_codes_are_named_and_the_advice_removes_them(rng, tmp_path, n, count):
    samples = readings(rng, n, 200)
    samples[:count, 1, 7] = 9999
    fit, (message,) = warnings_of(long_table(samples))
    assert isinstance(message, InfluenceWarning)
    assert "component 'right' comes from subject 's" in str(message)
    assert str(message).count("through its value 9999") == min(count, 3)
    assert not any("debias" in note for note in fit.summary().notes)
    long_table(samples).to_csv(tmp_path / "coded.csv", index=False)
    mended, again = warnings_of(
        wc.read_table(tmp_path / "coded.csv", **advised(message)), InfluenceWarning
    )
    assert not again
    assert mended.variance["right"] < fit.variance["right"] / 10


@pytest.mark.parametrize("code", [9999, 8888, -9999])
@pytest.mark.parametrize("debias", [False, True])
def test_codes_among_heavy_tails_are_not_blamed_on_noise(code, debias):
    flights = wc.datasets.load_flights()
    flights.loc[np.random.default_rng(0).choice(len(flights), 30), "dep_delay"] = code
    columns = {"subject": "date", "component": "origin", "value": "dep_delay", "resolution": 16}
    _, (message,) = caught(
        (InfluenceWarning, NoiseWarning),
        lambda: wc.covariance(wc.from_frame(flights, **columns, debias=debias)),
    )
    assert advised(message) == {"na_values": [code]}


def test_a_code_in_every_cell_is_named_but_a_ceiling_is_not(rng):
    samples = readings(rng)
    samples[:, 0, 0] = 9999
    assert advised(*warnings_of(long_table(samples), InfluenceWarning)[1]) == {"na_values": [9999]}
    samples[:, 0, 0] = 5000
    assert not warnings_of(long_table(samples), InfluenceWarning)[1]


def test_one_true_value_is_named_but_not_called_a_code(rng):
    samples = readings(rng, 15, 30)
    samples[4, 0, 0] = 2272
    _, (message,) = warnings_of(long_table(samples), InfluenceWarning)
    assert "'left' comes from subject 's4' (through its value 2272)" in str(message)
    assert not message.options


def test_a_whole_cell_is_not_blamed_on_one_value(rng):
    samples = readings(rng)
    samples[9, 0] *= 18  # in another unit
    _, (message,) = warnings_of(long_table(samples))
    assert "'left' comes from subject 's9'." in str(message)


def test_a_group_test_names_the_group(rng):
    samples = readings(rng)
    samples[30, 0, 0] = 9999
    panel = wc.from_samples(samples, groups=np.repeat(["a", "b"], 20))
    _, (message,) = caught(InfluenceWarning, wc.compare_groups, panel, n_resamples=9)
    assert "in group 'b' comes from subject 30" in str(message)


def test_tiny_cells_are_named_and_the_advice_removes_them(rng):
    table = long_table(readings(rng))
    table = table[~table["id"].isin(["s5", "s8"]) | (table.index % 50 == 0)]
    _, (message,) = warnings_of(table, InfluenceWarning)
    assert "subject 's5', component 'left' has 1; subject 's8'" in str(message)
    fit, again = warnings_of(table, (InfluenceWarning, NoiseWarning), **advised(message))
    assert not again
    assert (fit.n_pairs == 38).all(axis=None)


@pytest.mark.end_to_end
def test_skewed_data_seldom_warn_and_codes_nearly_always_do():
    found = average(RulingCell("log-normal", 30), 250)
    assert round(250 * found["clean"]) <= binom.ppf(0.999, 250, 0.05)
    assert found["coded"] > 0.95


def test_a_subject_that_passes_for_noise_is_named_with_the_noise(rng):
    samples = readings(rng, 20, 30)
    samples[4, 0, 0] = 750  # too mild to be warned of alone
    fit, (message,) = warnings_of(long_table(samples))
    share = fit.influence().loc["s4", "left"]
    assert isinstance(message, NoiseWarning)
    assert f"{share:.0%} of the variance of component 'left' comes from subject 's4'" in str(
        message
    )
    assert f"{share:.0%}" in str(fit.summary())
