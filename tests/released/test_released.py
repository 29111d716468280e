"""A program written against release 0.1.0 (commit 38462ed) keeps working."""

import json
from pathlib import Path

import pytest
from numpy.testing import assert_allclose

import wasscov as wc
from released import surface

HERE = Path(__file__).parent
RELEASED = json.loads((HERE / "38462ed.json").read_text())

pytestmark = pytest.mark.filterwarnings("ignore::wasscov.WasscovWarning")


def test_names_and_signatures():
    current = surface.signatures()
    assert not set(RELEASED["signatures"]) - set(current)
    for name, old in RELEASED["signatures"].items():
        positional = [p for p in old if p[1].startswith("POSITIONAL")]
        assert current[name][: len(positional)] == positional, name
        assert all(p in current[name] for p in old), name
        added = [p for p in current[name] if p not in old and not p[1].startswith("VAR")]
        assert not [p for p in added if "_empty" in p[2]], f"{name} has a new required argument"


def test_flags():
    assert not set(RELEASED["flags"]) - set(surface.flags())


def test_json_keys_and_csv_columns():
    assert not set(RELEASED["outputs"]) - set(surface.outputs())


@pytest.mark.parametrize(
    "source", ["numbers", "panel-version-1-cells.wasscov", "panel-version-1-paired.wasscov"]
)
def test_seeded_numbers(source):
    saved = HERE.parent / "data" / source
    found = surface.numbers(surface.grouped_panel() if source == "numbers" else wc.load(saved))
    for name, expected in RELEASED[source].items():
        # Bootstrap t values are held in single precision.
        rtol = 1e-6 if "bootstrap" in name else 1e-9
        assert_allclose(found[name], expected, rtol=rtol, atol=1e-12, err_msg=name)
