"""The test that groups have one matrix (section 4.1 of the paper).

The statistic S is compared with its values in resamples for which the null hypothesis holds.
Each method is one way to make them.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from wasscov._moments.covariance import Moments
from wasscov._moments.matrices import inverse_sd
from wasscov._resampling.distances import Statistic
from wasscov._resampling.loop import Outcome, Scheme, resample
from wasscov._resampling.pool import Pool
from wasscov._resampling.robust import RobustStatistic
from wasscov._resampling.schemes import Bootstrap, Pooled
from wasscov._resampling.studentized import StudentizedStatistic
from wasscov._utils.errors import InputError
from wasscov._utils.memory import require_memory
from wasscov._utils.types import Array


@dataclass(frozen=True, eq=False)
class Null:
    """How to draw resamples, and find their S and where it is undefined; and how many at once."""

    scheme: Scheme[Any]
    statistic: Callable[[Any], tuple[Array, Array]]
    batch: int


def pooled_null(
    groups: Mapping[Any, Moments],
    statistic: Statistic,
    *,
    replace: bool = True,
    scale: Callable[[Moments], Array] | None = None,
) -> Null:
    """Centre each group on its own mean, pool them, and deal the pool out again."""
    members = list(groups.values())
    scales = None if scale is None else list(map(scale, members))
    pool = Pool(members, min(group.n for group in members), scales)
    return Null(
        Pooled(*_membership(members), replace=replace),
        lambda counts: statistic([pool.matrices(own) for own in counts]),
        pool.batch,
    )


def robust_null(groups: Mapping[Any, Moments], statistic: Statistic) -> Null:
    """Map the groups to one matrix, and resample within each."""
    resampled = RobustStatistic(groups, statistic)
    return Null(Bootstrap(*_membership(list(groups.values()))), resampled, resampled.batch)


def rescaled_null(groups: Mapping[Any, Moments], statistic: Statistic) -> Null:
    """Put the groups on one footing, and deal the pool out without replacement."""
    return pooled_null(groups, statistic, replace=False, scale=_rescaling(statistic))


def studentized_null(groups: Mapping[Any, Moments], statistic: Statistic) -> Null:
    """As `rescaled_null`, but allow for each deal's precision."""
    members = list(groups.values())
    membership, scales = _membership(members), list(map(_rescaling(statistic), members))
    resampled = StudentizedStatistic(members, scales, statistic, *membership)
    return Null(Pooled(*membership, replace=False), resampled, resampled.batch)


def _rescaling(statistic: Statistic) -> Callable[[Moments], Array]:
    return _standardising if statistic.target.unitless else _uncentring


def _standardising(group: Moments) -> Array:
    return inverse_sd(np.diag(group.covariance))


def _uncentring(group: Moments) -> Array:
    """Centring shrank the group's residuals, and each deal is centred again: undo the first."""
    counts = np.minimum(np.diag(group.effective_pairs), group.effective_units)
    return np.asarray(np.sqrt(counts / np.maximum(counts - 1, 1)))


METHODS: dict[str, Callable[[Mapping[Any, Moments], Statistic], Null]] = {
    "pooled": pooled_null,
    "permutation": partial(pooled_null, replace=False),
    "robust": robust_null,
    "standardized": partial(pooled_null, scale=_standardising),
    "rescaled": rescaled_null,
    "studentized": studentized_null,
}


def run_test(
    groups: Mapping[Any, Moments],
    statistic: Statistic,
    method: str,
    n_resamples: int,
    batch: int | None,
    rng: np.random.Generator,
) -> Outcome:
    require_memory(2.0 * n_resamples, f"{n_resamples:,} resamples", "Ask for fewer.")
    matrices = np.array([group.covariance for group in groups.values()])
    observed = float(statistic(list(matrices[:, None]))[0][0])
    if not np.isfinite(observed):
        raise InputError("The statistic overflows. Rescale the data.")
    null = METHODS[method](groups, statistic)
    at_once = min(batch or null.batch, null.batch)
    batches = resample(null.scheme, null.statistic, n_resamples, at_once, rng)
    values, undefined = map(np.concatenate, zip(*batches, strict=True))
    extreme = undefined | np.isclose(values, _undealt(null, groups), rtol=1e-9, atol=0)
    values[extreme] = np.maximum(values[extreme], observed)
    values.setflags(write=False)
    return Outcome(observed, values, int(undefined.sum()), statistic.round_off(matrices))


def _undealt(null: Null, groups: Mapping[Any, Moments]) -> float:
    """S for the deal that gives the data back, which must count as being as extreme as they are.

    Rescaling and projection move it a little, and with a few clusters it is a common deal.
    """
    if not isinstance(null.scheme, Pooled):
        return np.nan
    labels = _membership(list(groups.values()))[0]
    return float(null.statistic(list(np.eye(len(groups))[:, None, labels]))[0][0])


def _membership(groups: Sequence[Moments]) -> tuple[Array, Array]:
    """Each subject's group and cluster, with the groups one after another."""
    labels = np.repeat(np.arange(len(groups)), [group.n for group in groups])
    return labels, np.concatenate([group.unit_labels[group.units] for group in groups])
