"""An analysis as JSON (docs/cli.md), at full precision."""

import json
import math
import platform
from importlib.metadata import version
from typing import Any

import numpy as np
import pandas as pd

from wasscov._analyses.covariance.intervals import ConfidenceInterval
from wasscov._analyses.groups.comparison import GroupComparison
from wasscov._analyses.variation.decomposition import PARTS
from wasscov._report.analysis import Analysis
from wasscov._report.assumptions import assumptions, interval_note, noise_headline
from wasscov._report.estimates import Estimate
from wasscov._report.findings import findings
from wasscov._report.group_tests import GroupTests
from wasscov._report.methods import methods
from wasscov._report.settings import Settings
from wasscov._report.wording import for_reader, from_r
from wasscov._utils.messages import spelled
from wasscov._utils.version import __version__

_MOST_ENTRIES = 100
_OUTCOMES = ("statistic", "pvalue", "mc_error")


def to_json(analysis: Analysis) -> str:
    panel, settings, groups = analysis.panel, analysis.settings, analysis.groups.items()
    distance = analysis.test.first.distance if analysis.test else settings.distance or "log"
    record = {
        "components": panel.components,
        **_estimate(analysis.overall, settings),
        "level": settings.level,
        "interval_method": settings.intervals,
        "interval_note": interval_note(analysis, settings.intervals),
        "adjust": settings.adjust,
        "zero_tests": {t: own.to_dict("records") for t, own in analysis.zero_tests.items()},
        "influence": analysis.overall.fit.influence(),
        "ruling_subjects": analysis.ruling_subjects(),
        "estimator": panel.estimator,
        "debiased": panel.debiased,
        "noise_note": noise_headline(panel),
        "groups": [{"label": label, **_estimate(own, settings)} for label, own in groups],
        "test": analysis.test and _tests(analysis.test),
        **_parts(analysis),
        "absent": _absent(analysis),
        "findings": findings(analysis),
        "theorem_note": analysis.note,
        "warnings": [for_reader(caution) for caution in analysis.cautions],
        "assumptions": assumptions(analysis),
        "methods": methods(analysis),
        "seed": settings.seed,
        "command": None if from_r() else analysis.invocation.command,
        "options": analysis.invocation.options | {"distance": distance},
        "versions": versions(),
    }
    return json.dumps(_plain(record), allow_nan=False)


def versions() -> dict[str, str]:
    libraries = {name: version(name) for name in ("numpy", "scipy", "pandas", "statsmodels")}
    return {"wasscov": __version__, "python": platform.python_version(), **libraries}


def _estimate(estimate: Estimate, settings: Settings) -> dict[str, Any]:
    found = {
        "n_subjects": len(estimate.subjects),
        "subjects": estimate.subjects,
        **estimate.matrices,
        "standard_errors": estimate.standard_errors,
        "intervals": _ends(estimate.intervals),
        "widened_intervals": _ends(estimate.widened),
        "n_pairs": estimate.fit.n_pairs,
        "reliability": estimate.fit.reliability,
    }
    if settings.vcov:
        found["vcov_factors"] = {t: estimate.vcov_factor(t) for t in estimate.standard_errors}
    return found


def _ends(intervals: dict[str, ConfidenceInterval]) -> dict[str, Any]:
    return {target: {"low": ends.low, "high": ends.high} for target, ends in intervals.items()}


def _tests(tests: GroupTests) -> dict[str, Any]:
    first, second = tests.first, tests.second
    return {
        **_test(first, tests.asked),
        "pairwise": first.pairwise.to_dict("records"),
        "entries": first.entries.head(_MOST_ENTRIES).to_dict("records"),
        "second_opinion": second and _test(second, tests.second_asked),
        "methods_disagree": tests.disagree,
    }


def _test(test: GroupComparison, asked: str) -> dict[str, Any]:
    found = _attributes(test, *_OUTCOMES, "target", "distance", "method", "reason")
    counts = {"n_singular": test.n_singular, "n_resamples": len(test.null_distribution)}
    return found | counts | {"method_asked": asked}


def _parts(analysis: Analysis) -> dict[str, Any]:
    """Each part's own values, and then its tables as lists of rows."""
    attributes = {
        "means": (*_OUTCOMES, "paired"),
        "regression": ("formula",),
        "decomposition": PARTS,
        "modes": ("explained", "standardize"),
    }
    found: dict[str, Any] = dict.fromkeys(attributes)
    for name, part in analysis.parts.items():
        tables = {key: table.to_dict("records") for key, table in part.tables.items()}
        found[name] = _attributes(part.result, *attributes[name]) | tables
    if analysis.means:
        found["means"]["n_resamples"] = len(analysis.means.result.null_distribution)
    return found


def _absent(analysis: Analysis) -> dict[str, str]:
    reasons = dict(analysis.absent)
    for name, part in analysis.parts.items():
        reasons |= {f"{name}.{table}": reason for table, reason in part.absent.items()}
    return {name: for_reader(reason) for name, reason in reasons.items()}


def _attributes(result: Any, *names: str) -> dict[str, Any]:
    return {name: getattr(result, name) for name in names}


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
