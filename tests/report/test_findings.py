"""The sentences agree with the report's own tables, and with the truth."""

import re

import numpy as np
import pandas as pd
import pytest
from audit import Study, draw_design
from numpy.testing import assert_allclose
from scipy.stats import binom

import wasscov as wc
from wasscov._report import wording

pytestmark = pytest.mark.filterwarnings("ignore::wasscov.WasscovWarning")
NUMBER = r"(−?[\d,]*\.?\d+(?:e[-+]\d+)?)"
DIRECTION = (
    r"In (\w+), where it is clearest, the values of (\w+) are on average "
    rf"{NUMBER} (higher|lower) than those of (\w+) \(standard error {NUMBER}\)"
)


def rounds_to(exact, text):
    """Within half a unit of the last digit shown, where trailing zeros may be mere padding."""
    digits = text.replace("−", "-").replace(",", "")
    unit = 10.0 ** -len(digits.partition(".")[2]) if "." in digits else max(abs(exact) / 10, 1)
    return abs(float(digits) - exact) <= 0.501 * unit


def finding(record, words):
    return next((text for text in record["findings"] if words in text), "")


def check_links(record):
    """Returns the pairs of components that are said to be linked."""
    text = finding(record, "Within the groups").partition("partial correlation")[0]
    tests = pd.DataFrame(record["within_groups"]["zero_tests"]["correlation"])
    tests = tests.dropna(subset="estimate")
    if tests.empty:
        assert not text
        return tests
    clear = tests[tests["pvalue_adjusted"] <= 0.05]
    if span := re.search(rf"run from {NUMBER} to {NUMBER}\.", text):
        assert rounds_to(tests["estimate"].min(), span[1])
        assert rounds_to(tests["estimate"].max(), span[2])
    count = re.search(r"(\w+) clearly differs? from zero", text)
    assert len(clear) == int({"It": 1, "none": 0}.get(count[1], count[1]) if count else 0)
    if named := re.search(rf"between (\d+) and (\d+)(?::| is) {NUMBER}", text):
        table = clear if len(clear) else tests
        strongest = table.iloc[table["estimate"].abs().argmax()]
        assert (int(named[1]), int(named[2])) == (strongest["row"], strongest["column"])
        assert rounds_to(strongest["estimate"], named[3])
    if turned := re.search(rf"for (\d+) and (\d+), they turn {NUMBER} into {NUMBER}", text):
        j, k = int(turned[1]), int(turned[2])
        assert rounds_to(record["within_groups"]["correlation"][j][k], turned[3])
        assert rounds_to(record["correlation"][j][k], turned[4])
    return clear


def check_direction(record):
    """Returns the component, and the groups that are said to lie higher and lower in it."""
    if not (said := re.search(DIRECTION, finding(record, "average distributions"))):
        return None
    component, first, size, way, second, error = said.groups()
    tables = {
        name: pd.DataFrame(record["means"][name]).astype(dict.fromkeys(labels, str))
        for name, labels in {
            "differences": ["group_a", "group_b", "component"],
            "pairwise": ["group_a", "group_b"],
            "components": ["component"],
        }.items()
    }
    pair, where = f"group_a == '{first}' and group_b == '{second}'", f"component == '{component}'"
    row = tables["differences"].query(f"{pair} and {where}").iloc[0]
    assert rounds_to(row["shift"] if way == "higher" else -row["shift"], size)
    assert rounds_to(row["std_error"], error)
    assert abs(row["shift"]) > 1.96 * row["std_error"]
    assert tables["pairwise"].query(pair)["pvalue_adjusted"].item() <= 0.05
    assert tables["components"].query(where)["pvalue_adjusted"].item() <= 0.05
    return (component, first, second) if way == "higher" else (component, second, first)


def false_claims(design, rng):
    """Check one report against its tables. For each kind of claim: was a false one made?"""
    study = Study(design)
    panel = study.draw(rng).panel
    record = wc.analyze(panel, adjust=design.covariates, n_resamples=99, rng=rng).to_dict()
    linked, direction, wrong = check_links(record), check_direction(record), {}
    wrong["links"] = (study.covariance[linked["row"], linked["column"]] == 0).any()
    wrong["direction"] = bool(direction) and not (study.shift.any() and direction[1] == "0")
    for key, words, truth in (
        ("means", "average distributions", study.shift.any()),
        ("test", "in how much their subjects vary", design.difference == "scale"),
    ):
        if record[key]:
            text, pvalue = finding(record, words), record[key]["pvalue"]
            assert f"({wording.p_is(pvalue)})" in text
            assert text.startswith("The groups") == (pvalue <= 0.05)
            wrong[key] = text.startswith("The groups") and not truth
    return wrong


@pytest.mark.end_to_end
def test_sentences_over_the_audits_designs():
    designs = (draw_design(0, number) for number in range(0, 400, 2))
    quick = [x for x in designs if not x.observations and x.components <= 6 and x.units <= 60]
    claims = pd.DataFrame([false_claims(x, np.random.default_rng(x.seed)) for x in quick[:16]])
    assert len(claims) == 16
    assert (claims.sum() <= binom.ppf(0.999, claims.count(), 0.05)).all()


def shifted(means, seed=0, n=30):
    """Groups A, B, C with these means in the components u and v, which are independent."""
    centres = np.repeat(means, n, axis=0) + np.random.default_rng(seed).normal(size=(3 * n, 2))
    groups = np.repeat(list("ABC"), n)
    ends = centres[..., None] + [-1, 1]
    return centres, wc.from_quantiles(ends, components=["u", "v"], groups=groups, resolution=8)


def test_the_headline_is_the_correlation_within_groups():
    centres, panel = shifted([[0, 0], [4, 4], [8, 8]])
    record = wc.analyze(panel, n_resamples=99, rng=0).to_dict()
    residuals = centres - np.repeat(centres.reshape(3, -1, 2).mean(axis=1), 30, axis=0)
    assert_allclose(record["within_groups"]["covariance"], residuals.T @ residuals / (90 - 2))
    within, overall = (wording.correlation(np.corrcoef(x.T)[0, 1]) for x in (residuals, centres))
    text = record["findings"][2]
    assert text.startswith(f"Within the groups, the correlation between u and v is {within} (95%")
    assert "cannot be told from zero" in text
    assert f"they turn {within} into {overall}" in text
    assert all("with all groups taken together" in text for text in record["findings"][3:])
    named = wc.analyze(panel, adjust="group", n_resamples=99, rng=0).to_dict()
    assert_allclose(named["covariance"], record["within_groups"]["covariance"])
    assert "taken together" not in " ".join(named["findings"])


@pytest.mark.parametrize("seed", range(3))
def test_the_pair_and_component_that_are_named_go_together(seed):
    """The groups differ most in u, but A and B, the clearest pair, only in the other three."""
    means = np.array([[0, 0, 0, 0], [0, 4, 4, 4], [5, 2, 2, 2]])
    centres = np.repeat(means, 30, axis=0) + np.random.default_rng(seed).normal(size=(90, 4))
    panel = wc.from_quantiles(centres[..., None] + [-1, 1], groups=np.repeat([0, 1, 2], 30))
    record = wc.analyze(panel, n_resamples=199, rng=0).to_dict()
    component, higher, lower = map(int, check_direction(record))
    assert means[higher, component] - means[lower, component] >= 4
    assert "spread or shape" not in record["findings"][0]


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [(12345.678, 0.5, "12,345.68"), (-0.00778, 0.26, "−0.01"), (4321, 996, "4,300")],
)
def test_a_number_is_rounded_to_its_error(value, error, text):
    assert wording.to_error(value, error) == text


def test_the_correlations_table_shows_which_pairs_are_clear(report, study):
    found = report(study)
    for row in found.record["zero_tests"]["correlation"]:
        p = re.escape(wording.pvalue(row["pvalue_adjusted"]))
        assert re.search(rf"{row['row']} with {row['column']} ?\S+ ?\S+ to \S+? ?{p}", found.text)


@pytest.mark.parametrize(("n", "doubted"), [(4, True), (15, False)])
def test_an_interval_from_a_handful_of_subjects_is_doubted(n, doubted):
    centres = np.random.default_rng(0).normal(size=(n, 2, 1))
    (text, *_) = wc.analyze(wc.from_quantiles(centres + np.array([-1, 1]))).findings
    assert ("may be much too short" in text) == doubted


def test_shares_of_some_components_are_not_given_as_those_of_all():
    centres = np.random.default_rng(0).normal(size=(20, 2, 1)) * [[1], [0]]
    panel = wc.from_quantiles(centres + np.array([-1, 1]), components=["u", "v"])
    assert re.match("In u, (100%|over 99%) of", finding(wc.analyze(panel).to_dict(), "location"))


def test_the_methods_state_how_the_panel_was_built_even_after_saving(study, tmp_path):
    timed = study.assign(time=pd.to_datetime(study.index % 144, unit="h"))
    bins = pd.DataFrame({"id": [*"aabbcc"], "age": ["0-4", "5-9"] * 3, "n": [1, 2, 3, 1, 2, 2]})
    lives = pd.DataFrame({"id": np.repeat([*"abc"], 3), "year": 2000, "age": [20, 60, 110] * 3})
    lives["lx"] = [9, 5, 0, 9, 7, 0, 9, 2, 0]
    columns = {"subject": "id", "resolution": 8}
    panels = {
        "of 12h each. Samples of fewer than 5 observations counted as missing. Any subject with": (
            wc.from_frame(
                timed, **columns, value="x", time="time", every="12h", min_size=5, missing="drop"
            )
        ),
        "from 0 to 10, with each count spread evenly over its bin and smoothed with a bandwidth": (
            wc.from_counts(bins, **columns, bin="age", count="n", bandwidth=1.0)
        ),
        "between 20 and 110 in a life table, smoothed with a bandwidth of 2 years": (
            wc.from_life_tables(lives, **columns)
        ),
    }
    for words, panel in panels.items():
        panel.save(tmp_path / "panel")
        assert words in wc.analyze(wc.load(tmp_path / "panel")).methods
