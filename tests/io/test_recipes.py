"""The manual's recipes, run on files that hold known observations."""

import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import io, sparse

import wasscov as wc

ROOT = Path(__file__).parents[2]
SAMPLES = np.random.default_rng(0).gamma([[[1]], [[2]], [[4]]], [[1], [3]], (3, 2, 40))
DONORS = ["ann", "bob", "cy"]

pytestmark = pytest.mark.filterwarnings("ignore::wasscov.WasscovWarning")


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def recipe(file):
    """The panel of the one block that reads this file."""
    page = (ROOT / "docs" / "recipes.md").read_text(encoding="utf-8")
    imports, *blocks = re.findall(r"```py(?:thon)?\n(.*?)```", page, re.DOTALL)
    (block,) = (block for block in blocks if f'"{file}"' in block)
    exec(imports + block, names := {})
    return names["panel"]


def assert_holds(panel, samples):
    assert_allclose(panel.quantiles, wc.from_samples(samples).quantiles, atol=1e-5)


def test_a_row_for_each_person_and_day():
    days = pd.read_csv(shutil.copy(ROOT / "tests" / "data" / "cases" / "day_rows.csv", "."))
    halves = [
        [rows[hours].to_numpy().ravel() for hours in (["H0", "H6"], ["H12", "H18"])]
        for _, rows in days.groupby("id")
    ]
    assert_holds(panel := recipe("day_rows.csv"), halves)
    assert list(panel.components) == ["00:00-12:00", "12:00-24:00"]


def test_numpy_and_matlab():
    np.savez("study.npz", samples=SAMPLES)
    io.savemat("study.mat", {"samples": SAMPLES.T})
    for file in ("study.npz", "study.mat"):
        assert_holds(recipe(file), SAMPLES)


def test_anndata():
    anndata = pytest.importorskip("anndata")
    values = np.column_stack([np.zeros(120), *np.hstack(SAMPLES)])
    cells = pd.DataFrame({"donor": np.repeat(DONORS, 40)}).rename(index=str)
    genes = pd.DataFrame(index=["ACTB", "CD4", "CD8A"])
    anndata.AnnData(sparse.csr_matrix(values), cells, genes).write_h5ad("cells.h5ad")
    assert_holds(panel := recipe("cells.h5ad"), SAMPLES)
    assert (list(panel.subjects), list(panel.components)) == (DONORS, ["CD4", "CD8A"])


def test_fcs():
    flowio = pytest.importorskip("flowio")
    Path("cytometry").mkdir()
    for donor, samples in zip(DONORS, SAMPLES, strict=True):
        with Path("cytometry", f"{donor}.fcs").open("wb") as file:
            flowio.create_fcs(file, (150 * np.sinh(samples)).T.ravel().tolist(), ["CD4", "CD8"])
    assert_holds(panel := recipe("cytometry"), SAMPLES)
    assert (list(panel.subjects), list(panel.components)) == (DONORS, ["CD4", "CD8"])
