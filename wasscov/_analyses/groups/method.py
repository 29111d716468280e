"""Which resampling method suits a design: what ``method="auto"`` does, and where others mislead.

The choice rests on counts of subjects, clusters and cells, and on whether the matrices can be
inverted. It never looks at how far apart the groups are.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from wasscov._analyses.groups.differences import (
    clusters_differ,
    gaps_differ,
    noise_differs,
    scales_differ,
    tails_differ,
    weights_differ,
)
from wasscov._analyses.moments import noise_share
from wasscov._moments.covariance import Moments
from wasscov._moments.matrices import inverse_correlation
from wasscov._panel.panel import DensityPanel, noise_sizes
from wasscov._resampling.distances import Statistic
from wasscov._resampling.group_test import METHODS
from wasscov._utils.errors import InferenceWarning
from wasscov._utils.messages import Option, Piece, listed, quoted
from wasscov._utils.types import Array

METHOD_NAMES = ("auto", *METHODS)
_FEWEST_TO_STUDENTIZE = 12
#: With fewer subjects in a group, studentising allows only in part for tails, noise and gaps.
ENOUGH_TO_STUDENTIZE = 30
_SIZE_RATIO = 1.5
_AUTO, _ROBUST = Option("method", "auto"), Option("method", "robust")
_STANDARDIZED = Option("method", "standardized")
_NO_REMEDY = "With groups this small, no method fully allows for that."


def choose_method(groups: Mapping[Any, Moments], statistic: Statistic) -> tuple[str, str]:
    """The method, and a sentence that says why."""
    members = list(groups.values())
    kind = "clusters" if any(group.n_units < group.n for group in members) else "subjects"
    if any(group.weighted for group in members):
        kind = f"effective {kind}" + " (by their weights alone)" * (kind == "clusters")
    smallest = f"the smallest group has {min(group.effective_units for group in members):,} {kind}"
    scaled = " Each group was first scaled to unit variances." * statistic.target.unitless
    if too_few_to_studentize(members, statistic):
        return "rescaled", (
            f"The rescaled permutation test was chosen, as {smallest} for {members[0].p} "
            f"component{'s' * (members[0].p > 1)}: too few to measure its tails, which are taken "
            f"to be like the others'.{scaled}"
        )
    # Gaps scatter the smallest eigenvalues further than studentising can make up for.
    if statistic.distance == "log" and suits_robust(members) and gaps_differ(members):
        return "robust", (
            f"The robust method was chosen, as the groups' gaps differ ({missing_shares(groups)}), "
            f"and {smallest}: enough to resample each group on its own. With gaps it is "
            "conservative."
        )
    ways = ["tails", *["sampling noise"] * members[0].debiased]
    ways += ["weights"] * any(group.weighted for group in members)
    ways += ["gaps"] * any(not group.complete for group in members)
    partly = min(group.effective_units for group in members) < ENOUGH_TO_STUDENTIZE or gaps_differ(
        members
    )
    doubt = " It does so only in part here, so take a p-value near 0.05 as undecided." * partly
    return "studentized", (
        f"The studentized permutation test was chosen, as {smallest}: enough to allow for groups "
        f"that differ in their {' or '.join(ways)}.{doubt}{scaled}"
    )


def too_few_to_studentize(groups: Sequence[Moments], statistic: Statistic) -> bool:
    """Scaling a group to unit variances uses up about one subject for each component."""
    needed = max(_FEWEST_TO_STUDENTIZE, groups[0].p * statistic.target.unitless)
    return min(group.effective_units for group in groups) < needed


def robust_size(p: int) -> int:
    """The subjects that each group needs, to be resampled on its own."""
    return max(20, 5 * p)


def suits_robust(groups: Sequence[Moments]) -> bool:
    return all(
        group.effective_units >= robust_size(group.p)
        and not np.isnan(inverse_correlation(group.covariance)).any()
        for group in groups
    )


def missing_shares(groups: Mapping[Any, Moments]) -> str:
    """The groups that lack the most and the fewest cells."""
    shares = {label: 1 - group.residuals.present.mean() for label, group in groups.items()}
    least, *_, most = sorted(shares, key=shares.__getitem__)
    return (
        f"{quoted(most)} lacks {shares[most]:.0%} of its cells, and {quoted(least)} "
        f"{shares[least]:.0%}"
    )


def method_cautions(
    groups: Mapping[Any, Moments], statistic: Statistic, method: str, noise_shares: list[Array]
) -> Iterator[InferenceWarning]:
    """``noise_shares`` are each group's, if noise was removed."""
    members, unitless = list(groups.values()), statistic.target.unitless
    chosen = Option("method", method)
    if method == "robust":
        needed = robust_size(members[0].p)
        if small := [label for label, group in groups.items() if group.effective_units < needed]:
            yield InferenceWarning(
                _ROBUST,
                f" needs about {needed} subjects a group for {members[0].p} components, and "
                f"{listed(small)} has fewer. Its p-value may mislead; use ",
                *_either(_AUTO, _STANDARDIZED if unitless else Option("method", "pooled")),
                kind="few_for_method",
            )
        return
    plain = method in ("pooled", "permutation")
    if unitless and plain and scales_differ(members):
        yield InferenceWarning(
            "The groups' scales differ, so ",
            chosen,
            " may give a misleading p-value for correlations. Use ",
            *_either(_AUTO, *[_ROBUST] * suits_robust(members), _STANDARDIZED),
            kind="unlike_scales",
        )
    fewest, *_, most = sorted(group.effective_units for group in members)
    # Centring shrinks a tiny group more than the rest, which plain pooling overlooks.
    lopsided = plain and not unitless and 1 / fewest - 1 / most > 0.1
    if lopsided or (method == "studentized" and too_few_to_studentize(members, statistic)):
        yield InferenceWarning(
            f"With only {fewest} {'effective ' * members[0].weighted}subjects in a group, ",
            chosen,
            " can reject too often. Use ",
            *_either(_AUTO),
            kind="few_for_method",
        )
    yield from _unlike_groups(groups, statistic, method, noise_shares)


def _unlike_groups(
    groups: Mapping[Any, Moments], statistic: Statistic, method: str, noise_shares: list[Array]
) -> Iterator[InferenceWarning]:
    members = list(groups.values())
    allowed_for = (
        method == "studentized" and min(g.effective_units for g in members) >= ENOUGH_TO_STUDENTIZE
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
    elif weights_differ(members):
        cause = "The subjects' weights are more unequal in some groups than in others."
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
        f"{cause} Then ",
        Option("method", method),
        " may give a misleading p-value. ",
        *advice,
        kind="unlike_groups",
    )


def unequal_noise_caution(
    panel: DensityPanel, groups: Mapping[Any, Moments]
) -> Iterator[InferenceWarning]:
    """Noise that is left in makes the groups' matrices differ, which no resampling can undo."""
    if panel.debiased or panel.sizes is None:
        return
    cells = np.asarray(noise_sizes(panel))
    sizes = {label: cells[group.residuals.rows] for label, group in groups.items()}
    typical = {label: 1 / np.mean(1 / counts[counts > 0]) for label, counts in sizes.items()}
    few, many = min(typical, key=typical.__getitem__), max(typical, key=typical.__getitem__)
    if typical[many] < _SIZE_RATIO * typical[few]:
        return
    first, second = (noise_share(panel, groups[label]) for label in (few, many))
    if first is None or second is None:
        return
    # Both as shares of one variance: where noise is nearly all, its own shares hardly differ.
    noisier, calmer = (np.diag(groups[label].observed) for label in (few, many))
    excess = first - second * np.minimum(calmer / np.where(noisier > 0, noisier, np.inf), 1)
    # The ratio of two variances has a standard error of about this.
    error = np.sqrt(2 / groups[few].effective_units + 2 / groups[many].effective_units)
    if excess.mean() > error / 4:
        single = (np.ceil(panel.sizes) == 1).any()
        yield InferenceWarning(
            f"The cells of group {quoted(few)} have about {typical[few]:,.0f} observations, and "
            f"those of {quoted(many)} about {typical[many]:,.0f}. Their sampling noise differs, so "
            "every method may reject though the groups are alike. Build the panel with ",
            Option("debias", True),
            *([" and ", Option("missing", "pairwise")] if single else []),
            ".",
            kind="unequal_noise",
            gravity=3,
        )


def _either(*options: Option) -> list[Piece]:
    """The end of a sentence: "a, b or c."."""
    joints = [*[", "] * (len(options) - 2), " or ", "."][-len(options) :]
    return [piece for pair in zip(options, joints, strict=True) for piece in pair]
