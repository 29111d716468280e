"""The input flags give the panel that the library's options give."""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import wasscov as wc
from wasscov._cli.input_flags import add_input_flags
from wasscov._cli.loading import load_panel

pytestmark = pytest.mark.filterwarnings("ignore::wasscov.WasscovWarning")

ROLES = {"subject": "id", "value": "x", "time": "stamp", "every": "12h", "estimator": "empirical"}
FLAGS = [f"--{role}={name}" for role, name in ROLES.items()]
PEOPLE = pd.DataFrame(
    {
        "id": list("abcdef"),
        "arm": list("uvuvuv"),
        "home": list("ppqqrr"),
        "age": [31, 45, 52, 38, 60, 27],
    }
)
STAMPS = pd.DataFrame({"stamp": pd.date_range("2024-01-01", periods=48, freq="2h")})
READINGS = PEOPLE.merge(STAMPS, how="cross").assign(
    x=np.random.default_rng(0).normal(size=288).round(3), day=lambda t: t["stamp"].dt.day
)


def load(*arguments, **formulas):
    parser = argparse.ArgumentParser()
    add_input_flags(parser)
    return load_panel(parser.parse_args(map(str, arguments), argparse.Namespace(**formulas)))


def assert_same(found, expected):
    assert_allclose(wc.covariance(found).covariance, wc.covariance(expected).covariance)
    for name in ("subjects", "components", "groups", "clusters"):
        own, other = getattr(found, name), getattr(expected, name)
        assert own is other is None or list(own) == list(other)
    if expected.covariates is not None:
        assert found.covariates.to_dict() == expected.covariates.to_dict()


@pytest.fixture
def file(tmp_path):
    READINGS.to_csv(tmp_path / "all.csv", index=False)
    return tmp_path / "all.csv"


@pytest.mark.parametrize("kind", ["text", "parquet", "dask"])
@pytest.mark.parametrize("block", [None, "day", "runs"])
def test_flags_are_the_options(file, kind, block):
    path = file.with_name("parts")
    READINGS.to_parquet(path, partition_cols=["age"] if kind == "dask" else None)
    flags = ["--debias", "--group=arm", "--cluster=home", "--covariates=age"]
    flags += [f"--block={block}"] * bool(block)
    options = {"debias": True, "group": "arm", "cluster": "home", "covariates": "age"}
    assert_same(
        load(file if kind == "text" else path, *FLAGS, *flags),
        wc.from_frame(READINGS, **ROLES, **options, block=block),
    )


def test_a_column_named_runs_is_the_block(file):
    READINGS.assign(runs=READINGS["day"] % 2).to_csv(file, index=False)
    assert "blocks of 'runs'" in repr(load(file, *FLAGS, "--block=runs"))


def test_small_cells_are_missing_pairwise(file):
    READINGS.drop(index=0).to_csv(file, index=False)
    fit = wc.covariance(load(file, *FLAGS, "--min-size=24", "--missing=pairwise"))
    assert fit.n_pairs.to_numpy().tolist() == [[5, 5], [5, 6]]


def test_several_columns_for_the_subject_and_the_file_last(file):
    panel = load("--value=x", "--covariates=age", "--subject", "id", "day", file)
    assert panel.subjects[:2].tolist() == [("a", "1"), ("a", "2")]
    assert load("--value=x", "--subject", "id", file).shape[0] == 6


def test_formulas_bring_their_covariates(file):
    panel = load(
        file, *FLAGS, "--group=arm", adjust="center(np.log(age)) + arm", regress="C(home, Sum)"
    )
    assert panel.covariates.to_dict("list") == PEOPLE[["age", "home"]].to_dict("list")


def test_awkward_names_in_formulas(file):
    READINGS.assign(**{"b.mass": READINGS["age"], "scale": READINGS["home"]}).to_csv(file)
    panel = load(file, *FLAGS, adjust="log(`b.mass`) + scale")
    plain = load(file, *FLAGS, adjust="log(age) + home")
    assert_allclose(
        wc.covariance(panel, adjust="log(`b.mass`) + scale").covariance,
        wc.covariance(plain, adjust="log(age) + home").covariance,
    )
    with pytest.raises(wc.InputError, match=r"write \*\* for a power"):
        wc.covariance(plain, adjust="I(age^2)")


def test_a_file_for_each_subject_and_a_table_of_them(tmp_path):
    (folder := tmp_path / "exports").mkdir()
    for name, own in READINGS.groupby("id"):
        own[["stamp", "x", "arm"]].to_csv(folder / f"{name}.csv", index=False)
    people = tmp_path / "people.csv"
    PEOPLE.drop(columns="arm").rename(columns={"id": "File"})[::-1].to_csv(people, index=False)
    flags = ["--subject=file", *FLAGS[1:], "--group=arm", "--cluster=home", "--groups-from", people]
    expected = wc.from_frame(READINGS, **ROLES, group="arm", cluster="home")
    found = load(folder, *flags, adjust="age")
    assert_same(found, expected)
    assert found.covariates["age"].tolist() == PEOPLE["age"].tolist()
    people.write_text(people.read_text().replace("f,r,27\n", ""))
    with pytest.raises(wc.InputError, match=r"gives no cluster for the subject\(s\) 'f'"):
        load(folder, *flags)
    people.write_text(people.read_text() + "f,r,27\nf,r,28\n")
    with pytest.raises(wc.InputError, match="'f' has several rows, which disagree"):
        load(folder, *flags, adjust="age")


def test_the_decimal_mark_settles_a_table_of_subjects(file):
    (people := file.with_name("people.csv")).write_text(
        "id,income\n" + "".join(f'{name},"{k + 1},250"\n' for k, name in enumerate("abcdef"))
    )
    panel = load(file, *FLAGS, "--groups-from", people, "--covariates=income", "--decimal=.")
    assert panel.covariates["income"].tolist() == list(range(1250, 7000, 1000))


def test_order(file):
    flags = ["--subject=id", "--value=x", "--component=day", "--group=arm", "--covariates=home"]
    panel = load(file, *flags, "--order", 3, 1, 2, 4, "--order", *"vu", "--order", *"rqp")
    assert panel.components.tolist() == list("3124")
    assert panel.groups.categories.tolist() == list("vu")
    assert panel.covariates["home"].cat.categories.tolist() == list("rqp")
    with pytest.raises(wc.InputError, match="leaves out the day '4'"):
        load(file, *flags, "--order", 3, 1, 2)


def test_rows_are_chosen_and_labelled_on_dask(tmp_path):
    rows = READINGS.assign(part=np.where(READINGS["stamp"].dt.hour < 12, "early", "late"))
    notes = rows[:2].assign(part=None, x=9999)
    pd.concat([rows, notes])[["id", "day", "part", "x"]].to_parquet(
        tmp_path / "parts", partition_cols=["day"]
    )
    PEOPLE.to_csv(tmp_path / "people.csv", index=False)
    found = load(
        *(tmp_path / "parts", "--subject", "id", "day", "--component=part", "--value=x"),
        *("--groups-from", tmp_path / "people.csv", "--cluster=home", "--covariates=age"),
        *("--drop-unlabelled", "--order", "late", "early", "--na-values", 9999),
    )
    rows = rows.astype({"day": str, "part": pd.CategoricalDtype(["late", "early"])})
    roles = {"component": "part", "value": "x", "cluster": "home", "covariates": "age"}
    assert_same(found, wc.from_frame(rows, subject=["id", "day"], **roles))


def test_the_clock_is_kept_as_written(tmp_path):
    lines = (Path(__file__).parents[1] / "data/exports/clock_change.csv").read_text().splitlines()
    for name in "ab":
        (tmp_path / f"{name}.csv").write_text("\n".join(lines))
    roles = {"subject": "file", "value": "x", "time": "time", "every": "1h"}
    flags = [f"--{role}={name}" for role, name in roles.items()]
    for panel in (load(tmp_path, *flags), wc.from_frame(wc.read_table(tmp_path), **roles)):
        hours = [int(label[:2]) for label in panel.components]
        found = dict(zip(hours, panel.quantiles[0].mean(axis=1), strict=True))
        assert found == pytest.approx({22: 0, 23: 1, 0: 2, 1: 3, 3: 4, 4: 5, 5: 6, 6: 7})


def test_a_devices_words_and_notes(file):
    file.write_text("id,stamp,x\n,,Ann\na,2024-01-01 01:00,Low\na,2024-01-01 02:00,9999\n")
    file.write_text(file.read_text() + "b,2024-01-01 01:00,50\n")
    flags = ["--replace", "Low=40", "--na-values", 9999, "--drop-unlabelled"]
    assert load(file, *FLAGS, *flags).quantiles[:, 0, 0].tolist() == [40, 50]


def test_life_tables_take_what_is_known_of_the_subjects(tmp_path):
    ages = pd.DataFrame({"year": 2000, "age": [20, 60, 110], "lx": [100, 50, 0]})
    PEOPLE[["id", "home"]].merge(ages, how="cross").to_csv(file := tmp_path / "lx.csv", index=False)
    PEOPLE.rename(columns={"age": "gdp"})[["id", "gdp"]].to_csv(tmp_path / "gdp.csv", index=False)
    flags = ["--subject=id", "--cluster=home", "--groups-from", tmp_path / "gdp.csv"]
    panel = load(file, *flags, adjust="gdp")
    assert panel.covariates["gdp"].tolist() == PEOPLE["age"].tolist()
    assert list(panel.clusters) == list("ppqqrr")
    with pytest.raises(wc.InputError, match="block= does not apply to life tables"):
        load(file, "--subject=id", "--block=year")


def test_flags_that_cannot_apply_are_refused(file):
    load(file, *FLAGS).save(saved := file.with_name("panel"))
    for flag in ("--block=day", "--min-size=0", "--covariates=age", "--cluster=home"):
        with pytest.raises(wc.InputError, match="does not apply to a saved panel"):
            load(saved, flag)
    with pytest.raises(wc.InputError, match="period= needs time="):
        load(file, *FLAGS[:2], "--period=day")


@pytest.mark.parametrize("apart", [False, True])
def test_a_surveys_weights_and_clusters(file, apart):
    design = PEOPLE.assign(wt=[1.5, 2, 0.25, 4, 1, 3])
    flags = ["--subject-weight=wt", "--cluster", "home", "arm"]
    if apart:
        design[::-1].to_csv(people := file.with_name("people.csv"), index=False)
        READINGS.drop(columns=["home", "arm"]).to_csv(file, index=False)
        flags += ["--groups-from", people]
    else:
        READINGS.merge(design).to_csv(file, index=False)
    panel = load(file, *FLAGS, *flags)
    assert_allclose(panel.subject_weights, design["wt"])
    assert list(panel.clusters) == list(zip(PEOPLE["home"], PEOPLE["arm"], strict=True))


def test_a_subject_without_a_weight_is_named(file):
    people = file.with_name("people.csv")
    PEOPLE[["id"]].assign(wt=[1, 2, None, 4, 5, 6]).to_csv(people, index=False)
    with pytest.raises(wc.InputError, match=r"weight.*'c'|'c'.*weight"):
        load(file, *FLAGS, "--subject-weight=wt", "--groups-from", people)


def test_several_columns_for_the_component(file):
    rows = READINGS.assign(half=np.where(READINGS["stamp"].dt.hour < 12, "am", "pm"))
    rows[rows["day"] < 3].to_csv(file, index=False)
    flags = ["--subject=id", "--value=x", "--order", "pm", "am", "--support", -9, 9]
    panel = load(*flags, "--support-of", "2/pm", "none", 8, "--component", "day", "half", file)
    assert panel.components.tolist() == [(1, "pm"), (1, "am"), (2, "pm"), (2, "am")]
    assert panel.support.tolist() == [[-9, 9], [-9, 9], [-np.inf, 8], [-9, 9]]


def test_populations(file):
    assert load(file, *FLAGS, "--population").population
    with pytest.raises(wc.InputError, match="no sampling noise for debias"):
        load(file, *FLAGS, "--population", "--debias")
