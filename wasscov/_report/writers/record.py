"""A report as JSON (docs/cli.md), at full precision."""

import math
import platform
from importlib.metadata import version
from typing import Any

import numpy as np
import pandas as pd

from wasscov._report.section import Study
from wasscov._report.sections import SECTIONS
from wasscov._report.writers import prose
from wasscov._utils.messages import spelled
from wasscov._utils.version import __version__


def as_record(study: Study) -> dict[str, Any]:
    """A section that was not computed is null, but the groups are always a list."""
    origin = study.origin
    record: dict[str, Any] = {x.name: None for x in SECTIONS if x.name not in study.sections}
    record["groups"] = []
    options = origin.options | {"distance": study.settings.distance or "log"}
    for section in study.sections.values():
        record |= section.record()
        options |= record.pop("options", {})
    record |= {
        "absent": {name: study.say(*reason.pieces) for name, reason in study.absent.items()},
        "findings": list(prose.findings(study).values()),
        "warnings": [study.say(*caution.pieces) for caution in study.cautions],
        "assumptions": prose.assumptions(study),
        "methods": prose.methods(study),
        "seed": study.settings.seed,
        "command": origin.command,
        "options": options,
        "versions": versions(),
    }
    return dict(_plain(record))


def versions() -> dict[str, str]:
    libraries = {name: version(name) for name in ("numpy", "scipy", "pandas", "statsmodels")}
    return {"wasscov": __version__, "python": platform.python_version(), **libraries}


def _plain(item: Any) -> Any:
    if isinstance(item, float):
        return item if math.isfinite(item) else None
    if item is None or isinstance(item, str | int):
        return item
    if isinstance(item, dict):
        return {key: _plain(value) for key, value in item.items()}
    if isinstance(item, pd.DataFrame | pd.Series | np.ndarray):
        numbers = np.asarray(item)
        return np.where(np.isfinite(numbers), numbers, np.array(None)).tolist()
    if isinstance(item, list | tuple | pd.Index):
        return [_plain(value) for value in item]
    return _plain(item.item()) if isinstance(item, np.generic) else spelled(item)
