"""The covariance kernel of a continuously indexed panel."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from wasscov._analyses.fit import ConfidenceInterval, CovarianceFit, Target
from wasscov._distributions.distribution import Distribution, from_interval_means
from wasscov._moments.moments import inverse_sd
from wasscov._panel.index import as_positions, index_positions
from wasscov._panel.panel import DensityPanel
from wasscov._resampling.entries import Entries
from wasscov._resampling.intervals import interval
from wasscov._utils.errors import InputError
from wasscov._utils.messages import quoted
from wasscov._utils.types import Array, Seed
from wasscov._utils.validation import check_count


def kernel(panel: DensityPanel, *, ddof: int = 0) -> "CovarianceKernel":
    """Estimate the Wasserstein covariance kernel Σ(y, z) of numeric or dated components.

    The components need not be evenly spaced. Between them the kernel is bilinear.

    Examples
    --------
    >>> import wasscov as wc
    >>> panel = wc.from_quantiles([[[0, 1], [0, 1]], [[2, 3], [6, 7]]], components=[1990, 2000])
    >>> round(float(wc.kernel(panel)(1990, 1995)), 9)
    2.0
    """
    return CovarianceKernel(CovarianceFit(panel, ddof=ddof))


@dataclass(frozen=True, eq=False)
class Spectrum:
    """The eigenvalues of a kernel, largest first, and its eigenfunctions.

    ``functions`` has a row for each component and a column for each eigenvalue. The functions
    are linear between the components, and orthonormal over the index in its own units.
    """

    values: Array
    functions: pd.DataFrame


class CovarianceKernel:
    """The result of `kernel`. Call it at points y and z, which broadcast.

    Attributes
    ----------
    fit : CovarianceFit
        The matrix at the components, with its intervals.
    index : ndarray
        The components as increasing numbers; dates are days since 1970.
    """

    def __init__(self, fit: CovarianceFit) -> None:
        positions = index_positions(fit.panel.components)
        self._order = np.argsort(positions)
        self.fit, self.index = fit, positions[self._order]
        self._matrix = fit.covariance.to_numpy()

    def __call__(self, y: Any, z: Any) -> Array:
        rows, columns = self._neighbours(y), self._neighbours(z)
        terms = [a * b * self._matrix[j, k] for j, a in rows for k, b in columns]
        value: Array = np.asarray(sum(terms))[()]
        return value

    def correlation(self, y: Any, z: Any) -> Array:
        """The correlation kernel Σ(y, z) / √{Σ(y, y) Σ(z, z)}."""
        scale = inverse_sd(self(y, y)) * inverse_sd(self(z, z))
        value: Array = np.clip(self(y, z) * scale, -1, 1)
        return value

    def mean(self, y: Any) -> Distribution:
        """The Wasserstein mean at one point; between components, on the geodesic."""
        if np.ndim(y):
            raise InputError("mean takes one point of the index; mean_surface takes many.")
        panel, means = self.fit.panel, self.fit._moments.centred.mean
        (j, a), (k, b) = self._neighbours(y)
        ends = panel.support[[j, k]]
        support = np.array([ends[:, 0].min(), ends[:, 1].max()])
        return from_interval_means(a * means[j] + b * means[k], panel.edges, support)

    def mean_surface(self, x: ArrayLike, y: Any = None) -> Array:
        """The mean density f(x; y), with a row for each y (by default, each component)."""
        points = self.index if y is None else np.ravel(y)
        return np.array([self.mean(point).pdf(x) for point in points])

    def eigen(self, count: int | None = None) -> Spectrum:
        """The first ``count`` solutions of ∫ Σ(y, z) φ(z) dz = λ φ(y), exact for this kernel."""
        gaps = np.diff(self.index)
        # Integrals of products of the hat functions that span the piecewise linear functions.
        gram = np.diag(np.r_[gaps, 0] + np.r_[0, gaps]) / 3
        gram += (np.diag(gaps, 1) + np.diag(gaps, -1)) / 6
        root = np.linalg.cholesky(gram)
        values, vectors = np.linalg.eigh(
            root.T @ self._matrix[np.ix_(self._order, self._order)] @ root
        )
        kept = slice(None if count is None else check_count("count", count))
        functions = np.linalg.solve(root.T, vectors[:, ::-1][:, kept])
        functions *= np.sign(functions[np.abs(functions).argmax(axis=0), range(functions.shape[1])])
        labels = self.fit.panel.components[self._order]
        return Spectrum(values[::-1][kept], pd.DataFrame(functions, index=labels))

    def confidence_band(
        self, level: float = 0.95, target: Target = "covariance", **options: Any
    ) -> ConfidenceInterval:
        """Surfaces, given at the components, that cover the whole kernel at once.

        The options are those of `CovarianceFit.confidence_interval`.
        """
        return self.fit.confidence_interval(level, target, **{"simultaneous": True, **options})

    def variance_band(
        self,
        level: float = 0.95,
        *,
        simultaneous: bool = True,
        method: Literal["asymptotic", "bootstrap"] | None = None,
        n_resamples: int = 1999,
        rng: Seed = None,
    ) -> pd.DataFrame:
        """The ``variance`` Σ(y, y) along the index, with the ``low`` and ``high`` of its band."""
        entries = Entries(self.fit._moments, "covariance", self._order, self._order)
        ends = interval(entries, level, method, simultaneous, n_resamples, rng)
        table = np.column_stack([entries.estimate, *ends]) * self.fit._scale("covariance")
        return pd.DataFrame(
            table, self.fit.panel.components[self._order], ["variance", "low", "high"]
        )

    def _neighbours(self, points: Any) -> tuple[tuple[Array, Array], tuple[Array, Array]]:
        """The components on either side of each point, and their weights."""
        components = self.fit.panel.components
        at = as_positions(points, components)
        slack = 1e-9 * np.ptp(self.index)
        outside = ~((at >= self.index[0] - slack) & (at <= self.index[-1] + slack))
        if outside.any():
            first, last = (quoted(components[k]) for k in self._order[[0, -1]])
            raise InputError(
                f"The point {np.ravel(points)[outside.argmax()]} is outside the index, "
                f"which runs from {first} to {last}."
            )
        below = np.clip(np.searchsorted(self.index, at, side="right") - 1, 0, len(self.index) - 2)
        share = np.clip((at - self.index[below]) / np.diff(self.index)[below], 0, 1)
        return (self._order[below], 1 - share), (self._order[below + 1], share)

    def __repr__(self) -> str:
        first, last = (quoted(self.fit.panel.components[k]) for k in self._order[[0, -1]])
        return f"<Wasserstein covariance kernel on {len(self.index)} points from {first} to {last}>"
