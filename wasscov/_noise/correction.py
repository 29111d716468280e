"""The noise correction, in a form that serves any subjects, groups or covariates."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from wasscov._moments.covariance import products
from wasscov._moments.residuals import Residuals
from wasscov._utils.types import Array


@dataclass(frozen=True, eq=False)
class Correction:
    """Turns a subject's G_i into Σ_k c_k G_i(curves k) + scatter_i.

    Attributes
    ----------
    coefficients : tuple of float
        The c_k, with sum one. The first is for the panel's own quantile functions.
    curves : tuple of ndarray of shape (n, p, m)
        The other curves, which are centred as the quantile functions are.
    scatter : ndarray of shape (n, p) or (n, p, p)
        What no centring changes: for each cell, or as a matrix where cells share their noise.
    resolved : ndarray of shape (n, p, k, k) or (n, p, k, p, k), or None
        The scatter between k `noise_directions`. Files of the first format have none.
    """

    coefficients: tuple[float, ...]
    curves: tuple[Array, ...]
    scatter: Array
    resolved: Array | None = None

    def take(self, rows: Array, columns: Array) -> Self:
        cells = np.ix_(rows, columns)
        entries = cells if self.scatter.ndim == 2 else np.ix_(rows, columns, columns)
        curves = tuple(own[cells] for own in self.curves)
        resolved = None if self.resolved is None else self.resolved[cells]
        if resolved is not None and self.scatter.ndim == 3:
            resolved = resolved.take(columns, axis=3)
        return replace(self, curves=curves, scatter=self.scatter[entries], resolved=resolved)

    def subject_matrices(self, residuals: Residuals) -> Callable[[slice], Array]:
        """The function that gives the corrected G_i of a batch of these subjects."""
        return _Corrected(self, residuals)


class _Corrected:
    def __init__(self, correction: Correction, residuals: Residuals) -> None:
        fits = [residuals, *(replace(residuals, curves=own) for own in correction.curves)]
        self._terms = list(zip(correction.coefficients, fits, strict=True))
        self._residuals, self._scatter = residuals, correction.scatter

    def __call__(self, batch: slice) -> Array:
        design, rows = self._residuals.design, self._residuals.rows[batch]
        scatter = self._scatter[rows]
        if scatter.ndim == 2:
            scatter = scatter[:, :, None] * np.eye(scatter.shape[1])
        # The fit would have absorbed this much of the scatter: one nth, if it is a mean.
        kept = np.sqrt(1 - design.leverage[rows]) * design.present[rows]
        matrices = scatter * kept[:, :, None] * kept[:, None, :]
        return np.asarray(sum(c * products(fit, batch) for c, fit in self._terms) + matrices)
