"""The figures of matrices."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import wasscov as wc
from wasscov import plots

pytestmark = pytest.mark.filterwarnings("ignore::wasscov.WasscovWarning")


def uniforms(shifts, **options):
    return wc.from_quantiles(shifts[..., None] + np.arange(2), resolution=8, **options)


def test_partial_correlations(rng):
    shifts = rng.normal(size=(30, 3)) + rng.normal(size=(30, 1))
    inverse = np.linalg.inv(np.cov(shifts.T))
    expected = 2 * np.eye(3) - inverse / np.sqrt(np.outer(np.diag(inverse), np.diag(inverse)))
    panel = uniforms(shifts)
    ax = plots.heatmap(panel, target="partial_correlation")
    assert_allclose(ax.images[0].get_array(), expected)
    assert ax.figure.axes[1].get_ylabel() == "Partial correlation"
    discs = plots.circles(panel, target="partial_correlation").collections[0].get_widths()
    assert_allclose(discs / discs.max(), np.abs(expected).ravel())
    surface = plots.kernel_contour(panel, target="partial_correlation").collections[0]
    assert (surface.zmin, surface.zmax) == pytest.approx((expected.min(), 1))


def test_circles_spread_out_high_correlations(words):
    matrix = pd.DataFrame([[1, 0.9, 0.95], [0.9, 1, 0.99], [0.95, 0.99, 1]])
    ax = plots.circles(matrix, target="correlation")
    widths, key = (discs.get_widths() for discs in ax.collections)
    assert widths[2] > 1.4 * widths[1]
    assert widths[5] > 1.4 * widths[2]
    shown = [float(word) for word in words(ax).split()[9:-1]]
    assert key[shown.index(0.9)] == pytest.approx(widths[1])
    assert words(ax).split()[:3] == ["1.00", "0.90", "0.95"]


def test_clustered_labels_every_row(rng):
    fit = wc.covariance(uniforms(rng.normal(size=(70, 56))))
    ax = plots.clustered(fit, kind="heatmap")
    order = wc.cluster(fit).correlation
    assert [int(label.get_text()) for label in ax.get_yticklabels()] == list(order.index)
    assert_allclose(ax.images[0].get_array(), order)


def test_undefined_and_clipped_entries_are_marked(words):
    # No subject has both a and c; those with a and b are the ones far from a's mean.
    nan = np.nan
    shifts = [[-9, -9, nan], [9, 9, nan], [8, 8, nan], *[[0, nan, nan]] * 3]
    shifts += [[nan, 0, 1], [nan, 1, -1], [nan, -1, 0]]
    samples = [[[] if np.isnan(x) else [x, x + 1] for x in row] for row in shifts]
    fit = wc.covariance(wc.from_samples(samples, components=list("abc"), missing="pairwise"))
    ax = plots.heatmap(fit, target="correlation")
    assert ax.collections[0].get_offsets().tolist() == [[2, 0], [0, 2]]
    assert [t.get_position() for t in ax.texts if t.get_text() == "1.00*"] == [(1, 0), (0, 1)]
    assert words(ax).endswith("× undefined\n* estimated beyond ±1")
    assert plots.clustered(fit, 2, kind="heatmap").images[0].get_array().mask.sum() == 2


def test_a_component_without_correlations_comes_last(rng):
    shifts = rng.normal(size=(10, 4)) * [0, 1, 1, 1]
    ax = plots.clustered(uniforms(shifts), 2)
    assert ax.get_yticklabels()[-1].get_text() == "0"
    assert sum(box.get_width() for box in ax.patches) == 3


def test_a_small_variance_in_other_units_keeps_a_colour(rng):
    image = plots.heatmap(uniforms(rng.normal(size=(10, 2)) * [1, 1000])).images[0]
    assert image.norm(0) == pytest.approx(0.5)
    assert image.norm(image.get_array()[0, 0]) > 0.55


def test_a_group_test_gives_its_adjusted_matrices(rng, words):
    age = rng.normal(size=40)
    shifts = rng.normal(size=(40, 2)) + 5 * age[:, None]
    panel = uniforms(shifts, groups=["a", "b"] * 20, covariates={"age": age})
    test = wc.compare_groups(panel, adjust="age", n_resamples=19, rng=0)
    for ax, matrix in zip(plots.heatmap(test), test.matrices.values(), strict=True):
        assert_allclose(ax.images[0].get_array(), matrix)
        assert words(ax).endswith("Adjusted for age")
