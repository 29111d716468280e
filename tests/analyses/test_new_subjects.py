"""Distances against POT's, and the scores and features of subjects that a fit has not seen."""

import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import cdist, squareform
from sklearn.base import clone
from sklearn.linear_model import Ridge, RidgeCV
from sklearn.model_selection import GridSearchCV, LeaveOneOut, cross_val_predict, cross_val_score
from sklearn.pipeline import make_pipeline

import wasscov as wc
from wasscov.exceptions import MatrixWarning, NoiseWarning
from wasscov.sklearn import QuantileFeatures


@pytest.fixture
def curves(rng):
    return np.sort(rng.normal(size=(30, 2, 5))) * [[1], [10]] + rng.normal(size=(30, 2, 1))


def panel_of(curves, **options):
    options = {"components": ["a", "b"], "resolution": 32, "population": True, **options}
    return wc.from_samples(curves, estimator="empirical", **options)


def test_distances_are_pots(rng):
    import ot

    samples = rng.gamma(2, size=(6, 2, 8)) + 5 * rng.normal(size=(6, 2, 1))
    panel = wc.from_samples(samples, estimator="empirical", resolution=4096)
    squares = [[ot.wasserstein_1d(x.T, y.T, p=2).sum() for y in samples] for x in samples]
    assert np.allclose(wc.distances(panel), np.sqrt(squares), rtol=1e-4)
    assert np.allclose(wc.distances(panel[:1], panel), np.sqrt(squares)[:1], rtol=1e-4)


def test_near_subjects_are_not_lost_to_round_off(rng):
    shifts = rng.choice([0, 1e3], 300) + rng.integers(50, size=300) * 1e-7
    matrix = wc.distances(panel_of(shifts[:, None, None] + [0, 1], components=["a"]))
    assert np.allclose(matrix, abs(shifts - shifts[:, None]), rtol=1e-5, atol=0)
    assert len(squareform(matrix)) == 300 * 299 // 2  # which checks for exact symmetry


def test_gaps_are_scaled_up_by_the_share_of_variance():
    shifts = np.array([[0, 0], [1, 2], [2, 4], [3, np.nan], [np.nan, 6]])
    with pytest.warns(MatrixWarning, match="2 entries are NaN"):
        matrix = wc.distances(panel_of(shifts[..., None] + [0, 1], missing="pairwise"))
    assert np.allclose(matrix[0], np.sqrt([0, 5, 20, 45, 45]))


def test_noise_and_memory(rng, monkeypatch):
    panel = wc.from_samples(rng.normal(size=(20, 1, 30)), estimator="empirical")
    with pytest.warns(NoiseWarning, match="largely chance"):
        wc.distances(panel)
    many = panel_of(rng.normal(size=(1000, 2, 2)))
    monkeypatch.setattr("wasscov._utils.memory.machine_memory", lambda: 8e6)
    with pytest.raises(wc.InputError, match="a few subjects at a time"):
        wc.distances(many)


@pytest.mark.filterwarnings("ignore::wasscov.exceptions.InferenceWarning")
@pytest.mark.parametrize("weights", [None, range(1, 31)])
@pytest.mark.parametrize("standardize", [False, True])
def test_features_have_those_distances_and_learn_from_training_alone(curves, standardize, weights):
    panel = panel_of(curves, subject_weights=weights)
    train, test = panel[:20], panel[20:]
    features = pickle.loads(pickle.dumps(clone(QuantileFeatures(standardize)).fit(train)))
    expected = wc.distances(test, train, standardize)
    assert np.allclose(cdist(features.transform(test), features.transform(train)), expected)
    assert np.array_equal(features.transform(test[:1]), features.transform(test)[:1])
    assert np.allclose(features.scale_**2, wc.covariance(train).variance if standardize else 1)
    assert len(set(features.get_feature_names_out())) == 64


def test_another_resolution_or_order_is_taken_and_other_components_are_not(curves):
    panel = wc.from_quantiles(curves, components=["a", "b"], resolution=32)
    finer = wc.from_quantiles(curves[:, ::-1], components=["b", "a"], resolution=500)
    for fitted in (QuantileFeatures().fit(panel), wc.modes(panel)):
        assert np.allclose(fitted.transform(finer), fitted.transform(panel), atol=2e-3)
        with pytest.raises(wc.InputError, match=r"lacks component\(s\) 'b'"):
            fitted.transform(panel_of(curves, components=["a", "z"]))
        with pytest.raises(wc.InputError, match="'a' is a − b here"):
            fitted.transform(panel.contrast({"a": "a - b", "b": "b - a"}))


def test_model_selection_takes_a_panel(curves):
    panel, spread = panel_of(curves), np.ptp(curves[:, 1], axis=1)
    assert cross_val_score(make_pipeline(QuantileFeatures(), RidgeCV()), panel, spread).min() > 0.9
    model = make_pipeline(QuantileFeatures(), Ridge())
    search = GridSearchCV(model, {"ridge__alpha": [0.1, 1e6]}, cv=2).fit(panel, spread)
    assert search.best_params_ == {"ridge__alpha": 0.1}
    assert len(cross_val_predict(model, panel[:4], spread[:4], cv=LeaveOneOut())) == 4
    names = [f"s{i}" for i in range(30)]
    with pytest.raises(wc.InputError, match="not in the panel's order"):
        model.fit(panel_of(curves, subjects=names), pd.Series(spread, names[::-1]))


@pytest.mark.end_to_end
def test_importing_wasscov_does_not_load_sklearn():
    code = "import sys, wasscov; sys.exit('sklearn' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


@pytest.mark.filterwarnings("ignore::wasscov.exceptions.MatrixWarning")
@pytest.mark.parametrize("gaps", [False, True])
@pytest.mark.parametrize("weights", [None, range(1, 31)])
@pytest.mark.parametrize("options", [{}, {"adjust": "center(age) + group", "standardize": True}])
def test_transform_gives_the_scores(curves, options, weights, gaps):
    curves[: 4 * gaps, 1] = np.nan
    design = {"groups": [*"xyz"] * 10, "covariates": {"age": curves[:, 0, 0]}}
    panel = panel_of(curves, missing="pairwise", subject_weights=weights, **design)
    modes = wc.modes(panel, 2, **options)
    assert np.allclose(modes.transform(panel), modes.scores)
    assert np.allclose(modes.transform(panel[[7, 1]]), modes.scores.iloc[[7, 1]])


def test_new_subjects_get_scikit_learns_scores(curves):
    from sklearn.decomposition import PCA

    panel = panel_of(curves)
    expected = make_pipeline(QuantileFeatures(), PCA(2, svd_solver="full")).fit(panel[:20])
    scores = wc.modes(panel[:20], 2).transform(panel[20:])
    assert np.allclose(abs(scores), abs(expected.transform(panel[20:])))


@pytest.mark.filterwarnings("ignore::wasscov.exceptions.NoiseWarning")
def test_panels_of_different_common_sizes_are_not_compared(rng):
    samples = rng.normal(size=(12, 1, 30))
    old, new = (wc.from_samples(x, estimator="common_size") for x in (samples, samples[..., :10]))
    uses = wc.modes(old).transform, QuantileFeatures().fit(old).transform
    for use in (*uses, lambda panel: wc.distances(panel, old)):
        with pytest.raises(wc.InputError, match=r"size 10, and those have 30.*size=10"):
            use(new)
        use(old[:3])
