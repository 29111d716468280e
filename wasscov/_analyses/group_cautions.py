"""Where a group test's resampling method is known to mislead, and what to use instead."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from wasscov._analyses.group_choice import (
    ENOUGH_TO_STUDENTIZE,
    choose_method,
    missing_shares,
    robust_size,
    suits_robust,
    too_few_to_studentize,
)
from wasscov._analyses.group_differences import (
    clusters_differ,
    gaps_differ,
    noise_differs,
    scales_differ,
    tails_differ,
)
from wasscov._analyses.moments import noise_share
from wasscov._moments.covariance import Moments
from wasscov._panel.panel import DensityPanel
from wasscov._resampling.distances import Statistic
from wasscov._utils.errors import InferenceWarning
from wasscov._utils.messages import Option, Piece, listed, quoted
from wasscov._utils.types import Array

_SIZE_RATIO = 1.5
_AUTO, _ROBUST = Option("method", "auto"), Option("method", "robust")
_STANDARDIZED = Option("method", "standardized")
_NO_REMEDY = "With groups this small, no method fully allows for that."


def method_cautions(
    groups: Mapping[Any, Moments], statistic: Statistic, method: str, noise_shares: list[Array]
) -> Iterator[InferenceWarning]:
    """``noise_shares`` are each group's, if noise was removed."""
    members, unitless = list(groups.values()), statistic.target.unitless
    chosen = Option("method", method)
    if method == "robust":
        needed = robust_size(members[0].p)
        if small := [label for label, group in groups.items() if group.n_units < needed]:
            yield InferenceWarning(
                _ROBUST,
                f" needs about {needed} subjects a group for {members[0].p} components, and "
                f"{listed(small)} has fewer. Its p-value may mislead; use ",
                *_either(_AUTO, _STANDARDIZED if unitless else Option("method", "pooled")),
            )
        return
    plain = method in ("pooled", "permutation")
    if unitless and plain and scales_differ(members):
        yield InferenceWarning(
            "The groups' scales differ, so ",
            chosen,
            " may give a misleading p-value for correlations. Use ",
            *_either(_AUTO, *[_ROBUST] * suits_robust(members), _STANDARDIZED),
        )
    fewest, *_, most = sorted(group.n_units for group in members)
    # Centring shrinks a tiny group more than the rest, which plain pooling overlooks.
    lopsided = plain and not unitless and 1 / fewest - 1 / most > 0.1
    if lopsided or (method == "studentized" and too_few_to_studentize(members, statistic)):
        yield InferenceWarning(
            f"With only {fewest} subjects in a group, ",
            chosen,
            " can reject too often. Use ",
            *_either(_AUTO),
        )
    yield from _unlike_groups(groups, statistic, method, noise_shares)


def _unlike_groups(
    groups: Mapping[Any, Moments], statistic: Statistic, method: str, noise_shares: list[Array]
) -> Iterator[InferenceWarning]:
    members = list(groups.values())
    allowed_for = (
        method == "studentized" and min(g.n_units for g in members) >= ENOUGH_TO_STUDENTIZE
    )
    better = []
    if choose_method(groups, statistic)[0] not in (method, "rescaled"):
        better = [_AUTO, *[_ROBUST] * suits_robust(members)]
    advice: list[Piece] = ["Use ", *_either(*better)] if better else [_NO_REMEDY]
    if gaps_differ(members):
        cause = f"The groups' gaps differ: {missing_shares(groups)}."
        if statistic.distance == "log":
            advice = ["Use ", _AUTO, " with ", Option("distance", "sqrt"), "."]
        elif allowed_for:
            return
    elif allowed_for:
        return
    elif clusters_differ(members):
        cause = "Some groups have much larger clusters than others."
    elif tails_differ(members):
        cause = "The groups' tails differ: some have more extreme subjects than others."
    elif noise_differs(members, noise_shares):
        cause = (
            "The groups differ in size and in sampling noise, so their corrected matrices are "
            "not equally precise."
        )
    else:
        return
    yield InferenceWarning(
        f"{cause} Then ", Option("method", method), " may give a misleading p-value. ", *advice
    )


def unequal_noise_caution(
    panel: DensityPanel, groups: Mapping[Any, Moments]
) -> Iterator[InferenceWarning]:
    """Noise that is left in makes the groups' matrices differ, which no resampling can undo."""
    if panel.debiased or panel.sizes is None:
        return
    sizes = {label: panel.sizes[group.residuals.rows] for label, group in groups.items()}
    typical = {label: 1 / np.mean(1 / own[own > 0]) for label, own in sizes.items()}
    few, many = min(typical, key=typical.__getitem__), max(typical, key=typical.__getitem__)
    if typical[many] < _SIZE_RATIO * typical[few]:
        return
    shares = [noise_share(panel, groups[label]) for label in (few, many)]
    first, second = (0 if share is None else share.mean() for share in shares)
    # The ratio of two variances has a standard error of about this.
    error = np.sqrt(2 / groups[few].n_units + 2 / groups[many].n_units)
    if first - second > error / 4:
        single = (np.ceil(panel.sizes) == 1).any()
        yield InferenceWarning(
            f"The cells of group {quoted(few)} have about {typical[few]:,.0f} observations, and "
            f"those of {quoted(many)} about {typical[many]:,.0f}. Their sampling noise differs, so "
            "every method may reject though the groups are alike. Build the panel with ",
            Option("debias", True),
            *([" and ", Option("missing", "pairwise")] if single else []),
            ".",
        )


def _either(*options: Option) -> list[Piece]:
    """The end of a sentence: "a, b or c."."""
    joints = [*[", "] * (len(options) - 2), " or ", "."][-len(options) :]
    return [piece for pair in zip(options, joints, strict=True) for piece in pair]
