"""No file of the user's is lost."""

import os
import shutil
import tarfile
from pathlib import Path

import pytest

import wasscov as wc
from wasscov._cli import analyze
from wasscov._report.writers import page

pytestmark = pytest.mark.filterwarnings("ignore::wasscov.WasscovWarning")
FLAGS = ["--subject=id", "--component=region", "--value=x", "--resolution=8", "--n-resamples=19"]


@pytest.fixture
def run(command, study, tmp_path, monkeypatch):
    """The command, in a folder that holds only data.csv."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(page, "draw", lambda *_: {"note": ""})
    study.query("day == 0").to_csv("data.csv", index=False)
    return lambda *flags: command("analyze", "data.csv", *FLAGS, *flags)


def contents(folder="."):
    return {str(path): path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


@pytest.fixture
def refused(run, monkeypatch):
    """The error of a run that must stop before it reads the data, and change nothing."""

    def attempt(*flags):
        before = contents()
        with monkeypatch.context() as patch:
            patch.setattr(analyze, "load_panel", lambda _: pytest.fail("The work began."))
            status, _, errors = run(*flags)
        assert (status, contents()) == (1, before)
        return errors

    return attempt


@pytest.mark.parametrize("name", ["covariance.csv", "results.json", "report.html"])
def test_a_file_of_ones_own_is_replaced_only_on_request(run, refused, name):
    Path(name).write_text("component,mine\n")
    errors = refused("--out=.")
    assert name in errors
    assert "--overwrite" in errors
    assert run("--out=.", "--overwrite")[0] == 0
    assert "mine" not in Path(name).read_text()[:20]


def test_a_run_removes_only_its_forerunners_unchanged_tables(run, refused):
    assert run("--out=.", "--group=arm")[0] == 0
    edited = Path("groups.csv").read_bytes().replace(b"control", b"placebo")
    Path("groups.csv").write_bytes(edited)
    assert "groups.csv" in refused("--out=.", "--group=arm")
    assert run("--out=.", "--overwrite")[0] == run("--out=.")[0] == 0
    assert Path("groups.csv").read_bytes() == edited
    assert not Path("pairwise.csv").exists()


@pytest.mark.parametrize("release", ["38462ed", "5a17a28"])
def test_folders_that_releases_wrote(run, refused, release):
    """The archive has what each release wrote for nine subjects in groups, less the images."""
    with tarfile.open(Path(__file__).parents[1] / "data" / "released-folders.tar.xz") as archive:
        for member in filter(tarfile.TarInfo.isfile, archive):
            Path(member.name).parent.mkdir(exist_ok=True)
            Path(member.name).write_bytes(archive.extractfile(member).read())
    changes = {
        "covariance.csv": lambda data: data.replace(b"1", b"2"),
        "intervals.csv": lambda data: data + b"a note\r\n",
        "report.html": lambda data: data + b"<p>A note</p>",
        "results.json": lambda data: data.replace(b", ", b",\n"),
        "correlation.csv": None,  # saved again, an hour later
    }
    for name, change in changes.items():
        path = shutil.copytree(release, Path(f"changed {name}")) / name
        if change:
            path.write_bytes(change(path.read_bytes()))
        else:
            os.utime(path, (0, path.stat().st_mtime + 3600))
        assert name in refused("--out", path.parent).replace(str(path.parent), "")
    Path(release, "pairwise.csv").write_bytes(b"group_a,group_b\r\nmy,own\r\n")
    assert run("--out", release)[0] == 0
    left = {path.name for path in Path(release).iterdir()}
    assert left & {"groups.csv", "entries.csv", "means_bands.csv", "pairwise.csv"} == {
        "pairwise.csv"
    }


def test_only_a_saved_panel_is_saved_over(run, refused):
    Path("notes.txt").write_text("mine")
    assert "notes.txt, which is not a saved panel" in refused("--save-panel=notes.txt")
    assert run("--save-panel=notes.txt", "--overwrite")[0] == run("--save-panel=notes.txt")[0] == 0
    assert "replace the saved panel" in refused("--out=.", "--save-panel=results.json")


def test_an_input_is_never_replaced(command, refused):
    assert "replace the input" in refused("--save-panel=data.csv", "--overwrite")
    os.link("data.csv", "covariance.csv")
    assert "replace the input" in refused("--out=.", "--overwrite")
    assert "replace the input" in command("analyze", ".", *FLAGS, "--out=.", "--overwrite")[2]


@pytest.mark.usefixtures("run")
def test_save_keeps_the_same_rule():
    report = wc.analyze(wc.datasets.simulate(10, 2, 20, rng=0).panel())
    report.save("out")
    report.save("out")
    Path("out/covariance.csv").write_text("mine")
    before = contents()
    with pytest.raises(wc.InputError, match=r"covariance\.csv.*overwrite=True"):
        report.save("out")
    assert contents() == before
    report.save("out", overwrite=True)
    assert Path("out/covariance.csv").read_text().startswith("component,")


def test_the_demo_keeps_a_figure_of_ones_own(command, tmp_path):
    (figure := tmp_path / "figure.png").write_bytes(b"\x89PNG of mine")
    assert "--overwrite" in command("demo", "--figure", figure)[2]
    assert figure.read_bytes() == b"\x89PNG of mine"
