"""The matrices of all subjects, or of one group, with their errors and intervals."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from wasscov._analyses.checks.data import matrix_cautions
from wasscov._analyses.covariance.fit import CovarianceFit
from wasscov._analyses.covariance.intervals import ConfidenceInterval
from wasscov._moments.targets import get_target
from wasscov._report.settings import Settings
from wasscov._utils.errors import InferenceWarning, warn
from wasscov._utils.types import Array

_LARGEST_FACTOR = 2_000_000


@dataclass(frozen=True, eq=False)
class Estimate:
    """A fit's results by target. With two subjects there are no errors or intervals."""

    fit: CovarianceFit
    matrices: dict[str, pd.DataFrame]
    standard_errors: dict[str, pd.DataFrame]
    intervals: dict[str, ConfidenceInterval]
    #: The report's intervals, where they are not the ``intervals``.
    widened: dict[str, ConfidenceInterval]

    @property
    def subjects(self) -> pd.Index:
        return self.fit.panel.subjects[self.fit._moments.residuals.rows]

    def entries(self, target: str) -> pd.DataFrame:
        """One row for each distinct entry that is estimated."""
        labels, ends = self.fit.panel.components, self.intervals.get(target)
        j, k = np.triu_indices(len(labels), int(get_target(target).unitless))
        matrices = {
            "estimate": self.matrices[target],
            "std_error": self.standard_errors.get(target),
            "low": None if ends is None else ends.low,
            "high": None if ends is None else ends.high,
        }
        if better := self.widened.get(target):
            matrices |= {"widened_low": better.low, "widened_high": better.high}
        numbers = {n: np.nan if x is None else x.to_numpy()[j, k] for n, x in matrices.items()}
        table = pd.DataFrame({"target": target, "row": labels[j], "column": labels[k], **numbers})
        return table.assign(n_pairs=self.fit.n_pairs.to_numpy()[j, k])

    def vcov_factor(self, target: str) -> Array | None:
        """F such that FᵀF is the sampling covariance of the `entries`; None if it is too large."""
        found, errors = self.fit._entries(target), self.standard_errors[target].to_numpy()
        kept = (found.rows != found.columns) | (not found.target.unitless)
        count = int(kept.sum())
        if count * min(count, found.moments.n_units) > _LARGEST_FACTOR:
            return None
        factor = np.nan_to_num(found.influence()[:, kept])
        if len(factor) > count:
            factor = np.asarray(np.linalg.qr(factor, mode="r"))
        norms = np.linalg.norm(factor, axis=0)
        return np.asarray(
            factor / np.where(norms, norms, 1) * errors[found.rows, found.columns][kept]
        )


def estimate(fit: CovarianceFit, settings: Settings) -> Estimate:
    warn(*matrix_cautions(fit.panel, fit._moments))
    matrices: dict[Any, pd.DataFrame] = {
        target: getattr(fit, target) for target in settings.targets
    }
    if fit._moments.n_units < 3:
        units = "Two subjects" if fit.panel.clusters is None else "Fewer than three clusters"
        warn(InferenceWarning(f"{units} give no standard errors or intervals."))
        return Estimate(fit, matrices, {}, {}, {})
    how: dict[str, Any] = {
        "method": settings.interval_method,
        "simultaneous": settings.simultaneous,
        **settings.resampling,
    }
    also = matrices if settings.report_intervals != settings.intervals else {}
    return Estimate(
        fit,
        matrices,
        {t: fit.standard_error(t) for t in matrices},
        {t: fit.confidence_interval(settings.level, t, **how) for t in matrices},
        {t: fit.confidence_interval(settings.level, t, method="widened") for t in also},
    )
