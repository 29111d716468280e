"""Every public name is in the reference, with a docstring that meets numpydoc's standard."""

import inspect
import re
from functools import cached_property
from pathlib import Path
from pkgutil import resolve_name

import pytest
from numpydoc.validate import validate

import wasscov as wc
import wasscov_r

LISTED = re.findall(
    r"^ +(wasscov\S+)$", (Path(__file__).parents[2] / "docs/reference.rst").read_text(), re.M
)
#: Optional sections; and the summary stays on the line of the opening quotes.
WAIVED = {"ES01", "EX01", "SA01", "GL01"}


def test_the_reference_has_every_public_name():
    listed = [resolve_name(name) for name in LISTED]
    modules = [wc, wc.plots, wasscov_r]
    modules += [x for x in map(vars(wc).get, wc.__all__) if inspect.ismodule(x)]
    public = [getattr(module, name) for module in modules for name in module.__all__]
    assert [x for x in public if callable(x) and x not in listed] == []


def faults(name, only=None):
    found = validate(name)["errors"]
    return [
        f"{name}: {text}" for code, text in found if code not in WAIVED and code in (only or code)
    ]


@pytest.mark.parametrize("name", LISTED)
def test_docstring(name):
    item = resolve_name(name)
    if not inspect.isclass(item):
        assert faults(name) == []
        return
    # Most classes are made by a function, so they describe attributes and not parameters.
    found = faults(name, only=("GL08", "SS01", "SS02", "SS03", "SS06"))
    for member, value in inspect.getmembers(item):
        if member.startswith("_") and member != "__call__":
            continue
        if (inspect.isfunction(value) or inspect.ismethod(value)) and "wasscov" in value.__module__:
            found += faults(f"{name}.{member}")
        elif isinstance(value, property | cached_property):
            found += faults(f"{name}.{member}", only=("GL08",))
    assert found == []
