"""The ways to resample groups as if the null hypothesis were true."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from wasscov._core.errors import InputError, quoted
from wasscov._core.types import Array
from wasscov._engine.moments import Moments, inverse_sd
from wasscov._inference.distances import recombine, zero_level
from wasscov._inference.resampling import Resampler, index_weights

METHODS = ("pooled", "permutation", "robust", "standardized")


class PooledScheme:
    """Centre each group, pool them, and deal the pool out again."""

    def __init__(self, groups: Mapping[Any, Moments], method: str) -> None:
        members = list(groups.values())
        sizes = [group.n for group in members]
        scales = None
        if method == "standardized":
            scales = [inverse_sd(np.diag(group.covariance)) for group in members]
        self._pool, self._replace = Resampler(members, min(sizes), scales), method != "permutation"
        self._cuts, self.batch = np.cumsum(sizes)[:-1], self._pool.batch

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        """Indices into the pool, which holds the groups in order; one row a resample."""
        n = self._pool.n
        if self._replace:
            return rng.integers(n, size=(count, n))
        return np.asarray(rng.permuted(np.tile(np.arange(n), (count, 1)), axis=1))

    def matrices(self, indices: Array) -> list[Array]:
        parts = np.split(indices, self._cuts, axis=1)
        return [self._pool.matrices(index_weights(part, self._pool.n)) for part in parts]


class RobustScheme:
    """Map each group by Σ₀^(1/2) Σ_g^(−1/2), so all have one matrix, and resample within it."""

    def __init__(self, groups: Mapping[Any, Moments], target: str) -> None:
        sizes = np.array([group.n for group in groups.values()])
        sigmas = np.array([group.covariance for group in groups.values()])
        variances = np.diagonal(sigmas, axis1=1, axis2=2)
        # Work in standard units: each group's own if only the correlations are to be equal.
        pooled_sd = np.sqrt(np.maximum(sizes @ variances / sizes.sum(), 0))
        shared = np.broadcast_to(pooled_sd**2, variances.shape)
        scales = np.nan_to_num(inverse_sd(variances if target == "correlation" else shared))
        standard = sigmas * scales[:, :, None] * scales[:, None, :]
        values, vectors = np.linalg.eigh(standard)
        for label, own in zip(groups, values, strict=True):
            if (rank := np.count_nonzero(own > zero_level(own))) < len(own):
                other = "standardized" if target == "correlation" else "pooled"
                raise InputError(
                    f"method='robust' must invert each group's matrix, but that of {quoted(label)} "
                    f"is singular or indefinite: rank {rank} of {len(own)}. Use method={other!r}."
                )
        common, axes = np.linalg.eigh(np.tensordot(sizes / sizes.sum(), standard, 1))
        root = pooled_sd[:, None] * recombine(np.sqrt(common), axes)
        self._maps = root @ recombine(values**-0.5, vectors) * scales[:, None, :]
        self._pools = [Resampler([group], group.n) for group in groups.values()]
        self._sizes, self.batch = sizes, min(pool.batch for pool in self._pools)

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        """Indices within each group, side by side; one row a resample."""
        return rng.integers(np.repeat(self._sizes, self._sizes), size=(count, self._sizes.sum()))

    def matrices(self, indices: Array) -> list[Array]:
        parts = np.split(indices, np.cumsum(self._sizes)[:-1], axis=1)
        return [
            mapping @ pool.matrices(index_weights(part, pool.n)) @ mapping.T
            for mapping, pool, part in zip(self._maps, self._pools, parts, strict=True)
        ]
