"""The figures of means, subjects and single cells."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from matplotlib.legend import Legend
from numpy.testing import assert_allclose
from scipy import signal, stats

import wasscov as wc
from wasscov import plots

pytestmark = pytest.mark.filterwarnings("ignore::wasscov.WasscovWarning")


def peaks(heights):
    return len(signal.find_peaks(heights, prominence=heights.max() / 100)[0])


def named(ax):
    keys = [key for key in ax.artists if isinstance(key, Legend)]
    return [text.get_text() for key in keys for text in key.get_texts()]


@pytest.mark.parametrize("estimator", ["boundary_kde", "empirical"])
def test_a_smooth_mean_has_no_notches(rng, estimator):
    panel = wc.from_samples(rng.normal(size=(15, 1, 60)), estimator=estimator)
    x, smooth = plots.mean_densities(panel).lines[0].get_data()
    _, exact = plots.mean_densities(panel, smooth=False).lines[0].get_data()
    assert peaks(smooth) == 1 < peaks(exact)
    assert_allclose(smooth, stats.norm.pdf(x), atol=0.06)
    assert np.trapezoid(smooth, x) == pytest.approx(1, abs=0.01)


def test_smoothing_keeps_sharp_peaks_and_true_gaps(rng):
    samples = rng.normal(size=(20, 1, 1000)) + 30 * rng.permutation(np.arange(1000) % 2)
    x, y = plots.mean_densities(wc.from_samples(samples, estimator="empirical")).lines[0].get_data()
    assert_allclose(y, (stats.norm.pdf(x) + stats.norm.pdf(x, 30)) / 2, atol=0.02)


def test_given_distributions_are_not_smoothed():
    panel = wc.from_quantiles([[[0, 1]], [[2, 5]]])
    assert_allclose(plots.mean_densities(panel).lines[0].get_ydata()[1:-1], 0.5)


def test_discrete_data_get_quantile_curves(ratings):
    ax = plots.mean_densities(ratings)
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("Quantile level", "stars")
    for line, mean in zip(ax.lines, wc.covariance(ratings).mean.values(), strict=True):
        assert_allclose(line.get_ydata(), mean.quantile(line.get_xdata()))
    assert plots.mean_densities(ratings, kind="density").get_xlabel() == "stars"
    assert plots.cell_estimate(ratings, 0, 2001).get_ylabel() == "stars"
    assert len(plots.mean_surface(ratings).figure.axes) == 1  # no colour bar


def test_point_masses_get_quantile_curves_and_fine_rounding_does_not(rng):
    values = rng.normal(size=(12, 2, 1)) / 4 + rng.normal(size=(12, 2, 200))
    censored = wc.from_samples(np.maximum(values, 0), estimator="empirical")
    assert plots.mean_densities(censored).get_xlabel() == "Quantile level"
    assert plots.mean_densities(wc.from_samples(np.round(20 * values))).get_xlabel() == "Value"


def test_different_units_do_not_share_an_axis(rng):
    table = pd.DataFrame({"id": np.repeat(range(10), 50)})
    table["pulse"], table["fever"] = rng.normal([70, 37], [10, 0.4], (500, 2)).T
    panel = wc.from_frame(table, subject="id", value=["pulse", "fever"])
    pulse, fever = plots.mean_densities(panel)
    assert (pulse.get_xlabel(), fever.get_xlabel()) == ("pulse", "fever")
    assert 35 < fever.get_xlim()[0] < fever.get_xlim()[1] < 39
    assert plots.subject_distributions(panel)[1].get_ylim()[1] < 40
    assert len(plots.mean_densities(panel, ax=plt.subplots()[1]).lines) == 2


def test_each_subject_is_drawn_with_its_group_and_gaps_are_skipped(rng):
    samples = (rng.normal(size=(12, 2, 1)) + rng.normal(size=(12, 2, 80))).tolist()
    samples[0][1] = []
    panel = wc.from_samples(samples, groups=["a", "b"] * 6, missing="pairwise")
    ax = plots.subject_distributions(panel, 1)
    assert not named(ax)
    for k, rows in enumerate([[2, 4, 6, 8, 10], [1, 3, 5, 7, 9, 11]]):
        drawn = np.array(ax.collections[k].get_segments())[..., 1]
        assert_allclose(np.sort(drawn, axis=0), np.sort(panel.quantiles[rows, 1], axis=0))
        assert_allclose(ax.lines[k].get_ydata(), panel.quantiles[rows, 1].mean(axis=0))


@pytest.mark.parametrize("kind", ["quantile", "density"])
def test_a_ruling_subject_is_named_and_does_not_flatten_the_others(rng, kind):
    samples = rng.normal(size=(40, 2, 1)) + rng.normal(size=(40, 2, 80))
    samples[7, 1, 0] = 9999
    fit = wc.covariance(wc.from_samples(samples, estimator="empirical"))
    calm, ruled = plots.subject_distributions(fit, kind=kind)
    share = fit.influence().loc[7, 1]
    assert named(calm) == []
    assert named(ruled) == [f"Subject 7: {share:.0%} of variance,\noff the scale to 9999"]
    assert (ruled.get_ylim() if kind == "quantile" else ruled.get_xlim())[1] < 10


def test_shares_are_of_the_own_group(words):
    shifts = np.tile(np.linspace(-1, 1, 10), 2)
    shifts[13] = 3
    panel = wc.from_quantiles(shifts[:, None, None] + [0, 1], groups=np.repeat(["a", "b"], 10))
    squares = (shifts[10:] - shifts[10:].mean()) ** 2
    ax = plots.subject_distributions(panel)
    assert named(ax) == [f"Subject 13: {squares[3] / squares.sum():.0%} in b"]
    assert words(ax) == "Shares are of each group's variance"


def test_many_subjects_get_bands_and_a_selection(rng, words):
    shifts = rng.normal(size=2000)
    panel = wc.from_quantiles(shifts[:, None, None] + [0, 1], resolution=16)
    ax = plots.subject_distributions(panel)
    outer, inner, curves = ax.collections
    for band, levels in ((outer, [0.05, 0.95]), (inner, [0.25, 0.75])):
        t, x = band.get_paths()[0].vertices.T
        expected = np.quantile(shifts, levels, method="inverted_cdf")
        assert_allclose([(x - t).min(), (x - t).max()], expected, atol=1e-9)
    drawn = [x - t for (t, x), *_ in curves.get_segments()]
    assert len(drawn) < 100
    assert drawn[-1] == pytest.approx(shifts[np.abs(shifts - shifts.mean()).argmax()])
    assert "a selection" in words(ax)


def test_of_many_components_the_ruled_ones_are_shown(rng, words):
    shifts = rng.normal(size=(40, 30, 1))
    shifts[2, 1] = 500
    axes = plots.subject_distributions(wc.from_quantiles(shifts + np.arange(2), resolution=16))
    assert [ax.get_title() for ax in axes[:2]] == ["0", "1"]
    assert "12 of 30 components" in words(axes[8])


def test_a_histogram_of_rounded_data_is_no_comb():
    values = np.tile(np.arange(100.0), 9)
    ax = plots.cell_estimate(wc.from_samples([[values], [values + 0.3]]), 0, 0, values)
    assert_allclose([bar.get_height() for bar in ax.patches], 0.01)
