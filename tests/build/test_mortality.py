import zipfile
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import wasscov as wc

NEW_TITLE = (
    "{}, Life tables (period 5x1), Total\tLast modified: 11 Jul 2020;  Methods Protocol: v6 (2017)"
)
OLD_TITLE = "{},  Life tables (period 5x1), Total  Last modified: 18-Dec-2015, MPv5 (May07)"
AGES = np.array([0, 1, *range(5, 115, 5)])


def served(country, title=NEW_TITLE, modal_age=80, years=("1990", "1991")):
    """A made-up Gompertz table in the database's layout."""
    spans = ["0", *(f"{a}-{b - 1}" for a, b in pairwise(AGES[1:])), "110+"]
    survivors = np.rint(1e5 * np.exp(-np.exp((AGES - modal_age) / 10)))
    rows = [
        f"  {year}  {span:>7}  0.01  .  2.50  {lx:.0f}  7  {5 * lx:.0f}  9  1.25"
        for year in years
        for span, lx in zip(spans, survivors, strict=True)
    ]
    return "\n".join(
        [title.format(country), "", "  Year  Age  mx  qx  ax  lx  dx  Lx  Tx  ex", *rows, ""]
    )


@pytest.fixture
def download(tmp_path):
    (tmp_path / "AAA.bltper_5x1.txt").write_text(served("Aland, Total Population"))
    (tmp_path / "BBB.bltper_5x1.txt").write_text(served("Bland", OLD_TITLE, 75), newline="\r\n")
    (tmp_path / "AAA.Mx_5x1.txt").write_text("Aland, Death rates (period 5x1)")
    return tmp_path


def test_files_folder_and_zip(download, tmp_path_factory):
    table = wc.read_hmd(download)
    assert table["country"].unique().tolist() == ["Aland, Total Population", "Bland"]
    assert table["age"].tolist() == AGES.tolist() * 4
    assert table["qx"].isna().all()
    assert table.loc[17, ["country_code", "sex", "year", "lx"]].tolist() == [
        "AAA",
        "total",
        1990,
        36788,
    ]
    archive = tmp_path_factory.mktemp("zip") / "lt_both.zip"
    with zipfile.ZipFile(archive, "w") as packed:
        for file in download.iterdir():
            packed.write(file, f"{file.name[:3]}/STATS/{file.name[4:]}")
    assert_frame_equal(wc.read_hmd(archive), table)
    assert_frame_equal(wc.read_hmd(sorted(download.glob("*ltper*"))), table)


def test_spans_of_years(tmp_path):
    (tmp_path / "t.txt").write_text(served("Aland", years=["1800-1804"]))
    assert set(wc.read_hmd(tmp_path / "t.txt")["year"]) == {1800}


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda text: "<!DOCTYPE html><html><form>Log in</form>", "login page"),
        (lambda text: text[:-2], "cut off"),
        (lambda text: text[:-20], "cut off.*line 51"),
        (lambda text: text[: text.rindex("  1991")], "cut off.*105-109 of 1991"),
        (lambda text: text[:95], "cut off"),
        (lambda text: text.replace("period", "cohort"), "cohort"),
        (lambda text: text.replace("36788", "36,788"), "line 21 has '36,788'"),
        (lambda text: text.replace("1990    20-24", "1990    25-29"), "1990 lacks or repeats"),
    ],
)
def test_bad_file(download, damage, message):
    (download / "BBB.bltper_5x1.txt").write_text(damage(served("Bland")))
    with pytest.raises(wc.InputError, match=f"BBB.bltper_5x1.txt.*{message}"):
        wc.read_hmd(download)


@pytest.mark.parametrize("name", ["CCC.bltper_5x1.txt.html", "cland.txt"])
def test_failed_download_is_not_passed_over(download, name):
    (download / name).write_text("<html>Log in</html>")
    with pytest.raises(wc.InputError, match="login page"):
        wc.read_hmd(download)


def test_deaths_are_the_drops_in_survivors(download):
    table = wc.read_hmd(download)
    panel = wc.from_life_tables(
        table, subject="country_code", ages=(22.5, 100), years=[1991], bandwidth=None
    )
    lx = table["lx"].to_numpy()[:24]
    edges = np.r_[22.5, 25:101:5]
    mean = np.average((edges[1:] + edges[:-1]) / 2, weights=-np.diff(np.interp(edges, AGES, lx)))
    assert panel.components.tolist() == [1991]
    assert panel.quantiles[0, 0] @ panel.weights == pytest.approx(mean)
    deaths = -np.diff(table["lx"].to_numpy().reshape(2, 2, 24))[..., 5:]
    expected = wc.from_histograms(deaths, AGES[5:], bandwidth=2).quantiles
    spelled = table.assign(age=table["age"].astype(str).replace("110", "110+"))[::-1]
    assert_allclose(wc.from_life_tables(spelled, subject="country_code").quantiles, expected)


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda t: t.drop(columns="lx"), {}, "has Lx.*not lx"),
        (lambda t: pd.concat([t, t.assign(sex="male")]), {}, "more than once.*'sex' mixes"),
        (
            lambda t: t.assign(lx=t["lx"].mask(t.index == 60, 1e6)),
            {},
            "'BBB', component 1990: lx rises",
        ),
        (lambda t: t.assign(lx=t["lx"].mask(t.index == 60)), {}, "'BBB', component 1990.*missing"),
        (lambda t: t[t["age"] < 90], {}, "do not cover"),
        (lambda t: t, {"years": [1990, 2020]}, "no rows for the year.*2020"),
    ],
)
def test_bad_table(download, change, options, message):
    with pytest.raises(wc.InputError, match=message):
        wc.from_life_tables(change(wc.read_hmd(download)), subject="country_code", **options)


@pytest.mark.parametrize(
    ("infants", "interval", "last"),
    [
        ("<1 year", "{}-{} years", "110+ years"),
        ("Under 1", "{} to {}", "110 and over"),
        ("Y_LT1", "Y{}-{}", "Y_GE110"),
        ("0", "{}–{}", "110"),
    ],
)
def test_spellings_of_ages(download, infants, interval, last):
    table = wc.read_hmd(download)
    spans = [infants, *(interval.format(a, b - 1) for a, b in pairwise(AGES[1:])), last]
    found, expected = (
        wc.from_life_tables(t, subject="country", ages=(0, 110))
        for t in (table.assign(age=spans * 4), table)
    )
    assert_allclose(found.quantiles, expected.quantiles)


def test_last_age_without_its_plus(download):
    expected = wc.read_hmd(download)
    (download / "BBB.bltper_5x1.txt").write_text(served("Bland", modal_age=75).replace("+", ""))
    assert_frame_equal(wc.read_hmd(download), expected)


def test_deaths_beyond_a_table_that_ends_early_are_reported(download):
    table = wc.read_hmd(download).query("age <= 85")
    # Gompertz: exp(−e^0.5) of the first country and exp(−e) of the second reach 85.
    with pytest.raises(wc.InputError, match=r"the 19% who reach 85.*a different question"):
        wc.from_life_tables(table, subject="country_code")
    with pytest.warns(wc.exceptions.DataWarning, match=r"after age 85.*7% to 19%.*'AAA'"):
        wc.from_life_tables(table, subject="country_code", ages=(20, 85))


def test_file_as_served(reference_data):
    table = wc.read_hmd(reference_data / "hmd" / "GBR_NP.fltper_1x1.txt")
    assert table["age"].tolist() == list(range(111)) * 5
    assert table.loc[1, ["country_code", "sex", "lx", "Lx"]].tolist() == [
        "GBR_NP",
        "female",
        99169,
        99130,
    ]


@pytest.mark.filterwarnings("ignore:The groups' tails")
@pytest.mark.filterwarnings("ignore::wasscov.exceptions.InfluenceWarning")  # the Baltic states
@pytest.mark.end_to_end
def test_the_papers_study(reference_data):
    tables, regions = (
        wc.read_table(reference_data / "hmd" / f"{n}.csv") for n in ("life_tables_5x1", "regions")
    )
    panel = wc.from_life_tables(
        tables.merge(regions), subject="country", group="region", years=(1985, 2005)
    )
    assert 0.25 < wc.compare_groups(panel, distance="sqrt", rng=0).pvalue < 0.33
    assert (
        0.003
        < wc.compare_groups(panel, distance="sqrt", target="correlation", rng=0).pvalue
        < 0.016
    )
    east, other = map(wc.covariance, panel.by_group().values())
    assert other.variance.idxmax() == 1994
    assert_allclose(
        [*east.variance[[1985, 1992, 1993, 2005]], other.variance[1994]],
        [1.4, 2.5, 5.6, 14.2, 13.5],
        atol=0.05,
        rtol=0.01,
    )
    assert_allclose(
        [fit.correlation[1987][2000] for fit in (east, other)], [0.24, 0.91], atol=0.005
    )
