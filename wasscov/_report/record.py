"""An analysis as JSON (docs/cli.md), at full precision."""

import json
import math
import platform
from importlib.metadata import version
from typing import Any

import numpy as np
import pandas as pd

from wasscov._analyses.group_result import GroupComparison
from wasscov._report.analysis import Analysis, Estimate
from wasscov._utils.messages import spelled
from wasscov._utils.version import __version__

_MOST_ENTRIES = 100


def to_json(analysis: Analysis) -> str:
    panel = analysis.panel
    record = {
        "components": panel.components,
        **_estimate(analysis.overall),
        "level": analysis.settings.level,
        "estimator": panel.estimator,
        "debiased": panel.debiased,
        "groups": [{"label": label, **_estimate(own)} for label, own in analysis.groups.items()],
        "test": None if analysis.test is None else _test(analysis.test),
        "theorem_note": analysis.note,
        "warnings": analysis.warnings,
        "seed": analysis.settings.seed,
        "options": analysis.options,
        "versions": versions(),
    }
    return json.dumps(_plain(record), allow_nan=False)


def versions() -> dict[str, str]:
    libraries = {name: version(name) for name in ("numpy", "scipy", "pandas", "statsmodels")}
    return {"wasscov": __version__, "python": platform.python_version(), **libraries}


def _estimate(estimate: Estimate) -> dict[str, Any]:
    return {
        "n_subjects": estimate.fit.panel.shape[0],
        "subjects": estimate.fit.panel.subjects,
        "covariance": estimate.fit.covariance,
        "correlation": estimate.fit.correlation,
        "standard_errors": estimate.standard_errors,
        "intervals": {
            target: {"low": ends.low, "high": ends.high}
            for target, ends in estimate.intervals.items()
        },
    }


def _test(test: GroupComparison) -> dict[str, Any]:
    names = ("statistic", "pvalue", "mc_error", "target", "distance", "method", "n_singular")
    return {
        **{name: getattr(test, name) for name in names},
        "n_resamples": len(test.null_distribution),
        "pairwise": test.pairwise.to_dict("records"),
        "entries": test.entries.head(_MOST_ENTRIES).to_dict("records"),
    }


def _plain(item: Any) -> Any:
    if isinstance(item, float):
        return item if math.isfinite(item) else None
    if item is None or isinstance(item, str | int):
        return item
    if isinstance(item, dict):
        return {key: _plain(value) for key, value in item.items()}
    if isinstance(item, pd.DataFrame):
        return _plain(item.to_numpy().tolist())
    if isinstance(item, list | tuple | pd.Index):
        return [_plain(value) for value in item]
    return _plain(item.item()) if isinstance(item, np.generic) else spelled(item)
