"""A kernel goes round only where a subject's end runs into its own beginning."""

import datetime
import json
import zipfile

import numpy as np
import pandas as pd
import pytest

import wasscov as wc


def kernel(frame, every="6h", subject="id", **options):
    options |= {"estimator": "empirical", "population": "block" not in options, "resolution": 4}
    panel = wc.from_frame(frame, subject=subject, value="x", time="time", every=every, **options)
    return wc.kernel(panel)


def recordings(rng, start, hours):
    times = pd.date_range(f"2024-03-01 {start}", periods=hours, freq="h")
    frame = pd.DataFrame({"id": np.repeat(range(12), hours), "time": np.tile(times, 12)})
    return frame.assign(x=rng.normal(size=len(frame)) + rng.normal(size=12)[frame["id"]])


@pytest.fixture
def years(rng):
    days = pd.date_range("1991", "2010-12-31")
    months = rng.normal(size=240).repeat(days.to_period("M").value_counts(sort=False))
    return pd.DataFrame({"year": days.year, "time": days, "x": months})


def test_the_ends_of_a_year_are_january_and_december(years, tmp_path):
    kernel(years, "1MS", "year", period="year").fit.panel.save(tmp_path / "new")
    with zipfile.ZipFile(tmp_path / "new") as new, zipfile.ZipFile(tmp_path / "old", "w") as old:
        header = json.loads(new.read("panel.json")) | {"version": 2}
        del header["cycle"]["seam"]
        for name in new.namelist():
            old.writestr(name, json.dumps(header) if name == "panel.json" else new.read(name))
    for file in ("new", "old"):
        found = wc.kernel(wc.load(tmp_path / file))
        expected = found.fit.correlation.loc["Jan", "Dec"]
        assert found.correlation("2001-01-01", "2001-12-31") == pytest.approx(expected)
        assert found.correlation(0, 365) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("start", "hours", "index", "wraps"),
    [
        ("00:00", 24, [3, 9, 15, 21], False),
        ("12:00", 24, [15, 21, 27, 33], False),
        ("12:00", 36, [3, 9, 15, 21], True),
        ("00:00", 96, [3, 9, 15, 21], True),
    ],
)
@pytest.mark.filterwarnings("ignore::wasscov.exceptions.NoiseWarning")
def test_a_day_is_cut_where_its_subjects_begin(rng, start, hours, index, wraps):
    frame = recordings(rng, start, hours)
    apart = frame.assign(date=frame["time"].dt.date, time=frame["time"].dt.strftime("%H:%M"))
    for found in (kernel(frame), kernel(apart, block="date")):
        assert found.index.tolist() == index
        assert ("round the day" in repr(found)) == wraps


@pytest.mark.parametrize("hours", [24, 72])
def test_dask_finds_the_same_seam(rng, hours):
    frame = recordings(rng, "12:00", hours).sample(frac=1, random_state=0, ignore_index=True)
    lazy = pytest.importorskip("dask.dataframe").from_pandas(frame, 2)
    assert kernel(lazy)._axis.grid.period == kernel(frame)._axis.grid.period
    assert kernel(lazy).index.tolist() == kernel(frame).index.tolist()


def test_times_of_day_go_round_unless_the_subjects_are_days(rng):
    curves = rng.normal(size=(8, 4, 1)) + np.array([0, 1])
    hours = [datetime.time(hour) for hour in (3, 9, 15, 21)]
    for subjects, wraps in ((None, True), (pd.date_range("2024", periods=8), False)):
        panel = wc.from_quantiles(curves, subjects=subjects, components=hours)
        assert ("round the day" in repr(wc.kernel(panel))) == wraps
