"""The test of equal matrices that was asked for, and a second method's opinion of it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

from wasscov._analyses.covariance.kernel import CovarianceKernel
from wasscov._analyses.groups.comparison import GroupComparison, compare_groups
from wasscov._panel.panel import DensityPanel
from wasscov._report.cautions import collected
from wasscov._report.settings import ALPHA, Settings
from wasscov._utils.errors import InferenceWarning, InputError, MatrixWarning, warn
from wasscov._utils.messages import Option

#: Near 0.05, the margin is four Monte Carlo errors of the trial's p-value.
_TRIAL, _MARGIN = 999, 0.028
_ROOT = Option("distance", "sqrt")


@dataclass(frozen=True, eq=False)
class GroupTests:
    """``second`` is by the method "auto", or by the paper's if "auto" was ``asked`` for."""

    first: GroupComparison
    second: GroupComparison | None
    asked: str
    replaces_log: bool
    doubted: bool

    @property
    def second_asked(self) -> str:
        return str(_second_method(self.asked))

    @property
    def disagree(self) -> bool:
        return self.second is not None and _disagree(self.first, self.second)


def run_tests(data: DensityPanel | CovarianceKernel, settings: Settings) -> GroupTests:
    shared = {"target": settings.target, "adjust": settings.adjust, "ridge": settings.ridge}
    run = partial(compare_groups, data, **shared, **settings.resampling)
    with collected() as cautions:
        first, distance = _first_test(partial(run, method=settings.method), settings)
        doubted = any(not isinstance(caution, MatrixWarning) for caution in cautions)
        _ = first.pairwise, first.entries  # now, so that their warnings are in the report
    again = partial(run, method=_second_method(settings.method), distance=distance)
    second = _second_test(again, first)
    if second is not None and _disagree(first, second):
        lead = f"For the second opinion, by the {second.method} method: "
        cautions += [type(found)(lead, *found.pieces) for found in second.cautions]
    if replaces_log := distance != (settings.distance or "log"):
        warn(
            InferenceWarning(
                "A group's matrix has no logarithm, which the default distance needs. The groups' "
                "matrices were compared by their square roots instead, as with ",
                _ROOT,
                ".",
            )
        )
    # Each group's own estimate says whether its matrix is indefinite.
    warn(*(caution for caution in cautions if not isinstance(caution, MatrixWarning)))
    return GroupTests(first, second, settings.method, replaces_log, doubted)


def _first_test(
    run: Callable[..., GroupComparison], settings: Settings
) -> tuple[GroupComparison, Any]:
    """If no distance was named, "sqrt" stands in where the matrices have no logarithm."""
    try:
        return run(distance=settings.distance or "log"), settings.distance or "log"
    except InputError as error:
        if settings.distance or _ROOT not in error.options:
            raise
    return run(distance="sqrt"), "sqrt"


def _second_test(
    run: Callable[..., GroupComparison], first: GroupComparison
) -> GroupComparison | None:
    """A few resamples settle most cases. The rest get as many as the first test had."""
    with collected():
        try:
            found = run(n_resamples=min(_TRIAL, len(first.null_distribution)))
        except InputError:
            return None
        settled = not _disagree(first, found) and abs(found.pvalue - ALPHA) > _MARGIN
        return found if settled or len(first.null_distribution) <= _TRIAL else run()


def _second_method(asked: str) -> Any:
    return "pooled" if asked == "auto" else "auto"


def _disagree(first: GroupComparison, second: GroupComparison) -> bool:
    return (first.pvalue <= ALPHA) != (second.pvalue <= ALPHA)
