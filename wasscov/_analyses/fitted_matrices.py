"""The matrices and means that a covariance fit estimates."""

from collections.abc import Hashable
from dataclasses import KW_ONLY, dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from wasscov._analyses.cautions import data_cautions, matrix_cautions
from wasscov._analyses.decomposition import Decomposition, decompose
from wasscov._analyses.entry_tables import titled_html
from wasscov._analyses.moments import moments_of, noise_share
from wasscov._analyses.ruling import variance_shares
from wasscov._analyses.wasserstein_means import WassersteinMeans
from wasscov._distributions.distribution import check_levels, from_interval_means
from wasscov._moments.covariance import Moments
from wasscov._moments.targets import (
    CORRELATION,
    COVARIANCE,
    PARTIAL_CORRELATION,
    Target,
)
from wasscov._panel.labels import locate
from wasscov._panel.panel import DensityPanel, check_panel
from wasscov._utils.errors import InputError, WasscovWarning
from wasscov._utils.memory import require_memory
from wasscov._utils.types import Array
from wasscov._utils.validation import check_count


@dataclass(frozen=True, eq=False, repr=False)
class FittedMatrices:
    """The estimates of a `CovarianceFit`, without their errors."""

    panel: DensityPanel
    _: KW_ONLY
    ddof: int = 0
    adjust: str | None = None
    #: Moments to use in place of the whole panel's, such as one group's.
    _given: Moments | None = None

    def __post_init__(self) -> None:
        check_panel(self.panel)
        most = np.diag(self._moments.divisor).min()
        if check_count("ddof", self.ddof, 0) >= most - 1e-6:
            raise InputError(f"ddof must be less than the number of subjects, {most:.0f}.")

    @property
    def covariance(self) -> pd.DataFrame:
        """The Wasserstein covariance matrix."""
        return self._matrix(COVARIANCE)

    @property
    def correlation(self) -> pd.DataFrame:
        """The Wasserstein correlation matrix; NaN for a component that does not vary."""
        return self._matrix(CORRELATION)

    @property
    def partial_correlation(self) -> pd.DataFrame:
        """The correlation of each two components once all the others are held fixed."""
        return self._matrix(PARTIAL_CORRELATION)

    @property
    def variance(self) -> "pd.Series[float]":
        """The Wasserstein variances: mean squared distances from the Wasserstein means."""
        return pd.Series(np.diag(self.covariance).copy(), self.panel.components, name="variance")

    @cached_property
    def mean(self) -> WassersteinMeans:
        """The p Wasserstein means, each with ``quantile``, ``cdf`` and ``pdf``."""
        pairs = zip(self._moments.residuals.mean, self.panel.support, strict=True)
        means = [from_interval_means(mean, self.panel.edges, bounds) for mean, bounds in pairs]
        return WassersteinMeans(self.panel.components, means)

    @property
    def reliability(self) -> "pd.Series[float]":
        """The share of each observed variance that is not sampling noise.

        It is measured if the panel has blocks or ``debias=True``, and is otherwise rough. It is
        NaN where it is unknown: for distributions that were given, and for dependent
        observations whose blocks were not named.
        """
        share, signal = noise_share(self.panel, self._moments), np.full(self._moments.p, np.nan)
        if share is not None and self.panel._noise.serial_correlation is None:
            signal = np.where(self._moments.varies, np.maximum(1 - share, 0), np.nan)
        return pd.Series(signal, self.panel.components, name="reliability")

    @property
    def n_pairs(self) -> pd.DataFrame:
        """The number of subjects behind each entry: those who have both of its cells."""
        return self._frame(self._moments.pairs.astype(int))

    def influence(self) -> pd.DataFrame:
        """Each subject's share of each variance, before any noise correction.

        Returns
        -------
        DataFrame
            A row for each subject and a column for each component, whose sum is one. A missing
            cell is NaN.
        """
        subjects = self.panel.subjects[self._moments.residuals.rows]
        return pd.DataFrame(variance_shares(self._moments), subjects, self.panel.components)

    def decompose(self) -> Decomposition:
        """Split the matrix into what is due to location, to spread and to shape.

        Returns
        -------
        Decomposition
            The matrices ``location``, ``spread`` and ``shape``, which add up to `covariance`.
        """
        return decompose(self.panel, self._moments, self._factor(COVARIANCE), self._heading)

    def nearest_psd(self) -> pd.DataFrame:
        """The positive semidefinite matrix closest to `covariance` in Frobenius norm.

        Returns
        -------
        DataFrame
            The matrix with its negative eigenvalues set to zero.
        """
        values, vectors = np.linalg.eigh(self._whole_matrix("nearest_psd"))
        root = vectors * np.sqrt(np.maximum(values, 0))
        return self._frame(root @ root.T)

    def subject_matrices(self) -> Array:
        """Each subject's G_i = ∫ X_i X_iᵀ dt, less any noise that is removed.

        Returns
        -------
        ndarray of shape (n, p, p)
            NaN where a cell is missing. The mean of the rest is `covariance` with ``ddof=0``.
        """
        n, p, present = self._moments.n, self._moments.p, self._moments.residuals.present
        require_memory(float(n) * p * p, f"{n:,} matrices of {p:,} components", "Select fewer.")
        matrices = np.empty((n, p, p))
        for batch, found in self._moments.subject_matrices():
            matrices[batch] = found
        matrices[~present] = matrices.swapaxes(1, 2)[~present] = np.nan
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
        first, second : hashable
            The labels of components j and k.
        s, t : array_like, optional
            The levels of the rows and of the columns; by default ``panel.levels``, on which
            the diagonal times ``panel.weights`` sums to Σ_jk. One ``s`` gives one slice.

        Returns
        -------
        DataFrame
            Labelled by ``s`` and ``t``.
        """
        levels = self.panel.levels
        j, k = locate(self.panel.components, [first, second], "component")
        rows, columns = (levels if x is None else check_levels(x).ravel() for x in (s, t))
        surface = self._moments.cross_covariance(j, k, levels, rows, columns)
        surface *= self._factor(COVARIANCE)[j, k]
        return pd.DataFrame(surface, pd.Index(rows, name="s"), pd.Index(columns, name="t"))

    @cached_property
    def _moments(self) -> Moments:
        return self._given or moments_of(self.panel, self.adjust)

    @cached_property
    def _cautions(self) -> list[WasscovWarning]:
        panel, moments = self.panel, self._moments
        return [*data_cautions(panel, {None: moments}), *matrix_cautions(panel, moments)]

    def _defined(self, target: Target) -> Target:
        if target.needs_inverse and np.isnan(target.value(self._moments.covariance)).any():
            raise InputError(
                f"A {target.title} needs a positive definite covariance matrix, and this one is "
                "singular, indefinite or partly undefined. Select fewer components."
            )
        return target

    def _matrix(self, target: Target) -> pd.DataFrame:
        matrix = self._defined(target).reported(self._moments.covariance)
        return self._frame(matrix * self._factor(target))

    def _whole_matrix(self, purpose: str) -> Array:
        matrix = self.covariance.to_numpy()
        if np.isnan(matrix).any():
            raise InputError(
                f"{purpose} needs every entry, and too few subjects are behind some. Select "
                "components for which n_pairs is at least three."
            )
        return matrix

    def _factor(self, target: Target) -> Array:
        """What ``ddof`` multiplies each entry by."""
        divisor = self._moments.divisor
        if target.unitless or not self.ddof:
            return np.ones_like(divisor)
        return np.asarray(divisor / np.where(divisor > self.ddof, divisor - self.ddof, np.nan))

    def _frame(self, matrix: Array) -> pd.DataFrame:
        return pd.DataFrame(matrix, index=self.panel.components, columns=self.panel.components)

    @property
    def _heading(self) -> str:
        adjusted_for = "" if self.adjust is None else f", adjusted for {self.adjust}"
        return f"Wasserstein covariance of {self._moments.n:,} subjects{adjusted_for}"

    def __repr__(self) -> str:
        table = self.covariance.to_string(float_format="{:.5g}".format, max_rows=12, max_cols=8)
        return f"{self._heading}\n{table}"

    def _repr_html_(self) -> str:
        return titled_html(self._heading, self.covariance)
