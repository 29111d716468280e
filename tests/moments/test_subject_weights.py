"""Sampling weights, against repeated subjects, direct formulas and informative samples."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose

import wasscov as wc
from shifted import correlated, shifted_panel, with_gaps
from wasscov.exceptions import InferenceWarning, InfluenceWarning

pytestmark = pytest.mark.filterwarnings("ignore::wasscov.WasscovWarning")
N = 60


@pytest.fixture(params=[0, 0.15], ids=["complete", "gaps"])
def build(request, rng):
    """Gives the panel of some rows, with options."""
    age, arm = rng.normal(size=N), np.arange(N) % 2
    locations = with_gaps(rng, correlated(rng, N) + age[:, None], request.param)
    curves = np.sort(locations[..., None] + rng.gamma(2, size=(N, 3, 9)), axis=2)

    def panel(rows, **options):
        covariates = pd.DataFrame({"age": age[rows]})
        return wc.from_samples(
            curves[rows], estimator="empirical", resolution=16, missing="pairwise",
            covariates=covariates, groups=arm[rows], **options,
        )  # fmt: skip

    return panel


def estimates(panel):
    fit, regression = wc.covariance(panel), wc.regress(panel, "age", rng=0)
    found = {
        "matrix": fit.covariance,
        "means": fit.mean.quantile([0.2, 0.9]),
        "surface": fit.cross_covariance(0, 2),
        "partial": fit.partial_correlation,
        "kernel": wc.kernel(panel)(0.5, 1.7),
        "parts": fit.decompose().to_frame()["estimate"],
        "modes": wc.modes(panel, 2).to_frame()["change"],
        "effects": regression.effects[["distance", "shift"]],
        "fit": regression.r_squared,
        "predictions": regression.predict({"age": [-1, 2]}).quantiles,
        "groups": wc.compare_groups(panel, n_resamples=1, rng=0).statistic,
        "components": wc.compare_components(panel, n_resamples=1, rng=0).differences["shift"],
    }
    means = wc.compare_means(panel, adjust="age", n_resamples=1, rng=0)
    return found | {"shifts": means.differences["shift"], "mean": means.means[1].quantile(0.3)}


def inferences(panel):
    fit, options = wc.covariance(panel, adjust="age"), {"n_resamples": 39, "rng": 0}
    found = [
        fit.to_frame(target="correlation", method="widened").select_dtypes(float),
        fit.test_zero(target="correlation"),
        fit.confidence_interval(method="bootstrap", **options).high,
        wc.regress(panel, "age", **options).bands(at=[0.5])["high"],
        wc.compare_means(panel, **options).null_distribution,
    ]
    for method in ("pooled", "robust", "rescaled", "studentized"):
        found.append(wc.compare_groups(panel, method=method, **options).null_distribution)
    return np.concatenate([np.ravel(x) for x in found])


def test_whole_numbers_are_repeated_subjects(rng, build):
    weights = rng.integers(1, 6, N)
    expected = estimates(build(np.repeat(np.arange(N), weights)))
    for name, found in estimates(build(np.arange(N), subject_weights=weights)).items():
        assert_allclose(found, expected[name], rtol=1e-7, atol=1e-9, err_msg=name)


def test_their_errors_are_those_of_copies_in_one_cluster(rng, build):
    weights = rng.integers(1, 6, N)
    rows = np.repeat(np.arange(N), weights)
    copies = wc.covariance(build(rows, clusters=rows))
    weighted = wc.covariance(build(np.arange(N), subject_weights=weights))
    for target in ("covariance", "correlation"):
        assert_allclose(*(x.to_frame(target=target)["low"] for x in (weighted, copies)))


def test_scale_does_not_matter_and_adds_no_subjects(rng, build):
    rows, weights = np.arange(N), rng.lognormal(0, 0.4, N)
    assert_allclose(
        *(inferences(build(rows, subject_weights=weights * k)) for k in (1e-200, 1e200))
    )
    assert_allclose(
        inferences(build(rows, subject_weights=np.full(N, 7e4))), inferences(build(rows))
    )


def test_a_bootstrap_resample_is_the_weighted_matrix_of_its_subjects(rng, build):
    from wasscov._resampling.pool import Pool

    weights, rows = rng.lognormal(size=N), rng.integers(N, size=N)
    moments = wc.covariance(build(np.arange(N), subject_weights=weights))._moments
    found = Pool([moments], N).matrices(np.bincount(rows, minlength=N)[None])[0]
    assert_allclose(
        found, wc.covariance(build(rows, subject_weights=weights[rows])).covariance, 1e-4
    )


def test_regression_errors_are_the_weighted_sandwich(rng):
    x, weights = rng.normal(size=N), rng.lognormal(size=N)
    y = x + rng.normal(size=N)
    panel = shifted_panel(y[:, None], covariates={"x": x}, subject_weights=weights)
    expected = sm.WLS(y, sm.add_constant(x), weights).fit(cov_type="HC2")
    effect = wc.regress(panel, "x").effects.iloc[0]
    assert_allclose([effect["shift"], effect["std_error"]], [expected.params[1], expected.bse[1]])


@pytest.mark.parametrize("missing", [0, 0.2])
def test_covariates_cost_what_the_weighted_fit_takes(rng, missing):
    """The divisor is the expected sum of products, here by its matrices."""
    x, weights = rng.normal(size=(N, 3)), rng.lognormal(size=N)
    values, columns = with_gaps(rng, correlated(rng, N, 2), missing), sm.add_constant(x)
    covariates = pd.DataFrame(x, columns=list("uvw"))
    panel = shifted_panel(values, covariates=covariates, subject_weights=weights)
    makers = []
    for own in ~np.isnan(values.T):
        weighted = columns.T * weights * own
        makers.append(np.eye(N) - columns @ np.linalg.solve(weighted @ columns, weighted))
    both = weights * ~np.isnan(values).any(axis=1)
    centring = np.diag(both) - np.outer(both, both) / both.sum()
    form = makers[0].T @ centring @ makers[1]
    first, second = np.nan_to_num(values.T)
    expected = first @ form @ second / (np.trace(form) + both @ both / both.sum())
    assert wc.covariance(panel, adjust="u + v + w").covariance[0][1] == pytest.approx(expected)


def test_noise_of_heavy_subjects_counts_more(rng):
    heavy = np.arange(600) % 2 == 0
    cells = rng.normal(size=(600, 1, 1)) + rng.normal(size=(600, 1, 16)) * 0.1
    cells[heavy] += rng.normal(size=(300, 1, 16)) * 2
    options = {"estimator": "empirical", "debias": True}
    weighted = wc.from_samples(cells, subject_weights=np.where(heavy, 1e9, 1), **options)
    alone = weighted.select(subjects=np.flatnonzero(heavy))
    for measure in (
        lambda panel: wc.covariance(panel).covariance,
        lambda panel: wc.covariance(panel).reliability,
        lambda panel: wc.covariance(panel).decompose().shares,
        lambda panel: wc.modes(panel, 2).variance,
    ):
        assert_allclose(measure(weighted), measure(alone), rtol=1e-5)


def test_intervals_cover_when_sampling_depends_on_the_outcome(rng):
    covered = []
    for _ in range(100):
        values = correlated(rng, 1500, 2)
        chance = 0.06 + 0.3 * (np.abs(values[:, 0]) > 1.2)
        drawn = rng.random(1500) < chance
        fit = wc.covariance(shifted_panel(values[drawn], subject_weights=1 / chance[drawn]))
        table = fit.to_frame(method="widened")
        covered.append((table["low"] < [2, 1, 2]) & (table["high"] > [2, 1, 2]))
    assert 0.91 < np.mean(covered) < 0.985


def test_summaries_count_effective_subjects(rng):
    weights = np.r_[np.full(10, 40), np.ones(50)]
    panel = shifted_panel(correlated(rng, N), subject_weights=weights, covariates={"x": range(N)})
    with pytest.warns(InferenceWarning, match="60 subjects, so unequal .* worth 13"):
        summary = wc.covariance(panel).summary()
    for own in (summary, wc.regress(panel, "x", n_resamples=9).summary()):
        assert own.facts["Effective subjects"] == "13"
        assert any("Strata" in note and "too large" in note for note in own.notes)


def test_a_subject_that_rules_by_its_weight_is_named(rng):
    values, weights = rng.normal(size=(400, 1)), np.ones(400)
    values[7], weights[7] = 3, 60
    with pytest.warns(InfluenceWarning, match="subject 7"):
        wc.covariance(shifted_panel(values, subject_weights=weights))
    weights[7] = 1e9
    with pytest.raises(wc.InputError, match="nearly all the weight"):
        wc.covariance(shifted_panel(values, subject_weights=weights))


def test_weights_of_the_recorded_case():
    table = pd.read_csv(Path(__file__).parents[1] / "data" / "cases" / "person_weight.csv")
    panel = wc.from_frame(
        table, subject="id", value=["a", "b"], subject_weight="wt", estimator="empirical"
    )
    found = wc.covariance(panel).covariance.to_numpy()[np.triu_indices(2)]
    assert_allclose(found, [82.81, -38.96, 283.79], rtol=2e-4)


def test_national_survey(reference_data):
    people = pd.read_csv(reference_data / "nhanes" / "people.csv")
    table = pd.read_csv(reference_data / "nhanes" / "activity.csv.gz").merge(people)
    table["part"] = pd.cut(table["minute"], [360, 840, 1320], right=False)
    panel = wc.from_frame(
        table.dropna(), subject="id", component="part", value="counts_per_min", min_size=30,
        missing="drop", estimator="empirical", subject_weight="exam_weight",
    )  # fmt: skip
    fit = wc.covariance(panel)
    assert_allclose(fit.covariance.to_numpy()[np.triu_indices(2)], [117960, 74250, 189510], 2e-3)
    assert_allclose(np.ravel(fit.mean.quantile(0.9)), [855, 810], 5e-3)


def test_weights_that_differ_within_clusters_compare_whole_groups(rng):
    # In one group, high subjects are drawn nine times as often. The populations are alike.
    groups, clusters = np.arange(2000) % 2, np.arange(2000) // 2
    high = rng.random(2000) < np.where(groups, 0.9, 0.5)
    weights = np.where(groups & ~high, 9.0, 1.0)
    samples = (high + rng.normal(0, 0.1, 2000))[:, None, None]

    def compared(weights):
        labels = {"groups": groups, "clusters": clusters, "subject_weights": weights}
        return wc.compare_means(
            wc.from_samples(samples, resolution=4, **labels), n_resamples=9, rng=0
        )

    means = [np.average(samples[groups == k, 0, 0], weights=weights[groups == k]) for k in (0, 1)]
    assert compared(weights).differences["shift"][0] == pytest.approx(means[0] - means[1])
    assert compared(1.0 + clusters % 3).paired


@pytest.mark.parametrize("option", ["subject_weights", "groups", "clusters"])
def test_a_labelled_series_that_lacks_a_subject_is_not_taken_in_its_own_order(option):
    facts = pd.Series([1, 1, 2, 2], list("dcba"))
    with pytest.raises(wc.InputError, match=f"{option} needs exactly one entry for .* 'e'"):
        wc.from_quantiles([[[0, 1]]] * 4, subjects=list("abce"), **{option: facts})


def test_the_methods_name_only_weights_that_did_something(rng):
    table = pd.DataFrame({"id": np.arange(60) // 10, "x": rng.normal(size=60)})
    for weights, named in ((table["id"] + 1, False), (rng.uniform(1, 2, 60), True)):
        options = {"subject": "id", "value": ["x"], "estimator": "empirical", "resolution": 8}
        panel = wc.from_frame(table.assign(wt=weights), weight="wt", **options)
        assert ("wt as relative weights" in wc.analyze(panel, rng=0).methods) == named
