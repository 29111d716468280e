"""``adjust=``, against statsmodels' least squares."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from scipy import stats

import wasscov as wc
from oracles import plain_correlation
from shifted import correlated, shifted_panel, with_gaps

FORMULA = "age + C(site)"
pytestmark = pytest.mark.filterwarnings("ignore:The groups'")


@pytest.fixture
def people(rng):
    return pd.DataFrame({"age": rng.uniform(20, 80, 60), "site": rng.choice(list("abc"), 60)})


@pytest.fixture
def values(rng, people):
    return correlated(rng, 60) + np.outer(people["age"], [0.1, -0.2, 0.3])


def residuals(values, people, formula=FORMULA):
    fits = [smf.ols(f"y ~ {formula}", people.assign(y=y)).fit() for y in values.T]
    return np.column_stack([fit.resid.reindex(people.index) for fit in fits]), fits


def residual_maker(columns, present):
    kept = columns * present[:, None]
    return np.diag(present * 1.0) - kept @ np.linalg.pinv(kept)


@pytest.mark.parametrize("formula", [FORMULA, "age * site", "np.log(age) + I(age ** 2)", "1"])
def test_matrix_is_that_of_least_squares(rng, values, people, formula):
    scales = rng.uniform(1, 2, values.shape) + people[["age"]].to_numpy() / 20
    panel = shifted_panel(values, scales, covariates=people)
    (a, fits), (b, _) = residuals(values, people, formula), residuals(scales, people, formula)
    total, df = a.T @ a + b.T @ b, fits[0].df_resid
    assert_allclose(wc.covariance(panel, adjust=formula, ddof=1).covariance, total / df)
    fit = wc.covariance(panel, adjust=formula)
    assert_allclose(fit.covariance, total / (df + 1))
    assert_allclose(fit.correlation, plain_correlation(total))
    assert_allclose(fit.subject_matrices().mean(axis=0), fit.covariance)
    assert_allclose(np.diag(fit.cross_covariance(0, 1)) @ panel.weights, fit.covariance[0][1])
    assert_allclose(fit.mean[1].mean(), values[:, 1].mean())


def test_units_and_origins_do_not_matter(values, people):
    moved = shifted_panel(values + 1e7, covariates=people.assign(age=1e-6 * people["age"] + 1e2))
    expected = wc.covariance(shifted_panel(values, covariates=people), adjust=FORMULA).covariance
    assert_allclose(wc.covariance(moved, adjust=FORMULA).covariance, expected, rtol=1e-6)


def test_tests_have_the_residuals_degrees_of_freedom(values, people):
    fit = wc.covariance(shifted_panel(values, covariates=people), adjust=FORMULA)
    table = fit.test_zero()
    assert_allclose(table["pvalue"], 2 * stats.t.sf(table["t"].abs(), 60 - 4))
    assert fit.asymptotic_covariance()[0, 1, 0, 1] / 60 == pytest.approx(
        fit.standard_error()[0][1] ** 2
    )
    assert "n - 3" in str(fit.summary())


@pytest.mark.parametrize("clustered", [False, True])
def test_a_mean_for_each_pair_leaves_half_the_subjects(rng, clustered):
    """What is left is the pairs' differences, so the errors must be theirs."""
    values, pair = correlated(rng, 200), np.arange(200) // 2
    panel = shifted_panel(
        values, covariates=pd.DataFrame({"pair": pair}), clusters=pair if clustered else None
    )
    differences = (values[::2] - values[1::2]) / np.sqrt(2)
    products = differences[:, :, None] * differences[:, None, :]
    fit = wc.covariance(panel, adjust="C(pair)", ddof=1)
    assert_allclose(fit.covariance, products.mean(axis=0))
    assert_allclose(fit.standard_error(), products.std(axis=0) / 10, rtol=0.005)


@pytest.mark.parametrize("grouped", [False, True])
def test_divisor_with_gaps_is_the_unbiased_one(rng, values, people, grouped):
    values, arm = with_gaps(rng, values, 0.2), np.arange(60) % 2 * grouped
    panel = shifted_panel(values, covariates=people, groups=arm)
    columns = np.column_stack([pd.get_dummies(people).to_numpy(float), arm])
    first, second = (residual_maker(columns, ~np.isnan(y)) for y in values.T[:2])
    both = ~np.isnan(values[:, :2]).any(axis=1) & (arm == 0)
    form = first @ residual_maker(np.ones((60, 1)), both) @ second
    x, y = np.nan_to_num(values.T[:2])
    if grouped:
        test = wc.compare_groups(panel, adjust=FORMULA, distance="frobenius", n_resamples=1)
        assert test.matrices[0][0][1] == pytest.approx(x @ form @ y / (np.trace(form) + 1))
    else:
        fit = wc.covariance(panel, adjust=FORMULA, ddof=1)
        assert fit.covariance[0][1] == pytest.approx(x @ form @ y / np.trace(form))
        assert_allclose(fit.variance, [own.scale for own in residuals(values, people)[1]])


def test_kernel(values, people):
    panel = shifted_panel(values, covariates=people, components=[0, 1, 3], groups=[0, 1] * 30)
    kernel, left = wc.kernel(panel, adjust=FORMULA, ddof=1), residuals(values, people)[0]
    assert kernel(0, 2) == pytest.approx(left[:, 0] @ left[:, 1:].mean(axis=1) / 56)
    assert_allclose(kernel.variance_band(rng=0)["variance"], (left**2).sum(axis=0) / 56)
    inherited, given = (
        wc.compare_groups(own, adjust=adjust, n_resamples=1).statistic
        for own, adjust in ((kernel, None), (wc.kernel(panel), FORMULA))
    )
    assert inherited == given
    with pytest.raises(wc.InputError, match="in conflict"):
        wc.compare_groups(kernel, adjust="age")


def test_groups_keep_their_own_means_and_share_the_slopes(values, people):
    arm = np.arange(60) % 3 == 0
    panel = shifted_panel(values + 9 * arm[:, None], covariates=people, groups=arm)
    left, fits = residuals(values, people.assign(arm=arm), f"{FORMULA} + arm")
    kept = 1 - fits[0].get_influence().hat_matrix_diag
    for label, matrix in wc.compare_groups(panel, adjust=FORMULA, n_resamples=1).matrices.items():
        own = arm == label
        assert_allclose(matrix, left[own].T @ left[own] / (kept[own].sum() + 1))


@pytest.mark.parametrize("method", ["pooled", "permutation", "robust"])
def test_a_confounder_is_no_difference(rng, method):
    """The groups' ages differ in spread, and what age leaves is the same in both."""
    left, ages = correlated(rng, 50), rng.normal(size=50)
    age = np.concatenate([ages, 4 * ages])
    left -= np.outer(ages - ages.mean(), np.polyfit(ages, left, 1)[0])
    panel = shifted_panel(
        np.tile(left, (2, 1)) + age[:, None],
        covariates=pd.DataFrame({"age": age}),
        groups=np.arange(100) < 50,
    )
    options = {"method": method, "n_resamples": 99, "rng": 0}
    assert wc.compare_groups(panel, **options).pvalue == 0.01
    assert wc.compare_groups(panel, adjust="age", **options).pvalue == 1


def test_covariates_pass_through_selection_and_saving(values, people, tmp_path):
    kept = (people["site"] != "a").to_numpy()
    panel = shifted_panel(values, covariates=people.astype({"site": "category"}), groups=kept)
    panel.save(tmp_path / "panel.wasscov")
    loaded, left = wc.load(tmp_path / "panel.wasscov"), residuals(values[kept], people[kept])[0]
    for own in (loaded.select(np.flatnonzero(kept)[::-1]), loaded.by_group()[True]):
        found = wc.covariance(own, adjust=FORMULA, ddof=1).covariance
        assert_allclose(found, left.T @ left / (kept.sum() - 3))


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("agee", "No covariate 'agee'. Did you mean 'age'"),
        ("weight", r"'weight' is missing for subject\(s\) 7"),
        ("age + months", "months is collinear with age"),
        ("age + one", "one is the same for all"),
        ("C(one)", "same for all"),
        ("C(age)", "fit 60 subjects exactly"),
        ("np.log(age - 50)", "not finite"),
        ("age - 1", "leaves out the constant"),
        ("y ~ age", "no ~"),
        ("age +* 2", "cannot be used"),
        (["age"], "must be text"),
    ],
)
def test_bad_formula(values, people, formula, message):
    age = people["age"]
    people = people.assign(weight=age.mask(people.index == 7), months=12 * age + 1, one=1)
    with pytest.raises(wc.InputError, match=message):
        wc.covariance(shifted_panel(values, covariates=people), adjust=formula)


def test_covariates_that_cannot_serve(values, people, long_table):
    with pytest.raises(wc.InputError, match="the panel has none"):
        wc.covariance(shifted_panel(values), adjust="age")
    panel = shifted_panel(values, covariates=people, groups=people["site"] == "a")
    with pytest.raises(wc.InputError, match="collinear with the groups"):
        wc.compare_groups(panel, adjust="site")
    with pytest.raises(wc.InputError, match=r"ddof must be less than .* 57"):
        wc.covariance(panel, adjust=FORMULA, ddof=57)
    values[3:, 0] = np.nan
    with pytest.raises(wc.InputError, match=r"fit component\(s\) 0 exactly"):
        wc.covariance(shifted_panel(values, covariates=people), adjust="age + I(age ** 2)")
    table = long_table.assign(age=np.arange(len(long_table)))
    with pytest.raises(wc.InputError, match=r"'s0'.*age|age.*'s0'"):
        wc.from_frame(table, subject="id", component="region", value="x", covariates="age")


def test_component_that_the_covariates_explain(values, people):
    values[:, 1] = 3 * people["age"]
    with pytest.warns(wc.exceptions.MatrixWarning, match="1 do not vary"):
        fit = wc.covariance(shifted_panel(values, covariates=people), adjust="age")
    assert fit.variance[1] == 0
    assert np.isnan(fit.correlation[0][1])
