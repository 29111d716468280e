"""Intervals that allow for skew, the summary that shows them, and bands that say nothing."""

import re

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize, stats

import wasscov as wc
from analyses.advice import advised, caught
from wasscov.exceptions import InferenceWarning

pytestmark = pytest.mark.filterwarnings("ignore::wasscov.WasscovWarning")


def skewed(n, p=2, seed=0):
    rng = np.random.default_rng(seed)
    return np.exp(0.4 * (rng.normal(size=(n, 1)) + rng.normal(size=(n, p))))


def panel_of(x, **options):
    return wc.from_samples(x[..., None], resolution=4, missing="pairwise", **options)


@pytest.mark.parametrize("sign", [1, -1])
def test_far_end_of_a_covariance_solves_halls_cubic(sign):
    x = skewed(40) * [1, sign]
    fit, products = wc.covariance(panel_of(x)), sign * (x - x.mean(axis=0)).prod(axis=1)
    a, error = stats.skew(products) / 3 / np.sqrt(40), products.std() / np.sqrt(40)
    t = optimize.brentq(
        lambda t: t + a * t**2 + a**2 * t**3 / 3 + a / 2 - stats.t.ppf(0.025, 39), -50, 0
    )
    plain, widened = (fit.confidence_interval(method=m) for m in ("asymptotic", "widened"))
    near, far = ("low", "high")[::sign]
    assert getattr(widened, far)[0][1] == pytest.approx(
        sign * (products.mean() - t * error) * 40 / 39
    )
    assert getattr(widened, near)[0][1] == getattr(plain, near)[0][1]


def test_error_of_a_correlation_is_the_jackknifes():
    x = skewed(40)
    z = [np.arctanh(stats.pearsonr(*np.delete(x, i, axis=0).T).statistic) for i in range(40)]
    r, error = stats.pearsonr(*x.T).statistic, np.std(z) * np.sqrt(39)
    u, v = stats.zscore(x).T
    df = 2 * 40 / (stats.kurtosis(u * v - r * (u**2 + v**2) / 2, fisher=False) - 1)
    row = wc.covariance(panel_of(x)).summary().correlation.iloc[0]
    assert row["std_error"] == pytest.approx(error * (1 - r**2))
    reach = stats.t.ppf(0.975, min(df, 39)) * error
    assert_allclose(row[["low", "high"]], np.tanh(np.arctanh(r) + np.array([-reach, reach])))


def designs():
    x, gappy = skewed(24, 4), skewed(24, 4)
    gappy[:5, 0] = gappy[3:9, 2] = np.nan
    noisy = wc.datasets.simulate(24, 4, 30, rng=0)
    yield wc.covariance(panel_of(x * [1, -1, 1, 1]), ddof=1)
    yield wc.covariance(panel_of(gappy))
    yield wc.covariance(panel_of(x, clusters=np.arange(24) // 2))
    yield wc.covariance(noisy.panel(debias=True, resolution=16))


@pytest.mark.parametrize("method", ["widened", "asymptotic"])
def test_each_row_of_a_summary_agrees_with_itself(method):
    for fit in designs():
        for target, table in fit.summary(method=method).tables.items():
            ends = fit.confidence_interval(target=target, method=method)
            for pair, row in table.iterrows():
                assert row["low"] < row["estimate"] < row["high"]
                assert (row["low"], row["high"]) == (ends.low.loc[pair], ends.high.loc[pair])
            # At the level 1 − p, an interval just touches zero.
            for pair, row in table.dropna().head(3).iterrows():
                touching = fit.confidence_interval(1 - row["pvalue"], target, method=method)
                nearest = (touching.low if row["estimate"] > 0 else touching.high).loc[pair]
                assert nearest == pytest.approx(0, abs=1e-7)
                if target == "covariance":
                    assert row["t"] == pytest.approx(row["estimate"] / row["std_error"])


@pytest.mark.parametrize("target", ["covariance", "correlation", "partial_correlation"])
def test_widened_intervals_hold_the_plain_ones(target):
    for fit in designs():
        plain, wide = (
            fit.to_frame(target=target, method=method) for method in ("asymptotic", "widened")
        )
        assert_array_equal(wide["estimate"], plain["estimate"])
        assert ((wide["low"] <= plain["low"] + 1e-12) & (wide["high"] >= plain["high"])).all()


def test_no_pvalue_prints_as_zero(rng):
    x = rng.normal(size=(3000, 1)) + [0.01, 0.01, 4] * rng.normal(size=(3000, 3))
    x[:1500] *= 3
    panel = panel_of(x, groups=np.arange(3000) // 1500)
    test = wc.compare_groups(panel, distance="sqrt", n_resamples=9, rng=0)
    for summary in (wc.covariance(panel).summary(), test.summary()):
        for text in (summary.as_text(), summary.as_html(), summary.as_latex()):
            assert not re.search(r"(?<![\d.])0\.0+(e\+00)?(?!\d)", text)
    assert "<1e-300" in str(wc.covariance(panel).summary())


def test_summary_says_when_its_intervals_are_too_short():
    few, many = (wc.covariance(panel_of(skewed(n))) for n in (20, 100))
    assert any("too short" in note for note in few.summary().notes)
    assert not any("too short" in note for note in many.summary().notes)
    assert any("too short" in note for note in many.summary(method="asymptotic").notes)


@pytest.mark.parametrize("options", [{}, {"simultaneous": False, "method": "bootstrap"}])
def test_a_band_that_says_nothing_offers_one_that_does(options):
    kernel = wc.kernel(panel_of(skewed(5, 24)))
    band, (*_, message) = caught(InferenceWarning, kernel.variance_band, rng=0, **options)
    assert (band["high"] > 100 * band["variance"]).any()
    assert "says next to nothing" in str(message)
    band, again = caught(InferenceWarning, kernel.variance_band, **options | advised(message))
    assert not again
    assert (band["high"] < 20 * band["variance"]).all()


def test_tables_refuse_the_bootstrap():
    with pytest.raises(wc.InputError, match="'widened'"):
        wc.covariance(panel_of(skewed(9))).summary(method="bootstrap")
