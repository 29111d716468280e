"""The covariance matrix of some subjects, and each subject's share in it."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from wasscov._panel.centring import Centred
from wasscov._panel.panel import DensityPanel
from wasscov._panel.parts import HALVES, QUARTERS, WHOLE
from wasscov._utils.memory import require_memory
from wasscov._utils.types import Array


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
        _ = self.centred.mean  # once, before the threads need it
        total = self.centred.total(lambda span: _products(self.centred, span).sum(axis=0))
        return np.asarray((total + total.T) / (2 * self.n))

    @cached_property
    def varies(self) -> Array:
        """Whether each component's variance is more than round-off."""
        return np.asarray(np.diag(self.observed) > self.centred.round_off)

    @cached_property
    def covariance(self) -> Array:
        """The matrix, less the noise if the panel has measured it."""
        if not self.panel.debiased:
            return np.where(np.outer(self.varies, self.varies), self.observed, 0.0)
        total = np.asarray(sum(matrices.sum(axis=0) for _, matrices in self.subject_matrices()))
        return np.asarray((total + total.T) / (2 * self.n))

    def subject_matrices(self) -> Iterator[tuple[slice, Array]]:
        """G_i = ∫ X_i X_iᵀ dt less its noise, a few subjects at a time; their mean is Σ."""
        parts = self.panel._parts
        for span in self.centred.parts:
            matrices = _products(self.centred, span)
            if parts is not None:
                halves, quarters = (_products(x, span) for x in self._centred_parts)
                matrices = WHOLE * matrices + HALVES * halves + QUARTERS * quarters
                # Centring would have removed one nth of the scatter.
                scatter = parts.scatter[self.rows[span]] * (1 - 1 / self.n)
                matrices += scatter if scatter.ndim == 3 else scatter[:, :, None] * np.eye(self.p)
            if not self.varies.all():
                matrices *= np.outer(self.varies, self.varies)
            yield span, matrices

    @cached_property
    def _centred_parts(self) -> list[Centred]:
        parts = self.panel._parts
        assert parts is not None
        return [Centred(x, self.panel.weights, self.rows) for x in (parts.halves, parts.quarters)]


def _products(centred: Centred, span: slice) -> Array:
    x = centred.scaled(span)
    return np.asarray(x @ x.swapaxes(1, 2))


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
