"""Subjects that follow each other in time."""

import json
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter
from statsmodels.tsa.stattools import acf

import wasscov as wc
from wasscov.exceptions import DataWarning, InferenceWarning

pytestmark = pytest.mark.filterwarnings("ignore:There are only .* clusters")
DAYS = pd.date_range("2021", periods=365)


def drifting(rng, n=365, phi=0.7, p=2):
    """Independent stationary series with unit variance."""
    shocks = rng.normal(size=(n + 50, p))
    return lfilter([np.sqrt(1 - phi**2)], [1, -phi], shocks, axis=0)[50:]


def table(locations, **columns):
    """A wide table whose cells are the two points, location ± 1."""
    frame = pd.DataFrame(columns | {"a": locations[:, 0], "b": locations[:, 1]})
    return pd.concat([frame.assign(a=frame.a + x, b=frame.b + x) for x in (-1, 1)])


def build(frame, subject="date", **options):
    fixed = {"estimator": "empirical", "population": True, "resolution": 4}
    return wc.from_frame(frame, subject=subject, value=["a", "b"], **fixed, **options)


def moved(panel, locations):
    return replace(panel, quantiles=locations[..., None] + [-1.0, -1, 1, 1])


def kinds(panel, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", wc.WasscovWarning)
        return [x.kind for x in wc.covariance(panel, **options).confidence_interval().cautions]


@pytest.fixture
def locations(rng):
    return drifting(rng)


@pytest.fixture
def days(locations):
    return table(locations, date=DAYS, half=np.arange(365) // 200, t=np.arange(365))


def test_autocorrelation_of_shifts_is_that_of_their_locations(days, locations):
    result = wc.covariance(build(days.sample(frac=1, random_state=0))).autocorrelation(5)
    assert result.index.tolist() == [1, 2, 3, 4, 5]
    np.testing.assert_allclose(result.T, [acf(x, nlags=5)[1:] for x in locations.T])


def test_autocorrelation_is_of_residuals(days, locations):
    panel = build(days.assign(a=days.a + days.t), covariates="t")
    residuals = locations[:, 0] - np.polyval(np.polyfit(range(365), locations[:, 0], 1), range(365))
    result = wc.covariance(panel, adjust="t").autocorrelation(3)["a"]
    np.testing.assert_allclose(result, acf(residuals, nlags=3)[1:])


def test_missing_dates_and_cells_are_gaps(rng):
    dates = pd.date_range("2000", periods=3000)
    frame = table(drifting(rng, 3000), date=dates)
    frame = frame[frame.date.isin(dates[rng.random(3000) < 0.6])]
    frame.loc[frame.date.isin(dates[rng.random(3000) < 0.2]), "b"] = np.nan
    result = wc.covariance(build(frame, missing="pairwise")).autocorrelation(2)
    np.testing.assert_allclose(result, [[0.7, 0.7], [0.49, 0.49]], atol=0.08)


MONTHS = pd.period_range("2001-01", periods=60, freq="M")


@pytest.mark.parametrize(
    "columns",
    [
        {"when": MONTHS},
        {"when": MONTHS.end_time.normalize()},
        {"when": MONTHS.start_time.date},
        {"when": MONTHS.start_time.tz_localize("Europe/Paris")},
        {"when": MONTHS.strftime("%b %Y")},
        {"when": MONTHS.strftime("%Y-%m")},
        {"when": pd.period_range("2001", periods=60, freq="Q").astype(str)},
        {"when": MONTHS.start_time.astype("timestamp[us][pyarrow]")},
        {"when": pd.to_timedelta(range(60), "h")},
        {"Year": np.arange(1950, 2010)},
        {"month": MONTHS.month, "year": MONTHS.year},
        {"year": MONTHS.year, "month": MONTHS.strftime("%B")},
    ],
)
def test_dates_in_any_form_give_one_answer(locations, columns, tmp_path):
    kept = np.arange(60) % 7 != 3
    expected = build(table(locations[:60], date=DAYS[:60]).loc[np.flatnonzero(kept)])
    frame = table(locations[:60], **columns).loc[np.flatnonzero(kept)]
    build(frame, list(columns), cluster="runs").save(tmp_path / "panel")
    panel = wc.load(tmp_path / "panel").select(components=["a", "b"])
    np.testing.assert_allclose(*(wc.covariance(x).autocorrelation(4) for x in (panel, expected)))
    assert panel.clusters[panel._axes.timeline.order].is_monotonic_increasing


@pytest.mark.parametrize(
    "ask",
    [
        lambda panel: wc.covariance(panel).confidence_interval(),
        lambda panel: wc.covariance(panel).standard_error(),
        lambda panel: wc.covariance(panel).summary(),
        lambda panel: wc.covariance(panel).test_zero(),
        lambda panel: wc.covariance(panel).compare_entries(("a", "a"), ("b", "b")),
        lambda panel: wc.compare_groups(panel, n_resamples=19),
        lambda panel: wc.compare_means(panel, n_resamples=19),
        lambda panel: wc.compare_components(panel, n_resamples=19),
        lambda panel: wc.regress(panel, "t"),
    ],
)
def test_intervals_and_tests_warn_until_runs_are_used(days, ask):
    options = {"group": "half", "covariates": "t"}
    with pytest.warns(InferenceWarning, match="cluster=.runs."):
        ask(build(days, **options))
    ask(build(days, cluster="runs", **options))


def test_ids_are_no_order_in_time_but_can_be_declared_one(days):
    assert kinds(build(days, "t")) == []
    assert (build(days, "t", cluster="runs").clusters == build(days, cluster="runs").clusters).all()


def test_independent_subjects_are_seldom_warned_of(days, rng):
    panel = build(days, group="half")
    step = 3 * np.asarray(panel.groups.codes)[:, None]
    draws = [step + (1 + step) * rng.standard_t(2, (365, 2)) for _ in range(60)]
    assert sum(bool(kinds(moved(panel, x))) for x in draws) <= 3


def test_calm_and_wild_spells_are_found(days, rng):
    returns = np.exp(drifting(rng, phi=0.9)) * rng.normal(size=(365, 2))
    assert kinds(moved(build(days), returns)) == ["series"]


@pytest.mark.filterwarnings("ignore:Even runs")
def test_runs_restore_coverage(days, rng):
    panel = build(days, cluster="runs")
    covered = []
    for _ in range(120):
        interval = wc.covariance(moved(panel, drifting(rng))).confidence_interval()
        covered.append((interval.low <= np.eye(2)) & (interval.high >= np.eye(2)))
    assert np.mean(covered) > 0.88  # 0.74 without runs


def test_runs_do_not_cure_a_trend_but_a_covariate_does(days):
    panel = build(days.assign(a=days.a + days.t / 20), cluster="runs", covariates="t")
    assert kinds(panel) == ["trend"]
    assert kinds(panel, adjust="t") == []


def test_runs_are_cut_at_a_change_of_group_unless_groups_alternate(days):
    assert np.bincount(build(days, cluster="runs").clusters.codes).tolist().count(18) == 15
    halves = build(days, cluster="runs", group="half")
    assert (pd.crosstab(halves.clusters, halves.groups) > 0).sum(axis=1).eq(1).all()
    turns = build(days.assign(g=days.t // 61 % 2), cluster="runs", group="g")
    assert len(turns.clusters.categories) == 12
    weekends = build(days.assign(g=days.date.dt.day_of_week > 4), cluster="runs", group="g")
    assert weekends.clusters[1:-1:7].tolist() == weekends.clusters[2::7].tolist()  # Sat. and Sun.
    assert wc.compare_means(weekends, n_resamples=19).paired


def test_a_selection_is_cut_anew_in_its_old_order(days, rng):
    panel = build(days, "t", cluster="runs").select(rng.permutation(100))
    expected = build(days[days.t < 100], "t", cluster="runs")
    assert (panel.clusters[panel.subjects.argsort()] == expected.clusters).all()


def test_arrays_and_dask_give_the_same_runs(days, locations):
    expected = build(days, cluster="runs").clusters
    panel = wc.from_samples(
        locations[::-1, :, None] + [-1, 1],
        subjects=DAYS[::-1],
        clusters="runs",
        estimator="empirical",
    )
    assert (panel.clusters[::-1] == expected).all()
    lazy = pytest.importorskip("dask.dataframe").from_pandas(days.reset_index(drop=True), 2)
    assert (build(lazy, cluster="runs").clusters == expected).all()


def test_a_column_named_runs_is_a_column(days):
    assert len(build(days.assign(Runs=days.t // 10), cluster="runs").clusters.categories) == 37
    with pytest.raises(wc.InputError, match="cannot be combined"):
        build(days, cluster=["half", "runs"])


def test_labels_that_sort_out_of_order_are_warned_of(locations):
    with pytest.warns(DataWarning, match="sorted order: 'Apr', 'Aug'"):
        build(table(locations[:12], date=MONTHS[:12].strftime("%b")), cluster="runs")


def test_several_series(rng):
    people = {"id": np.repeat(np.arange(30), 10), "date": np.tile(DAYS[:10], 30)}
    own = rng.normal(size=(300, 2)) + rng.normal(size=(30, 2)).repeat(10, axis=0)
    with pytest.warns(InferenceWarning, match="cluster=.id."):
        wc.covariance(build(table(own, **people), ["id", "date"])).standard_error()
    assert kinds(build(table(own, **people), ["id", "date"], cluster="id")) == []

    sites = {"site": np.repeat(["x", "y"], 365), "date": np.tile(DAYS, 2)}
    frame = table(drifting(rng, 730), **sites)
    assert kinds(build(frame, ["site", "date"], group="site")) == ["series"]
    runs = build(frame, ["site", "date"], group="site", cluster="runs").clusters
    assert (runs[:365] == runs[365:]).all()


def test_analyze_takes_runs_by_itself_and_says_so(days):
    chosen, given = (wc.analyze(build(days, cluster=x), rng=0).to_dict() for x in (None, "runs"))
    assert (chosen["series"]["chose_runs"], given["series"]["chose_runs"]) == (True, False)
    assert chosen["widened_intervals"] == given["widened_intervals"]
    assert "20 runs" in " ".join(chosen["findings"])
    assert "20 consecutive runs" in chosen["methods"]
    assert chosen["warnings"] == []

    seesaw = np.resize([[1.0, -2], [-3, 1], [2, 3]], (365, 2))
    assert wc.analyze(moved(build(days), seesaw), rng=0).to_dict()["series"]["n_runs"] is None
    assert wc.analyze(build(days, "t"), rng=0).to_dict()["series"] is None


@pytest.mark.parametrize("asked", [{"contrasts": {"gap": "a - b"}}, {"compare_components": True}])
def test_analyze_takes_runs_where_only_a_difference_drifts(rng, asked):
    panel = build(table(30 * rng.normal(size=(365, 1)) + drifting(rng), date=DAYS))
    assert kinds(panel) == []
    report = wc.analyze(panel, **asked, n_resamples=99, rng=0)
    assert report.to_dict()["series"]["chose_runs"]
    assert "series" not in [caution.kind for caution in report.cautions]


def test_the_command_takes_runs(days, command, tmp_path):
    days.to_csv(path := tmp_path / "days.csv", index=False)
    flags = ["--subject", "t", "--value", "a", "b", "--population", "--estimator", "empirical"]
    status, output, _ = command("analyze", path, *flags, "--cluster", "runs", "--json")
    assert status == 0
    assert json.loads(output)["series"]["n_runs"] == 20
