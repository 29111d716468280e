"""Where a group test's resampling method is known to mislead.

Each check of a method is a small permutation test with a floor on the size of the effect, so that
clean data rarely warn. The checks have a generator of their own and leave the user's alone.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from wasscov._analyses.group_choice import (
    FEWEST_TO_STUDENTIZE,
    choose_method,
    gaps_differ,
    missing_shares,
    robust_size,
    suits_robust,
)
from wasscov._moments.covariance import Moments
from wasscov._moments.matrices import diagonals, inverse_sd
from wasscov._resampling.distances import Statistic
from wasscov._utils.errors import InferenceWarning
from wasscov._utils.messages import Option, Piece, listed
from wasscov._utils.threads import WORKING_SIZE, spans
from wasscov._utils.types import Array

_PERMUTATIONS = 399
_TAIL_LEVEL, _TAIL_RATIO = 0.025, 1.5
_SCALE_LEVEL, _SCALE_RATIO = 0.01, 1.5
_CLUSTER_RATIO = 1.5
_ENOUGH_FOR_TAILS = 30
_AUTO = Option("method", "auto")
_ROBUST, _STANDARDIZED = Option("method", "robust"), Option("method", "standardized")


def method_cautions(
    groups: Mapping[Any, Moments], statistic: Statistic, method: str, noise_shares: list[Array]
) -> Iterator[InferenceWarning]:
    """``noise_shares`` are each group's, if noise was removed."""
    members, unitless = list(groups.values()), statistic.target.unitless
    chosen, safe = Option("method", method), choose_method(groups, statistic.target)[0]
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
    better = [_AUTO, _ROBUST] if suits_robust(members) else [_AUTO]
    if unitless and method in ("pooled", "permutation") and _scales_differ(members):
        yield InferenceWarning(
            "The groups' scales differ, so ",
            chosen,
            " may give a misleading p-value for correlations. Use ",
            *_either(*better, _STANDARDIZED),
        )
    fewest, *_, most = sorted(group.n_units for group in members)
    # Centring shrinks a tiny group more than the rest, which plain permutation overlooks.
    lopsided = method == "permutation" and not unitless and 1 / fewest - 1 / most > 0.1
    if lopsided or (method == "studentized" and fewest < FEWEST_TO_STUDENTIZE):
        yield InferenceWarning(
            f"With only {fewest} subjects in a group, ",
            chosen,
            " can reject too often. Use ",
            *_either(_AUTO),
        )
    if gaps_differ(members):
        cause = f"The groups' gaps differ: {missing_shares(groups)}."
        helped = safe == "robust"
    elif method == "studentized" and fewest >= _ENOUGH_FOR_TAILS:
        return
    elif _clusters_differ(members):
        cause = "Some groups have much larger clusters than others."
        helped = safe not in (method, "rescaled")
    elif _tails_differ(members):
        cause = "The groups' tails differ: some have more extreme subjects than others."
        helped = safe not in (method, "rescaled")
    elif _noise_differs(members, noise_shares):
        cause = (
            "The groups differ in size and in sampling noise, so their corrected matrices are "
            "not equally precise."
        )
        helped = safe not in (method, "rescaled")
    else:
        return
    advice = ["Use ", *_either(*better)] if helped else ["No method fully allows for that here."]
    yield InferenceWarning(f"{cause} Then ", chosen, " may give a misleading p-value. ", *advice)


def _either(*options: Option) -> list[Piece]:
    """The end of a sentence: "a, b or c."."""
    joints = [*[", "] * (len(options) - 2), " or ", "."][-len(options) :]
    return [piece for pair in zip(options, joints, strict=True) for piece in pair]


def _clusters_differ(groups: Sequence[Moments]) -> bool:
    """Whether the clusters that are dealt whole, as they lie in one group, differ in mean size."""
    labels, homes = np.unique(np.hstack([g.unit_labels for g in groups]), return_counts=True)
    whole = [np.bincount(g.units)[np.isin(g.unit_labels, labels[homes == 1])] for g in groups]
    sizes = [own.mean() for own, g in zip(whole, groups, strict=True) if 2 * own.sum() > g.n]
    return bool(sizes) and bool(max(sizes) > _CLUSTER_RATIO * min(sizes))


def _scales_differ(groups: Sequence[Moments]) -> bool:
    """Whether some component's variance differs between the groups."""
    own = [np.vstack([diagonals(g).copy() for _, g in x.unit_matrices()]) for x in groups]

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
        sizes = np.concatenate([g.reshape(len(g), -1) @ weights for _, g in group.unit_matrices()])
        if group.n_units < 5 or not sizes.mean() > 0:
            return False
        powers.append(np.sort(sizes / sizes.mean())[:, None] ** [1, 2])

    def log_ratio(means: Array) -> Array:
        dispersion = means[..., 1] / np.maximum(means[..., 0] ** 2, 1e-300) - 1
        return np.asarray(np.ptp(np.log(np.maximum(dispersion, 1e-12)), axis=0))

    return _differ(powers, log_ratio, _TAIL_LEVEL, _TAIL_RATIO)


def _noise_differs(groups: Sequence[Moments], shares: list[Array]) -> bool:
    sizes = [group.n for group in groups]
    if not shares or max(sizes) < 1.5 * min(sizes):
        return False
    return bool(np.ptp([share.mean() for share in shares]) > 0.1)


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
