"""Tables of counts give the histograms that their labels spell."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose

import wasscov as wc
from wasscov.exceptions import DataWarning

AGE_BINS = Path(__file__).parents[1] / "data/cases/age_bins.csv"
ROLES = {"subject": "id", "bin": "bin", "count": "n"}
LOW, HIGH = -50, 10**7
SPELLINGS = {
    "0-4|5–9|10 - 14": (0, 5, 10, 15),
    "00-04|05-09|10+": (0, 5, 10, HIGH),
    "0-5|5-10|10-20": (0, 5, 10, 20),
    "0-10|11-20|over 20": (0, 11, 21, HIGH),
    "0|1-4|5 plus": (0, 1, 5, HIGH),
    "0|5|10": (0, 5, 10, HIGH),
    "Under 5 years|5 to 14 years|15 years and over": (LOW, 5, 15, HIGH),
    "Under 1 year|1 year|2 and 3 years|4 to 5 years": (LOW, 1, 2, 4, 6),
    "Aged 4 years and under|Aged 5 to 9 years|Aged 10 years or more": (LOW, 5, 10, HIGH),
    "Built 1939 or earlier|Built 1940 to 1949|Built 1950 or later": (LOW, 1940, 1950, HIGH),
    "1 person|2 people|3 or more people": (1, 2, 3, HIGH),
    "Y_LT5|Y5-9|Y_GE10": (LOW, 5, 10, HIGH),
    "Y0T4|Y5T9|Y10-MAX": (0, 5, 10, HIGH),
    "Y_LT1|Y1|Y2|Y_OPEN": (LOW, 1, 2, 3, HIGH),
    "age_0_4|age_5_9|age_10_plus": (0, 5, 10, HIGH),
    "- 14|15 - 64|65 -": (LOW, 15, 65, HIGH),
    "-10--5|-5 to 0|0-5": (-10, -5, 0, 5),
    "Less than $10,000|$10,000 to $14,999|$15,000 or more": (LOW, 10_000, 15_000, HIGH),
    "$1 under $5,000|$5,000 under $10,000": (1, 5000, 10_000),
    "<$25K|$25K-$49K|$50K-$999K": (LOW, 25_000, 50_000, 10**6),
    "$500K-$1M|$1M-$2M": (500_000, 10**6, 2 * 10**6),
    "500k-1M|1M-2M": (500_000, 10**6, 2 * 10**6),
    "£0-£9.99|£10.00-£19.99": (0, 10, 20),
    "<18.5|18.5-24.9|25-29.9|≥30": (LOW, 18.5, 25, 30, HIGH),
    "<0.5 mm|1-0.5 mm|2-1 mm": (LOW, 0.5, 1, 2),
    "0 < x ≤ 10|10 < x ≤ 20": (0, 10, 20),
    "[0, 10)|[10, 20)|[20, inf)": (0, 10, 20, HIGH),
    "(-Inf,0]|(0,1e+03]|(1e+03,2e+03]": (LOW, 0, 1000, 2000),
    "[0-10)|[10-20)": (0, 10, 20),
    "[0;0,5[|[0,5;1[": (0, 0.5, 1),
    "unter 900 Euro|900 bis unter 1 300 Euro|1 300 Euro und mehr": (LOW, 900, 1300, HIGH),
    "Moins de 15 ans|15 à 29 ans|30 ans ou plus": (LOW, 15, 30, HIGH),
    "De 0 a 4 años|De 5 a 9 años|10 y más años": (0, 5, 10, HIGH),
}


def table(labels):
    """Two subjects with these bins, in shuffled rows, and their counts."""
    counts = np.random.default_rng(0).integers(1, 50, (2, 1, len(labels)))
    rows = {"id": np.repeat(["a", "b"], len(labels)), "bin": [*labels] * 2, "n": counts.ravel()}
    return pd.DataFrame(rows).sample(frac=1, random_state=0), counts


def assert_has_edges(labels, edges):
    frame, counts = table(labels)
    found = wc.from_counts(frame, **ROLES, support=(LOW, HIGH), resolution=64)
    assert_allclose(found.quantiles, wc.from_histograms(counts, edges, resolution=64).quantiles)


@pytest.mark.parametrize("labels", SPELLINGS)
def test_labels(labels):
    assert_has_edges(labels.split("|"), SPELLINGS[labels])


def test_intervals_and_numbers():
    assert_has_edges(pd.interval_range(0, 30, 3), (0, 10, 20, 30))
    assert_has_edges(pd.IntervalIndex.from_breaks([0, 0.5, np.inf], "left"), (0, 0.5, HIGH))
    assert_has_edges([-2.5, 0, 10], (-2.5, 0, 10, HIGH))


def test_a_point_that_may_group_thousands_is_mentioned():
    with pytest.warns(DataWarning, match=r"1\.300 is read as 1300"):
        assert_has_edges(["900 - 1.300", "1.300 und mehr"], (900, 1300, HIGH))


@pytest.mark.parametrize(
    ("labels", "message"),
    [
        ("0-14|0-4|5-14", "'0-14' and '0-4' overlap"),
        ("0-4|5+|10+", r"'5\+' and '10\+' overlap"),
        ("0-4|10-14", "'0-4' and '10-14' leave a hole from 4 to 10"),
        ("0-5|5-9|10-14", "'0-5' and '5-9' share an end, but '5-9' and '10-14' do not"),
        ("0-4|0-4|5-9", "'0-4' appears more than once"),
        ("0-4|5-9|Not stated", "cannot be read.*'Not stated'"),
        ("0-4|5-Sep", "cannot be read.*'5-Sep'"),
        ("0-4|05-Sep|15-19", "cannot be read.*'05-Sep'"),
        ("0-6 months|1-2 years|2-5 years", "cannot be read.*'0-6 months'"),
        ("Class 1|Class 2", "cannot be read.*'Class 1'"),
        ("X0.4|X5.9", "cannot be read.*'X0.4'"),
        ("07:00-07:30|07:30-08:00", "cannot be read.*'07:00-07:30'"),
    ],
)
def test_faulty_labels_are_shown(labels, message):
    with pytest.raises(wc.InputError, match=message):
        wc.from_counts(table(labels.split("|"))[0], **ROLES, support=(LOW, HIGH))


def test_an_open_bin_needs_a_bound():
    frame = pd.DataFrame({"id": list("aabb"), "bin": ["0-84", "85+"] * 2, "n": [9, 1, 7, 3]})
    for support in (None, (0, None)):
        with pytest.raises(wc.InputError, match=r"'85\+' is open.* 20% .* 30% in .*'b'.*support="):
            wc.from_counts(frame, **ROLES, support=support)
    with pytest.raises(wc.InputError, match="support ends at 80"):
        wc.from_counts(frame, **ROLES, support=(0, 80))
    empty = wc.from_counts(frame.assign(n=[9, 0, 7, 0]), **ROLES)
    assert empty.distribution("a", "n").mean() == pytest.approx(42.5)


def test_the_support_ends_a_last_range():
    frame, counts = table(["80-89", "90-100"])
    found = wc.from_counts(frame, **ROLES, support=(0, 100))
    assert_allclose(found.quantiles, wc.from_histograms(counts, [80, 90, 100]).quantiles)


@pytest.mark.parametrize("total", ["Total", "TOTAL", "All ages", "Age: Total", "Insgesamt"])
def test_totals_are_left_out(total):
    frame, counts = table(["0-4", "5-9", total])
    with pytest.warns(DataWarning, match=f"Left out 2 row.* of totals, which have '{total}'"):
        found = wc.from_counts(frame, **ROLES)
    assert_allclose(found.quantiles, wc.from_histograms(counts[..., :2], [0, 5, 10]).quantiles)
    with pytest.warns(DataWarning, match="'Total' was taken as a subject"):
        wc.from_counts(table(["0-4", "5-9"])[0].replace("b", "Total"), **ROLES)


def test_bins_differ_between_cells():
    rows = [("a", "0-4", 1, np.nan), ("a", "5-9", 3, np.nan), ("a", "0-9", np.nan, 1)]
    rows += [("a", "10-19", 4, 1), ("b", "10-19", 0.5, 2)]
    frame = pd.DataFrame(rows, columns=["id", "bin", "old", "new"])
    found = wc.from_counts(frame, subject="id", bin="bin", count=["old", "new"])
    counts = [[[1, 3, 4], [1, 1]], [[1], [1]]]
    edges = [[[0, 5, 10, 20], [0, 10, 20]], [[10, 20], [10, 20]]]
    assert_allclose(found.quantiles, wc.from_histograms(counts, edges).quantiles)


def test_a_lacking_row_is_mentioned():
    rows = [(name, x, 1) for name in "abc" for x in (0, 5, 10) if (name, x) != ("c", 5)]
    with pytest.warns(DataWarning, match=r"Most cells have the bin 5, but .*'c'.* is widened"):
        wc.from_counts(pd.DataFrame(rows, columns=["id", "bin", "n"]), **ROLES, support=(0, 20))
    with pytest.warns(DataWarning, match=r"the bin '0-19', but .*'c0'.* taken as 0"):
        wc.from_counts(pd.read_csv(AGE_BINS)[1:], subject="place", bin="age", count="2000")


def test_a_last_row_of_totals_needs_no_bin():
    frame = table(["0-4", "5-9"])[0]
    frame.loc[9] = "Total", None, 99
    with pytest.warns(DataWarning, match="Left out 1 row.* of totals"):
        assert wc.from_counts(frame, **ROLES).subjects.tolist() == ["a", "b"]
    with pytest.raises(wc.InputError, match="'bin' has no label"):
        wc.from_counts(frame.replace("Total", "c"), **ROLES)


def test_eurostats_open_class_follows_each_countrys_last_age():
    ages = pd.DataFrame({"bin": ["Y_LT1", "Y1", "Y2", "Y_OPEN"], "a": 1, "b": 1, "c": 1.0})
    ages.loc[2, "c"] = np.nan
    found = wc.from_counts(ages.melt("bin", var_name="id", value_name="n"), **ROLES, support=(0, 8))
    assert_allclose(found.quantiles[:, 0] @ found.weights, [10 / 4, 10 / 4, 7 / 3])


def test_missing_and_faulty_counts():
    frame = pd.read_csv(AGE_BINS).astype({"2020": float})
    roles = {"subject": "place", "bin": "age", "count": ["2000", "2020"]}
    frame.loc[1, "2020"] = np.nan
    with pytest.raises(wc.InputError, match=r"'c0'.*the count of the bin '20-39' is missing"):
        wc.from_counts(frame, **roles)
    gaps = np.isnan(wc.from_counts(frame, **roles, missing="pairwise").quantiles[..., 0])
    assert np.argwhere(gaps).tolist() == [[0, 1]]
    with pytest.warns(DataWarning, match="Dropped 1 subject"):
        assert "c0" not in wc.from_counts(frame, **roles, missing="drop").subjects
    with pytest.raises(wc.InputError, match=r"'c0'.*'20-39' has the count -1"):
        wc.from_counts(frame.fillna(-1), **roles)


def test_long_tables_shares_and_what_is_known_of_the_subjects(tmp_path):
    wide = pd.read_csv(AGE_BINS)
    counts = wide[["2000", "2020"]].to_numpy().reshape(-1, 3, 2).swapaxes(1, 2)
    k = np.arange(len(counts))
    facts = {"groups": k % 2, "clusters": k // 2, "subject_weights": k + 1.0}
    expected = wc.from_histograms(counts, [0, 20, 40, 60], bandwidth=5, **facts)
    long = wide.assign(**{name: values.repeat(3) for name, values in facts.items()}, x=k.repeat(3))
    long = long.melt(["place", "age", "x", *facts], var_name="year")
    long["value"] /= long.groupby(["place", "year"])["value"].transform("sum")
    found = wc.from_counts(
        pl.DataFrame(long.to_dict("list")),
        **{"subject": "place", "bin": "age", "count": "value", "component": "year"},
        **{name[:-1]: name for name in facts},
        **{"covariates": "x", "bandwidth": 5, "population": True},
    )
    found.save(tmp_path / "panel")
    found = wc.load(tmp_path / "panel")
    assert_allclose(found.quantiles, expected.quantiles)
    assert found.population
    assert found.covariates["x"].tolist() == k.tolist()
    for name, values in facts.items():
        assert list(getattr(found, name)) == values.tolist()


def test_the_command(command, tmp_path):
    flags = ["--subject=place", "--bin=age", "--count", 2000, 2020, "--n-resamples=99"]
    status, out, _ = command("analyze", AGE_BINS, *flags, "--json", "--out", tmp_path)
    assert status == 0
    assert_allclose(json.loads(out)["covariance"], [[29.42, 2.18], [2.18, 26.46]], atol=0.006)
    assert "from counts in bins" in (tmp_path / "report.html").read_text()
    assert (
        "--debias does not apply to counts" in command("analyze", AGE_BINS, *flags, "--debias")[2]
    )
    (unknown := tmp_path / "more.csv").write_text(AGE_BINS.read_text() + "c0,Unknown,1,2\n")
    assert "with --without age=Unknown." in command("analyze", unknown, *flags)[2]
    assert command("analyze", unknown, *flags, "--without", "age=Unknown")[0] == 0
