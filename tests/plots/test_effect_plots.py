"""The figures of effects and of variation draw the results' own numbers."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
from numpy.testing import assert_allclose

import wasscov as wc


@pytest.fixture(scope="module")
def panel():
    samples = wc.datasets.simulate(45, 2, 200, rng=0).samples
    labels = {"groups": np.repeat(["a", "$b$", "c"], 15), "covariates": {"age": np.arange(45) % 7}}
    yield wc.from_samples(samples, resolution=64, **labels)
    plt.close("all")


def test_mean_differences(panel):
    found = wc.compare_means(panel, n_resamples=99, rng=0)
    axes = wc.plots.mean_differences(found)
    drawn = [axis.get_lines()[-1].get_ydata() for axis in axes]
    assert_allclose(np.ravel(drawn), found.bands()["estimate"])
    axes[0].figure.canvas.draw()


def test_effect_curves(panel):
    fit = wc.regress(panel, "age + group", n_resamples=99, rng=0)
    given = plt.subplots(1, 2)[1]
    assert list(wc.plots.effect_curves(fit, "age", ax=given)) == list(given)
    band = given[1].collections[0].get_paths()[0].vertices[:, 1]
    assert band.max() == fit.bands().query("term == 'age' and component == 1")["high"].max()
    with pytest.raises(wc.InputError, match="No term 'sex'"):
        wc.plots.effect_curves(fit, "sex")
    with pytest.raises(wc.InputError, match="result of regress"):
        wc.plots.effect_curves(panel)


def test_variance_parts(panel):
    parts = wc.covariance(panel).decompose()
    widths = [bar.get_width() for bar in wc.plots.variance_parts(parts).patches]
    assert_allclose(widths, parts.shares.T.to_numpy().ravel())


def test_mode_densities(panel):
    axes = wc.plots.mode_densities(wc.modes(panel, 2))
    assert len(axes) == 4
    for line in axes[0].get_lines():
        assert np.trapezoid(line.get_ydata(), line.get_xdata()) == pytest.approx(1, abs=0.03)
