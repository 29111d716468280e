"""Resampling within groups that have been mapped by Σ₀^(1/2) Σ_g^(−1/2) to one matrix Σ₀."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from wasscov._moments.covariance import Moments
from wasscov._moments.matrices import inverse_sd, recombine, zero_level
from wasscov._resampling.distances import Statistic
from wasscov._resampling.pool import Pool
from wasscov._utils.errors import InputError
from wasscov._utils.messages import Option, quoted
from wasscov._utils.types import Array


class RobustStatistic:
    """S for resamples of the mapped groups, studentised unless the target is unitless.

    A sample that missed its heavy tail has both too small a matrix and too small a dispersion.
    Resamples do the same, so multiplying by the data's dispersion over their own makes up for
    it. Correlations need none of this, as the overall scale cancels in them.

    Gaps belong to components, which the map would mix. A group with gaps is therefore only
    rescaled, and its resamples are shifted by what then still parts it from Σ₀.
    """

    def __init__(self, groups: Mapping[Any, Moments], statistic: Statistic) -> None:
        members, unitless = list(groups.values()), statistic.target.unitless
        root, whiteners = _common_root_and_whiteners(groups, unitless)
        self._statistic, self._maps = statistic, root @ whiteners
        common, self._shifts = root @ root.T, np.zeros_like(self._maps)
        for g, group in enumerate(members):
            if not group.complete:
                self._maps[g] = scale = np.diag(
                    np.sqrt(np.diag(common) / np.diag(group.covariance))
                )
                self._shifts[g] = common - scale @ group.covariance @ scale
                whiteners[g] = np.linalg.solve(root, scale)
        self._pools = [Pool([group], group.n) for group in members]
        self._cuts = np.cumsum([group.n for group in members])[:-1]
        self._dispersions = [] if unitless else list(map(_Dispersion, members, whiteners))
        self.batch = min(pool.batch for pool in self._pools)

    def __call__(self, counts: Array) -> tuple[Array, Array]:
        drawn = np.split(counts, self._cuts, axis=1)
        each = zip(self._maps, self._shifts, self._pools, drawn, strict=True)
        mapped = [m @ pool.matrices(own) @ m.T + shift for m, shift, pool, own in each]
        values, undefined = self._statistic(mapped)
        if self._dispersions:
            observed = sum(dispersion.observed for dispersion in self._dispersions)
            resampled = np.sum([d(x) for d, x in zip(self._dispersions, drawn, strict=True)], 0)
            values *= np.divide(observed, resampled, np.ones(len(values)), where=resampled > 1e-12)
        return values, undefined


def _common_root_and_whiteners(
    groups: Mapping[Any, Moments], unitless: bool
) -> tuple[Array, Array]:
    """Σ₀^(1/2) and each Σ_g^(−1/2), with the roots taken in standard units."""
    sizes = np.array([group.n for group in groups.values()])
    sigmas = np.array([group.covariance for group in groups.values()])
    variances = np.diagonal(sigmas, axis1=1, axis2=2)
    pooled_sd = np.sqrt(np.maximum(sizes @ variances / sizes.sum(), 0))
    # Each group has its own units if only the correlations are to be equal.
    shared = np.broadcast_to(pooled_sd**2, variances.shape)
    scales = np.nan_to_num(inverse_sd(variances if unitless else shared))
    standard = sigmas * scales[:, :, None] * scales[:, None, :]
    values, vectors = np.linalg.eigh(standard)
    for label, own in zip(groups, values, strict=True):
        if (rank := np.count_nonzero(own > zero_level(own))) < len(own):
            raise InputError(
                Option("method", "robust"),
                f" must invert each group's matrix, but that of {quoted(label)} is singular or "
                f"indefinite: rank {rank} of {len(own)}. Use ",
                Option("method", "standardized" if unitless else "pooled"),
                ".",
            )
    common, axes = np.linalg.eigh(np.tensordot(sizes / sizes.sum(), standard, 1))
    root = pooled_sd[:, None] * recombine(np.sqrt(common), axes)
    return root, recombine(values**-0.5, vectors) * scales[:, None, :]


class _Dispersion:
    """The squared standard error of a group's whitened matrix, relative to its mean variance."""

    def __init__(self, group: Moments, whitener: Array) -> None:
        j, k = np.triu_indices(group.p)
        whitened = (whitener @ matrices @ whitener.T for _, matrices in group.unit_matrices())
        twice = np.where(j == k, 1, np.sqrt(2))
        self._entries = np.vstack([matrices[:, j, k] * twice for matrices in whitened])
        self._squares = np.einsum("ie,ie->i", self._entries, self._entries)
        self._group, self._is_variance = group, j == k
        self.observed = float(self(np.ones((1, group.n)))[0])

    def __call__(self, counts: Array) -> Array:
        weights = self._group.unit_weights(counts)
        mean = weights @ self._entries
        variance = np.maximum(weights @ self._squares - (mean**2).sum(axis=1), 0)
        scale = np.maximum(mean[:, self._is_variance].mean(axis=1) ** 2, 1e-12)
        return np.asarray(variance / scale / self._group.n_units)
