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

    Each group gets as many clusters as it had. A cluster that spans groups stays, and its
    subjects swap groups among themselves, which makes the test a paired one.
    """

    def __init__(self, groups: Array, clusters: Array, *, replace: bool) -> None:
        self._clusters, homes = _by_group(groups, clusters)
        self._replace, self._n_clusters = replace, len(homes)
        *sizes, _ = np.bincount(homes, minlength=groups.max() + 2)
        self._pooled, self._cuts = int(sum(sizes)), np.cumsum(sizes)[:-1]
        paired = np.flatnonzero(self._clusters >= self._pooled)
        self._paired = paired[np.argsort(self._clusters[paired], kind="stable")]
        self._paired_groups = groups[self._paired]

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
        counts = self._deal(1, rng)
        shuffled = np.argsort(self._clusters[self._paired] + rng.random(len(self._paired)))
        for group, own in enumerate(counts):
            own[0, self._paired] = self._paired_groups[shuffled] == group
        return counts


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
