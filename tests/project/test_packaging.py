"""The package as others install it: a wheel, a git URL, and plugins from outside."""

import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


def run(*command, cwd, path=None):
    environment = os.environ | ({"PYTHONPATH": str(path)} if path else {})
    done = subprocess.run(command, cwd=cwd, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done


def install(source, target):
    offline = ["--no-deps", "--no-build-isolation", "--no-index"]
    run(
        sys.executable,
        "-m",
        "pip",
        "install",
        *offline,
        "--target",
        target,
        source,
        cwd=target.parent,
    )


@pytest.mark.end_to_end
@pytest.mark.parametrize("route", ["wheel", "git"])
def test_demo_runs_outside_the_checkout(tmp_path, route):
    if route == "wheel":
        run(sys.executable, "-m", "build", "--no-isolation", "--outdir", tmp_path, cwd=ROOT)
        (source,) = tmp_path.glob("wasscov-*-py3-none-any.whl")
        folders = {name.split("/")[0] for name in zipfile.ZipFile(source).namelist()}
        assert {f for f in folders if "dist-info" not in f} == {
            "wasscov",
            "wasscov_plugins",
            "wasscov_r",
        }
    elif (ROOT / ".git").exists() and shutil.which("git"):
        source = f"git+{ROOT.as_uri()}"
    else:
        pytest.skip("not a git checkout")
    site = tmp_path / "site"
    install(source, site)
    where = "import wasscov, wasscov_plugins as p; print(wasscov.__file__, p.__file__)"
    assert run(sys.executable, "-c", where, cwd=tmp_path, path=site).stdout.count(str(site)) == 2
    output = run(site / "bin" / "wasscov", "demo", cwd=tmp_path, path=site).stdout
    first_row = next(line for line in output.splitlines() if line.startswith("EWR"))
    assert [float(x) for x in first_row.split()[1:]] == pytest.approx([548, 347, 443], rel=0.03)
    assert "debias" not in output
    assert (tmp_path / "wasscov-demo.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.end_to_end
def test_outside_plugins_are_found_and_broken_ones_do_no_harm(tmp_path):
    site = tmp_path / "site"
    install(ROOT / "tests" / "outside_plugin", site)
    listing = run(sys.executable, "-m", "wasscov", "estimators", cwd=tmp_path, path=site)
    names = {line.split()[0] for line in listing.stdout.splitlines()}
    assert {"flat", "empirical", "boundary_kde"} <= names
    assert not names & {"no_module", "bad_constructor"}
    for complaint in ("'no_module'", "'bad_constructor'", "the name 'empirical' belongs to"):
        assert complaint in listing.stderr
    script = (
        "import wasscov as wc\n"
        "for name in 'flat', 'empirical':\n"
        "    panel = wc.from_samples([[[0, 0, 0, 4]], [[1, 2]]], estimator=name)\n"
        "    print(round(panel.quantiles[0, 0] @ panel.weights, 6))"
    )
    assert run(sys.executable, "-c", script, cwd=tmp_path, path=site).stdout.split() == [
        "2.0",
        "1.0",
    ]


def test_import_leaves_heavy_packages_alone(tmp_path):
    loaded = run(sys.executable, "-c", "import sys, wasscov; print(*sys.modules)", cwd=tmp_path)
    heavy = {"scipy", "matplotlib", "statsmodels", "tqdm", "dask", "rpy2", "nibabel"}
    assert not heavy & set(loaded.stdout.split())
