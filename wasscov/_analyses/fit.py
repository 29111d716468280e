"""The Wasserstein covariance matrix of a panel."""

from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from wasscov._analyses.cautions import warn_about_matrix
from wasscov._analyses.mean import WassersteinMeans
from wasscov._analyses.summary import Summary, summarise
from wasscov._distributions.distribution import check_levels, from_interval_means
from wasscov._distributions.levels import interpolate
from wasscov._moments.moments import Moments, to_correlation
from wasscov._panel.labels import locate
from wasscov._panel.panel import DensityPanel, check_panel
from wasscov._resampling.entries import Entries, adjusted, two_sided_pvalues
from wasscov._resampling.intervals import interval, limit_draws
from wasscov._utils.errors import InputError
from wasscov._utils.memory import require_memory
from wasscov._utils.types import Array, Seed
from wasscov._utils.validation import check_count

Target = Literal["covariance", "correlation"]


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


@dataclass(frozen=True, eq=False)
class ConfidenceInterval:
    """The lower and upper ends for each entry, as data frames labelled by component."""

    low: pd.DataFrame
    high: pd.DataFrame


class CovarianceFit:
    """The result of `covariance`. Matrices are data frames labelled by component."""

    def __init__(self, panel: DensityPanel, *, ddof: int = 0) -> None:
        check_panel(panel)
        self._moments = Moments(panel)
        n = self._moments.n
        if check_count("ddof", ddof, 0) >= n:
            raise InputError(f"ddof must be less than the number of subjects, {n}.")
        self._ddof, self._factor = int(ddof), n / (n - ddof)
        self._known_entries: dict[str, Entries] = {}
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

    def asymptotic_covariance(self) -> Array:
        """The (p, p, p, p) covariances of the limit of √n(Σ̂ − Σ): those of the G_i."""
        n, p, _ = self.panel.shape
        what = f"The covariance array of {p:,} components"
        require_memory(float(p) ** 4, what, "Standard errors and intervals do not need it.")
        deviations = self.subject_matrices()
        deviations -= self._moments.covariance
        flat = deviations.reshape(n, -1)
        flat *= self._factor / np.sqrt(n)
        return np.asarray(flat.T @ flat).reshape(p, p, p, p)

    def sample_limit(self, size: int, *, target: Target = "covariance", rng: Seed = None) -> Array:
        """Draws, of shape (size, p, p), from the Gaussian limit of √n(estimate − truth)."""
        entries, p = Entries.upper(self._moments, target), self._moments.p
        require_memory(2.0 * check_count("size", size) * p * p, f"{size:,} draws", "Ask for fewer.")
        draws = np.vstack(list(limit_draws(entries.influence(), size, np.random.default_rng(rng))))
        return entries.unpack(draws * entries.unit * self._scale(target))

    def standard_error(self, target: Target = "covariance") -> pd.DataFrame:
        """Each entry's standard error, from the Gaussian limit."""
        entries = self._entries(target)
        return self._frame(entries.unpack(entries.standard_error * self._scale(target)))

    def confidence_interval(
        self,
        level: float = 0.95,
        target: Target = "covariance",
        *,
        method: Literal["asymptotic", "bootstrap"] | None = None,
        simultaneous: bool = False,
        n_resamples: int = 1999,
        rng: Seed = None,
    ) -> ConfidenceInterval:
        """Intervals for the entries: on the log scale for variances, Fisher's for correlations.

        Parameters
        ----------
        level : float
        target : {"covariance", "correlation"}
        method : {"asymptotic", "bootstrap"}, optional
            The Gaussian limit of Theorem 1, or the studentised bootstrap of subjects. The
            default is the first for single entries, and the second for simultaneous intervals.
        simultaneous : bool
            Whether ``level`` is the chance that all entries are covered at once.
        n_resamples, rng
            For the bootstrap, and for the draws of the limit that simultaneous intervals need.
        """
        entries = self._entries(target)
        ends = interval(entries, level, method, simultaneous, n_resamples, rng)
        low, high = (self._frame(entries.unpack(end * self._scale(target))) for end in ends)
        return ConfidenceInterval(low, high)

    def test_zero(self, adjust: str = "holm") -> pd.DataFrame:
        """Test that each covariance off the diagonal, and so its correlation, is zero.

        Parameters
        ----------
        adjust : str
            A method of ``statsmodels.stats.multitest.multipletests``, such as "fdr_bh".

        Returns
        -------
        DataFrame
            One row for each pair of components.
        """
        table = self._table("covariance", diagonal=False, level=0.95).drop(columns=["low", "high"])
        table["pvalue_adjusted"] = adjusted(table["pvalue"].to_numpy(), adjust)
        return table

    def summary(self, level: float = 0.95) -> Summary:
        """Estimates, standard errors, tests and intervals, with notes on their assumptions."""
        tables = {
            "covariance": self._table("covariance", diagonal=True, level=level),
            "correlation": self._table("correlation", diagonal=False, level=level),
        }
        return summarise(self._moments, self._ddof, level, tables)

    def _table(self, target: Target, diagonal: bool, level: float) -> pd.DataFrame:
        entries, covariances = self._entries(target), self._entries("covariance")
        j, k, labels = entries.rows, entries.columns, self.panel.components
        low, high = interval(entries, level, "asymptotic", False, 0, None)
        # A correlation is zero when its covariance is. A variance has no test of this kind.
        error = np.where(j == k, np.nan, covariances.standard_error)
        t, pvalues = two_sided_pvalues(covariances.estimate, error, self._moments.n - 1)
        scale = self._scale(target)
        columns = {
            "estimate": getattr(self, target).to_numpy()[j, k],
            "std_error": entries.standard_error * scale,
            "t": t,
            "pvalue": pvalues,
            "low": low * scale,
            "high": high * scale,
        }
        pairs = pd.MultiIndex.from_arrays([labels[j], labels[k]], names=["row", "column"])
        return pd.DataFrame(columns, pairs).iloc[np.flatnonzero(diagonal | (j != k))]

    def _entries(self, target: str) -> Entries:
        if self._moments.n < 3:
            raise InputError(
                "Standard errors need at least three subjects: two contribute equally."
            )
        if target not in self._known_entries:
            self._known_entries[target] = Entries.upper(self._moments, target)
        return self._known_entries[target]

    def _scale(self, target: str) -> float:
        return self._factor if target == "covariance" else 1.0

    def _frame(self, matrix: Array) -> pd.DataFrame:
        return pd.DataFrame(matrix, index=self.panel.components, columns=self.panel.components)

    def __repr__(self) -> str:
        digits = "{:.5g}".format
        return (
            f"Wasserstein covariance of {self._moments.n:,} subjects\n"
            f"{self.covariance.to_string(float_format=digits, max_rows=12, max_cols=8)}"
        )
