"""The bridge, the r_density plugin, and the R package."""

import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal, assert_series_equal

import wasscov as wc
from oracles import quantiles_of_density
from wasscov.estimators import Sample, get_estimator
from wasscov_r import LabelledArray, RUnavailableError, _session, call

pytestmark = pytest.mark.usefixtures("base_r")
CUBE = np.arange(24.0).reshape(2, 3, 4)


@pytest.mark.parametrize(
    "array", [CUBE, CUBE.T, CUBE[:, ::2, ::-1], CUBE.astype(int), CUBE % 3 > 0, CUBE.astype(str)]
)
def test_arrays_keep_their_axes(array):
    assert_array_equal(call("dim", array), array.shape)
    assert call("function(x) x[2, 1, 2]", array)[0] == array[1, 0, 1]
    assert_array_equal(call("aperm", array, perm=[2, 3, 1]), array.transpose(1, 2, 0))


@pytest.mark.parametrize("path", [{}, {"LD_LIBRARY_PATH": "mine"}])
@pytest.mark.end_to_end
def test_starting_r_leaves_the_library_path_for_child_processes(path):
    others = {name: text for name, text in os.environ.items() if name != "LD_LIBRARY_PATH"}
    script = (
        "import os, wasscov_r; wasscov_r.call('stats::sd', [1, 2]); "
        "os.system('echo [$LD_LIBRARY_PATH]')"
    )
    printed = subprocess.check_output([sys.executable, "-c", script], env=others | path, text=True)
    assert printed.strip() == f"[{path.get('LD_LIBRARY_PATH', '')}]"


def test_labels_cross_both_ways():
    labels = [["a", "é"], None, ["NA", "007", "y", "z"]]
    found = call("aperm", LabelledArray(CUBE, labels))
    assert list(found.labels) == labels[::-1]
    assert call("function(x) x['é', 2, '007']", LabelledArray(CUBE, labels))[0] == CUBE[1, 1, 1]
    frame = pd.DataFrame(CUBE[0, :2], labels[0], labels[2])
    assert_frame_equal(call("t", frame), frame.T)
    assert_series_equal(call("colSums", frame), frame.sum())
    found = call(
        "function(x) list(i = c(x$n, NA), s = c('NA', NA), none = NULL, e = numeric())", {"n": 3}
    )
    assert_array_equal(found["i"], [3, np.nan])
    assert (found["s"].tolist(), found["none"], len(found["e"])) == (["NA", None], None, 0)


def test_from_many_threads():
    with ThreadPoolExecutor(6) as pool:
        found = list(
            pool.map(lambda k: call("function(x) apply(x, 1:2, sum)", CUBE + k), range(120))
        )
    assert_array_equal(found, [(CUBE + k).sum(axis=2) for k in range(120)])


@pytest.mark.end_to_end
def test_first_use_in_a_thread_loads_no_converter():
    script = (
        "import sys, wasscov_r, concurrent.futures as f\n"
        "print(f.ThreadPoolExecutor().submit(wasscov_r.call, 'sum', [1, 2]).result(),"
        " wasscov_r.call('sum', [3]), 'rpy2.robjects' in sys.modules)"
    )
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    assert done.stdout == "[3] [3] False\n"


def test_conditions():
    with pytest.raises(wc.InputError, match="R stopped with: no good"):
        call("function() stop('no good')")
    with pytest.warns(wc.WasscovWarning, match="NaNs produced"):
        assert np.isnan(call("log", -1))
    with pytest.raises(RUnavailableError, match=r'install.packages\("absent"\)'):
        call("absent::f")


@pytest.mark.parametrize(
    ("version", "requirement"),
    [("4.2.2", "rpy2==3.5.17"), ("4.6.0", "rpy2>=3.6.9"), ("4.10.1", "rpy2>=3.6.9")],
)
def test_rpy2_is_chosen_by_the_version_of_r(monkeypatch, version, requirement):
    def absent(name):
        raise _session.metadata.PackageNotFoundError

    monkeypatch.setattr(_session, "installed_r_version", lambda: version)
    monkeypatch.setattr(_session.metadata, "version", absent)
    with pytest.raises(RUnavailableError, match=f"pip install '{requirement}'"):
        _session.interface.__wrapped__()


def test_mismatched_rpy2_names_both_versions(monkeypatch):
    def fail(name):
        raise ImportError("symbol 'R_getVar' not found")

    monkeypatch.setattr(_session, "import_module", fail)
    with pytest.raises(
        RUnavailableError, match=r"rpy2 3\.\S+ does not work with R 4\.\d.*R_getVar.*install .rpy2"
    ):
        _session.interface.__wrapped__()


def test_r_density_keeps_the_contract():
    wc.check_estimator("r_density")


@pytest.mark.parametrize(
    ("options", "code"),
    [
        ({}, "density(x, n = 4096, cut = 5)"),
        ({"bandwidth": "SJ"}, "density(x, 'SJ', n = 4096, cut = 5)"),
        (
            {"function": "function(x) density(x, kernel = 'cosine')"},
            "density(x, kernel = 'cosine')",
        ),
    ],
)
def test_r_density_is_rs_estimate_cut_to_the_support(rng, options, code):
    values, levels = rng.gamma(2, size=300), np.linspace(0.01, 0.99, 50)
    grid, density = call(f"function(x) unname({code}[1:2])", values)
    x = np.linspace(0, grid[-1], 5000)
    estimate = get_estimator("r_density", **options).estimate(
        Sample(values, np.full(300, 1 / 300), 300, (0, np.inf))
    )
    assert_allclose(
        estimate.quantile(levels),
        quantiles_of_density(x, np.interp(x, grid, density), levels),
        atol=3e-3,
    )


@pytest.mark.end_to_end
def test_r_package_passes_its_check_and_gives_pythons_numbers(tmp_path, long_table):
    # An empty repository keeps R CMD check from looking for CRAN.
    (tmp_path / "src" / "contrib").mkdir(parents=True)
    (tmp_path / "src" / "contrib" / "PACKAGES").touch()
    (tmp_path / "profile").write_text(f"options(repos = c(CRAN = '{tmp_path.as_uri()}'))\n")
    program = shutil.which("wasscov", path=Path(sys.executable).parent)
    environment = os.environ | {
        "WASSCOV_COMMAND": program,
        "R_PROFILE_USER": str(tmp_path / "profile"),
    }

    def run(*command):
        done = subprocess.run(
            command, cwd=tmp_path, env=environment, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    run("R", "CMD", "build", Path(__file__).parents[2] / "r_compat" / "wasscovr")
    checked = run("R", "CMD", "check", "--no-manual", *tmp_path.glob("wasscovr_*.tar.gz"))
    assert "Status: OK" in checked, checked

    long_table.to_csv(tmp_path / "data.csv")
    script = """
        library(wasscovr, lib.loc = "wasscovr.Rcheck")
        data <- transform(read.csv("data.csv"), x = round(x * 1000) / 7)
        fit <- wasscov(data, "id", "region", "x", "arm", n_resamples = 199, seed = 4)
        cat(sprintf("%.17g", c(fit$covariance, fit$intervals$correlation$low, fit$test$p.value)))
    """
    (tmp_path / "script.R").write_text(script)
    table = long_table.assign(x=np.round(long_table["x"] * 1000) / 7)
    panel = wc.from_frame(table, subject="id", component="region", value="x", group="arm")
    report = wc.analyze(panel, n_resamples=199, rng=4).to_dict()
    low = report["intervals"]["correlation"]["low"]
    assert [float(x) for x in run("Rscript", "script.R").split()] == [
        *np.ravel([report["covariance"], low]),
        report["test"]["pvalue"],
    ]
