"""What the report and the terminal say."""

import json
import re
import shlex
from html import unescape
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

import wasscov as wc
from wasscov._report import wording

pytestmark = pytest.mark.filterwarnings("ignore::wasscov.WasscovWarning")


@pytest.fixture
def untidy(study):
    """With a gap, a code among the values, few clusters, and noise that swamps 'right'."""
    table = study.query("id > 0 or region != 'mid'").assign(family=lambda t: t["id"] // 2)
    table.loc[table.query("id == 5 and region == 'left'").index[0], "x"] = 9999
    right = table["region"] == "right"
    table.loc[right, "x"] += np.random.default_rng(1).normal(scale=12, size=right.sum())
    return table


def test_findings_come_first_and_jargon_nowhere(report, study):
    found = report(study, "--group=arm", "--adjust=age", "--n-resamples=1999", "--seed=0")
    assert re.findall(r'<section id="(\w+)"', found.html) == [
        *("findings", "assumptions", "data", "means", "matrices", "parts", "reliability", "modes"),
        *("methods", "repeat"),
    ]
    assert (
        "The groups' average distributions differ after allowing for age (p < 0.001)" in found.text
    )
    assert "That does not show that they are the same" in found.text
    assert "√n·b_N" in found.record["theorem_note"]
    assert not re.search(r"\b0\.000\b|\bnan\b|\bNone\b", found.text)
    assert not re.search(r">\s*(a|b|t|share|group[ _][ab]|pvalue\w*)\s*<", found.html)


def test_each_caution_comes_once(report, untidy):
    flags = ["--group=arm", "--missing=pairwise", "--cluster=family", "--regress=age"]
    found = report(untidy, *flags, "--seed=0")
    for words in (
        "Sampling noise looks",
        "through its value 9999",
        "Check those data",
        "are only 12 clusters",
    ):
        assert found.errors.count(words) == found.text.count(words) == 1, words
    assert all(found.text.count(warning) == 1 for warning in found.record["warnings"])
    ruler = found.record["ruling_subjects"][0]
    assert (ruler["subject"], ruler["component"], ruler["group"]) == ("5", "left", None)
    assert found.text.index("Do not rely on these") < found.text.index(found.record["findings"][0])


def test_groups_that_share_a_caution_are_listed(report, study):
    flat = study.assign(x=study["x"].where(study["region"] != "mid", 1), site=study["id"] % 4)
    warnings = report(flat, "--group=site").record["warnings"]
    (caution,) = [text for text in warnings if "do not vary" in text]
    assert caution.endswith("within the group(s) '0', '1', '2', '3'.")


def test_a_repeated_caution_keeps_what_it_adds(report, study):
    found = report(study.assign(family=study["id"] // 4), "--group=arm", "--cluster=family")
    (caution,) = [text for text in found.record["warnings"] if "6 clusters" in text]
    assert "No p-value can be much below" in caution


def test_every_note_of_the_summary_is_kept(report, untidy, tmp_path):
    flags = ["--group=arm", "--missing=pairwise", "--save-panel", tmp_path / "panel"]
    found = report(untidy, *flags)
    notes = wc.covariance(wc.load(tmp_path / "panel")).summary().notes
    notes = [note.removeprefix("All groups are taken together, so ") for note in notes]
    # The first is put in other words, and the last is about the summary's own columns.
    theorem, *others, _ = notes
    assert theorem.partition("): ")[2].partition(".")[0] in found.text
    assert len(others) >= 5
    for note in others:
        assert re.split(r"\. [A-Z]", note)[0] in found.text


@pytest.mark.parametrize(
    ("flags", "taken"), [([], "the observations in a cell"), (["--block=day"], "")]
)
def test_no_noise_is_removed_without_its_assumption(report, study, flags, taken):
    found = report(study, "--debias", *flags)
    assert re.search(f"noise removed, taking {taken}[^.]*? as independent", found.printed)
    for text in (found.text, found.record["methods"]):
        claims = re.findall(r"[^.]*corrected for (?:the|its own) sampling noise[^.]*", text)
        assert claims
        assert all("as independent" in claim for claim in claims)


def test_the_report_has_the_better_intervals(report, study):
    fit = wc.covariance(
        wc.from_frame(study, subject="id", component="region", value="x", resolution=32)
    )
    for flags, method in (([], "widened"), (["--interval-method=asymptotic"], "asymptotic")):
        found, row = report(study, *flags), fit.to_frame(method=method).iloc[0]
        assert f"{wording.number(row['low'])} to {wording.number(row['high'])}" in found.text
        assert ("widened for skew" in found.record["methods"]) == (method == "widened")
        assert "too short" in found.text
        assert "too short" in found.record["interval_note"]


def test_a_saved_panel_still_tells_of_dependence(report, command, study, tmp_path):
    walks = study.assign(
        x=study.groupby(["id", "region"])["x"].transform(lambda x: (x - x.mean()).cumsum())
    )
    found = report(walks, "--debias", "--save-panel", tmp_path / "panel")
    assert found.text.count("Successive observations in a cell are correlated") == 1
    assert "too little sampling noise removed" in found.printed
    assert "reliability.csv" not in {path.name for path in found.out.iterdir()}
    assert "Successive observations" in command("analyze", tmp_path / "panel")[2]


def test_the_command_repeats_the_run(report, command, study):
    found = report(study, "--group=arm", "--adjust=age + I(age > 40)", "--simultaneous", "--debias")
    program, *words = shlex.split(unescape(re.search("<pre>(.*)</pre>", found.html)[1]))
    (found.out / "results.json").unlink()
    assert program == "wasscov"
    assert command(*words)[0] == 0
    assert json.loads((found.out / "results.json").read_text()) == found.record


def test_methods_follow_the_options(report, study):
    plain = report(study).record["methods"]
    flags = [
        *(
            "--estimator=panaretos",
            "--bandwidth=0.3",
            "--support",
            -20,
            40,
            "--min-size=5",
            "--ddof=1",
            "--level=0.9",
        ),
        *("--group=arm", "--target=correlation", "--method=permutation", "--distance=procrustes"),
        *("--adjust=age", "--simultaneous", "--ridge=0.5", "--where=day=0", "--where=day=1"),
    ]
    chosen = report(study, *flags).record["methods"]
    for words in (
        *(
            "Zemel (2016) (bandwidth=0.3)",
            "from -20 to 40",
            "fewer than 5",
            "n − 2",
            "90% confidence",
        ),
        *("correlation matrices were compared", "permutation test", "Procrustes", "adding 0.5"),
        *("adjusted for age", "simultaneous", "day was 0 or 1", "199 resamples", "wild bootstrap"),
    ):
        assert words in chosen
        assert words not in plain


def test_methods_that_disagree_are_both_shown(report):
    """Pooling groups on different scales hides that their correlations are 0.6 and 0."""
    shifts = np.random.default_rng(0).normal(size=(400, 2))
    shifts[:20] = 30 * np.tile([[1, 1], [-1, -1]] * 4 + [[1, -1], [-1, 1]], (2, 1))
    flags = ["--group=arm", "--target=correlation", "--seed=0", "--n-resamples=1999"]
    table = pd.DataFrame(shifts, columns=["left", "right"]).rename_axis("id").reset_index()
    table = table.melt("id", var_name="region", value_name="x").assign(arm=lambda t: t["id"] < 20)
    found = report(table, *flags, "--method=pooled")
    test = found.record["test"]
    assert test["method"] == "pooled"
    assert test["pvalue"] > 0.05 > test["second_opinion"]["pvalue"]
    assert test["methods_disagree"]
    for pvalue in (test["pvalue"], test["second_opinion"]["pvalue"]):
        assert wording.p_is(pvalue) in found.printed
        assert wording.p_is(pvalue) in found.record["findings"][1]
    swapped = report(table, *flags).record["test"]
    assert swapped["pvalue"] == test["second_opinion"]["pvalue"]
    assert swapped["second_opinion"]["pvalue"] == test["pvalue"]


def test_the_link_that_is_named_is_a_clear_one(report):
    """Three subjects have a rare component, which happens to follow another closely."""
    rng = np.random.default_rng(0)
    wide = pd.DataFrame(2 * rng.normal(size=(60, 1)) + rng.normal(size=(60, 2)), columns=["a", "b"])
    wide["rare"] = wide["a"].iloc[wide["a"].argsort().iloc[[0, 30, -1]]]
    table = wide.rename_axis("id").reset_index().melt("id", var_name="region", value_name="x")
    found = report(table.dropna(), "--missing=pairwise")
    assert found.record["correlation"][0][2] > found.record["correlation"][0][1]
    assert "That one is between a and b: 0." in found.text


@pytest.mark.parametrize(
    ("show", "value", "text"),
    [
        (wording.pvalue, 1e-4, "< 0.001"),
        (wording.pvalue, 0.0503, "0.0503"),
        (wording.pvalue, 0.2949, "0.29"),
        (wording.number, -12345.6, "−12,300"),
        (wording.number, 99.96, "100"),
        (wording.number, 0.00012, "1.20e-04"),
        (wording.number, np.nan, "–"),
        (wording.correlation, 0.996, "0.996"),
        (wording.correlation, -0.001, "0.00"),
        (wording.percent, 0.998, "over 99%"),
    ],
)
def test_rounding_does_not_mislead(show, value, text):
    assert show(value) == text


def test_findings_say_which_group_lies_higher(report, study):
    findings = report(study, "--group=arm", "--adjust=age").record["findings"]
    sentence = r"In (\w+), where it is clearest, the values of control are on average (\S+) lower"
    region, gap = re.search(sentence, findings[0]).groups()
    cells = study[study["region"] == region].groupby(["id", "arm", "age"])["x"].mean()
    expected = smf.ols("x ~ arm + age", cells.reset_index()).fit().params["arm[T.treated]"]
    assert float(gap) == pytest.approx(expected, abs=0.01)
    assert all("after allowing for age" in text for text in findings[:5])


def test_findings_tell_a_change_of_spread_from_a_shift(report, study):
    wider = study.assign(x=(study["x"] - study.groupby(["id", "region"])["x"].transform("mean")))
    wider["x"] *= np.where(wider["arm"] == "treated", 3, 1)
    assert "but in spread or shape" in report(wider, "--group=arm").record["findings"][0]


def test_findings_say_when_one_component_decides_the_modes(report, study):
    mixed = study.assign(x=study["x"] * np.where(study["region"] == "mid", 1000, 1))
    assert "as mid alone has over 99% of all" in report(mixed).text
    assert "alone has" not in report(mixed, "--standardize").text


def test_findings_name_the_pairs_that_differ(report, study):
    arm = np.array(["a", "b", "c"])[study["id"] % 3]
    level = study.groupby(["id", "region"])["x"].transform("mean")
    moved = study.assign(arm=arm, x=study["x"] - level + study["id"] // 3 + 50 * (arm == "c"))
    first = report(moved, "--group=arm").record["findings"][0]
    assert re.search("clear for [ab] against c and [ab] against c\\.", first)
    assert re.search("values of [ab] are on average 50.0 lower than those of c", first)


def test_a_paired_design_and_an_interaction_are_explained(report, study):
    pairs = study.assign(pair=study["id"] // 2)
    flags = "--subject", "pair", "arm", "--cluster=pair", "--regress=age * arm"
    text = report(pairs, *flags).text
    assert "form a cluster (pair), of which there are 12." in text
    assert text.count("also in an interaction") == 1
    assert "(subject (" not in text


def test_an_old_debiased_panel_loses_only_its_parts_and_modes(command):
    old = Path(__file__).parents[1] / "data" / "panel-version-1-paired.wasscov"
    status, printed, _ = command("analyze", old, "--json", "--n-resamples=99")
    assert status == 0
    assert {"decomposition", "modes"} <= set(json.loads(printed)["absent"])
    status, _, errors = command("analyze", old, "--n-modes=2", "--n-resamples=99")
    assert status == 1
    assert "Build it again from the samples" in errors
