"""What moves all subjects alike is no noise. The truth is the matrix of the subjects' locations."""

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import wasscov as wc
from wasscov._noise.matching import BlockTable, deal_blocks

OPTIONS = {"estimator": "empirical", "resolution": 16, "debias": True}
MONDAY = np.datetime64("2024-01-01")
pytestmark = pytest.mark.filterwarnings("ignore:Noise that carries over")


def study(rng, pattern, n=1500, days=8, starts=1):
    """Locations, readings of shape (n, 2, days · 6), and each reading's date."""
    locations = rng.multivariate_normal([0, 0], [[1, 0.5], [0.5, 1]], n)
    dates = rng.integers(starts, size=(n, 1)) + np.arange(days)
    daily = pattern(dates) + 0.6 * rng.normal(size=dates.shape)
    readings = locations[..., None, None] + daily[:, None, :, None]
    readings = readings + rng.normal(size=(n, 2, days, 6))
    labels = np.broadcast_to((MONDAY + dates)[:, None, :, None], readings.shape)
    return locations, readings.reshape(n, 2, -1), labels.reshape(n, 2, -1)


def weekend(dates):
    return 2.0 * (dates % 7 >= 5)


def practice(dates):
    return 3 * np.exp((dates[:, :1] - dates) / 2)


def weather(dates):
    return np.random.default_rng(1).normal(size=400)[dates]


def assert_recovers(panel, locations):
    # The aim of 5% is for the bias, and one study of this size adds an error of about 1.5%.
    truth, fit = np.cov(locations.T, ddof=0), wc.covariance(panel)
    assert np.mean(fit.variance / np.diag(truth)) == pytest.approx(1, abs=0.05 + 0.03)
    assert fit.correlation.iloc[0, 1] == pytest.approx(np.corrcoef(locations.T)[0, 1], abs=0.04)
    assert_allclose(fit.decompose().location, truth, atol=0.08)
    assert wc.modes(panel, 1).variance[1] == pytest.approx(np.linalg.eigvalsh(truth)[1], rel=0.08)


@pytest.mark.parametrize(
    ("pattern", "days", "starts"),
    [
        (weekend, 8, 1),
        (weekend, 8, 300),
        (weekend, 5, 300),
        (weather, 8, 6),
        (lambda dates: weekend(dates) + practice(dates), 8, 300),
    ],
)
def test_days(rng, pattern, days, starts):
    locations, readings, dates = study(rng, pattern, days=days, starts=starts)
    assert_recovers(wc.from_samples(readings, blocks=dates, **OPTIONS), locations)


def test_runs_and_labels_of_each_subjects_own_match_by_position(rng):
    locations, readings, dates = study(rng, practice)
    sessions = (dates - MONDAY).astype(int) + 10 * np.arange(len(dates))[:, None, None]
    for blocks in ("runs", sessions):
        assert_recovers(wc.from_samples(readings, blocks=blocks, **OPTIONS), locations)


def test_each_group_may_have_its_own_pattern(rng):
    (still, first, dates), (moved, second, _) = (study(rng, x) for x in (np.zeros_like, practice))
    groups = np.repeat(["still", "moved"], len(first))
    panel = wc.from_samples(
        np.vstack([first, second]), blocks=dates[0, 0], groups=groups, **OPTIONS
    )
    assert_recovers(panel.by_group()["still"], still)
    assert_recovers(panel.by_group()["moved"], moved)


def test_time_stamps_dates_as_text_and_dask_agree(rng):
    _, readings, dates = study(rng, weekend, n=40, days=6, starts=100)
    subject, half, _ = np.indices(readings.shape).reshape(3, -1)
    table = pd.DataFrame({"id": subject, "half": half, "x": readings.ravel(), "day": dates.ravel()})
    table["time"] = table["day"] + pd.to_timedelta(12 * half + 1, unit="h")
    table["text"] = table["day"].dt.strftime("%Y-%m-%d")
    table = table.sample(frac=1, random_state=0)
    expected = wc.covariance(wc.from_samples(readings, blocks=dates, **OPTIONS)).covariance
    for frame in (table, dd.from_pandas(table, npartitions=3, sort=False)):
        for layout in ({"time": "time", "every": "12h"}, {"component": "half", "block": "text"}):
            panel = wc.from_frame(frame, subject="id", value="x", **layout, **OPTIONS)
            assert_allclose(wc.covariance(panel).covariance, expected, rtol=1e-9)


def test_every_subject_is_dealt_evenly_whatever_blocks_it_has(rng):
    subjects, labels = np.nonzero(rng.random((50, 12)) < rng.uniform(0.2, 1, (50, 1)))
    table = BlockTable(
        subjects, labels, np.ones((len(labels), 1)), rng.normal(size=(len(labels), 1))
    )
    for hands in deal_blocks(table, False, np.zeros(50, np.uint64), 3).hands:
        assert np.ptp(pd.crosstab(subjects, hands).to_numpy(), axis=1).max() == 1


@pytest.mark.filterwarnings("ignore::wasscov.WasscovWarning")
@pytest.mark.parametrize("cause", ["one block", "one observation"])
@pytest.mark.parametrize(("blind", "known"), [(40, False), (10, False), (2, True)])
def test_noise_that_was_not_measured_is_unknown(rng, cause, blind, known):
    table = pd.MultiIndex.from_product([range(40), ["a", "b"], range(24)]).to_frame(index=False)
    table.columns = ["id", "part", "day"]
    table["x"] = rng.normal(size=40)[table["id"]] + 2 * rng.normal(size=len(table))
    hidden, options = (table["id"] < blind) & (table["part"] == "a"), {}
    if cause == "one block":
        table["day"], options = table["day"].mask(hidden, 0), {"block": "day"}
    else:
        table = table[~hidden | (table["day"] == 0)]
    panel = wc.from_frame(
        table, subject="id", component="part", value="x", estimator="empirical", **options
    )
    fit = wc.covariance(panel)
    assert list(fit.reliability.notna()) == [known, True]
    assert (fit.summary().facts["Largest noise share"] != "unknown") == known
