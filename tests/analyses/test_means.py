"""Tests of equal means, against SciPy, statsmodels and a bootstrap that refits every resample."""

import itertools

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from scipy import stats

import wasscov as wc
from location_scale import family
from wasscov._moments.least_squares import LeastSquares
from wasscov._resampling.wild import Ratio, Signs
from wasscov.exceptions import InferenceWarning, InfluenceWarning

GROUPS = np.repeat(["a", "b"], [25, 55])


def test_shifts_give_welchs_test(rng):
    x = rng.normal(size=80) * np.where(GROUPS == "a", 2, 1) + (GROUPS == "a")
    found = wc.compare_means(family(x, groups=GROUPS), rng=0)
    welch = stats.ttest_ind(x[:25], x[25:], equal_var=False)
    assert found.statistic == pytest.approx(welch.statistic**2)
    assert found.pvalue == pytest.approx(welch.pvalue, abs=0.01)
    assert found.pairwise["pvalue"].item() == found.components["pvalue"].item() == found.pvalue
    assert not found.paired


def test_differences_and_means_in_a_location_scale_family(rng):
    x, s = rng.normal(size=(80, 2)), rng.uniform(1, 2, (80, 2)) + 2 * (GROUPS == "b")[:, None]
    found = wc.compare_means(family(x, s, groups=GROUPS), n_resamples=199, rng=0)
    shift, stretch = (v[:25].mean(axis=0) - v[25:].mean(axis=0) for v in (x, s))
    assert_allclose(found.differences["shift"], shift)
    assert_allclose(found.differences["distance"], np.hypot(shift, stretch))
    bands = found.bands(at=[0.2, 0.8])
    assert_allclose(bands["estimate"], np.ravel([shift - stretch, shift + stretch], order="F"))
    assert_allclose(found.means["b"].quantile(0.8), (x + s)[25:].mean(axis=0))
    assert found.pvalue == 0.005


@pytest.mark.parametrize("clustered", [False, True])
def test_resamples_equal_refits(rng, clustered):
    n, columns = 60, rng.normal(size=(60, 4))
    clusters = np.sort(rng.permutation(n) % 17) if clustered else np.arange(n)
    curves = np.sort(rng.exponential(size=(n, 90)), axis=1) * rng.uniform(1, 2, (n, 1))
    fit = LeastSquares(columns, clusters if clustered else None, np.arange(n), False)
    full = np.column_stack([np.ones(n), columns])

    def fitted(design, y):
        return design @ np.linalg.lstsq(design, y)[0]

    tested = np.linalg.qr(full)[0][:, 3:]
    leverage = np.diag(fitted(full, np.eye(n)))
    factor = np.full(n, 17 / 16 * 59 / 55) if clustered else 1 / (1 - leverage)

    def statistic(y):
        scores = tested[:, :, None] * (np.sqrt(factor)[:, None] * (y - fitted(full, y)))[:, None]
        sums = [scores[clusters == g].sum(axis=0) for g in np.unique(clusters)]
        return np.sum((fitted(full, y) - fitted(full[:, :3], y)) ** 2) / np.sum(np.square(sums))

    ratio, null = Ratio(fit, curves, np.eye(4)[2:]), fitted(full[:, :3], curves)
    signs = Signs(len(fit.units)).draw(100, rng)
    refits = np.array([statistic(null + v[clusters, None] * (curves - null)) for v in signs])
    assert ratio.observed == pytest.approx(statistic(curves))
    assert (ratio(signs) - refits).std() < 0.05 * refits.std()
    assert ratio(signs).mean() == pytest.approx(refits.mean(), rel=0.01)


def test_groups_within_clusters_give_the_paired_test(rng):
    before = 10 * rng.normal(size=8)
    after = before + 0.8 + rng.normal(size=8)
    panel = family([*before, *after], groups=np.repeat([0, 1], 8), clusters=np.tile(range(8), 2))
    with pytest.warns(InferenceWarning, match="only 8 clusters.*below 0.0078"):
        found = wc.compare_means(panel, rng=0)
    assert found.paired
    assert found.statistic == pytest.approx(stats.ttest_rel(before, after).statistic ** 2)
    signs = np.array(list(itertools.product([-1, 1], repeat=8)))
    exact = np.mean(np.abs(signs @ (after - before)) >= abs(np.sum(after - before)) - 1e-9)
    assert found.pvalue == pytest.approx(exact, abs=4 * found.mc_error)


def test_unbalanced_clusters_do_not_confound_a_paired_comparison(rng):
    site = np.repeat(range(30), 8)
    data = pd.DataFrame({"site": site, "size": site**0.5, "age": rng.normal(size=240)})
    data["arm"] = (rng.random(240) < 0.2 + site / 50).astype(int)
    data["y"] = site + data["age"] + rng.normal(size=240)
    panel = family(data["y"], groups=data["arm"], clusters=site, covariates=data[["age", "size"]])
    found = wc.compare_means(panel, adjust="age + size", n_resamples=199, rng=0)
    within = smf.ols("y ~ arm + age + C(site)", data).fit()
    assert found.differences["shift"].item() == pytest.approx(-within.params["arm"])
    assert found.pvalue > 0.05


def test_adjusting_with_clusters_and_gaps(rng):
    data = pd.DataFrame({"home": np.repeat(range(40), 3), "age": rng.normal(size=120)})
    data["arm"] = data["home"] % 2
    y = rng.normal(size=(40, 2))[data["home"]] + rng.normal(size=(120, 2)) + data[["age"]].values
    y[rng.random(120) < 0.3, 1] = np.nan
    panel = family(y, groups=data["arm"], clusters=data["home"], covariates=data[["age"]])
    found = wc.compare_means(panel, adjust="age", n_resamples=99, rng=0)
    for j in range(2):
        own = data.assign(y=y[:, j]).dropna()
        ols = smf.ols("y ~ arm + age", own).fit(
            cov_type="cluster", cov_kwds={"groups": own["home"]}
        )
        assert found.differences["std_error"][j] == pytest.approx(ols.bse["arm"])
        assert found.components["statistic"][j] == pytest.approx(ols.tvalues["arm"] ** 2)
    assert "a gap has nothing to do" in " ".join(found.summary().notes)


def test_units_and_constant_components_change_no_test(rng):
    x, s = rng.normal(size=(80, 2)), rng.uniform(1, 2, (80, 2))
    plain, rescaled, padded = (
        wc.compare_means(family(*cells, groups=GROUPS), n_resamples=499, rng=1)
        for cells in [(x, s), (x * [1e-6, 1e6] + [0, 1e12], s * [1e-6, 1e6]),
                      (np.c_[x, np.full(80, 0.1)], np.c_[s, np.ones(80)])]
    )  # fmt: skip
    assert plain.pvalue == rescaled.pvalue == padded.pvalue
    assert_allclose(plain.components, rescaled.components, rtol=1e-6)
    assert padded.components.loc[2].tolist() == [0, 1, 1]


def test_adjustment_allows_for_dependence(rng):
    x = rng.normal(size=(80, 4))
    x[:, 0] += 0.6 * (GROUPS == "a")
    copies = wc.compare_means(family(x[:, [0, 0, 0]], groups=GROUPS), rng=0).components
    assert_allclose(copies["pvalue_adjusted"], copies["pvalue"], atol=2e-4)
    apart = wc.compare_means(family(x, groups=GROUPS), rng=0).components.sort_values("pvalue")
    sidak = 1 - (1 - apart["pvalue"].iloc[0]) ** 4
    assert apart["pvalue_adjusted"].iloc[0] == pytest.approx(sidak, rel=0.15)
    assert apart["pvalue_adjusted"].is_monotonic_increasing


def test_pairs_of_groups(rng):
    groups = np.repeat(list("abc"), 30)
    x = rng.normal(size=90) + 2 * (groups == "c")
    found = wc.compare_means(family(x, groups=groups), n_resamples=999, rng=0)
    assert found.statistic == pytest.approx(stats.f_oneway(*x.reshape(3, 30)).statistic)
    table = found.pairwise.set_index(["group_a", "group_b"])
    assert table["statistic"]["a", "b"] == pytest.approx(stats.ttest_ind(x[:30], x[30:60])[0] ** 2)
    assert (table["pvalue_adjusted"] < 0.05).tolist() == [False, True, True]
    assert "a, c" in found.summary().as_latex()
    assert "components" in found._repr_html_()


def test_bands_of_shifts_are_t_intervals(rng):
    found = wc.compare_means(family(rng.normal(size=(400, 3)), groups=np.arange(400) % 2), rng=0)
    for joint, level in ((False, 0.95), (True, 0.95 ** (1 / 3))):
        bands = found.bands(joint=joint)
        multiple = (bands["high"] - bands["estimate"]) / bands["std_error"]
        assert_allclose(multiple, stats.t.ppf((1 + level) / 2, 398), rtol=0.06)
    with pytest.raises(wc.InputError, match="beyond 1,999 resamples"):
        found.bands(0.9999)


def test_warnings(rng):
    x = rng.normal(size=80)
    with pytest.warns(InferenceWarning, match="A few subjects carry .* about 4.4"):
        wc.compare_means(family(x, groups=np.arange(80) < 4), n_resamples=9)
    with pytest.warns(InfluenceWarning, match="subject 79"):
        wc.compare_means(family([*x[1:], 999], groups=GROUPS), n_resamples=9)
    cells = [[0.2 * x[i] + rng.normal(size=10 if i < 25 else 200)] for i in range(80)]
    panel = wc.from_samples(cells, estimator="empirical", groups=GROUPS)
    with pytest.warns(InferenceWarning, match="number of observations in a cell goes with"):
        wc.compare_means(panel, n_resamples=9)


def test_refusals(rng):
    x, a = rng.normal(size=(80, 2)), GROUPS == "a"
    gap = np.where(a[:, None] & [False, True], np.nan, x)
    for panel, adjust, reason in [
        (family(x), None, "no groups"),
        (family(x, groups=["a"] * 80), None, "two or more groups"),
        (family(x, groups=GROUPS, covariates={"z": 2.0 * a}), "z", "collinear with the groups"),
        (family(gap, groups=GROUPS), None, "component 1 do not determine the difference"),
        (family(x, groups=GROUPS, clusters=np.arange(80) * ~a), None, "rests on a single cluster"),
        (family(x, groups=GROUPS, clusters=[0] * 80), None, "only one cluster"),
    ]:
        with pytest.raises(wc.InputError, match=reason):
            wc.compare_means(panel, adjust=adjust)


@pytest.mark.parametrize(("small", "n"), [(3, 6), (5, 19)])
def test_a_small_group_is_warned_of_beside_any_other(small, n):
    groups = np.where(np.arange(n) < small, "few", "rest")
    with pytest.warns(InferenceWarning, match=f"'few'.* as few as {small} subjects"):
        wc.compare_means(family(np.arange(n) % 3.0, groups=groups), n_resamples=9)
