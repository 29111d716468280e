"""The ways to resample groups as if the null hypothesis were true."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from wasscov._moments.moments import Moments, diagonals, inverse_sd
from wasscov._resampling.distances import recombine, zero_level
from wasscov._resampling.resampling import Resampler, index_weights
from wasscov._utils.errors import InputError
from wasscov._utils.messages import Option, quoted
from wasscov._utils.types import Array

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

    def rescaling(self, indices: Array) -> Array:
        """The factor for each resample's statistic."""
        return np.ones(len(indices))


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
                    Option("method", "robust"),
                    f" must invert each group's matrix, but that of {quoted(label)} is "
                    f"singular or indefinite: rank {rank} of {len(own)}. Use ",
                    Option("method", other),
                    ".",
                )
        common, axes = np.linalg.eigh(np.tensordot(sizes / sizes.sum(), standard, 1))
        root = pooled_sd[:, None] * recombine(np.sqrt(common), axes)
        whiten = recombine(values**-0.5, vectors) * scales[:, None, :]
        self._maps = root @ whiten
        self._pools = [Resampler([group], group.n) for group in groups.values()]
        self._sizes, self.batch = sizes, min(pool.batch for pool in self._pools)
        self._dispersions = []
        if target == "covariance":
            self._dispersions = list(map(_Dispersion, groups.values(), self._pools, whiten))

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        """Indices within each group, side by side; one row a resample."""
        return rng.integers(np.repeat(self._sizes, self._sizes), size=(count, self._sizes.sum()))

    def matrices(self, indices: Array) -> list[Array]:
        return [
            mapping @ pool.matrices(weights) @ mapping.T
            for mapping, pool, weights in zip(
                self._maps, self._pools, self._weights(indices), strict=True
            )
        ]

    def rescaling(self, indices: Array) -> Array:
        """Studentise: the data's dispersion over each resample's own.

        A sample that missed its heavy tail has both too small a matrix and too small a
        dispersion. Resamples do the same, so dividing by their dispersion makes up for it.
        Correlations need none of this, as the overall scale cancels in them.
        """
        if not self._dispersions:
            return np.ones(len(indices))
        observed = sum(dispersion.observed for dispersion in self._dispersions)
        pairs = zip(self._dispersions, self._weights(indices), strict=True)
        resampled = np.sum([dispersion(weights) for dispersion, weights in pairs], axis=0)
        return np.asarray(
            np.divide(observed, resampled, np.ones(len(indices)), where=resampled > 1e-12)
        )

    def _weights(self, indices: Array) -> list[Array]:
        parts = np.split(indices, np.cumsum(self._sizes)[:-1], axis=1)
        return [index_weights(part, part.shape[1]) for part in parts]


class _Dispersion:
    """The squared standard error of a group's whitened matrix, relative to its mean variance."""

    def __init__(self, group: Moments, pool: Resampler, whiten: Array) -> None:
        self._pool, self._whiten = pool, whiten
        self._squares = np.concatenate(
            [((whiten @ g @ whiten.T) ** 2).sum(axis=(1, 2)) for _, g in group.subject_matrices()]
        )
        self.observed = float(self(np.full((1, group.n), 1 / group.n))[0])

    def __call__(self, weights: Array) -> Array:
        mean = self._whiten @ self._pool.second_moments(weights) @ self._whiten.T
        variance = np.maximum(weights @ self._squares - (mean**2).sum(axis=(1, 2)), 0)
        scale = np.maximum(diagonals(mean).mean(axis=1) ** 2, 1e-12)
        return np.asarray(variance / scale / self._pool.n)
