"""Which resampling method suits a design: what ``method="auto"`` does.

The choice rests on counts of subjects, clusters and cells, and on whether the matrices can be
inverted. It never looks at how far apart the groups are.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from wasscov._moments.covariance import Moments
from wasscov._moments.matrices import inverse_correlation
from wasscov._moments.targets import Target
from wasscov._resampling.group_test import METHODS
from wasscov._utils.messages import quoted

METHOD_NAMES = ("auto", *METHODS)
FEWEST_TO_STUDENTIZE = 12
#: Gaps matter once pooling misjudges the entries' variances by this factor.
_GAP_RATIO = 1.15


def choose_method(groups: Mapping[Any, Moments], target: Target) -> tuple[str, str]:
    """The method, and a sentence that says why."""
    members = list(groups.values())
    fewest = min(group.n_units for group in members)
    kind = "clusters" if any(group.n_units < group.n for group in members) else "subjects"
    smallest = f"the smallest group has {fewest:,} {kind}"
    scaled = " Each group is first scaled to unit variances." if target.unitless else ""
    if gaps_differ(members) and suits_robust(members):
        return "robust", (
            f"The robust method was chosen, as the groups' gaps differ ({missing_shares(groups)}), "
            f"and {smallest}: enough to resample each group on its own."
        )
    if fewest < FEWEST_TO_STUDENTIZE:
        return "rescaled", (
            f"The rescaled permutation test was chosen, as {smallest}: too few to measure its "
            f"tails, so the groups' tails are taken to be alike.{scaled}"
        )
    noise = " or in their sampling noise" if members[0].debiased else ""
    return "studentized", (
        f"The studentized permutation test was chosen, as {smallest}: enough to allow for groups "
        f"that differ in their tails{noise}.{scaled}"
    )


def robust_size(p: int) -> int:
    """The subjects that each group needs, to be resampled on its own."""
    return max(20, 5 * p)


def suits_robust(groups: Sequence[Moments]) -> bool:
    return all(
        group.n_units >= robust_size(group.p)
        and not np.isnan(inverse_correlation(group.covariance)).any()
        for group in groups
    )


def gaps_differ(groups: Sequence[Moments]) -> bool:
    """Whether groups dealt from the pool would be clearly more or less precise than the real ones.

    An entry's variance is in proportion to one over the subjects behind it.
    """
    share = sum(group.pairs for group in groups) / sum(group.n for group in groups)
    real = np.sum([1 / group.pairs for group in groups])
    dealt = np.sum([1 / (group.n * share) for group in groups])
    return bool(abs(np.log(real / dealt)) > np.log(_GAP_RATIO))


def missing_shares(groups: Mapping[Any, Moments]) -> str:
    """The groups that lack the most and the fewest cells."""
    shares = {label: 1 - group.residuals.present.mean() for label, group in groups.items()}
    least, *_, most = sorted(shares, key=shares.__getitem__)
    return (
        f"{quoted(most)} lacks {shares[most]:.0%} of its cells, and {quoted(least)} "
        f"{shares[least]:.0%}"
    )
