"""The noise correction, in a form that serves any subjects, groups or covariates."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from wasscov._moments.covariance import products
from wasscov._moments.residuals import Residuals
from wasscov._utils.memory import require_memory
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

    def combine(self, matrix: Array) -> Self:
        """The correction of the weighted sums of components that are the rows of ``matrix``."""
        (n, _), q, resolved = self.scatter.shape[:2], len(matrix), self.resolved
        if self.scatter.ndim == 3:
            forms = "qj,ijk,rk->iqr", "qj,ijakb,rk->iqarb"
        elif (np.count_nonzero(matrix, axis=0) > 1).any():  # two sums share a cell, and its noise
            forms = "qj,ij,rj->iqr", "qj,ijab,rj->iqarb"
        else:
            forms = "qj,ij,qj->iq", "qj,ijab,qj->iqab"
        if resolved is not None:
            size = float(n) * q ** (1 + forms[0].endswith("r")) * resolved.shape[-1] ** 2
            require_memory(2 * size, f"The noise of {q:,} contrasts", "Take fewer.")
            resolved = np.einsum(forms[1], matrix, resolved, matrix, optimize=True)
        return replace(
            self,
            curves=tuple(combined_curves(curves, matrix) for curves in self.curves),
            scatter=np.einsum(forms[0], matrix, self.scatter, matrix, optimize=True),
            resolved=resolved,
        )

    def subject_matrices(self, residuals: Residuals) -> Callable[[slice], Array]:
        """The function that gives the corrected G_i of a batch of these subjects."""
        return _Corrected(self, residuals)


def combined_curves(curves: Array, matrix: Array) -> Array:
    """Shape (n, q, m): a weighted sum for each row of ``matrix``; NaN where a term is missing."""
    sums = np.zeros((len(curves), len(matrix), curves.shape[2]))
    for k, j in np.argwhere(matrix):
        sums[:, k] += matrix[k, j] * curves[:, j]
    return sums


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
