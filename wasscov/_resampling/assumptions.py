"""Warnings for where a resampling method is known to mislead.

Each check is a small permutation test with a floor on the size of the effect, so that clean
data rarely warn. The checks have a generator of their own and leave the user's alone.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from wasscov._moments.moments import Moments, diagonals, inverse_sd
from wasscov._moments.noise_share import noise_share
from wasscov._utils.errors import InferenceWarning, warn
from wasscov._utils.messages import Option, listed
from wasscov._utils.threads import WORKING_SIZE, spans
from wasscov._utils.types import Array

_PERMUTATIONS = 399
_TAIL_LEVEL, _TAIL_RATIO = 0.025, 1.5
_SCALE_LEVEL, _SCALE_RATIO = 0.01, 1.5
_SUBJECTS_PER_COMPONENT, _LEAST_SUBJECTS = 5, 20


def warn_about_method(groups: Mapping[Any, Moments], target: str, method: str) -> None:
    members = list(groups.values())
    needed = max(_LEAST_SUBJECTS, _SUBJECTS_PER_COMPONENT * members[0].p)
    small = [label for label, group in groups.items() if group.n < needed]
    if method == "robust":
        if small:
            better = "standardized" if target == "correlation" else "pooled"
            warn(
                InferenceWarning(
                    Option("method", "robust"),
                    f" needs about {needed} subjects a group for {members[0].p} components, and "
                    f"{listed(small)} has fewer. Its p-value may mislead; use ",
                    Option("method", better),
                    ".",
                )
            )
        return
    if target == "correlation" and method != "standardized" and _scales_differ(members):
        better = "method='standardized'" if small else "method='robust' or 'standardized'"
        warn(
            InferenceWarning(
                "The groups' scales differ, so ",
                Option("method", method),
                f" may give a misleading p-value for correlations. Use {better}.",
            )
        )
    if _tails_differ(members):
        advice = "Use method='robust'."
        if small:
            advice = (
                f"Only method='robust' allows for that, with about {needed} subjects a group; "
                "with fewer, take any p-value as rough."
            )
        warn(
            InferenceWarning(
                "The groups' tails differ: some have more extreme subjects than others. Then ",
                Option("method", method),
                f" may give a misleading p-value. {advice}",
            )
        )
    elif _noise_differs(members):
        warn(
            InferenceWarning(
                "The groups differ in size and in sampling noise, so their corrected matrices "
                "are not equally precise. ",
                Option("method", method),
                " may mislead; use ",
                Option("method", "robust"),
                ".",
            )
        )


def _scales_differ(groups: Sequence[Moments]) -> bool:
    """Whether some component's variance differs between the groups."""
    own = [np.vstack([diagonals(g).copy() for _, g in x.subject_matrices()]) for x in groups]

    def log_ratio(means: Array) -> Array:
        return np.asarray(np.ptp(np.log(np.maximum(means, 1e-300)), axis=0).max(axis=-1))

    return _differ(own, log_ratio, _SCALE_LEVEL, _SCALE_RATIO)


def _tails_differ(groups: Sequence[Moments]) -> bool:
    """Whether the subjects' Mahalanobis sizes are more dispersed in some group than another."""
    scales = [np.nan_to_num(inverse_sd(np.diag(group.observed))) * group.varies for group in groups]
    outer = [np.outer(scale, scale) for scale in scales]
    pooled = sum(group.n * group.observed * o for group, o in zip(groups, outer, strict=True))
    precision = np.linalg.pinv(pooled, rcond=1e-8, hermitian=True)
    powers = []
    for group, o in zip(groups, outer, strict=True):
        weights = (precision * o).ravel()
        sizes = np.concatenate(
            [g.reshape(len(g), -1) @ weights for _, g in group.subject_matrices()]
        )
        if group.n < 5 or not sizes.mean() > 0:
            return False
        powers.append(np.sort(sizes / sizes.mean())[:, None] ** [1, 2])

    def log_ratio(means: Array) -> Array:
        dispersion = means[..., 1] / np.maximum(means[..., 0] ** 2, 1e-300) - 1
        return np.asarray(np.ptp(np.log(np.maximum(dispersion, 1e-12)), axis=0))

    return _differ(powers, log_ratio, _TAIL_LEVEL, _TAIL_RATIO)


def _noise_differs(groups: Sequence[Moments]) -> bool:
    sizes = [group.n for group in groups]
    if not groups[0].panel.debiased or max(sizes) < 1.5 * min(sizes):
        return False
    shares = [share.mean() for share in map(noise_share, groups) if share is not None]
    return bool(np.ptp(shares) > 0.1)


def _differ(
    tables: list[Array], log_ratio: Callable[[Array], Array], level: float, ratio: float
) -> bool:
    """Whether ``log_ratio`` of the tables' column means is large, and beyond shuffled rows."""
    observed = log_ratio(np.array([table.mean(axis=0) for table in tables]))
    if observed < np.log(ratio):
        return False
    pool, sizes = np.vstack(tables), [len(table) for table in tables]
    labels, rng, as_large = np.repeat(np.arange(len(sizes)), sizes), np.random.default_rng(0), 0
    for part in spans(_PERMUTATIONS, 8 * WORKING_SIZE // len(pool)):
        dealt = rng.permuted(np.tile(labels, (part.stop - part.start, 1)), axis=1)
        means = np.array([(dealt == k) @ pool / size for k, size in enumerate(sizes)])
        as_large += int(np.count_nonzero(log_ratio(means) >= observed * (1 - 1e-9)))
    return (as_large + 1) / (_PERMUTATIONS + 1) <= level
