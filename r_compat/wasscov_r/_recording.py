"""fdadensity's outputs on the built-in cases, kept for machines that do not have it."""

import json
from importlib.resources import files
from pathlib import Path

import numpy as np

from wasscov._utils.atomic import replace_files
from wasscov._utils.types import Array
from wasscov_r._bridge import package_version
from wasscov_r._cases import CASES
from wasscov_r._fdadensity import Inputs, r_outputs, with_errors

_FILE = "recorded_fdadensity.json"


def case_inputs(name: str) -> Inputs:
    family = CASES[name]
    return Inputs(family.pdf(family.grid()), family.grid())


def record(path: Path) -> None:
    header = {
        "fdadensity": package_version("fdadensity"),
        "R": package_version("base"),
        "command": f"wasscov r-check --record r_compat/wasscov_r/{_FILE}",
    }
    lines = [json.dumps(header)]
    for case in CASES:
        for name, (values, error) in with_errors(r_outputs, case_inputs(case)).items():
            rounded = np.char.mod("%.12g", values).astype(float).tolist()
            entry = {"case": case, "quantity": name, "error": error, "values": rounded}
            lines.append(json.dumps(entry, separators=(",", ":")))
    text = "[\n" + ",\n".join(lines) + "\n]\n"
    replace_files({path: lambda stream: stream.write(text.encode())})


def recorded_outputs() -> tuple[dict[str, str], dict[str, dict[str, tuple[Array, float]]]]:
    """The versions that were run, and each case's outputs with their errors."""
    header, *entries = json.loads(files("wasscov_r").joinpath(_FILE).read_text())
    found: dict[str, dict[str, tuple[Array, float]]] = {case: {} for case in CASES}
    for entry in entries:
        found[entry["case"]][entry["quantity"]] = np.array(entry["values"]), entry["error"]
    return header, found
