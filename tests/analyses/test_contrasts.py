"""A panel of contrasts against L Σ Lᵀ, and the test of components against the paired t-test."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import wasscov as wc
from wasscov.exceptions import DataWarning, InferenceWarning, MatrixWarning

LABELS = ["a", "b", "c"]
L = pd.DataFrame([[-1, 1, 0], [-0.5, -0.5, 1]], ["gain", "late"], LABELS)
GAIN = {"gain": {"b": 1, "a": -1}}


def shifted(shifts, width=1, **options):
    """Distributions that differ only in location."""
    options = {"components": LABELS[: shifts.shape[1]], "resolution": 8, **options}
    cells = shifts[..., None] + np.linspace(0, width, 8)
    return wc.from_samples(cells, estimator="empirical", population=True, **options)


def samples(rng, n=40, size=24):
    return 3 * rng.normal(size=(n, 3, 1)) + rng.gamma(2, size=(n, 3, size))


@pytest.mark.parametrize(
    "options",
    [{}, {"debias": True}, {"debias": True, "paired": True}, {"subject_weights": range(1, 41)}],
    ids=["plain", "debiased", "paired", "weighted"],
)
@pytest.mark.parametrize("adjust", [None, "age"])
def test_the_matrix_is_transformed_and_survives_saving(rng, options, adjust, tmp_path):
    ages = {"age": rng.normal(size=40)}
    options = {"components": LABELS, "covariates": ages, "resolution": 24, **options}
    panel = wc.from_samples(samples(rng), estimator="empirical", **options)
    panel.contrast(L).save(tmp_path / "effects")
    effects = wc.load(tmp_path / "effects")
    whole, fit = (wc.covariance(x, adjust=adjust) for x in (panel, effects))
    assert np.allclose(fit.covariance, L @ whole.covariance @ L.T, rtol=1e-10)
    assert np.allclose(fit.decompose().location, L @ whole.decompose().location @ L.T)
    assert np.array_equal(effects.contrasts, L)


@pytest.mark.filterwarnings("ignore::wasscov.WasscovWarning")
def test_whole_weights_decompose_as_repeated_subjects(rng):
    cells, counts = samples(rng, 12) ** rng.integers(1, 3, (12, 1, 1)), rng.integers(1, 5, 12)
    options = {"components": LABELS, "estimator": "empirical", "resolution": 24}
    weighted = wc.from_samples(cells, subject_weights=counts, **options)
    repeated = wc.from_samples(cells.repeat(counts, axis=0), **options)
    spreads = [wc.covariance(x.contrast(L)).decompose().spread for x in (weighted, repeated)]
    assert np.allclose(*spreads, rtol=1e-10)


@pytest.mark.filterwarnings("ignore::wasscov.WasscovWarning")
def test_groups_whose_larger_cells_differ_in_size_differ_in_noise(rng):
    cells = [[rng.normal(size=20), rng.normal(size=size)] for size in [400] * 150 + [20] * 150]
    options = {"components": ["a", "b"], "groups": ["x"] * 150 + ["y"] * 150, "resolution": 40}
    plain, common = (
        wc.compare_groups(
            wc.from_samples(cells, estimator=name, **options).contrast(GAIN), n_resamples=9, rng=0
        )
        for name in ("empirical", "common_size")
    )
    assert "unequal_noise" in [caution.kind for caution in plain.cautions]
    # All that varies is noise: twice the mean variance of the order statistics of 20 normals.
    expected = 2 * np.sort(rng.normal(size=(20_000, 20))).var(axis=0).mean()
    assert np.allclose([x.iloc[0, 0] for x in common.matrices.values()], expected, rtol=0.15)


def test_everything_after_the_panel_is_that_of_the_subtracted_numbers(rng):
    shifts = rng.normal(size=(60, 3))
    shifts[:5, 0] = np.nan
    design = {
        "groups": ["x", "y"] * 30,
        "clusters": np.arange(60) // 2 % 25,
        "covariates": {"age": rng.normal(size=60)},
        "subject_weights": rng.uniform(1, 2, 60),
        "missing": "pairwise",
    }
    contrasts = {"gain": "b - a", "late": "c - b"}
    effects = shifted(shifts, **design).contrast(contrasts)
    direct = shifted(np.diff(shifts), 0, **design)
    for result in (
        lambda x: wc.covariance(x).confidence_interval(method="widened").high,
        lambda x: wc.compare_groups(x, method="auto", n_resamples=99, rng=0).pvalue,
        lambda x: wc.compare_means(x, n_resamples=99, rng=0).statistic,
        lambda x: wc.regress(x, "age", n_resamples=99, rng=0).r_squared,
        lambda x: wc.modes(x, 1).variance,
    ):
        assert np.allclose(result(effects), result(direct))


@pytest.mark.parametrize(
    "use",
    [
        lambda x: x.distribution(0, "gain"),
        lambda x: wc.covariance(x).mean,
        lambda x: wc.modes(x, 1).along(1),
        lambda x: wc.regress(x, "group", n_resamples=9).predict(),
        lambda x: wc.compare_means(x, n_resamples=9).means,
        lambda x: wc.plots.mean_densities(x),
        lambda x: wc.plots.subject_distributions(x, kind="density"),
    ],
)
def test_what_needs_a_distribution_refuses(rng, use):
    effects = shifted(rng.normal(size=(30, 2)), groups=[0, 1] * 15).contrast(GAIN)
    with pytest.raises(wc.InputError, match="signed curve"):
        use(effects)


@pytest.mark.parametrize(
    ("labels", "text", "row"),
    [
        (["0-6", "6-12", "6"], "6-12 - 0-6", [-1, 1, 0]),
        ([1, 2, -1], "2 - 0.5*1 - .5 * -1", [-0.5, 1, -0.5]),
        ([1, 2, -1], "-1 -1", [-1, 0, 1]),
        (["a b", "a", "b"], "−a b + 2 × a-b", [-1, 2, -1]),
    ],
)
def test_a_contrast_as_text(rng, labels, text, row):
    panel = shifted(rng.normal(size=(4, 3)), components=labels)
    assert panel.contrast({"x": text}).contrasts.iloc[0].tolist() == [x for x in row if x]


@pytest.mark.parametrize(
    ("contrasts", "message"),
    [
        ({"b": 1, "a": -1}, "must map components"),
        ({"x": {"z": 1}}, "No component 'z'"),
        ({"x": {"a": np.nan}}, "finite number"),
        ({"x": "a - a"}, "other than zero"),
        ({"x": "a - z"}, "from 'z' on"),
        ({"x": "a -"}, "ends in"),
    ],
)
def test_faulty_contrasts(rng, contrasts, message):
    with pytest.raises(wc.InputError, match=message):
        shifted(rng.normal(size=(4, 3))).contrast(contrasts)


def test_contrasts_that_cancel_are_refused(rng):
    twins = shifted(rng.normal(size=(4, 3))).contrast({"x": "b - a", "y": "b - a"})
    with pytest.raises(wc.InputError, match="'z' cancel"):
        twins.contrast({"z": "x - y"})


def test_the_noise_of_paired_cells_is_measured_or_unknown(rng):
    """The rows' common noise cancels, so the contrast has next to none."""
    data = rng.normal(size=(40, 2, 1)) + 5 * rng.normal(size=(40, 1, 24))
    options = {"components": ["a", "b"], "paired": True, "estimator": "empirical"}
    plain, measured = (wc.from_samples(data, debias=x, **options) for x in (False, True))
    assert wc.covariance(measured.contrast(GAIN)).reliability["gain"] == pytest.approx(1)
    assert np.isnan(wc.covariance(plain.contrast(GAIN)).reliability["gain"])


@pytest.mark.filterwarnings("ignore::wasscov.exceptions.MatrixWarning")
def test_a_variance_lost_in_noise_gives_no_perfect_correlation(rng):
    data = rng.normal(size=(60, 3, 16)) + rng.normal(size=(60, 1, 1)) * [[0], [0], [3]]
    options = {"components": LABELS, "estimator": "empirical", "debias": True, "resolution": 16}
    panel, beyond = wc.from_samples(data, **options), 0
    for share in np.linspace(0, 0.12, 13):  # the faint contrast gains a little of the clear one
        faint = {"a": -1, "b": 1 - share, "c": share}
        fit = wc.covariance(panel.contrast({"faint": faint, "clear": "c - a"}))
        (a, ab), (_, b) = fit.covariance.to_numpy()
        if any("cannot be measured" in str(x) for x in fit.cautions):
            beyond += 0 < a * b < ab**2
            assert abs(fit.correlation.iloc[0, 1]) != 1
    assert beyond


def test_shifts_give_the_paired_t_test(rng):
    shifts = rng.normal(size=(25, 2)) + rng.normal(size=(25, 1)) + [0.5, 0]
    test = wc.compare_components(shifted(shifts), rng=0)
    expected = stats.ttest_rel(*shifts.T)
    assert test.statistic == pytest.approx(expected.statistic**2)
    assert test.pvalue == pytest.approx(expected.pvalue, abs=0.02)
    assert test.differences["shift"][0] == pytest.approx(-np.diff(shifts).mean())
    assert np.allclose(test.bands()["std_error"], stats.sem(np.diff(shifts)))


def test_weights_clusters_and_gaps_give_statsmodels_errors(rng):
    import statsmodels.api as sm

    shifts, weights, clusters = rng.normal(size=(90, 2)), rng.uniform(1, 3, 90), np.arange(90) // 3
    shifts[::7, 1] = np.nan
    panel = shifted(shifts, subject_weights=weights, clusters=clusters, missing="pairwise")
    row = wc.compare_components(panel, GAIN, n_resamples=9).differences.iloc[0]
    kept = ~np.isnan(shifts[:, 1])
    model = sm.WLS(np.diff(shifts[kept]), np.ones(kept.sum()), weights[kept])
    expected = model.fit(cov_type="cluster", cov_kwds={"groups": clusters[kept]})
    assert [row["shift"], row["std_error"]] == pytest.approx([*expected.params, *expected.bse])


def test_a_change_of_spread_alone_is_found_in_the_right_pairs(rng):
    curves = rng.normal(scale=0.3, size=(40, 3, 1)) + np.outer([1, 1, 1.5], [-1, 1])
    panel = wc.from_quantiles(curves - curves.mean(axis=(0, 2), keepdims=True), components=LABELS)
    test = wc.compare_components(panel, n_resamples=999, rng=0)
    assert (test.contrasts["pvalue_adjusted"] < 0.05).to_dict() == {
        "a − b": False, "a − c": True, "b − c": True,
    }  # fmt: skip
    assert np.allclose(test.bands(at=[0.1, 0.9])["estimate"][2:4], [0.4, -0.4])
    with pytest.warns(DataWarning, match="do not add up to zero"):
        wc.compare_components(panel, {"x": "a + b"}, n_resamples=9)


def test_unequal_sizes_are_warned_of_and_the_remedy_works(rng):
    data = [[rng.exponential(size=30), rng.exponential(size=45)] for _ in range(120)]
    with pytest.warns(InferenceWarning, match="common_size"):
        biased = wc.compare_components(wc.from_samples(data, estimator="empirical"), None, 199, 0)
    alike = wc.from_samples(data, estimator=wc.estimators.get_estimator("common_size", size=30))
    assert biased.pvalue < 0.05 < wc.compare_components(alike, None, 199, 0).pvalue


def reaction_times(folder, name, tasks):
    trials = pd.read_csv(folder / "reaction_times" / f"{name}.csv.gz")
    trials = trials[(trials["correct"] == 1) & trials["rt_ms"].between(200, 2000)]
    trials = trials[trials["trial"] > 4] if name == "pratte" else trials
    panel = wc.from_frame(
        trials[trials["condition"] != "neutral"],
        subject="subject",
        component=["task", "condition"],
        value="rt_ms",
        estimator="empirical",
        debias=True,
        resolution=256,
    )
    return panel.contrast({x: {(x, "incongruent"): 1, (x, "congruent"): -1} for x in tasks})


@pytest.mark.filterwarnings("ignore::wasscov.WasscovWarning")
def test_the_stroop_effect_grows_and_the_simon_effect_reverses(reference_data):
    effects = reaction_times(reference_data, "pratte", ["stroop", "simon"])
    test = wc.compare_components(effects, n_resamples=199, rng=0)
    assert np.allclose(
        test.bands(at=[0.1, 0.5, 0.9])["estimate"], [24, 82, 166, 35, 22, -19], atol=4
    )
    fit = wc.covariance(effects)
    assert fit.variance["stroop"] == pytest.approx(3000, rel=0.1)
    assert [x.about for x in fit.cautions if x.kind == "faint"] == [("simon",)]


@pytest.mark.filterwarnings("ignore::wasscov.exceptions.DependenceWarning")
def test_effects_that_cannot_be_measured(reference_data):
    effects = reaction_times(reference_data, "von_bastian", ["stroop", "simon", "flanker"])
    with pytest.warns(MatrixWarning, match="'stroop', 'flanker' .* cannot be measured"):
        fit = wc.covariance(effects)
    assert fit.correlation.isna().to_numpy()[np.triu_indices(3, 1)].all()
