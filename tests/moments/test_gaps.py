"""Panels with missing cells, against pandas' pairwise covariance."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import wasscov as wc
from oracles import plain_correlation
from shifted import correlated, shifted_panel, with_gaps
from wasscov.exceptions import InferenceWarning, MatrixWarning

pytestmark = pytest.mark.filterwarnings("ignore:The groups'")


def pairwise(values):
    """pandas' pairwise covariance, with the divisor n in place of n − 1."""
    present = ~np.isnan(values) * 1.0
    return pd.DataFrame(values).cov().to_numpy() * (1 - 1 / (present.T @ present))


@pytest.fixture
def values(rng):
    return with_gaps(rng, correlated(rng, 90))


@pytest.mark.parametrize("shift", [0, 1e7])
def test_matrix_is_pandas_pairwise_covariance(rng, values, shift):
    scales = np.where(np.isnan(values), np.nan, rng.uniform(1, 3, values.shape))
    panel = shifted_panel(values + shift, scales)
    expected = pd.DataFrame(values).cov() + pd.DataFrame(scales).cov()
    assert_allclose(wc.covariance(panel, ddof=1).covariance, expected, rtol=1e-7)
    fit, present = wc.covariance(panel), ~np.isnan(values) * 1
    assert_allclose(fit.correlation, plain_correlation(pairwise(values) + pairwise(scales)))
    assert_array_equal(fit.n_pairs, present.T @ present)
    assert_allclose(np.nanmean(fit.subject_matrices(), axis=0), fit.covariance)
    assert_allclose(np.diag(fit.cross_covariance(0, 2)) @ panel.weights, fit.covariance[0][2])


def test_an_entry_is_that_of_its_complete_subjects(rng):
    """Even where the cells that are missing are the low ones."""
    samples = rng.gamma(rng.uniform(1, 9, (40, 1, 1)), size=(40, 3, 30))
    both = samples[:, 0].mean(axis=1) > 3
    ragged = [[a, b if kept else None, c] for (a, b, c), kept in zip(samples, both, strict=True)]
    fit = wc.covariance(wc.from_samples(ragged, missing="pairwise"))
    alone = wc.covariance(wc.from_samples(samples[both]))
    assert_allclose(fit.covariance[1], alone.covariance[1])
    assert_allclose(fit.cross_covariance(0, 1, [0.2]), alone.cross_covariance(0, 1, [0.2]))


def test_means_and_kernel(values):
    kernel = wc.kernel(shifted_panel(values, components=[0, 2, 6]))
    means, sigma = np.nanmean(values, axis=0), pairwise(values)
    assert_allclose(kernel.fit.mean.quantile(0.5), means)
    assert kernel.mean(3).mean() == pytest.approx(means @ [0, 0.75, 0.25])
    assert kernel(1, 3) == pytest.approx([0.5, 0.5, 0] @ sigma @ [0, 0.75, 0.25])
    assert_allclose(kernel.variance_band(rng=0)["variance"], np.diag(sigma))


def test_errors_tests_and_intervals_count_the_pairs(values):
    fit, centred = wc.covariance(shifted_panel(values)), values - np.nanmean(values, axis=0)
    products = pd.Series(centred[:, 0] * centred[:, 1]).dropna()
    error, estimate = products.sem(ddof=0), pairwise(values)[0, 1]
    assert fit.standard_error()[0][1] == pytest.approx(error)
    ends, t = fit.confidence_interval(method="asymptotic"), stats.t(len(products) - 1)
    assert_allclose([ends.low[0][1], ends.high[0][1]], estimate + error * t.ppf([0.025, 0.975]))
    assert fit.test_zero()["pvalue"].iloc[0] == pytest.approx(2 * t.sf(estimate / error))
    assert fit.asymptotic_covariance()[0, 1, 0, 1] == pytest.approx(90 * error**2)


def test_correlations_error_is_near_the_jackknifes(rng):
    values = with_gaps(rng, correlated(rng, 300))
    others = [plain_correlation(pairwise(np.delete(values, i, axis=0))) for i in range(300)]
    found = wc.covariance(shifted_panel(values)).standard_error("correlation")
    assert_allclose(found, np.std(others, axis=0) * np.sqrt(299), rtol=0.04, atol=1e-12)


def test_group_test_resamples_subjects_with_their_gaps(values):
    values[::2, 0], values[::2, 1] = np.nan, np.arange(45) / 45  # one component is mostly missing
    test = wc.compare_groups(
        shifted_panel(values, groups=np.arange(90) >= 40),
        distance="frobenius",
        n_resamples=9,
        rng=5,
    )
    pool = np.vstack([own - np.nanmean(own, axis=0) for own in np.split(values, [40])])
    draws = [np.arange(90), *np.random.default_rng(5).integers(90, size=(9, 90))]
    expected = [((pairwise(pool[r[:40]]) - pairwise(pool[r[40:]])) ** 2).sum() for r in draws]
    assert_allclose([test.statistic, *test.null_distribution], expected)


def test_robust_method_shifts_the_groups_to_one_matrix(rng):
    groups = [with_gaps(rng, correlated(rng, n) * scale, 0.15) for n, scale in ((40, 3), (45, 1))]
    panel = shifted_panel(np.vstack(groups), groups=np.arange(85) >= 40)
    options = {"target": "correlation", "distance": "frobenius", "n_resamples": 5, "rng": 5}
    own = [plain_correlation(pairwise(x)) for x in groups]
    common = (40 * own[0] + 45 * own[1]) / 85
    standard = [x / np.nanstd(x, axis=0) for x in groups]
    null = []
    for rows in np.random.default_rng(5).integers(np.repeat([40, 45], [40, 45]), size=(5, 85)):
        each = zip(standard, np.split(rows, [40]), own, strict=True)
        a, b = (plain_correlation(pairwise(x[i]) - r + common) for x, i, r in each)
        null.append(((a - b) ** 2).sum())
    assert_allclose(wc.compare_groups(panel, method="robust", **options).null_distribution, null)


def test_indefinite_matrix(rng):
    x, gap = stats.zscore(rng.normal(size=20)), np.full(20, np.nan)
    values = np.hstack([[x, x, gap], [gap, x, x], [x, gap, -x]]).T
    with pytest.warns(MatrixWarning, match="pairwise matrix is indefinite"):
        fit = wc.covariance(shifted_panel(values))
    assert_allclose(fit.covariance, [[1, 1, -1], [1, 1, 1], [-1, 1, 1]])
    assert_allclose(np.linalg.eigvalsh(fit.nearest_psd()), [0, 2, 2], atol=1e-12)
    with pytest.raises(wc.InputError, match="positive definite"):
        _ = fit.partial_correlation
    panel = shifted_panel(np.vstack([values, values]), groups=np.arange(120) < 60)
    with pytest.raises(wc.InputError, match=r"indefinite as its entries are pairwise.*'sqrt'"):
        wc.compare_groups(panel)


@pytest.mark.parametrize("shared", [0, 2])
def test_entry_with_too_few_pairs(rng, shared):
    values = correlated(rng, 60)
    values[30 + shared :, 0] = values[:30, 2] = np.nan
    panel = shifted_panel(values, groups=np.arange(60) % 2)
    with pytest.warns(MatrixWarning, match=r"Fewer than 3 subjects have both cells of \(0, 2\)"):
        kernel = wc.kernel(panel)
    fit, undefined = kernel.fit, np.array([[0, 0, 1], [0, 0, 0], [1, 0, 0]])
    for matrix in (
        fit.covariance,
        fit.standard_error("correlation"),
        fit.confidence_interval().low,
        fit.confidence_interval(simultaneous=True, n_resamples=99, rng=0).high,
    ):
        assert_array_equal(matrix.isna(), undefined)
    assert fit.test_zero()["pvalue_adjusted"].isna().tolist() == [False, True, False]
    assert_array_equal(np.isnan(kernel([0, 0, 0.5], [1, 1.5, 1])), [False, True, False])
    for refused in (fit.nearest_psd, kernel.eigen, lambda: wc.cluster(fit, 2)):
        with pytest.raises(wc.InputError, match="too few subjects"):
            refused()
    with pytest.raises(wc.InputError, match="fewer than three subjects have both"):
        wc.compare_groups(panel)


def test_three_pairs_are_enough_but_rough(rng):
    values = correlated(rng, 60, 2)
    values[30:33] /= 3  # which keeps the matrix positive definite
    values[33:, 0] = values[:30, 1] = np.nan
    with pytest.warns(InferenceWarning, match="Fewer than 10 subjects have both"):
        fit = wc.covariance(shifted_panel(values))
    assert_allclose(fit.covariance, pairwise(values))
    assert fit.standard_error().notna().all(axis=None)


def test_component_that_too_few_have(rng):
    values = correlated(rng, 20)
    values[3:, 1] = np.nan
    with pytest.raises(wc.InputError, match=r"three subjects have component\(s\) 1"):
        wc.covariance(shifted_panel(values).select(np.arange(1, 20)))


def test_summary_states_the_assumption(values):
    text = " ".join(str(wc.covariance(shifted_panel(values)).summary()).split())
    assert "whether a cell is missing has nothing to do with" in text
    assert "Subjects behind an entry" in text
