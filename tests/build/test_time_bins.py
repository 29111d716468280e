"""Time stamps as components, and kernels that go round the clock."""

import datetime

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import wasscov as wc
from wasscov._analyses.moments import moments_of

COLUMNS = {"subject": "id", "value": "x", "estimator": "empirical", "resolution": 32}


def recording(rng, stamps, n=5):
    table = pd.DataFrame({"id": np.repeat(np.arange(n), len(stamps)), "t": list(stamps) * n})
    return table.assign(x=3 * rng.normal(size=n)[table["id"]] + rng.normal(size=len(table)))


@pytest.mark.parametrize(
    ("every", "period", "part", "block", "labels"),
    [
        ("6h", "day", lambda t: t.hour // 6, "%F", ["00:00-06:00", "18:00-24:00"]),
        ("1D", "week", lambda t: t.day_of_week, "%G-%V", ["Mon", "Sun"]),
        (
            "12h",
            "week",
            lambda t: 2 * t.day_of_week + t.hour // 12,
            "%G-%V",
            ["Mon 00:00-12:00", "Sun 12:00-24:00"],
        ),
        ("1MS", "year", lambda t: t.month, "%Y", ["Jan", "Dec"]),
        ("3MS", "year", lambda t: t.quarter, "%Y", ["Jan-Mar", "Oct-Dec"]),
    ],
)
def test_bins_and_blocks_are_those_of_the_calendar(rng, every, period, part, block, labels):
    span = {"day": 5, "week": 35, "year": 1461}[period]
    stamps = pd.date_range("2019-01-01", periods=600, freq=pd.Timedelta(days=span) / 600)
    table = recording(rng, stamps)
    found = wc.from_frame(table, time="t", every=every, period=period, debias=True, **COLUMNS)
    by_hand = table.assign(part=part(table["t"].dt), block=table["t"].dt.strftime(block))
    expected = wc.from_frame(by_hand, component="part", block="block", debias=True, **COLUMNS)
    assert found.components[[0, -1]].tolist() == labels
    assert_array_equal(found.quantiles, expected.quantiles)
    assert_allclose(moments_of(found).covariance, moments_of(expected).covariance)


@pytest.mark.parametrize("form", ["zoned", "text", "objects", "dask"])
def test_bins_follow_the_clock_across_a_change(rng, form):
    stamps = pd.date_range("2024-10-25", "2024-10-29 23:00", freq="h", tz="Europe/Paris")
    table = recording(rng, stamps).assign(x=lambda rows: rows["t"].dt.hour + 100 * rows["id"])
    if form in ("text", "objects"):
        text = table["t"].map(pd.Timestamp.isoformat)
        table["t"] = text if form == "text" else text.map(datetime.datetime.fromisoformat)
    rows = dd.from_pandas(table, npartitions=3) if form == "dask" else table
    panel = wc.from_frame(rows, time="t", every="1h", **COLUMNS)
    assert_allclose(panel.quantiles[0], np.tile(np.arange(24)[:, None], 32))
    assert panel.sizes[0].tolist() == [5, 5, 6] + [5] * 21


def test_named_blocks_replace_the_days(rng):
    table = recording(rng, pd.date_range("2024-01-01", periods=24 * 8, freq="h"))
    table["visit"] = (table["t"].dt.day - 1) // 2
    named, runs = (
        wc.from_frame(table, time="t", every="12h", block=block, debias=True, **COLUMNS)
        for block in ("visit", "runs")
    )
    assert "blocks of 'visit'" in repr(named)
    assert_allclose(moments_of(named).covariance, moments_of(runs).covariance)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"time": "t"}, "needs the length of a component"),
        ({"every": "6h", "component": "id"}, "every= needs time="),
        ({"period": "week", "component": "id"}, "period= needs time="),
        ({"time": "t", "every": "6h", "component": "id"}, "no component="),
        ({"time": "t", "every": "7h"}, "does not divide a day"),
        ({"time": "t", "every": "1D"}, "does not divide a day"),
        ({"time": "t", "every": "1MS"}, "period='year'"),
        ({"time": "t", "every": 6}, "length of time"),
        ({"time": "t", "every": "6"}, "length of time"),
        ({"time": "t", "every": "6h", "period": "month"}, "No period 'month'"),
        ({"time": "x", "every": "6h"}, "must hold dates and times"),
        ({"time": "gappy", "every": "6h"}, "'gappy' has no time in row 3"),
    ],
)
def test_refusals(rng, options, message):
    table = recording(rng, pd.date_range("2024-01-01", periods=96, freq="h"))
    table["gappy"] = table["t"].mask(table.index == 3)
    with pytest.raises(wc.InputError, match=message):
        wc.from_frame(table, **options, **COLUMNS)


class TestKernel:
    @pytest.fixture
    def panel(self, rng):
        table = recording(rng, pd.date_range("2024-01-01", periods=96, freq="h"), n=12)
        table["x"] *= 1 + table["t"].dt.hour // 6
        return wc.from_frame(table, time="t", every="6h", **COLUMNS)

    def test_midnight_lies_between_the_last_part_and_the_first(self, panel):
        kernel = wc.kernel(panel)
        sigma = kernel.fit.covariance.to_numpy()
        assert kernel.index.tolist() == [3, 9, 15, 21]
        for midnight in (0, 24, "00:00", datetime.time(0), pd.Timestamp("2030-05-05")):
            assert kernel(midnight, 9) == pytest.approx((sigma[0, 1] + sigma[3, 1]) / 2)
        assert kernel("06:00-12:00", datetime.time(22, 30)) == pytest.approx(
            0.75 * sigma[1, 3] + 0.25 * sigma[1, 0]
        )

    def test_eigenvalues_are_those_of_a_fine_grid_round_the_day(self, panel):
        kernel, hours = wc.kernel(panel), (np.arange(480) + 0.5) / 20
        expected = np.linalg.eigvalsh(kernel(hours[:, None], hours) / 20)[::-1]
        assert_allclose(kernel.eigen().values, expected[:4], rtol=1e-3)

    def test_a_night_is_one_stretch_through_midnight(self, rng):
        table = recording(rng, pd.date_range("2024-01-01", periods=96, freq="h"))
        night = table[~table["t"].dt.hour.between(4, 21)]
        kernel = wc.kernel(wc.from_frame(night, time="t", every="2h", **COLUMNS))
        assert kernel.index.tolist() == [23, 25, 27]
        with pytest.raises(wc.InputError, match="outside the index"):
            kernel(12, 1)

    def test_times_of_day_and_intervals_as_components(self, panel):
        def relabelled(components):
            return wc.kernel(wc.from_quantiles(panel.quantiles, components=components))

        numbers = relabelled([3, 9, 15, 21])
        times = relabelled([datetime.time(hour) for hour in (3, 9, 15, 21)])
        intervals = relabelled(pd.interval_range(0, 24, 4))
        assert times(datetime.time(4), 10) == pytest.approx(numbers(4, 10))
        assert intervals(4, 10) == pytest.approx(numbers(4, 10))
        assert times(0, 9) == pytest.approx((numbers(3, 9) + numbers(21, 9)) / 2)


HOURS = pd.date_range("2024-03-13", periods=96, freq="h")


@pytest.mark.parametrize(
    "form",
    [
        "%d/%m/%Y, %H:%M",
        "%d/%m/%Y %H:%M:%S.%f",
        "%F %H:%M:%S:250",
        "%m/%d/%Y %I:%M%p",
        "%F %H:%M:%S CEST",
        "%H:%M:%S",
        "%I:%M %p",
    ],
)
def test_stamps_as_devices_write_them(rng, form):
    table = recording(rng, HOURS).assign(day=lambda table: table["t"].dt.date)
    options = COLUMNS | {"time": "t", "every": "6h", "block": "day"}
    written = wc.from_frame(table.assign(t=table["t"].dt.strftime(form)), **options)
    assert_array_equal(written.quantiles, wc.from_frame(table, **options).quantiles)


def test_times_that_say_too_little(rng):
    table, options = recording(rng, HOURS), COLUMNS | {"time": "t", "every": "6h"}
    with pytest.raises(wc.InputError, match=r"without dates.*block="):
        wc.from_frame(table.assign(t=table["t"].dt.time), **options)
    with pytest.raises(wc.InputError, match=r"no time in row 5.*drop_unlabelled=\['t'\]"):
        wc.from_frame(table.assign(t=table["t"].mask(table.index == 5)), **options)
    with pytest.warns(wc.exceptions.DataWarning, match="fall in one part of the day"):
        wc.from_frame(table.assign(t=table["t"].dt.normalize()), **options)


@pytest.mark.parametrize("lazy", [False, True])
def test_runs_follow_the_stamps_and_not_the_rows(rng, lazy):
    table, options = recording(rng, HOURS), COLUMNS | {"time": "t", "every": "12h", "debias": True}
    shuffled = table.sample(frac=1, random_state=0, ignore_index=True)
    found = wc.from_frame(
        dd.from_pandas(shuffled, 3) if lazy else shuffled, block="runs", **options
    )
    by_days = wc.from_frame(table, **options)  # of which there are four
    assert_allclose(moments_of(found).covariance, moments_of(by_days).covariance)


def test_a_part_of_the_week_that_passes_midnight(rng):
    table = recording(rng, pd.date_range("2024-01-01", periods=56, freq="12h"))
    panel = wc.from_frame(table, time="t", every="84h", period="week", **COLUMNS)
    assert list(panel.components) == ["Mon 00:00-Thu 12:00", "Thu 12:00-Sun 24:00"]
