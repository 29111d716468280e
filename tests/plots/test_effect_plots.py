"""The figures of effects and of variation draw the results' own numbers."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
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


PLOTS = {
    "differences": lambda panel, **options: wc.plots.mean_differences(
        wc.compare_means(panel, n_resamples=99, rng=0), **options
    ),
    "effects": lambda panel, **options: wc.plots.effect_curves(
        wc.regress(panel, "arm", n_resamples=99, rng=0), **options
    ),
    "modes": lambda panel, **options: wc.plots.mode_densities(wc.modes(panel, 1), **options),
}


def weights(scale=1):
    """Two arms, weighed three times; the last time in another unit if ``scale`` says so."""
    rng = np.random.default_rng(0)
    x = rng.normal(size=(24, 3, 200)) + 0.3 * rng.normal(size=(24, 3, 1))
    index = pd.MultiIndex.from_product(
        [range(24), ["before", "during", "later"], range(200)], names=["id", "when", "k"]
    )
    table = pd.DataFrame({"kg": (x * [[1], [1.3], [scale]]).ravel()}, index).reset_index()
    table["arm"] = np.where(table["id"] % 2, "diet", "control")
    return wc.from_frame(
        table, subject="id", component="when", value="kg", group="arm", resolution=64
    )


@pytest.mark.parametrize("draw", PLOTS.values(), ids=PLOTS)
def test_only_components_in_one_unit_share_a_scale(draw):
    def scales(axes):
        return len({(axis.get_xlim(), axis.get_ylim()) for axis in axes})

    axes = draw(weights())
    assert scales(axes) == 1
    assert "kg" in axes[0].get_xlabel() + axes[0].get_ylabel()
    assert scales(draw(weights(1000))) == 3
    assert scales(draw(weights(1000), components=["before", "during"])) == 1


@pytest.mark.parametrize("draw", PLOTS.values(), ids=PLOTS)
def test_chosen_components_keep_their_own_curves(draw):
    panel = weights(1000)
    whole, some = draw(panel), draw(panel, components=["later", "before"])
    assert [axis.get_title() for axis in some] == ["before", "later"]
    for own, same in zip(some, whole[::2], strict=True):
        assert_allclose(own.get_lines()[-1].get_xydata(), same.get_lines()[-1].get_xydata())
    assert draw(panel, components="during").get_title() == "during"
    for wrong, reason in ([], "is empty"), (["after"], "No component 'after'"):
        with pytest.raises(wc.InputError, match=reason):
            draw(panel, components=wrong)


def test_an_effect_names_its_label_in_plain_words():
    assert PLOTS["effects"](weights())[0].get_ylabel() == "Effect of arm = diet\n(kg)"


def test_the_kind_of_a_modes_curves(ratings):
    modes = wc.modes(ratings, 1)
    axis = wc.plots.mode_densities(modes, step=2)[0]
    assert axis.get_xlabel() == "Quantile level"
    assert axis.get_ylabel().endswith("(stars)")
    levels, values = axis.get_lines()[-1].get_data()
    assert_allclose(values, modes.along(1, [2]).distribution(2, 2001).quantile(levels))
    assert wc.plots.mode_densities(modes, kind="density")[0].get_xlabel() == "stars"
    assert PLOTS["modes"](weights(), kind="quantile")[0].get_xlabel() == "Quantile level"
    with pytest.raises(wc.InputError, match="No kind 'bars'"):
        wc.plots.mode_densities(modes, kind="bars")


def test_means_by_component_share_a_scale_in_one_unit():
    for scale, count in (1, 1), (1000, 3):
        axes = wc.plots.mean_densities(weights(scale), by="component")
        assert len({(axis.get_xlim(), axis.get_ylim()) for axis in axes}) == count


@pytest.mark.filterwarnings("ignore::wasscov.exceptions.MatrixWarning")
def test_a_component_without_variance_is_not_left_blank(words):
    ends = [[[k, k + 1], [0, 1]] for k in range(9)]
    axis = wc.plots.variance_parts(wc.covariance(wc.from_quantiles(ends)).decompose())
    assert words(axis) == "No variance to divide"
