"""A report has few cautions, and their advice leads to a result in the user's own interface."""

import inspect
import json
import re
import shlex
import shutil
import subprocess
import sys
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import wasscov as wc

pytestmark = pytest.mark.filterwarnings("ignore::wasscov.WasscovWarning")
COMMON = {"subject": "id", "component": "part", "value": "x", "group": "arm"}
COMMON |= {"estimator": "empirical", "resolution": 8, "n_resamples": 99}


def table(n=60, size=12, noise=0.1, scales=(1, 1), wider=1, link=0.5, memory=0):
    """Two arms, of which the first is ``wider``. With ``memory``, a cell is a random walk."""
    rng = np.random.default_rng(0)
    shifts = rng.multivariate_normal([0, 0], [[1, link], [link, 1]], n)
    shifts[: n // 2] *= wider
    errors = noise * rng.normal(size=(n, 2, size))
    values = (shifts[..., None] + errors + memory * errors.cumsum(axis=2)) * np.c_[[*scales]]
    cells = pd.MultiIndex.from_product(
        [range(n), ["u", "v"], range(size)], names=["id", "part", "k"]
    )
    return cells.to_frame(index=False).assign(x=values.ravel(), arm=lambda t: t["id"] // (n // 2))


def coded():
    return table().assign(x=lambda t: t["x"].mask(t.index == 5, 9999))


#: The kind of caution, the data that cause it, and the options.
TROUBLES = {
    "noise": (lambda: table(noise=2), {}),
    "dependence": (lambda: table(size=48, memory=1), {"debias": True}),
    "ruling": (coded, {}),
    "tiny_cells": (lambda: table(size=40).query("id > 0 or k < 2"), {}),
    "unequal_noise": (lambda: table(size=24, noise=2).query("arm == 0 or k < 6"), {}),
    "units": (lambda: table(scales=(1, 1000)), {"distance": "sqrt"}),
    "unlike_scales": (lambda: table(wider=9), {"method": "pooled", "target": "correlation"}),
    "few_for_method": (lambda: table(n=20), {"method": "robust"}),
    "short_intervals": (lambda: table(n=40), {"simultaneous": True, "interval_method": "widened"}),
}


def in_python(file, options):
    """Each option goes to the one function that takes it."""
    left = COMMON | options

    def taken_by(function):
        return {x: left.pop(x) for x in inspect.signature(function).parameters if x in left}

    frame = wc.read_table(file, **taken_by(wc.read_table))
    panel = wc.from_frame(frame, **taken_by(wc.from_frame))
    return wc.analyze(panel, **left, rng=0)


@pytest.fixture(params=TROUBLES)
def trouble(request, tmp_path):
    """The file, the options, the caution, and each way to follow its advice."""
    make, options = TROUBLES[request.param]
    make().to_csv(file := tmp_path / "data.csv", index=False)
    caution = next(x for x in in_python(file, options).cautions if x.kind == request.param)
    by_name = {}
    for option in caution.options:
        if option.value not in (None, options.get(option.name)):  # not the one that is faulted
            by_name.setdefault(option.name, []).append(option)
    assert by_name
    return file, options, caution, list(product(*by_name.values()))


def test_advice_works_in_python_and_the_command(trouble, command):
    file, options, caution, remedies = trouble
    given = (COMMON | options | {"seed": 0}).items()
    flags = [f"--{name.replace('_', '-')}" + f"={x}" * (x is not True) for name, x in given]
    errors = command("analyze", file, *flags)[2]
    for remedy in remedies:
        report = in_python(file, options | {option.name: option.value for option in remedy})
        assert caution.kind not in {left.kind for left in report.cautions}
        typed = [option.spell("shell") for option in remedy]
        assert all(flag in errors for flag in typed)
        status, printed, _ = command(
            "analyze", file, *flags, *shlex.split(" ".join(typed)), "--json"
        )
        assert status == 0
        assert len(json.loads(printed)["warnings"]) == len(report.cautions)
        assert json.loads(printed)["test"]["pvalue"] is not None
    assert not re.search(r"\w\(\)|\w=('|True|\[|[ ,.])", errors)  # Python's spellings


@pytest.mark.end_to_end
@pytest.mark.usefixtures("base_r")
@pytest.mark.parametrize("trouble", ["tiny_cells"], indirect=True)
def test_advice_works_in_r(trouble):
    file, _, caution, (remedy,) = trouble
    sources = Path(__file__).parents[2] / "r_compat" / "wasscovr" / "R"
    typed = [option.spell("r") for option in remedy]
    script = f"""
        for (file in dir({json.dumps(str(sources))}, full.names = TRUE)) source(file)
        run <- function(...) suppressWarnings(wasscov(
          read.csv({json.dumps(str(file))}), "id", "part", "x", estimator = "empirical", ...,
          command = c({json.dumps(sys.executable)}, "-m", "wasscov")
        ))
        writeLines(run()$warnings)
        writeLines(c("Once followed:", run({", ".join(typed)})$warnings))
    """
    file.with_suffix(".R").write_text(script)
    done = subprocess.run(
        [shutil.which("Rscript"), file.with_suffix(".R")],
        capture_output=True,
        text=True,
        check=False,
    )
    assert done.returncode == 0, done.stderr
    before, _, after = done.stdout.partition("Once followed:")
    assert all(argument in before for argument in typed)
    assert [str(caution)[:40] in text for text in (before, after)] == [True, False]


@pytest.mark.parametrize("options", [{}, {"debias": True}, {"population": True}])
def test_a_clean_study_has_no_caution(tmp_path, options):
    table(size=40).to_csv(tmp_path / "data.csv", index=False)
    report = in_python(tmp_path / "data.csv", options)
    assert report.cautions == []
    if "population" in options:
        assert "noise" not in " ".join([*report.findings, report.methods])


def test_a_choice_is_made_and_stated_and_is_no_caution():
    """The components nearly coincide, and the groups differ only in what little is left."""
    rng = np.random.default_rng(0)
    centres = rng.normal(size=(80, 1)) + rng.normal(size=(80, 2)) * np.repeat(
        [[0.001], [0.02]], 40, 0
    )
    panel = wc.from_quantiles(centres[..., None] + [-1, 1], groups=np.repeat([0, 1], 40))
    chosen, named = (wc.analyze(panel, method=x, n_resamples=99, rng=0) for x in ("auto", "pooled"))
    assert chosen.cautions == []
    assert "because the smallest eigenvalues would have ruled" in chosen.methods
    assert (
        named.to_dict()["test"]["pvalue"] == wc.compare_groups(panel, n_resamples=99, rng=0).pvalue
    )
    assert "small_eigenvalues" in {caution.kind for caution in named.cautions}


def test_the_glucose_study_has_at_most_two(command, reference_data):
    flags = "--subject=id --time=time --every=6h --value=glucose --group=diagnosis --debias"
    file = reference_data / "glucose" / "hall.csv.gz"
    status, printed, errors = command("analyze", file, *flags.split(), "--n-resamples=99", "--json")
    assert status == 0
    assert errors.count("wasscov: warning") == len(json.loads(printed)["warnings"]) <= 2
    assert "nearest_psd" not in printed + errors
