"""The ways to draw subjects. Clusters are always drawn whole.

A draw is an array with a row for each resample, that counts how often each subject is in it.
Schemes take each subject's group, counted from zero, and its cluster.
"""

import numpy as np

from wasscov._utils.types import Array


class Bootstrap:
    """Draw clusters with replacement, within each group; those that span groups form another."""

    def __init__(self, groups: Array, clusters: Array) -> None:
        self._clusters, homes = _by_group(groups, clusters)
        self._first = np.searchsorted(homes, homes)
        self._sizes = np.bincount(homes)[homes]

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        total = len(self._sizes)
        # One bound for all is several times faster than an array of them.
        sizes = total if self._sizes[0] == total else self._sizes
        drawn = self._first + rng.integers(sizes, size=(count, total))
        return _counts(drawn, total).take(self._clusters, axis=1)


class Pooled:
    """Pool the groups and deal them out again, as section 4.1 of the paper does.

    Each group gets as many clusters as it had. A cluster that spans groups stays, and its `lots`
    swap groups among themselves, which makes the test a paired one. If one group's lots are larger
    than another's, a lot that moves is weighted to keep its share, so that what a cluster's lots
    have in common cancels in a resample as it does in the data.
    """

    def __init__(self, groups: Array, clusters: Array, *, replace: bool) -> None:
        self._clusters, homes = _by_group(groups, clusters)
        self._replace, self._n_clusters = replace, len(homes)
        *sizes, _ = np.bincount(homes, minlength=groups.max() + 2)
        self._pooled, self._cuts = int(sum(sizes)), np.cumsum(sizes)[:-1]
        self._paired = paired = np.flatnonzero(self._clusters >= self._pooled)
        self._lots = lots(groups[paired], self._clusters[paired])
        first = paired[np.unique(self._lots, return_index=True)[1]]
        self._lot_clusters, self._lot_groups = self._clusters[first], groups[first]
        subjects, n_lots = (np.bincount(groups[x], minlength=len(sizes)) for x in (paired, first))
        lot_sizes = subjects / np.maximum(n_lots, 1)
        self._weights = lot_sizes[:, None] / lot_sizes[groups[paired]]

    def draw(self, count: int, rng: np.random.Generator) -> list[Array]:
        """The counts of each group."""
        if len(self._paired):
            return [
                np.vstack(own) for own in zip(*(self._one(rng) for _ in range(count)), strict=True)
            ]
        return self._deal(count, rng)

    def _deal(self, count: int, rng: np.random.Generator) -> list[Array]:
        if self._replace and self._pooled:
            drawn = rng.integers(self._pooled, size=(count, self._pooled))
        else:
            drawn = rng.permuted(np.tile(np.arange(self._pooled), (count, 1)), axis=1)
        shares = np.split(drawn, self._cuts, axis=1)
        return [_counts(own, self._n_clusters).take(self._clusters, axis=1) for own in shares]

    def _one(self, rng: np.random.Generator) -> list[Array]:
        """Two kinds of draw take turns, so one resample at a time keeps batches from mattering."""
        counts = [dealt.astype(float) for dealt in self._deal(1, rng)]
        shuffled = np.argsort(self._lot_clusters + rng.random(len(self._lot_clusters)))
        destinations = self._lot_groups[shuffled][self._lots]
        for group, dealt in enumerate(counts):
            dealt[0, self._paired] = self._weights[group] * (destinations == group)
        return counts


def lots(groups: Array, clusters: Array) -> Array:
    """Number what is dealt whole: the subjects of one cluster in one group, such as a period."""
    keys = clusters.astype(np.int64) * (groups.max(initial=0) + 1) + groups
    return np.asarray(np.unique(keys, return_inverse=True)[1])


def _by_group(groups: Array, clusters: Array) -> tuple[Array, Array]:
    """Renumber the clusters in order of their groups, with those that span groups last.

    Returns each subject's cluster, and each cluster's group.
    """
    _, first, clusters = np.unique(clusters, return_index=True, return_inverse=True)
    homes = groups[first]
    homes[clusters[groups != homes[clusters]]] = groups.max() + 1
    order = np.argsort(homes, kind="stable")
    return np.argsort(order)[clusters], homes[order]


def _counts(drawn: Array, total: int) -> Array:
    """How often each of ``total`` items is in each row of ``drawn``."""
    flat = (drawn + total * np.arange(len(drawn))[:, None]).ravel()
    return np.bincount(flat, minlength=len(drawn) * total).reshape(len(drawn), total)
