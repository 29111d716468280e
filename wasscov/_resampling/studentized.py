"""A permutation test whose statistic is divided by the precision of the groups that it compares.

Permuting alone is right when the groups are alike in every way. When one has heavier tails or
more noise, its matrix is less precise than that of a group dealt from the pool, and dividing by
each deal's own dispersion allows for that (Chung and Romano, Annals of Statistics 41, 2013).
"""

from collections.abc import Sequence

import numpy as np

from wasscov._moments.covariance import Moments
from wasscov._resampling.dispersion import Dispersion, DispersionWithGaps
from wasscov._resampling.distances import Statistic
from wasscov._resampling.pool import Pool
from wasscov._resampling.schemes import lots
from wasscov._utils.types import Array

#: A small sample shows only part of its tail, so the dispersion is raised to the power
#: 1 + this/√n. The constant was set by simulation; groups that are alike need none.
_UNSEEN_TAIL = 2.5


class StudentizedStatistic:
    """S for deals of the pool, times the data's dispersion over the deal's own.

    ``scales`` multiplies each group's components. ``labels`` and ``clusters`` are each subject's,
    with the groups one after another.
    """

    def __init__(
        self,
        groups: Sequence[Moments],
        scales: Sequence[Array],
        statistic: Statistic,
        labels: Array,
        clusters: Array,
    ) -> None:
        self._statistic, self._pool = statistic, Pool(groups, min(g.n for g in groups), scales)
        # Gaps change the dispersion in a way that is fully seen, and must not be magnified.
        complete = all(group.complete for group in groups)
        kind, unseen = (Dispersion, _UNSEEN_TAIL) if complete else (DispersionWithGaps, 0)
        self._dispersion = kind(groups, scales, statistic, lots(labels, clusters))
        self._power = 1 + unseen / np.sqrt(min(group.effective_units for group in groups))
        self._observed = self._total([(labels == k)[None] for k in range(len(groups))])
        self.batch = self._pool.batch

    def __call__(self, counts: Sequence[Array]) -> tuple[Array, Array]:
        values, undefined = self._statistic([self._pool.matrices(own) for own in counts])
        total = self._total(counts)
        # Where either dispersion is lost in round-off, there is nothing to divide by.
        usable = np.minimum(total, self._observed) > 1e-9 * np.maximum(total, self._observed)
        ratio = np.divide(self._observed, total, np.ones(len(total)), where=usable)
        return values * ratio**self._power, undefined

    def _total(self, counts: Sequence[Array]) -> Array:
        return np.asarray(sum(map(self._dispersion, counts)))
