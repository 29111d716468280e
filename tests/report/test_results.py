"""The JSON and the CSV files have the library's own numbers, for every analysis."""

import json
import shlex

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import wasscov as wc

pytestmark = pytest.mark.filterwarnings("ignore::wasscov.WasscovWarning")
SEEDED = {"n_resamples": 199, "rng": 3}


def build(table, **options):
    columns = {"subject": "id", "component": "region", "value": "x"}
    return wc.from_frame(table, **columns, resolution=32, **options)


def test_covariates_reach_every_analysis(report, study):
    flags = ["--group=arm", "--adjust=age", "--regress=age + arm", "--seed=3", "--standardize"]
    found = report(study, *flags, "--block=day", "--debias")
    panel = build(study, group="arm", covariates="age", block="day", debias=True)
    record, fit = found.record, wc.covariance(panel, adjust="age")
    test = wc.compare_groups(panel, method="auto", adjust="age", **SEEDED)
    means = wc.compare_means(panel, adjust="age", **SEEDED)
    regression = wc.regress(panel, "age + arm", **SEEDED)
    modes = wc.modes(panel, adjust="age", standardize=True)

    assert_allclose(record["covariance"], fit.covariance)
    assert_allclose(record["intervals"]["covariance"]["low"], fit.confidence_interval().low)
    assert_allclose(record["reliability"], fit.reliability)
    assert_allclose(record["decomposition"]["spread"], fit.decompose().spread)
    assert_allclose(record["groups"][1]["covariance"], test.matrices["treated"])
    assert record["groups"][1]["subjects"] == [str(i) for i in range(1, 24, 2)]
    assert (record["test"]["statistic"], record["test"]["pvalue"]) == (test.statistic, test.pvalue)
    assert record["means"]["statistic"] == means.statistic
    assert_allclose(record["modes"]["explained"], modes.explained)
    for name, expected in {
        "means_bands": means.bands(),
        "means_differences": means.differences,
        "regression_tests": regression.to_frame(),
        "regression_effects": regression.effects,
    }.items():
        part, table = name.split("_")
        pd.testing.assert_frame_equal(pd.DataFrame(record[part][table]), expected)
        pd.testing.assert_frame_equal(pd.read_csv(found.out / f"{name}.csv"), expected)
    assert_allclose(pd.read_csv(found.out / "modes_scores.csv", index_col=0), modes.scores)


def test_python_and_the_command_give_one_report(report, study, tmp_path):
    command = report(study, "--group=arm", "--adjust=age", "--regress=age", "--seed=3")
    panel = build(study.astype({"id": str}), group="arm", covariates="age")
    panel = panel.select(command.record["subjects"])
    python = wc.analyze(panel, adjust="age", regress="age", **SEEDED)
    record = python.to_dict()
    for key in ("findings", "methods", "seed"):
        assert record[key] == command.record[key]
    assert record["test"]["pvalue"] == command.record["test"]["pvalue"]
    assert_allclose(record["covariance"], command.record["covariance"])
    assert python.findings == record["findings"]
    assert python.findings[0][:40] in str(python)
    assert python.findings[2][:40] in python._repr_html_()
    assert "<html" not in python._repr_html_()
    python.save(tmp_path / "python")
    assert json.loads((tmp_path / "python" / "results.json").read_text()) == record
    assert {x.name for x in (tmp_path / "python").iterdir()} == {
        x.name for x in command.out.iterdir()
    }


@pytest.mark.parametrize("rng", [None, np.random.default_rng(0), np.int64(5)])
def test_the_recorded_seed_repeats_the_report(study, rng):
    panel = build(study, group="arm")
    first = wc.analyze(panel, n_resamples=19, rng=rng).to_dict()
    assert wc.analyze(panel, n_resamples=19, rng=first["seed"]).to_dict() == first


@pytest.mark.parametrize(("formula", "rest"), [("arm", None), ("C(arm) + log(age)", "log(age)")])
def test_adjusting_for_the_groups_leaves_them_to_be_tested(study, formula, rest):
    panel = build(study, group="arm", covariates="age")
    named, plain = (wc.analyze(panel, adjust=x, **SEEDED).to_dict() for x in (formula, rest))
    assert_allclose(named["covariance"], wc.covariance(panel, adjust=formula).covariance)
    assert (named["test"], named["means"]) == (plain["test"], plain["means"])


def test_too_many_groups_are_refused_at_once():
    ends = np.arange(3000.0)[:, None, None] + [0, 1]
    panel = wc.from_quantiles(ends, groups=np.arange(3000) // 2, resolution=8)
    with pytest.raises(wc.InputError, match=r"1,500 groups make 1,124,250 pairs.*cluster="):
        wc.analyze(panel)


def test_a_kernel_is_adjusted_too(report, study):
    timed = study.assign(region=study["region"].map({"left": 1, "mid": 2, "right": 9}))
    found = report(timed, "--group=arm", "--adjust=age", "--kernel", "--seed=3").record
    kernel = wc.kernel(build(timed, group="arm", covariates="age"), adjust="age")
    assert (
        found["test"]["statistic"] == wc.compare_groups(kernel, method="auto", **SEEDED).statistic
    )


def test_partial_correlations(report, study):
    found = report(study, "--group=arm", "--target=partial_correlation", "--seed=3")
    fit, target = wc.covariance(build(study)), "partial_correlation"
    assert_allclose(found.record[target], fit.partial_correlation)
    assert_allclose(pd.read_csv(found.out / f"{target}.csv", index_col=0), fit.partial_correlation)
    pvalues = pd.DataFrame(found.record["zero_tests"][target])["pvalue"]
    assert_allclose(pvalues, fit.test_zero(target=target)["pvalue"])
    assert found.record["test"]["target"] == target
    assert "Wasserstein partial correlation" in found.printed


@pytest.mark.parametrize("n", [5, 24])
def test_vcov_factors(report, study, n):
    table = study[study["id"] < n]
    record, fit = report(table, "--vcov", "--ddof=1").record, wc.covariance(build(table), ddof=1)
    j, k = np.triu_indices(3)
    factor = np.array(record["vcov_factors"]["covariance"])
    assert_allclose(factor.T @ factor, fit.asymptotic_covariance()[j, k][:, j, k] / n)
    errors = np.linalg.norm(record["vcov_factors"]["correlation"], axis=0)
    assert_allclose(errors, fit.standard_error("correlation").to_numpy()[np.triu_indices(3, 1)])


def test_gaps_are_counted_and_their_assumption_stated(report, study):
    found = report(study.query("id > 3 or region != 'mid'"), "--missing=pairwise")
    assert found.record["n_pairs"] == [[24, 20, 24], [20, 20, 20], [24, 20, 24]]
    assert (found.out / "n_pairs.csv").exists()
    assert "48 observations a cell" in found.printed
    assert "0 to 48" not in found.printed + found.text
    assert "missing completely at random" in found.record["methods"]


def test_a_refused_part_loses_nothing_else(report, study):
    alone = study.assign(arm=study["arm"].mask(study["id"] == 0, "typo"))
    found = report(alone, "--group=arm")
    assert (found.record["test"], found.record["means"]) == (None, None)
    assert set(found.record["absent"]) == {"groups", "test", "means"}
    assert (
        found.errors.count("has a single subject") == found.text.count("has a single subject") == 1
    )
    assert_allclose(found.record["covariance"], wc.covariance(build(study)).covariance)

    apart = study.query("not (id < 12 and region == 'mid' or id >= 12 and region == 'left')")
    found = report(apart, "--missing=pairwise")
    assert found.record["modes"] is None
    assert found.record["absent"]["modes"] in found.text
    assert found.record["decomposition"] is not None


def test_roots_stand_in_only_for_the_default_distance(report, command, study):
    copied = pd.concat([study, study.query("region == 'mid'").assign(region="again")])
    found = report(copied, "--group=arm", "--seed=3")
    expected = wc.compare_groups(
        build(copied, group="arm"), distance="sqrt", standardize=True, method="auto", **SEEDED
    )
    assert found.record["test"]["pvalue"] == expected.pvalue
    assert found.record["options"]["distance"] == "sqrt"
    assert "had no logarithm" in found.record["methods"]
    assert "between their square roots" in found.record["methods"]
    status, _, errors = command(*shlex.split(found.record["command"])[1:], "--distance=log")
    assert status == 1
    assert "--distance sqrt" in errors


@pytest.mark.parametrize(
    ("flag", "message"),
    [
        ("--regress=age + I(2 * age)", "collinear"),
        ("--method=standardized", "--target correlation"),
        ("--ridge=-1", "non-negative"),
        ("--n-modes=0", "--n-modes"),
        ("--n-resamples=1000000000000", "resamples would need .* fewer with --n-resamples"),
    ],
)
def test_what_was_asked_for_is_never_passed_over(report, study, flag, message):
    with pytest.raises(AssertionError, match=message):
        report(study, "--group=arm", flag)
