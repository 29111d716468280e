"""Everything that ``wasscov analyze`` computes."""

import warnings
from dataclasses import dataclass
from typing import Any

import pandas as pd

from wasscov._analyses.covariance import CovarianceFit, covariance
from wasscov._analyses.covariance_summary import theorem_note
from wasscov._analyses.entry_tables import ConfidenceInterval
from wasscov._analyses.group_result import GroupComparison
from wasscov._analyses.groups import compare_groups
from wasscov._analyses.kernel import kernel
from wasscov._panel.panel import DensityPanel
from wasscov._report.wording import for_reader
from wasscov._utils.errors import (
    InferenceWarning,
    InputError,
    NoiseWarning,
    WasscovWarning,
    pieces_of,
    warn,
)
from wasscov._utils.messages import quoted
from wasscov._utils.validation import check_count


@dataclass(frozen=True)
class Settings:
    ddof: int
    level: float
    interval_method: Any
    simultaneous: bool
    target: Any
    distance: Any
    method: Any
    n_resamples: int | None
    ridge: float
    kernel: bool
    seed: int

    def __post_init__(self) -> None:
        if not 0 < self.level < 1:
            raise InputError(f"--level must lie between 0 and 1, such as 0.95; got {self.level}.")
        if self.n_resamples is not None:
            check_count("--n-resamples", self.n_resamples)


@dataclass(frozen=True, eq=False)
class Estimate:
    """A fit with its errors and intervals by target; with two subjects there are none."""

    fit: CovarianceFit
    standard_errors: dict[str, pd.DataFrame]
    intervals: dict[str, ConfidenceInterval]


@dataclass(frozen=True, eq=False)
class Analysis:
    overall: Estimate
    groups: dict[Any, Estimate]
    test: GroupComparison | None
    settings: Settings
    options: dict[str, Any]
    warnings: list[str]

    @property
    def panel(self) -> DensityPanel:
        return self.overall.fit.panel

    @property
    def note(self) -> str:
        return for_reader(WasscovWarning(*theorem_note(self.panel, self.overall.fit._moments)))


def analyse(
    panel: DensityPanel, settings: Settings, options: dict[str, Any], messages: list[str]
) -> Analysis:
    overall, groups, test = _estimate(panel, settings), {}, None
    if panel.groups is not None and len(panel.groups.categories) == 1:
        warn(
            InferenceWarning(
                f"All subjects are in the group {quoted(panel.groups[0])}, so there is no test."
            )
        )
    elif panel.groups is not None:
        test = compare_groups(
            kernel(panel) if settings.kernel else panel,
            target=settings.target,
            distance=settings.distance,
            method=settings.method,
            ridge=settings.ridge,
            rng=settings.seed,
            **_resamples(settings),
        )
        _ = test.pairwise, test.entries  # now, so that their warnings are in the report
        for label, own in panel.by_group().items():
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always", WasscovWarning)
                groups[label] = _estimate(own, settings)
            for warning in caught:
                # The test has already warned of noise in any group.
                if not isinstance(warning.message, NoiseWarning):
                    warn(
                        InferenceWarning(f"In group {quoted(label)}: ", *pieces_of(warning.message))
                    )
    return Analysis(overall, groups, test, settings, options, messages)


def _estimate(panel: DensityPanel, settings: Settings) -> Estimate:
    fit = covariance(panel, ddof=settings.ddof)
    if panel.shape[0] < 3:
        warn(InferenceWarning("Two subjects give no standard errors or intervals."))
        return Estimate(fit, {}, {})
    how = {
        "method": settings.interval_method,
        "simultaneous": settings.simultaneous,
        **_resamples(settings),
    }
    targets: tuple[Any, ...] = ("covariance", "correlation")
    return Estimate(
        fit,
        {t: fit.standard_error(t) for t in targets},
        {t: fit.confidence_interval(settings.level, t, rng=settings.seed, **how) for t in targets},
    )


def _resamples(settings: Settings) -> dict[str, Any]:
    return {} if settings.n_resamples is None else {"n_resamples": settings.n_resamples}
