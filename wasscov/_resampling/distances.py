"""Distances between covariance matrices, on stacks of them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import TypeAlias

import numpy as np

from wasscov._moments.matrices import recombine, zero_level
from wasscov._moments.targets import Target
from wasscov._utils.errors import InputError
from wasscov._utils.threads import WORKING_SIZE, run_all, spans
from wasscov._utils.types import Array

DISTANCES = ("log", "sqrt", "frobenius", "procrustes")
Distance: TypeAlias = str | Callable[[Array, Array], float]


@dataclass(frozen=True, eq=False)
class Statistic:
    """S of section 4.1: the sum, over all pairs of groups, of their matrices' squared distance.

    ``weights`` are quadrature weights that turn a matrix into its kernel's operator.
    """

    target: Target
    distance: Distance
    ridge: float = 0.0
    weights: Array | None = None

    def prepare(self, covariances: Array) -> tuple[Array, Array]:
        """The matrices to compare, and which of them are undefined."""
        matrices, identity = self.target.comparable(covariances), np.eye(covariances.shape[-1])
        undefined = np.asarray(np.isnan(matrices).any(axis=(-2, -1)))
        if undefined.any():
            matrices = np.where(undefined[..., None, None], identity, matrices)
        if self.ridge:
            matrices = matrices + self.ridge * identity
        if self.weights is not None:
            matrices = matrices * np.sqrt(np.outer(self.weights, self.weights))
        return matrices, undefined

    def embed(self, covariances: Array) -> tuple[Array, Array]:
        """The logarithms, roots or plain matrices, and which are only stand-ins."""
        matrices, failed = self.prepare(covariances)
        if self.distance not in ("log", "sqrt", "procrustes"):
            return matrices, failed
        values, vectors = np.linalg.eigh(matrices)
        floor = zero_level(values)
        if self.distance != "log":
            return recombine(np.sqrt(np.where(values > floor, values, 0)), vectors), failed
        failed = failed | (values <= floor).any(axis=-1)
        floor = np.where(floor > 0, floor, 1)
        return recombine(np.log(np.maximum(values, floor)), vectors), failed

    def __call__(self, groups: Sequence[Array]) -> tuple[Array, Array]:
        """The statistic for each place in the groups' stacks, and where it is undefined."""

        def part(places: slice) -> tuple[Array, Array]:
            embedded, failed = zip(*(self.embed(own[places]) for own in groups), strict=True)
            total = sum(self._squared(a, b) for a, b in combinations(embedded, 2))
            return np.asarray(total), np.any(failed, axis=0)

        count, p, _ = groups[0].shape
        parts = spans(count, WORKING_SIZE // p**2)
        found = run_all(part, parts, threads=not callable(self.distance))
        totals, failed = map(np.concatenate, zip(*found, strict=True))
        return totals, failed

    def derivative(self, sigma: Array) -> Callable[[Array], Array]:
        """The derivative of `embed` at ``sigma``, toward each of a stack of matrices.

        It gives vectors whose lengths are the distances, to first order. The root stands in
        for a callable distance.
        """
        (matrix,), _ = self.prepare(sigma[None])
        values, vectors = np.linalg.eigh(matrix)
        j, k = np.triu_indices(len(sigma))
        # An eigenvalue that noise or gaps took below zero is about as uncertain as that.
        values = np.maximum(values, max(zero_level(values)[0], -values[0], 1e-300))
        slopes = np.ones(len(j))
        if self.distance == "log":
            change = np.maximum(values[k] / values[j] - 1, 1e-9)
            slopes = np.log1p(change) / change / values[j]
        elif self.distance != "frobenius":
            slopes = 1 / (np.sqrt(values[j]) + np.sqrt(values[k]))
        if self.weights is not None:
            vectors = vectors * np.sqrt(self.weights)[:, None]

        def toward(matrices: Array) -> Array:
            changes = np.empty_like(matrices)
            changes[:, j, k] = changes[:, k, j] = self.target.influence(sigma, matrices, j, k)
            rotated = (vectors.T @ np.nan_to_num(changes) @ vectors)[:, j, k]
            return np.asarray(rotated * slopes * np.where(j == k, 1, np.sqrt(2)))

        return toward

    def round_off(self, covariances: Array) -> float:
        """The statistic that round-off alone could give, were all these matrices equal."""
        if callable(self.distance):
            return 0.0
        embedded = self.embed(covariances)[0]
        return 1e-14 * float((embedded**2).sum() + (self.distance == "log") * embedded.shape[-1])

    def _squared(self, first: Array, second: Array) -> Array:
        if callable(self.distance):
            found = np.array(
                [self.distance(a.copy(), b.copy()) for a, b in zip(first, second, strict=True)]
            )
            if (
                found.shape != (len(first),)
                or found.dtype.kind not in "iuf"
                or not (np.isfinite(found) & (found >= 0)).all()
            ):
                raise InputError(
                    "The distance function must return one finite, non-negative number for every "
                    "pair of matrices, including those of resamples, which may be singular."
                )
            return np.asarray(found.astype(float) ** 2)
        if self.distance == "procrustes":
            overlap = np.linalg.svd(first @ second, compute_uv=False).sum(axis=-1)
            return np.asarray(np.maximum((first**2 + second**2).sum(axis=(1, 2)) - 2 * overlap, 0))
        return np.asarray(((first - second) ** 2).sum(axis=(1, 2)))
