"""The vignettes run, open as notebooks, and print what their text says."""

import re
import subprocess
import sys
from pathlib import Path

import jupytext
import pytest

pytestmark = pytest.mark.end_to_end

VIGNETTES = Path(__file__).parents[2] / "vignettes"
PRINTS = {
    "getting_started": r"EWR, EWR +54\d",
    "wearable_study": r"Test of equal Wasserstein means(.|\n)*P-value: +0\.0[0-4]",
    "mortality": r"Other: the variance peaks in 1994(.|\n)*correlation, pooled: p = 0\.0[01]",
    "brain_connectivity": r"p = 0\.0001",
    "predicting_age": r"averages: R² = 0\.36\ndistributions: R² = 0\.38\n.* 13 of 20",
    "writing_a_plugin": "ignores the weights",
    "cross_language": "All passed: True",
    "choosing_an_estimator": r"boundary_kde +0\.2\d+ +0\.0",
}


@pytest.mark.parametrize("path", sorted(VIGNETTES.glob("*.py")), ids=lambda path: path.stem)
def test_vignette(path, request, tmp_path):
    assert {cell.cell_type for cell in jupytext.read(path).cells} == {"markdown", "code"}
    data = {"mortality": "hmd", "predicting_age": "nhanes"}.get(path.stem)
    folder = [request.getfixturevalue("reference_data") / data] if data else []
    done = subprocess.run(
        [sys.executable, path, *folder], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert re.search(PRINTS[path.stem], done.stdout)
