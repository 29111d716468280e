"""The Wasserstein covariance matrix of a panel."""

from collections.abc import Hashable
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from wasscov._core.errors import InputError, check_count
from wasscov._core.resources import require_memory
from wasscov._core.types import Array
from wasscov._distributions.distribution import check_levels, from_interval_means
from wasscov._distributions.levels import interpolate
from wasscov._engine.moments import Moments, to_correlation
from wasscov._panel.labels import locate
from wasscov._panel.panel import DensityPanel, check_panel
from wasscov._results.cautions import warn_about_matrix
from wasscov._results.mean import WassersteinMeans


def covariance(panel: DensityPanel, *, ddof: int = 0) -> "CovarianceFit":
    """Estimate the Wasserstein covariance matrix Σ_jk = (1/n) Σ_i ∫ X_ij(t) X_ik(t) dt.

    X_ij is the quantile function of subject i's j-th distribution, centred over all
    subjects. For one matrix a group, use ``panel.by_group()``.

    Parameters
    ----------
    panel : DensityPanel
    ddof : int
        The divisor is n − ddof. The paper's is n.

    Examples
    --------
    >>> import wasscov as wc
    >>> uniforms = [[[0, 1], [5, 6]], [[2, 3], [1, 2]]]
    >>> wc.covariance(wc.from_quantiles(uniforms, components=["a", "b"])).covariance.round(9)
         a    b
    a  1.0 -2.0
    b -2.0  4.0
    """
    return CovarianceFit(panel, ddof=ddof)


class CovarianceFit:
    """The result of `covariance`. Matrices are data frames labelled by component."""

    def __init__(self, panel: DensityPanel, *, ddof: int = 0) -> None:
        check_panel(panel)
        self._moments = Moments(panel)
        n = self._moments.n
        if check_count("ddof", ddof, 0) >= n:
            raise InputError(f"ddof must be less than the number of subjects, {n}.")
        self._ddof, self._factor = int(ddof), n / (n - ddof)
        warn_about_matrix(self._moments)

    @property
    def panel(self) -> DensityPanel:
        """The data."""
        return self._moments.panel

    @property
    def covariance(self) -> pd.DataFrame:
        """The Wasserstein covariance matrix."""
        return self._frame(self._factor * self._moments.covariance)

    @property
    def correlation(self) -> pd.DataFrame:
        """The Wasserstein correlation matrix; NaN for a component that does not vary."""
        return self._frame(np.clip(to_correlation(self._moments.covariance), -1, 1))

    @property
    def variance(self) -> "pd.Series[float]":
        """The Wasserstein variances: mean squared distances from the Wasserstein means."""
        return pd.Series(np.diag(self.covariance).copy(), self.panel.components, name="variance")

    @cached_property
    def mean(self) -> WassersteinMeans:
        """The p Wasserstein means, each with ``quantile``, ``cdf`` and ``pdf``."""
        pairs = zip(self._moments.centred.mean, self.panel.support, strict=True)
        means = [from_interval_means(mean, self.panel.edges, bounds) for mean, bounds in pairs]
        return WassersteinMeans(self.panel.components, means)

    def nearest_psd(self) -> pd.DataFrame:
        """The positive semidefinite matrix closest to `covariance` in Frobenius norm."""
        values, vectors = np.linalg.eigh(self.covariance)
        root = vectors * np.sqrt(np.maximum(values, 0))
        return self._frame(root @ root.T)

    def subject_matrices(self) -> Array:
        """Each subject's G_i = ∫ X_i X_iᵀ dt, less any measured noise; shape (n, p, p).

        Their mean is the covariance matrix with ``ddof=0``.
        """
        n, p, _ = self.panel.shape
        require_memory(float(n) * p * p, f"{n:,} matrices of {p:,} components", "Select fewer.")
        matrices = np.empty((n, p, p))
        for part, found in self._moments.subject_matrices():
            matrices[part] = found
        return matrices

    def cross_covariance(
        self,
        first: Hashable,
        second: Hashable,
        s: ArrayLike | None = None,
        t: ArrayLike | None = None,
    ) -> pd.DataFrame:
        """The surface C_jk(s, t) = cov{X_j(s), X_k(t)}, with no noise correction.

        Parameters
        ----------
        first, second : component labels
        s, t : array_like, optional
            The levels of the rows and of the columns; by default ``panel.levels``, on which
            the diagonal times ``panel.weights`` sums to Σ_jk. One ``s`` gives one slice.
        """
        levels, centred = self.panel.levels, self._moments.centred
        j, k = locate(self.panel.components, [first, second], "component")
        rows, columns = (levels if x is None else check_levels(x).ravel() for x in (s, t))
        surface = np.zeros((len(rows), len(columns)))
        for part in centred.parts:
            x = centred.values(part)
            surface += interpolate(x[:, j], levels, rows).T @ interpolate(x[:, k], levels, columns)
        surface *= self._factor / self._moments.n
        return pd.DataFrame(surface, pd.Index(rows, name="s"), pd.Index(columns, name="t"))

    def _frame(self, matrix: Array) -> pd.DataFrame:
        return pd.DataFrame(matrix, index=self.panel.components, columns=self.panel.components)

    def __repr__(self) -> str:
        digits = "{:.5g}".format
        return (
            f"Wasserstein covariance of {self._moments.n:,} subjects\n"
            f"{self.covariance.to_string(float_format=digits, max_rows=12, max_cols=8)}"
        )
