"""A declared support, for distributions that are given and not estimated."""

import numpy as np
import pandas as pd
import pytest

import wasscov as wc

WIDTHS = np.array([1.0, 2.5, 3, 4.5, 5, 7])
DOSES = pd.DataFrame({"dose": np.arange(6.0)})


def uniforms(kind, start=1.0, **options):
    """Uniform distributions from ``start``, ever wider, in two components."""
    ends = [[[start, start + w], [start, start + 2 * w]] for w in WIDTHS]
    if kind == "quantiles":
        return wc.from_quantiles(ends, **options)
    if kind == "densities":
        return wc.from_densities([[[1 / w] * 2, [0.5 / w] * 2] for w in WIDTHS], ends, **options)
    bandwidth = 0.5 if kind == "smoothed" else None
    return wc.from_histograms(np.ones((6, 2, 1)), ends, bandwidth=bandwidth, **options)


KINDS = pytest.mark.parametrize("kind", ["quantiles", "densities", "histograms", "smoothed"])


@KINDS
@pytest.mark.filterwarnings("ignore::wasscov.exceptions.InferenceWarning")
def test_predictions_modes_and_means_stay_inside(kind, tmp_path):
    uniforms(kind, support=(0, None), covariates=DOSES).save(tmp_path / "panel")
    panel = wc.load(tmp_path / "panel")
    assert panel.support.tolist() == [[0, np.inf]] * 2
    np.testing.assert_array_equal(panel.quantiles, uniforms(kind).quantiles)
    predicted = wc.regress(panel, "dose", n_resamples=19, rng=0).predict({"dose": [-20, 40]})
    assert predicted.quantiles.min() == 0
    assert predicted.quantiles[1, 0].max() > 40
    assert wc.modes(panel, 1).along(1, [-9, 9]).quantiles.min() == 0


@KINDS
def test_mass_outside_is_an_error_that_names_the_cell(kind):
    with pytest.raises(wc.InputError, match=r"(?i)subject 3, component 1.*1 to 10.*\[0, 9\]"):
        uniforms(kind, support=(0, 9))
    with pytest.raises(wc.InputError, match="outside the support"):
        uniforms(kind, start=-1, support={1: (0, None)})


@KINDS
def test_round_off_is_not_outside(kind):
    assert uniforms(kind, start=0.3, support=(0.1 + 0.2, None)).quantiles.min() >= 0.1 + 0.2


def test_a_component_without_a_declared_support_keeps_the_span_of_its_bins():
    assert uniforms("histograms", support={1: (0, 20)}).support.tolist() == [[1, 8], [0, 20]]


def test_empty_bins_may_lie_outside_and_smoothing_is_reflected_at_the_bound():
    counts = np.array([[[0, 3, 1]], [[0, 1, 1]]])
    cut = wc.from_histograms(counts, [-1, 0, 1, 2], bandwidth=0.7, support=(0, None))
    trimmed = wc.from_histograms(counts[..., 1:], [0, 1, 2], bandwidth=0.7)
    np.testing.assert_allclose(cut.quantiles, trimmed.quantiles)


def test_the_support_closes_an_open_bin():
    counts, edges = [[[1, 2, 1]], [[0, 1, 3]]], [-np.inf, 1, 2, np.inf]
    closed = wc.from_histograms(counts, edges, support=(0, 5))
    np.testing.assert_allclose(closed.quantiles, wc.from_histograms(counts, [0, 1, 2, 5]).quantiles)
    with pytest.raises(wc.InputError, match=r"above 2 holds 25% of the mass.*support"):
        wc.from_histograms(counts, edges, support=(0, None))
    with pytest.raises(wc.InputError, match="above 2 has mass, but the support ends at 2"):
        wc.from_histograms(counts, edges, support=(0, 2))


def test_an_empty_open_bin_needs_no_bound():
    panel = wc.from_histograms([[[1, 0]], [[2, 0]]], [0, 2, np.inf])
    assert panel.distribution(0, 0).mean() == pytest.approx(1)
