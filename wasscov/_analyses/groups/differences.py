"""Ways in which groups can differ that make pooling them unsafe.

Most checks are small permutation tests with a floor on the size of the effect, so that clean data
rarely fail them. They have a generator of their own and leave the user's alone.
"""

from collections.abc import Callable, Sequence

import numpy as np

from wasscov._moments.covariance import Moments
from wasscov._moments.matrices import diagonals, inverse_sd
from wasscov._utils.threads import WORKING_SIZE, spans
from wasscov._utils.types import Array

_PERMUTATIONS = 399
_TAIL_LEVEL, _TAIL_RATIO = 0.025, 1.5
_SCALE_LEVEL, _SCALE_RATIO = 0.01, 1.5
_CLUSTER_RATIO = _WEIGHT_RATIO = 1.5
_GAP_LEVEL, _GAP_RATIO = 0.01, 1.04


def gaps_differ(groups: Sequence[Moments]) -> bool:
    """Whether groups dealt from the pool would be more or less precise than the real ones.

    An entry's variance is in proportion to one over the subjects behind it.
    """
    if all(group.complete for group in groups):
        return False
    j, k = np.triu_indices(groups[0].p)
    both = [np.zeros((group.n_units, len(j))) for group in groups]
    for counts, group in zip(both, groups, strict=True):  # a cluster's gaps come together
        present = group.residuals.present
        np.add.at(counts, group.units, present[:, j] & present[:, k])
    sizes = np.array([group.n_units for group in groups])
    dealt = (1 / sizes).sum() * (1 / np.vstack(both).mean(axis=0)).sum()

    def log_ratio(shares: Array) -> Array:
        pairs = np.maximum(shares.T * sizes, 1).T
        return np.asarray(np.abs(np.log((1 / pairs).sum(axis=(0, -1)) / dealt)))

    return _differ(both, log_ratio, _GAP_LEVEL, _GAP_RATIO)


def clusters_differ(groups: Sequence[Moments]) -> bool:
    """Whether the clusters that are dealt whole, as they lie in one group, differ in mean size."""
    labels, homes = np.unique(np.hstack([g.unit_labels for g in groups]), return_counts=True)
    whole = [np.bincount(g.units)[np.isin(g.unit_labels, labels[homes == 1])] for g in groups]
    sizes = [
        counts.mean() for counts, g in zip(whole, groups, strict=True) if 2 * counts.sum() > g.n
    ]
    return bool(sizes) and bool(max(sizes) > _CLUSTER_RATIO * min(sizes))


def weights_differ(groups: Sequence[Moments]) -> bool:
    """Whether unequal weights cost some groups much more of their precision than others."""
    kept = [group.effective_units / group.n_units for group in groups]
    return max(kept) > _WEIGHT_RATIO * min(kept)


def scales_differ(groups: Sequence[Moments]) -> bool:
    """Whether some component's variance differs between the groups."""
    variances = [np.vstack([diagonals(g).copy() for _, g in x.unit_matrices()]) for x in groups]

    def log_ratio(means: Array) -> Array:
        return np.asarray(np.ptp(np.log(np.maximum(means, 1e-300)), axis=0).max(axis=-1))

    return _differ(variances, log_ratio, _SCALE_LEVEL, _SCALE_RATIO)


def tails_differ(groups: Sequence[Moments]) -> bool:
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


def noise_differs(groups: Sequence[Moments], shares: list[Array]) -> bool:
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
