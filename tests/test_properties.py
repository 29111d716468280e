"""What no result may depend on, and how results follow units, over designs drawn at random.

For a longer search, set WASSCOV_EXAMPLES to the number of designs for each property.
"""

import os
import tempfile
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import wasscov as wc

pytestmark = pytest.mark.filterwarnings("ignore::wasscov.WasscovWarning")
quick = settings(
    max_examples=int(os.environ.get("WASSCOV_EXAMPLES", "4")),
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=[HealthCheck.too_slow],
)
seeds = st.integers(0, 2**32 - 1)
#: The power of the data's unit in each result; the others have none.
POWERS = {"covariance": 2, "errors": 2, "lower": 2, "spread": 2, "modes": 2, "means": 1}


@pytest.fixture(autouse=True, scope="module")
def one_deal():
    """Blocks of few subjects are dealt 32 times. One deal is quicker, and shows its luck more."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("wasscov._build.assembly.deal_count", lambda *_: 1)
        yield


@dataclass(frozen=True)
class Study:
    """A long table whose numbers are whole and below 128, so that every type holds them."""

    rows: pd.DataFrame
    options: dict

    def panel(self, rows=None, **changes):
        roles = {"subject": "id", "component": "part", "value": "x", "group": "arm"}
        options = {"covariates": "age", "missing": "pairwise", "resolution": 16}
        rows = self.rows if rows is None else rows
        return wc.from_frame(rows, **roles, **options, **self.options | changes)

    def changed(self, **columns):
        return replace(self, rows=self.rows.assign(**columns))


@st.composite
def studies(draw, **fixed):
    rng = np.random.default_rng(draw(seeds))
    n, p = draw(st.integers(18, 24)), draw(st.integers(1, 3))
    sizes = rng.integers(12, draw(st.sampled_from([13, 40])), (n, p))
    if p > 1 and draw(st.booleans()):
        sizes[rng.choice(n, 3, replace=False), rng.integers(p, size=3)] = 0
    i, j = np.divmod(np.arange(n * p).repeat(sizes.ravel()), p)
    centres = rng.uniform(0, 20, (n, 1)) + rng.uniform(0, 20, (n, p))
    values = centres[i, j] + rng.exponential(size=len(i)) * rng.uniform(2, 8, n)[i]
    rows = pd.DataFrame({"id": i, "part": j, "x": values.round().clip(max=127).astype(int)})
    facts = {"arm": np.arange(n) % 2, "home": rng.permutation(n) // 2}
    facts |= {"age": rng.integers(18, 90, n), "share": rng.integers(1, 4, n)}
    rows = rows.assign(**{name: column[i] for name, column in facts.items()})
    rows = rows.assign(visit=np.arange(len(i)) % 6, count=rng.integers(1, 4, len(i)))
    choices = {
        "estimator": ["empirical", "boundary_kde", "common_size"],
        "debias": [False, True],
        "block": [None, "visit"],
        "cluster": [None, "home", "runs"],
        "weight": [None, "count"],
        "subject_weight": [None, "share"],
    }
    options = {name: draw(st.sampled_from(fixed.get(name, x))) for name, x in choices.items()}
    if options["weight"]:
        options["weight_type"] = draw(st.sampled_from(["relative", "frequency"]))
    return Study(rows, options)


def estimates(panel):
    fit = wc.covariance(panel)
    return {
        "covariance": fit.covariance,
        "correlation": fit.correlation,
        "spread": fit.decompose().spread,
        "modes": wc.modes(panel, 1).variance,
        "means": wc.compare_means(panel, n_resamples=1).differences["shift"],
        "r_squared": wc.regress(panel, "I((age - 50)**2)", n_resamples=1).r_squared,
    }


def results(panel):
    """The estimates, and the inference that draws no random numbers."""
    fit, options = wc.covariance(panel), {"n_resamples": 1, "rng": 0}
    groups = wc.compare_groups(panel, distance="frobenius", method="permutation", **options)
    return estimates(panel) | {
        "errors": fit.standard_error(),
        "lower": fit.confidence_interval(method="widened").low,
        "reliability": fit.reliability,
        "groups": groups.statistic / np.sum(fit.covariance.to_numpy() ** 2),
        "means_test": wc.compare_means(panel, **options).statistic,
    }


def assert_alike(found, expected, scale=1):
    for name, value in expected.items():
        value = np.asarray(value) * scale ** POWERS.get(name, 0)
        slack = 1e-6 * np.abs(np.nan_to_num(value)).max()
        assert_allclose(found[name], value, rtol=0, atol=slack, err_msg=name)


@quick
@given(studies(), seeds)
def test_the_order_of_rows(study, seed):
    shuffled = study.rows.sample(frac=1, random_state=seed)
    assert_alike(results(study.panel(shuffled)), results(study.panel()))


@quick
@given(studies(cluster=[None, "home"]), seeds, st.text("ab é/_", min_size=1, max_size=3))
def test_the_order_of_subjects_and_the_names_of_labels(study, seed, prefix):
    new = np.random.default_rng(seed).permutation(24)
    names = {name: [f"{prefix}{k}" for k in new[study.rows[name]]] for name in ("id", "home")}
    names |= {name: prefix + study.rows[name].astype(str) for name in ("part", "arm", "visit")}
    assert_alike(results(study.changed(**names).panel()), results(study.panel()))


@quick
@given(studies(), st.data())
def test_storage_types(study, data):
    numbers = st.sampled_from(
        ["uint8", "int8", "float32", "Int16", "Float64", "int8[pyarrow]", "O"]
    )
    labels = numbers | st.sampled_from(["category", "string"])
    types = {name: data.draw(numbers) for name in ("x", "age", "share", "count")}
    types |= {name: data.draw(labels) for name in ("id", "part", "arm", "home", "visit")}
    assert_alike(results(study.panel(study.rows.astype(types))), results(study.panel()))


def from_arrays(study):
    rows, options = study.rows, dict(study.options)
    facts, cells = rows.groupby("id").first(), dict(iter(rows.groupby(["id", "part"])))
    parts = range(rows["part"].max() + 1)
    for role in ("weight", "block"):
        options[f"{role}s"] = options.pop(role)
    arrays = {
        role: [[cells.get((i, j), rows[:0])[name].to_numpy() for j in parts] for i in facts.index]
        for role, name in {"samples": "x", **options}.items()
        if name in ("x", "count", "visit")
    }
    arrays |= {role: facts[x].to_numpy() for role, x in options.items() if x in ("home", "share")}
    known = {"groups": facts["arm"].to_numpy(), "covariates": facts[["age"]]}
    return wc.from_samples(**options | arrays | known, missing="pairwise", resolution=16)


@quick
@given(studies())
def test_the_way_that_the_data_came(study):
    with tempfile.TemporaryDirectory() as folder:
        study.rows.to_csv(Path(folder, "rows.csv"), index=False)
        (panel := study.panel()).save(Path(folder, "panel"))
        others = [
            wc.load(Path(folder, "panel")),
            study.panel(wc.read_table(Path(folder, "rows.csv"))),
        ]
    expected = results(panel)
    for other in (*others, from_arrays(study), study.panel(pl.from_pandas(study.rows))):
        assert_alike(results(other), expected)


@quick
@given(seeds, st.booleans())
def test_a_wide_table_is_a_paired_array(seed, debias):
    rng = np.random.default_rng(seed)
    samples = rng.poisson(rng.uniform(2, 30, (12, 2, 1)), (12, 2, 15))
    rows = pd.DataFrame(np.hstack(samples).T).assign(id=np.arange(12).repeat(15))
    options = {"debias": debias, "estimator": "empirical", "resolution": 16}
    found = wc.from_frame(
        rows.sample(frac=1, random_state=rng), subject="id", value=[0, 1], **options
    )
    expected = wc.from_samples(samples[::-1], paired=True, **options)
    assert_allclose(wc.covariance(found).covariance, wc.covariance(expected).covariance)


@quick
@given(studies(), st.floats(-1e3, 1e3), st.floats(1e-6, 1e6))
def test_a_shift_and_a_change_of_units(study, shift, scale):
    moved = study.changed(x=(study.rows["x"] + shift * study.rows["part"]) * scale)
    assert_alike(results(moved.panel()), results(study.panel()), scale)


@quick
@given(studies(), st.lists(st.floats(1e-4, 1e4), min_size=3, max_size=3))
def test_each_components_own_units(study, scales):
    scales = np.array(scales)[: study.rows["part"].max() + 1]
    moved = study.changed(x=study.rows["x"] * scales[study.rows["part"]])
    found, expected = (wc.covariance(own.panel()) for own in (moved, study))
    assert_allclose(found.covariance / np.outer(scales, scales), expected.covariance, rtol=1e-6)
    assert_allclose(
        found.standard_error("correlation"), expected.standard_error("correlation"), atol=1e-6
    )


@quick
@given(studies(subject_weight=["share"]), st.floats(1e-6, 1e6))
def test_the_scale_of_the_subjects_weights(study, scale):
    scaled = study.changed(share=study.rows["share"] * scale)
    assert_alike(results(scaled.panel()), results(study.panel()))
    unweighted = study.panel(subject_weight=None)
    assert_alike(results(study.changed(share=scale).panel()), results(unweighted))


@quick
@given(studies(subject_weight=["share"], debias=[False], block=[None], cluster=[None]))
def test_whole_weights_give_the_estimates_of_repeated_subjects(study):
    rows = study.rows
    copies = pd.concat([rows.assign(id=rows["id"] + 24 * k)[rows["share"] > k] for k in range(3)])
    assert_alike(estimates(study.panel(copies, subject_weight=None)), estimates(study.panel()))


@quick
@given(studies(cluster=["runs"]), seeds, st.sampled_from(["stamps", "periods", "text", "reversed"]))
def test_runs_follow_the_dates_however_they_are_held(study, seed, form):
    days = pd.date_range("2024-02-20", periods=24)
    labels = {"stamps": days, "periods": days.to_period(), "text": days.strftime("%d %b %Y")}
    labels["reversed"] = pd.CategoricalIndex(days, days[::-1])
    rows = study.rows.assign(id=labels[form][study.rows["id"]]).sample(frac=1, random_state=seed)
    found, runs = study.panel(rows), study.panel().clusters.codes
    expected = study.changed(run=runs[study.rows["id"]]).panel(cluster="run")
    assert_alike(results(found), results(expected))
    assert_allclose(*(wc.covariance(own).autocorrelation(2) for own in (found, study.panel())))
