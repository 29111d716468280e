"""wasscov analyze."""

import csv
import json
import os
import re
import signal
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import wasscov as wc
from wasscov._utils import threads

COLUMNS = {"subject": "id", "component": "region", "value": "x"}
FLAGS = [f"--{role}={name}" for role, name in COLUMNS.items()]
GROUPS = ["--group", "arm", "--n-resamples", 99]

pytestmark = pytest.mark.filterwarnings("ignore::wasscov.WasscovWarning")


@pytest.fixture
def file(tmp_path, long_table):
    long_table.to_csv(tmp_path / "data.csv", index=False)
    return tmp_path / "data.csv"


@pytest.fixture
def analyze(command):
    def run(*arguments):
        status, output, errors = command("analyze", *arguments, "--json")
        assert status == 0, errors
        return json.loads(output)

    return run


def test_json_has_the_librarys_numbers(analyze, file, long_table):
    estimation = [
        "--estimator=panaretos",
        "--bandwidth=0.3",
        "--debias",
        "--support",
        "-1e2",
        "none",
    ]
    testing = ["--target=correlation", "--distance=sqrt", "--method=standardized", "--level=0.9"]
    found = analyze(file, *FLAGS, *GROUPS, *estimation, *testing)
    estimator = wc.estimators.get_estimator("panaretos", bandwidth=0.3)
    panel = wc.from_frame(
        long_table, **COLUMNS, group="arm", estimator=estimator, debias=True, support=(-100, None)
    )
    fit = wc.covariance(panel)
    test = wc.compare_groups(
        panel,
        target="correlation",
        distance="sqrt",
        method="standardized",
        n_resamples=99,
        rng=found["seed"],
    )
    assert found["components"] == ["left", "mid", "right"]
    assert_array_equal(found["covariance"], fit.covariance)
    assert_array_equal(
        found["intervals"]["correlation"]["low"], fit.confidence_interval(0.9, "correlation").low
    )
    assert_allclose(found["groups"][1]["correlation"], test.matrices["treated"])
    assert (found["test"]["statistic"], found["test"]["pvalue"]) == (test.statistic, test.pvalue)
    assert found["versions"]["wasscov"] == wc.__version__


def test_mistyped_filter_on_a_parquet_folder(command, long_table, tmp_path):
    long_table.to_parquet(tmp_path, partition_cols=["arm"])
    status, _, errors = command(
        "analyze", tmp_path, *FLAGS, "--where=region=mid", "--where=region=lfet"
    )
    assert status == 1
    assert "No row has region 'lfet'. Did you mean 'left'?" in errors


def test_every_kind_of_input_agrees(analyze, file, long_table, tmp_path):
    expected = analyze(file, *FLAGS, *GROUPS, "--seed=1", "--save-panel", tmp_path / "panel")
    wide = long_table.assign(k=np.tile(range(30), 36)).pivot(
        index=["id", "k"], columns="region", values="x"
    )
    wide.reset_index().to_excel(tmp_path / "wide.xlsx", index=False)
    long_table[["id", "arm"]].drop_duplicates().to_csv(tmp_path / "arms.csv", index=False)
    both = pd.concat([long_table.assign(wave=1), long_table.assign(wave=2, x=0)])
    both.to_parquet(tmp_path / "folder", partition_cols=["arm"])
    long_table.drop(columns="arm").to_parquet(tmp_path / "bare", partition_cols=["region"])
    for arguments in (
        [tmp_path / "panel", *GROUPS[2:]],
        [
            tmp_path / "wide.xlsx",
            "--subject=ID",
            "--value",
            "left",
            "mid",
            "right",
            *GROUPS,
            "--groups-from",
            tmp_path / "arms.csv",
        ],
        [tmp_path / "folder", *FLAGS, *GROUPS, "--where=wave=1", "--scheduler=threads"],
        [tmp_path / "bare", *FLAGS, *GROUPS, "--groups-from", tmp_path / "arms.csv"],
    ):
        found = analyze(*arguments, "--seed=1")
        assert_allclose(found["covariance"], expected["covariance"], rtol=1e-9)
        assert found["test"]["pvalue"] == expected["test"]["pvalue"]


def test_without_leaves_out_subjects_and_components(analyze, long_table, tmp_path):
    long_table.to_csv(tmp_path / "t.csv")
    flags = ["--without=id=s3", "--without=id=s7", "--without=region=mid"]
    kept = long_table.query("id not in ['s3', 's7'] and region != 'mid'")
    expected = wc.covariance(wc.from_frame(kept, subject="id", component="region", value="x"))
    found = analyze(tmp_path / "t.csv", *FLAGS, *flags)
    assert_allclose(found["covariance"], expected.covariance)
    assert "id was s3 or id was s7 or region was mid were left out" in found["methods"]


@pytest.mark.end_to_end
def test_life_tables(analyze, reference_data):
    folder = reference_data / "hmd"
    flags = ["--subject=country_code", "--group=region", "--distance=sqrt", "--years", 1985, 2005]
    flags += ["--method=pooled"]
    found = analyze(
        folder / "life_tables_5x1.csv", *flags, "--groups-from", folder / "regions.csv", "--seed=0"
    )
    assert 0.25 < found["test"]["pvalue"] < 0.33
    assert found["components"][np.diag(found["groups"][1]["covariance"]).argmax()] == 1994


def test_undefined_numbers_are_null(analyze, tmp_path):
    (tmp_path / "t.csv").write_text("id,a,b\n007,1,5\n7,3,5\n")
    found = analyze(tmp_path / "t.csv", "--subject=id", "--value", "a", "b")
    assert found["subjects"] == ["007", "7"]
    assert found["correlation"] == [[1, None], [None, None]]
    assert any("do not vary" in message for message in found["warnings"])


def test_labels_that_look_like_numbers(analyze, tmp_path):
    rows = [
        f"{i},{c},{k * k}" for k, i in enumerate(["1", "2", "3", "NA"]) for c in ("1.10", "0.5")
    ]
    (tmp_path / "t.csv").write_text("\n".join(["id,region,x", *rows]))
    found = analyze(tmp_path / "t.csv", *FLAGS)
    assert found["components"] == ["0.5", "1.10"]
    assert "'NA' among numbers" in found["warnings"][0]


def test_labels_stay_text_in_the_output(command, long_table, tmp_path):
    names = {
        "left": "=1+1",
        "mid": "<b>$\\oops$</b>\x1b",
        "right": "@x",
        "control": "../up",
        "treated": "-cmd",
    }
    long_table.replace(names).to_csv(tmp_path / "data.csv", index=False)
    out = tmp_path / "new" / "out"
    status, output, _ = command("analyze", tmp_path / "data.csv", *FLAGS, *GROUPS, "--out", out)
    assert status == 0
    assert "\x1b" not in output
    assert [path.name for path in out.parent.iterdir()] == ["out"]
    cells = {
        cell
        for f in out.glob("*.csv")
        for row in csv.reader(f.read_text().splitlines())
        for cell in row
    }
    assert {"'=1+1", "'@x", "'-cmd"} <= cells
    assert not {"=1+1", "@x", "-cmd"} & cells
    page = (out / "report.html").read_text()
    assert "&lt;b&gt;" in page
    assert "<b>" not in page
    assert set(re.findall(r'(?:src|href)="(.{5})', page)) == {"data:"}
    written = pd.read_csv(out / "covariance.csv", index_col=0, dtype=str).map(float)
    assert_array_equal(written, json.loads((out / "results.json").read_text())["covariance"])


@pytest.fixture
def ctrl_c_interrupts():
    """A background job starts with SIGINT ignored."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@pytest.mark.usefixtures("ctrl_c_interrupts")
def test_interruptions_leave_one_whole_run(command, file, tmp_path, monkeypatch):
    def run(*more):
        status = command("analyze", file, *FLAGS, "--seed=0", "--out", tmp_path / "out", *more)[0]
        return status, {f.name: f.read_bytes() for f in (tmp_path / "out").iterdir()}

    def after_ctrl_c(function):
        return lambda *args: (signal.raise_signal(signal.SIGINT), function(*args))[1]

    monkeypatch.setattr("wasscov._report.writers.page.draw", lambda *_: {"note": ""})  # slow
    _, earlier = run(*GROUPS)
    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", after_ctrl_c(os.fsync))
        assert run("--ddof=1") == (130, earlier)
    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", after_ctrl_c(Path.replace))
        _, later = run("--ddof=1")
    assert set(earlier) - set(later) >= {"groups.csv", "entries.csv", "means_bands.csv"}
    assert all(
        later[name] != earlier[name] for name in ("covariance.csv", "report.html", "results.json")
    )


@pytest.mark.parametrize(
    ("change", "flags", "message"),
    [
        (str, ["--component=regoin"], "Did you mean 'region'"),
        (str, ["--estimator=kde"], "The choices are 'boundary_kde'"),
        (str, ["--ages", 20, 90], "--ages does not apply"),
        (str, ["--level=95"], "between 0 and 1"),
        (str, ["--where=arm=placebo"], "No row has arm 'placebo'"),
        (str, ["--support-of", "mid", 0, 1], r"component 'mid'.*outside the support"),
        (lambda t: "Title\n\n" + t + "s0,mid,high,control\n", [], "row 1084 has the text 'high'"),
        (lambda t: t + "s0,mid,1,treated\n", GROUPS, "'s0' is in more than one group"),
        (lambda t: t + "new,mid,1,treated\n", [], "'new', component 'left'.*--missing drop"),
    ],
)
def test_error_is_one_line(command, file, change, flags, message):
    file.write_text(change(file.read_text()))
    status, output, errors = command("analyze", file, *FLAGS, *flags)
    assert (status, output) == (1, "")
    assert re.fullmatch(f"wasscov: error: .*{message}.*\n", errors)


def test_input_is_never_overwritten(command, file):
    file = file.rename(file.with_name("groups.csv"))
    assert "would replace the input" in command("analyze", file, *FLAGS, "--out", file.parent)[2]


@pytest.mark.parametrize("terminal", [True, False])
def test_progress_shows_only_on_a_terminal(monkeypatch, capsys, terminal):
    import tqdm

    at_once = {"delay": 0}
    monkeypatch.setattr(
        tqdm, "tqdm", lambda items, **options: tqdm.std.tqdm(items, **options | at_once)
    )
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    assert threads.run_all(abs, [-1, -2], "Estimating") == [1, 2]
    assert ("Estimating" in capsys.readouterr().err) == terminal
