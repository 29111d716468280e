"""The cross-checks: recorded everywhere, and live where R is installed."""

import os
import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose

import wasscov as wc
from wasscov._resampling.distances import Statistic
from wasscov_r import call, cross_check
from wasscov_r._fdadensity import r_outputs
from wasscov_r._recording import case_inputs, recorded_outputs


def failures(check):
    return set(check.table.query("verdict != 'pass'")["quantity"])


def test_recorded_outputs():
    check = cross_check(recorded=True)
    assert not failures(check)
    assert (check.table["source"] == "recorded").sum() == 4 * 11 + 4 + 2 * 6
    assert "Recorded: outputs of fdadensity 0.1.4" in str(check)


def test_a_wrong_answer_fails(monkeypatch, command):
    right = wc.transforms.wasserstein_mean
    monkeypatch.setattr(
        wc.transforms, "wasserstein_mean", lambda f, x: 0.95 * right(f, x) + 0.05 * f.mean(axis=0)
    )
    monkeypatch.setattr(
        wc, "covariance", lambda panel, ddof=0: wc.CovarianceFit(panel, ddof=1 - ddof)
    )
    assert failures(cross_check(recorded=True)) == {
        "getWFmean",
        "covariance",
        "svyvar",
        "svyvar errors",
    }
    assert command("r-check", "--recorded")[0] == 1


def test_without_r_the_output_says_so(tmp_path):
    environment = {k: v for k, v in os.environ.items() if k != "R_HOME"} | {"PATH": str(tmp_path)}
    done = subprocess.run(
        [sys.executable, "-m", "wasscov", "r-check"],
        env=environment,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0
    assert "Skipped the live checks against base R. R was not found: install" in done.stdout
    assert "60 pass" in done.stdout


@pytest.mark.usefixtures("base_r")
def test_base_r(monkeypatch):
    live = cross_check(recorded=True).table.query("source == 'live'")
    assert live["verdict"].tolist() == ["pass"] * 7
    right = Statistic._squared
    monkeypatch.setattr(Statistic, "_squared", lambda *args: 1.001 * right(*args))
    assert {"bootstrap log", "bootstrap sqrt", "distcov Power"} <= failures(
        cross_check(recorded=True)
    )


@pytest.mark.usefixtures("base_r")
@pytest.mark.parametrize("kind", ["counts", "densities", "file"])
def test_own_data(kind, rng, long_table, tmp_path, command):
    if kind == "file":
        long_table.to_csv(tmp_path / "t.csv")
        flags = ["--subject=id", "--component=region", "--value=x", "--group=arm"]
        status, output, _ = command("r-check", tmp_path / "t.csv", *flags)
        assert status == 0
        assert "your data" in output
        return
    x = np.linspace(0, 1, 200)
    counts = rng.poisson(rng.uniform(1, 3, (60, 2, 1)), (60, 2, 50))
    tilted = 1 + rng.uniform(-0.5, 0.5, (6, 2, 1)) * np.cos(np.pi * x)
    check = cross_check(counts) if kind == "counts" else cross_check(tilted, x)
    assert check.passed
    assert "bootstrap sqrt" not in failures(check)


@pytest.mark.usefixtures("fdadensity")
def test_live_fdadensity_still_gives_the_recorded_outputs():
    for case, outputs in recorded_outputs()[1].items():
        for name, values in r_outputs(case_inputs(case)).items():
            assert_allclose(values, outputs[name][0], rtol=1e-7, atol=1e-9 * np.abs(values).max())


@pytest.mark.usefixtures("fdadensity")
def test_where_fdadensity_departs_from_the_closed_form():
    """The figures in docs/r.md, for the density in proportion to 0.001 + 2x."""
    x = np.linspace(0, 1, 101)
    f, q = (0.001 + 2 * x) / 1.001, 1.001 / np.sqrt(1e-6 + 4.004 * x)
    assert call("fdadensity::dens2qd", f, x)[50] / q[50] == pytest.approx(0.168, abs=0.001)
    assert call("fdadensity::lqd2quantile", np.log(q), x)[-1] == pytest.approx(2.45, abs=0.01)
    assert wc.transforms.lqd_to_quantile(np.log(q))[-1] == pytest.approx(1)
