"""The covariance matrix of some subjects, and each subject's share in it."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from wasscov._core.resources import require_memory
from wasscov._core.types import Array
from wasscov._panel.centring import Centred
from wasscov._panel.panel import DensityPanel


class Moments:
    """Second moments, with divisor n, of the subjects at ``rows`` (by default all)."""

    def __init__(self, panel: DensityPanel, rows: Array | None = None) -> None:
        self.panel = panel
        self.rows = np.arange(panel.shape[0]) if rows is None else rows
        self.n, self.p = len(self.rows), panel.shape[1]
        require_memory(
            6.0 * self.p**2,
            f"A covariance matrix of {self.p:,} components",
            "Check that the component is not an id of single rows.",
        )
        self.centred = Centred(panel.quantiles, panel.weights, self.rows)

    @cached_property
    def observed(self) -> Array:
        """The matrix before any noise correction."""

        def products(part: slice) -> Array:
            x = self.centred.scaled(part)
            return np.asarray((x @ x.swapaxes(1, 2)).sum(axis=0))

        _ = self.centred.mean  # once, before the threads need it
        total = self.centred.total(products)
        return np.asarray((total + total.T) / (2 * self.n))

    @cached_property
    def varies(self) -> Array:
        """Whether each component's variance is more than round-off."""
        return np.asarray(np.diag(self.observed) > self.centred.round_off)

    @cached_property
    def covariance(self) -> Array:
        """The matrix, less the noise if the panel has measured it."""
        noise = sum(self._noise(part).sum(axis=0) for part in self.centred.parts)
        return np.where(np.outer(self.varies, self.varies), self.observed - noise / self.n, 0.0)

    def subject_matrices(self) -> Iterator[tuple[slice, Array]]:
        """G_i = ∫ X_i X_iᵀ dt less its noise, a few subjects at a time; their mean is Σ."""
        for part in self.centred.parts:
            x = self.centred.scaled(part)
            matrices = x @ x.swapaxes(1, 2)
            if self.panel.noise is not None:
                matrices -= self._noise(part)
            if not self.varies.all():
                matrices *= np.outer(self.varies, self.varies)
            yield part, matrices

    def _noise(self, part: slice) -> Array:
        if self.panel.noise is None:
            return np.zeros((1, 1, 1))
        # Centring has already removed one nth of the noise.
        noise = self.panel.noise[self.rows[part]] * (1 - 1 / self.n)
        return noise if noise.ndim == 3 else np.asarray(noise[:, :, None] * np.eye(self.p))


def diagonals(matrices: Array) -> Array:
    return np.diagonal(matrices, axis1=-2, axis2=-1)


def inverse_sd(variances: Array) -> Array:
    """1/√variance, and NaN where the variance is not positive."""
    return np.asarray(1 / np.sqrt(np.where(variances > 0, variances, np.nan)))


def to_correlation(matrices: Array) -> Array:
    """Scale a stack of matrices to unit diagonals; NaN where a variance is not positive."""
    scale = inverse_sd(diagonals(matrices))
    scaled = matrices * (scale[..., :, None] * scale[..., None, :])
    k = np.arange(matrices.shape[-1])
    scaled[..., k, k] = np.where(np.isnan(scale), np.nan, 1.0)
    return np.asarray(scaled)
