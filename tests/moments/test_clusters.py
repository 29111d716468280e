"""Subjects that belong together, against statsmodels' clustered errors."""

import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import stats

import wasscov as wc
from shifted import correlated, shifted_panel, with_gaps
from wasscov.exceptions import InferenceWarning

pytestmark = pytest.mark.filterwarnings("ignore:The groups'")


def clustered_fit(y, clusters, columns=None):
    kept = ~np.isnan(y)
    columns = np.ones((len(y), 1)) if columns is None else columns
    return sm.OLS(y[kept], columns[kept]).fit(
        cov_type="cluster", cov_kwds={"groups": clusters[kept], "use_correction": False}, use_t=True
    )


def products(values, j, k):
    centred = values - np.nanmean(values, axis=0)
    return centred[:, j] * centred[:, k]


def family_values(rng, families):
    return correlated(rng, len(families)) + correlated(rng, families.max() + 1)[families]


@pytest.mark.parametrize("missing", [0, 0.2])
def test_errors_in_clusters_of_any_size(rng, missing):
    families = rng.integers(50, size=150)
    values = with_gaps(rng, family_values(rng, families), missing)
    fit = wc.covariance(shifted_panel(values, clusters=[f"f{k}" for k in families]))
    assert_allclose(fit.covariance, wc.covariance(shifted_panel(values)).covariance)
    for j, k in [(0, 0), (0, 2)]:
        y = products(values, j, k)
        error = clustered_fit(y, families).bse[0]
        assert fit.standard_error()[j][k] == pytest.approx(error)
        assert fit.asymptotic_covariance()[j, k, j, k] == pytest.approx(150 * error**2)
    assert fit.sample_limit(20_000, rng=0)[:, 0, 2].std() == pytest.approx(150**0.5 * error, 0.02)
    # Unequal clusters are worth fewer equal ones.
    sizes, row = np.bincount(families[~np.isnan(y)]), fit.test_zero().loc[0, 2]
    df = sizes.sum() ** 2 / (sizes**2).sum() - 1
    assert row["pvalue"] == pytest.approx(2 * stats.t.sf(row["t"], df))


def test_interval_and_test_of_zero(rng):
    families = rng.permutation(120) % 30
    values = family_values(rng, families)
    fit = wc.covariance(shifted_panel(values, clusters=families))
    expected, ends = (
        clustered_fit(products(values, 0, 1), families),
        fit.confidence_interval(method="asymptotic"),
    )
    assert_allclose([ends.low[0][1], ends.high[0][1]], expected.conf_int()[0])
    assert fit.test_zero().loc[(0, 1), "pvalue"] == pytest.approx(expected.pvalues[0])


@pytest.fixture
def copies(rng):
    """Sixty subjects, and the same with each one three times over in its own cluster."""
    values, groups, rows = correlated(rng, 60), np.arange(60) >= 25, np.tile(np.arange(60), 3)
    return shifted_panel(values, groups=groups), shifted_panel(
        values[rows], groups=groups[rows], clusters=rows
    )


@pytest.mark.parametrize("target", ["covariance", "correlation"])
@pytest.mark.parametrize("method", ["asymptotic", "bootstrap"])
def test_copies_do_not_narrow_intervals(copies, target, method):
    once, thrice = (
        wc.covariance(panel).confidence_interval(0.9, target, method=method, n_resamples=99, rng=1)
        for panel in copies
    )
    assert_allclose([thrice.low, thrice.high], [once.low, once.high], rtol=1e-5)


@pytest.mark.parametrize("method", ["pooled", "permutation", "robust", "standardized"])
def test_copies_do_not_sharpen_group_tests(copies, method):
    target = "correlation" if method == "standardized" else "covariance"
    once, thrice = (
        wc.compare_groups(panel, target=target, method=method, n_resamples=19, rng=1)
        for panel in copies
    )
    assert_allclose(thrice.null_distribution, once.null_distribution)
    assert_allclose(thrice.entries["pvalue"], once.entries["pvalue"])


def test_entries_are_paired_where_groups_lie_within_clusters(rng):
    before = correlated(rng, 40)
    after = 1.1 * before + 0.2 * rng.normal(size=(40, 3))
    values, groups = np.vstack([before, after]), np.arange(80) >= 40
    paired, unpaired = (
        wc.compare_groups(
            shifted_panel(values, groups=groups, clusters=own), n_resamples=199, rng=0
        )
        for own in (np.arange(80) % 40, None)
    )
    row = paired.entries.set_index(["row", "column"]).loc[0, 1]
    t = stats.ttest_rel(products(before, 0, 1), products(after, 0, 1)).statistic * np.sqrt(40 / 39)
    assert row["t"] == pytest.approx(t)
    assert row["pvalue"] == pytest.approx(2 * stats.t.sf(abs(t), 39))
    assert paired.pvalue < 0.05 < unpaired.pvalue


def test_entries_where_only_some_clusters_span_the_groups(rng):
    families, second = rng.integers(70, size=160), np.arange(160) >= 70
    values = family_values(rng, families) * np.where(second, 2, 1)[:, None]
    test = wc.compare_groups(shifted_panel(values, groups=second, clusters=families), n_resamples=1)
    y = np.concatenate([products(own, 1, 2) for own in np.split(values, [70])])
    expected = clustered_fit(y, families, sm.add_constant(1.0 * ~second)).tvalues[1]
    assert test.entries.set_index(["row", "column"]).loc[(1, 2), "t"] == pytest.approx(expected)


def test_few_clusters(rng):
    values = correlated(rng, 60)
    with pytest.warns(InferenceWarning, match="only 6 clusters"):
        wc.covariance(shifted_panel(values, clusters=np.arange(60) % 6))
    with pytest.warns(InferenceWarning, match="only 2 clusters"):
        fit = wc.covariance(shifted_panel(values, clusters=np.arange(60) % 2))
    with pytest.raises(wc.InputError, match="three clusters"):
        fit.standard_error()


def test_one_large_cluster_is_worth_few(rng):
    panel = shifted_panel(correlated(rng, 100), clusters=np.maximum(np.arange(100), 49))
    with pytest.warns(InferenceWarning, match=r"51 clusters, so unequal .* worth 4"):
        wc.covariance(panel)


def test_groups_whose_clusters_differ_in_size(rng):
    alone = np.arange(200) < 40
    clusters = np.where(alone, np.arange(200), 200 + np.arange(200) // 4)
    panel = shifted_panel(correlated(rng, 200), groups=alone, clusters=clusters)
    with pytest.warns(InferenceWarning, match=r"much larger clusters.*'auto'"):
        wc.compare_groups(panel, n_resamples=9)
    wc.compare_groups(panel, method="auto", n_resamples=9)


def test_entry_that_rests_on_two_clusters_has_no_error(rng):
    values, sites = correlated(rng, 200), np.arange(200) // 8
    values[sites > 12, 0] = values[sites < 11, 2] = np.nan
    fit = wc.covariance(shifted_panel(values, clusters=sites))
    assert fit.covariance.notna().all(axis=None)
    assert fit.test_zero()["pvalue"].isna().tolist() == [False, True, False]


def periods(rng, before, after, stretch=1.0):
    """Each person's days in two periods, which share an effect of the person and of the period."""
    lengths = np.column_stack([before, after]).ravel()
    period = np.repeat(np.arange(len(lengths)), lengths)
    values = correlated(rng, len(before))[period // 2] + correlated(rng, len(lengths))[period]
    values += 0.3 * rng.normal(size=values.shape)
    values[period % 2 == 1] *= stretch
    return shifted_panel(values, groups=period % 2, clusters=period // 2)


@pytest.mark.parametrize(("before", "after"), [(5, 4), (6, 2), (None, None)])
def test_days_of_a_period_are_swapped_together(rng, before, after):
    """Swapping single days rejects over half of these true nulls."""

    def pvalue(stretch):
        days = [np.full(30, own) if own else rng.integers(1, 8, 30) for own in (before, after)]
        panel = periods(rng, *days, stretch)
        return wc.compare_groups(panel, method="auto", n_resamples=39, rng=rng).pvalue

    assert 0.4 < np.mean([pvalue(1) for _ in range(40)]) < 0.62
    assert pvalue(2) <= 0.05
