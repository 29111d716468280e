"""The figures along an index."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import wasscov as wc
from wasscov import plots

pytestmark = pytest.mark.filterwarnings("ignore::wasscov.WasscovWarning")


def timed(stamps, every, period="day"):
    rng = np.random.default_rng(0)
    table = pd.MultiIndex.from_product([range(8), stamps], names=["id", "at"]).to_frame(index=False)
    table["pulse"] = table["id"] + rng.normal(size=len(table))
    options = {"every": every, "period": period, "resolution": 16}
    return wc.kernel(wc.from_frame(table, subject="id", time="at", value="pulse", **options))


def ticks(ax):
    return {label.get_text(): label.get_position()[0] for label in ax.get_xticklabels()}


@pytest.mark.parametrize(
    ("step", "every", "period", "length", "expected"),
    [
        ("15min", "6h", "day", 24, {"00:00": 0, "06:00": 6, "24:00": 24}),
        ("2h", "1D", "week", 7, {"Mon": 0.5, "Sun": 6.5}),
        ("4D", "1MS", "year", 365, {"Jan": 15.5, "Mar": 74.5}),
    ],
)
def test_a_period_is_drawn_whole_and_its_ends_meet(step, every, period, length, expected):
    kernel = timed(pd.date_range("2023-01-02", periods=192, freq=step), every, period)
    band = plots.variance_band(kernel, simultaneous=False)
    y, variance = band.lines[0].get_data()
    assert_allclose(variance[1:-1], kernel.fit.variance)
    assert variance[0] == pytest.approx(variance[-1])
    assert min(variance[[1, -2]]) < variance[0] < max(variance[[1, -2]])
    assert (y[0], y[-1]) == (0, length)
    assert band.get_ylabel().startswith("Variance of pulse")
    for ax in (band, plots.kernel_contour(kernel), plots.mean_surface(kernel)):
        assert ax.get_xlim() == pytest.approx((0, length))
        assert expected.items() <= ticks(ax).items()


@pytest.mark.parametrize(
    ("start", "step", "every", "period", "expected"),
    [
        ("2023-01-02 20:00", "10min", "1h", "day", {"22:00": 22, "02:00": 26}),
        ("2023-01-08 18:00", "20min", "3h", "week", {"Mon\n03:00": 7.125}),
        ("2022-11-01", "2D", "1MS", "year", {"Dec": 349.5, "Jan": 380.5}),
        ("2023-02-05", "12h", "5D", "year", {"Feb 7": 37.5}),
    ],
)
def test_part_of_a_period_is_drawn_in_one_piece(start, step, every, period, expected):
    kernel = timed(pd.date_range(start, periods=60, freq=step), every, period)
    ax = plots.variance_band(kernel, simultaneous=False)
    assert ax.get_xlim() == pytest.approx(kernel.index[[0, -1]])
    assert expected.items() <= ticks(ax).items()


def test_a_cut_band_is_marked(rng, words):
    shifts = rng.normal(size=(5, 4, 1))
    kernel = wc.kernel(wc.from_quantiles(shifts + np.arange(2), resolution=8))
    ax, band = plots.variance_band(kernel, rng=0), kernel.variance_band(rng=0)
    cut = band["high"] > ax.get_ylim()[1]
    assert cut.any()
    assert_allclose(ax.collections[1].get_offsets()[:, 0], kernel.index[cut])
    reach = float(words(ax).split()[-1].replace(",", ""))
    assert reach == pytest.approx(band["high"].max(), rel=0.005)


def test_a_whole_band_is_not_marked(ratings, words):
    assert not words(plots.variance_band(ratings, simultaneous=False))
