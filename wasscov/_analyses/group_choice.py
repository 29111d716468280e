"""Which resampling method suits a design: what ``method="auto"`` does.

The choice rests on counts of subjects, clusters and cells, and on whether the matrices can be
inverted. It never looks at how far apart the groups are.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from wasscov._analyses.group_differences import gaps_differ
from wasscov._moments.covariance import Moments
from wasscov._moments.matrices import inverse_correlation
from wasscov._resampling.distances import Statistic
from wasscov._resampling.group_test import METHODS
from wasscov._utils.messages import quoted

METHOD_NAMES = ("auto", *METHODS)
_FEWEST_TO_STUDENTIZE = 12
#: With fewer subjects in a group, studentising allows only in part for tails, noise and gaps.
ENOUGH_TO_STUDENTIZE = 30


def choose_method(groups: Mapping[Any, Moments], statistic: Statistic) -> tuple[str, str]:
    """The method, and a sentence that says why."""
    members = list(groups.values())
    kind = "clusters" if any(group.n_units < group.n for group in members) else "subjects"
    smallest = f"the smallest group has {min(group.n_units for group in members):,} {kind}"
    scaled = " Each group was first scaled to unit variances." * statistic.target.unitless
    if too_few_to_studentize(members, statistic):
        return "rescaled", (
            f"The rescaled permutation test was chosen, as {smallest} for {members[0].p} "
            f"component(s): too few to measure its tails, which are taken to be like the "
            f"others'.{scaled}"
        )
    # Gaps scatter the smallest eigenvalues further than studentising can make up for.
    if statistic.distance == "log" and suits_robust(members) and gaps_differ(members):
        return "robust", (
            f"The robust method was chosen, as the groups' gaps differ ({missing_shares(groups)}), "
            f"and {smallest}: enough to resample each group on its own. With gaps it is "
            "conservative."
        )
    ways = ["tails", *["sampling noise"] * members[0].debiased]
    ways += ["gaps"] * any(not group.complete for group in members)
    partly = min(group.n_units for group in members) < ENOUGH_TO_STUDENTIZE or gaps_differ(members)
    doubt = " It does so only in part here, so take a p-value near 0.05 as undecided." * partly
    return "studentized", (
        f"The studentized permutation test was chosen, as {smallest}: enough to allow for groups "
        f"that differ in their {' or '.join(ways)}.{doubt}{scaled}"
    )


def too_few_to_studentize(groups: Sequence[Moments], statistic: Statistic) -> bool:
    """Scaling a group to unit variances uses up about one subject for each component."""
    needed = max(_FEWEST_TO_STUDENTIZE, groups[0].p * statistic.target.unitless)
    return min(group.n_units for group in groups) < needed


def robust_size(p: int) -> int:
    """The subjects that each group needs, to be resampled on its own."""
    return max(20, 5 * p)


def suits_robust(groups: Sequence[Moments]) -> bool:
    return all(
        group.n_units >= robust_size(group.p)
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
