"""Fréchet regression, against statsmodels, closed forms and a quadratic programme."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from scipy.optimize import LinearConstraint, isotonic_regression, minimize

import wasscov as wc
from location_scale import family
from wasscov._distributions.projection import nearest_quantiles
from wasscov._moments.least_squares import LeastSquares
from wasscov.exceptions import InferenceWarning

FORMULA = "age + sex + C(site)"


@pytest.fixture
def data(rng):
    table = pd.DataFrame({"age": rng.uniform(20, 70, 150), "sex": rng.choice(["f", "m"], 150)})
    table = table.assign(site=rng.integers(3, size=150), home=rng.permutation(150) % 50)
    noise = rng.normal(size=150) * table["age"] / 40 + rng.normal(size=50)[table["home"]]
    return table.assign(y=0.02 * table["age"] + (table["site"] == 2) + noise)


@pytest.mark.parametrize("clustered", [False, True])
def test_shifts_give_least_squares(data, clustered):
    panel = family(data["y"], covariates=data, clusters=data["home"] if clustered else None)
    fit = wc.regress(panel, FORMULA, rng=0)
    errors = {"cov_type": "cluster", "cov_kwds": {"groups": data["home"]}}
    ols = smf.ols(f"y ~ {FORMULA}", data).fit(**errors if clustered else {"cov_type": "HC2"})
    effects, bands = fit.effects.set_index("column"), fit.bands(at=0.3)
    assert_allclose(effects["shift"], ols.params[effects.index])
    assert_allclose(effects["std_error"], ols.bse[effects.index])
    assert_allclose(bands[["estimate", "std_error"]], effects[["shift", "std_error"]])
    assert fit.r_squared.item() == pytest.approx(ols.rsquared)
    assert fit.tests["df"].to_dict() == {"age": 1, "sex": 1, "C(site)": 2}
    assert fit.tests["statistic"]["age"] == pytest.approx(ols.tvalues["age"] ** 2)
    assert_allclose(fit.tests["pvalue"][:2], ols.pvalues[["age", "sex[T.m]"]], atol=0.02)
    assert_allclose(fit.predict().quantiles[:, 0] @ panel.weights, ols.fittedvalues)
    assert_allclose(fit.predict(data[5:6]).quantiles, fit.predict().quantiles[5:6])
    assert fit.components["pvalue"]["age", 0] == fit.to_frame()["pvalue"][0]
    assert "C(site)[T.2]" in str(fit.summary())


def test_location_and_scale_with_gaps(data, rng):
    x, s = data[["y", "y"]].to_numpy(copy=True), 1 + data[["age", "site"]].to_numpy() / 30
    s += rng.random((150, 2))
    x[:40, 1] = np.nan
    fit = wc.regress(family(x, s, covariates=data), "center(age) * sex", rng=0)
    new = pd.DataFrame({"age": [30, 65], "sex": ["m", "m"]}, index=["young", "old"])
    for j in range(2):
        own = data.assign(x=x[:, j], s=s[:, j]).dropna()
        mean, sd = (smf.ols(f"{v} ~ age * sex", own).fit() for v in "xs")
        found = [fit.predict(new).distribution(row, j).quantile(0.8) for row in new.index]
        assert_allclose(found, mean.predict(new) + sd.predict(new))
        share = (mean.ess + sd.ess) / (mean.centered_tss + sd.centered_tss)
        assert fit.r_squared[j] == pytest.approx(share)
    assert "interaction" in str(fit.summary())


def test_a_prediction_is_the_nearest_valid_distribution(rng, tmp_path):
    x = rng.uniform(0, 1, 40)
    samples = rng.beta(1 + 3 * x[:, None, None], 2, (40, 1, 30))
    panel = wc.from_samples(samples, support=(0, 1), resolution=12, covariates={"x": x})
    predicted = wc.regress(panel, "x").predict({"x": [-2.5, 3]})
    slope, intercept = np.polyfit(x, panel.quantiles[:, 0], 1)
    for at, found in zip((-2.5, 3), predicted.quantiles[:, 0], strict=True):
        line = intercept + at * slope
        assert np.diff(line).min() < 0
        best = minimize(
            lambda q, line=line: (q - line) ** 2 @ panel.weights,
            panel.levels,
            bounds=[(0, 1)] * 12,
            constraints=LinearConstraint(np.diff(np.eye(12), axis=0), 0),
            tol=1e-15,
        )
        assert_allclose(found, best.x, atol=1e-4)
    predicted.save(tmp_path / "predicted")
    assert_allclose(wc.load(tmp_path / "predicted").quantiles, predicted.quantiles)


def test_curves_of_any_scale_are_projected_each_on_its_own(rng):
    scales, weights = 10.0 ** rng.integers(-8, 9, (150, 1)), rng.uniform(0.1, 1, 30)
    curves = rng.normal(0.3, 1, (150, 30)).cumsum(axis=1)
    found = nearest_quantiles(curves * scales, weights, np.array([-np.inf, np.inf]))
    expected = [isotonic_regression(curve, weights=weights).x for curve in curves]
    assert_allclose(found / scales, expected, atol=1e-12)


def test_a_sum_of_numbers_means_what_formulaic_makes_of_it(data):
    panel = family(data["y"], covariates=data)
    plain, parsed = (
        wc.regress(panel, x, n_resamples=19, rng=0) for x in ("site+age", "1+site+age")
    )
    assert str(plain.summary()) == str(parsed.summary()).replace("1+site", "site")
    for rows in (data[:3], data[:3].astype({"site": object})):
        assert_allclose(plain.predict(rows).quantiles, parsed.predict(rows).quantiles)


def test_noise_correction_restores_r_squared(rng):
    x = rng.normal(size=400)
    samples = 0.25 * (x + rng.normal(size=400))[:, None, None] + rng.normal(size=(400, 1, 40))
    plain, corrected = (
        wc.regress(wc.from_samples(samples, debias=debias, covariates={"x": x}), "x", rng=0)
        for debias in (False, True)
    )
    assert plain.r_squared.item() < 0.4
    assert corrected.r_squared.item() == pytest.approx(0.5, abs=0.07)
    assert plain.effects.equals(corrected.effects)


def test_a_term_for_the_clusters_is_adjusted_for_but_not_tested(data):
    panel = family(data["y"], covariates=data, clusters=data["home"])
    with pytest.warns(InferenceWarning, match="cannot be told from a single cluster"):
        fit = wc.regress(panel, "age + C(home)", n_resamples=199, rng=0)
    assert fit.tests["pvalue"].isna().tolist() == [False, True]
    assert fit.bands(joint=True, at=0.5)["low"].notna().sum() == 1
    within = data[["age", "y"]] - data.groupby("home")[["age", "y"]].transform("mean")
    ols = smf.ols("y ~ age - 1", within).fit(cov_type="cluster", cov_kwds={"groups": data["home"]})
    assert fit.effects["std_error"][0] == pytest.approx(ols.bse["age"], rel=0.005)


@pytest.mark.parametrize("clustered", [False, True])
def test_the_bands_scores_are_the_jackknifes(data, clustered):
    units = data["home"].to_numpy() % 23 if clustered else np.arange(150)
    columns, y = data[["age", "site"]].to_numpy(), data[["y"]].to_numpy()
    fit = LeastSquares(columns, units if clustered else None, np.arange(150), False)
    design = np.column_stack([columns, np.ones(150)])
    slopes = [np.linalg.lstsq(design[units != g], y[units != g])[0][0] for g in [-1, *fit.units]]
    scores = fit.jackknife_scores(fit.split(y[fit.rows])[1], np.array([1, 0]))
    assert_allclose(scores, slopes[0] - slopes[1:], atol=1e-12)


def test_numbers_that_are_labels_stay_labels(data):
    covariates = data.astype({"site": "category"})
    panel = family(data["y"], covariates=covariates, groups=data["home"].to_numpy() % 3)
    fit, rows = wc.regress(panel, "site + group"), data.assign(group=data["home"] % 3)
    assert_allclose(fit.predict(rows).quantiles, fit.predict().quantiles)


def test_an_exact_fit(data):
    fit = wc.regress(family(2 * data["age"], covariates=data), "age + sex", n_resamples=99, rng=0)
    assert fit.tests["pvalue"].tolist() == [0.01, 1]
    assert fit.r_squared.item() == pytest.approx(1)


def test_the_order_of_questions_changes_no_answer(data):
    first, second = (wc.regress(family(data["y"], covariates=data), "sex", rng=3) for _ in "12")
    bands, tests = first.bands(), second.tests
    assert first.tests.equals(tests)
    assert second.bands().equals(bands)


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"sex": "x"}, "not like the panel's.*'x'"),
        ({"site": 7}, "not like the panel's.*7"),
        ({"age": "old"}, "held numbers"),
        ({"age": None}, "'age' is missing in row"),
        ({"age": np.inf}, "age is not finite"),
        ({"age": [1, 2], "site": [1]}, "do not make a table"),
    ],
)
def test_rows_that_cannot_be_predicted(data, change, reason):
    fit = wc.regress(family(data["y"], covariates=data), FORMULA)
    with pytest.raises(wc.InputError, match=reason):
        fit.predict({"age": 40, "sex": "f", "site": 1} | change)


def test_refusals(data):
    panel = family(np.c_[data["y"], data["y"].where(data["site"] > 0)], covariates=data)
    with pytest.raises(wc.InputError, match="component 1 do not determine the effect of C"):
        wc.regress(panel, FORMULA)
    with pytest.raises(wc.InputError, match="no covariate"):
        wc.regress(panel, "1")
    with pytest.raises(wc.InputError, match="needs one column 'age'"):
        wc.regress(panel, "center(age)").predict({"sex": ["f"]})


@pytest.mark.parametrize("term", ["I(age - age.mean())", "I(age / max(age))", "age.rank()"])
def test_a_term_that_depends_on_all_rows_is_not_predicted_anew(data, term):
    fit = wc.regress(family(data["y"], covariates=data), term)
    with pytest.raises(wc.InputError, match="depends on all the rows"):
        fit.predict({"age": [30, 40]})


def test_the_advised_centring_predicts_as_plain_age_does(data):
    panel, new = family(data["y"], covariates=data), {"age": [30, 40]}
    found = [wc.regress(panel, x).predict(new).quantiles for x in ("age", "center(age)")]
    assert_allclose(*found)


def test_a_refused_prediction_leaves_the_fit_as_it_was(data):
    fit = wc.regress(family(data["y"], covariates=data), "age + sex")
    before = fit.predict({"age": 30, "sex": "f"}).quantiles
    with pytest.raises(wc.InputError, match=r"'age' held numbers .* has '30'"):
        fit.predict({"age": "30", "sex": "f"})
    assert_allclose(fit.predict({"age": 30, "sex": "f"}).quantiles, before)


@pytest.mark.parametrize("few", ["a", "b"])
def test_a_small_level_is_warned_of(few):
    arms = np.where(np.arange(19) < 5, few, "b" if few == "a" else "a")
    with pytest.warns(InferenceWarning, match=rf"T.b\] = {int(few == 'b')}'.* as few as 5 subj"):
        wc.regress(family(np.arange(19) % 3.0, covariates={"arm": arms}), "arm", n_resamples=9)
