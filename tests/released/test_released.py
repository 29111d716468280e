"""A program written against any release keeps working."""

import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import wasscov as wc
from released import surface

HERE = Path(__file__).parent
RELEASES = {path.stem: json.loads(path.read_text()) for path in sorted(HERE.glob("*.json"))}

pytestmark = pytest.mark.filterwarnings("ignore::wasscov.WasscovWarning")


@pytest.mark.parametrize("commit", RELEASES)
def test_names_and_signatures(commit):
    current, released = surface.signatures(), RELEASES[commit]["signatures"]
    assert not set(released) - set(current)
    for name, old in released.items():
        positional = [p for p in old if p[1].startswith("POSITIONAL")]
        assert current[name][: len(positional)] == positional, name
        assert all(p in current[name] for p in old), name
        added = [p for p in current[name] if p not in old and not p[1].startswith("VAR")]
        assert not [p for p in added if "_empty" in p[2]], f"{name} has a new required argument"


def test_flags():
    assert not _ever_released("flags") - set(surface.flags())


def test_json_keys_and_csv_columns():
    assert not _ever_released("outputs") - set(surface.all_outputs())


@pytest.mark.parametrize(
    "source", ["numbers", "panel-version-1-cells.wasscov", "panel-version-1-paired.wasscov"]
)
def test_seeded_numbers(source):
    saved = HERE.parent / "data" / source
    found = surface.numbers(surface.grouped_panel() if source == "numbers" else wc.load(saved))
    for release in RELEASES.values():
        _assert_same(found, release[source])


def test_seeded_numbers_with_covariates_clusters_and_gaps():
    found = surface.designed_numbers(surface.designed_panel(), "age")
    _assert_same(found, RELEASES["5a17a28"]["designed"])


def _ever_released(kind):
    return {name for release in RELEASES.values() for name in release[kind]}


def _assert_same(found, released):
    for name, expected in released.items():
        # Bootstrap t values are held in single precision.
        rtol = 1e-6 if "bootstrap" in name else 1e-9
        kept = np.ones(len(expected), dtype=bool)
        if name == "correlation, entries":  # the released p-values, every third, were too small
            kept[2::3] = False
            assert (np.array(found[name]) >= expected)[~kept].all()
        assert_allclose(
            np.array(found[name])[kept], np.array(expected)[kept], rtol, 1e-12, err_msg=name
        )
