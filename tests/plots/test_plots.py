"""What the figures show, read back from their artists."""

import warnings

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import wasscov as wc
from wasscov import plots
from wasscov._resampling.group_test import METHODS


@pytest.fixture(scope="module")
def panel():
    data = wc.datasets.simulate(
        30, 3, 300, correlation=[[1, -0.7, 0], [-0.7, 1, 0], [0, 0, 1]], rng=0
    )
    samples = data.samples * np.repeat([1, 2], 15)[:, None, None]
    return wc.from_samples(samples, components=[1990, 1991, 1995], groups=np.repeat(["a", "b"], 15))


@pytest.fixture(scope="module")
def fits(panel):
    return [wc.covariance(own) for own in panel.by_group().values()]


def test_heat_maps_share_a_centred_scale(panel, fits):
    limit = max(fit.covariance.max(axis=None) for fit in fits)
    for ax, fit in zip(plots.heatmap(panel), fits, strict=True):
        assert_allclose(ax.images[0].get_array(), fit.covariance)
        assert ax.images[0].get_clim() == (-limit, limit)


def test_circles_show_size_by_area_and_sign_by_colour(panel, fits):
    discs = [ax.collections[0] for ax in plots.circles(panel)]
    entries = np.ravel([fit.covariance for fit in fits])
    areas = np.concatenate([d.get_widths() for d in discs]) ** 2
    assert_allclose(areas / areas.max(), np.abs(entries) / entries.max())
    assert (np.concatenate([d.get_facecolor()[:, 0] for d in discs]) == (entries < 0)).all()


def test_clusters_are_outlined(fits):
    assert sorted(box.get_width() for box in plots.clustered(fits[0], 2).patches) == [1, 2]


def test_curves(panel, fits):
    x, y = plots.mean_densities(panel)[1].lines[2].get_data()
    assert np.trapezoid(x * y, x) == pytest.approx(fits[1].mean[1995].mean(), abs=0.02)
    t, y = plots.slices(panel, 1990, 1991)[0].lines[3].get_data()
    assert_allclose(y, fits[0].cross_covariance(1990, 1991, 0.75, t).iloc[0])
    assert_allclose(
        plots.variance_band(panel, rng=0).lines[1].get_xydata(), fits[1].variance.reset_index()
    )
    medians = plots.mean_surface(panel)[0].lines[1].get_ydata()
    assert medians[-1] == pytest.approx(fits[0].mean[1995].quantile(0.5))
    assert plots.kernel_surface(panel)[0].get_zlim()[1] == pytest.approx(fits[1].variance.max())
    levels = plots.kernel_contour(panel, target="correlation")[0].collections[0].levels
    assert (levels[0], levels[-1]) == pytest.approx((-1, 1))


@pytest.mark.filterwarnings("ignore::wasscov.exceptions.InferenceWarning")
@pytest.mark.parametrize("method", METHODS)
def test_null_distribution(panel, method):
    test = wc.compare_groups(
        panel, target="partial_correlation", method=method, n_resamples=199, rng=0
    )
    ax = plots.null_distribution(test)
    assert ax.get_title().split() == f"Test of equal partial correlation, {method} method".split()
    assert sum(bar.get_height() for bar in ax.patches) == 199
    assert ax.lines[0].get_xdata()[0] == test.statistic


def test_given_axes_are_used(panel):
    figure, axes = plt.subplots(1, 2)
    assert list(plots.heatmap(panel, ax=axes)) == list(axes)
    assert plt.get_fignums() == [figure.number]
    with pytest.raises(wc.InputError, match="needs 2 axes"):
        plots.circles(panel, ax=axes[0])


@pytest.mark.parametrize("p", [3, 40])
@pytest.mark.parametrize("draw", [plots.heatmap, plots.circles, plots.mean_densities])
def test_long_labels_are_plain_text_and_fit(draw, p):
    # As mathtext, these labels would not parse.
    names = [f"$\\nonsense^$ superior temporal gyrus, posterior part {k}" for k in range(p)]
    data = wc.datasets.simulate(8, p, 50, rng=0).panel(components=names, groups=["$^$", "_b"] * 4)
    figure = draw(data)[0].figure
    figure.canvas.draw()
    drawn, page = figure.get_tightbbox(), figure.bbox_inches.padded(0.02)
    assert page.contains(*drawn.min)
    assert page.contains(*drawn.max)


def test_dates_label_the_index():
    days = pd.date_range("2020-01-01", periods=6, freq="MS")
    ax = plots.variance_band(wc.datasets.simulate(9, 6, 50, rng=0).panel(components=days), rng=0)
    assert "Mar" in [label.get_text() for label in ax.get_xticklabels()]


def test_a_panel_is_warned_about_once(rng):
    samples = rng.normal(size=(20, 2, 1)) + rng.normal(size=(20, 2, 200))
    samples[3, 1] += 100
    panel = wc.from_samples(samples)
    with pytest.warns(wc.exceptions.InfluenceWarning):
        plots.heatmap({"all": panel})
    analysed = wc.from_samples(samples)
    with pytest.warns(wc.exceptions.InfluenceWarning):
        fit = wc.covariance(analysed)
    with warnings.catch_warnings(action="error"):
        for data in (panel, analysed, {"all": analysed}, fit):
            plots.subject_distributions(data)


def test_other_objects_are_refused():
    with pytest.raises(wc.InputError, match="not list"):
        plots.mean_densities([1, 2])
