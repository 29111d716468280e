"""How do the distributions vary together? The Wasserstein covariance matrix of a panel."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
import pandas as pd

from wasscov._analyses import covariance_summary as described
from wasscov._analyses.cautions import announce
from wasscov._analyses.covariance_summary import CovarianceSummary
from wasscov._analyses.entry_tables import ConfidenceInterval, entry_table
from wasscov._analyses.fitted_matrices import FittedMatrices
from wasscov._analyses.interval_cautions import checked_interval
from wasscov._moments.entries import Entries, limit_draws
from wasscov._moments.targets import (
    COVARIANCE,
    TargetName,
    get_target,
)
from wasscov._panel.panel import DensityPanel
from wasscov._resampling.intervals import IntervalMethod
from wasscov._resampling.loop import adjusted
from wasscov._utils.errors import InputError
from wasscov._utils.memory import require_memory
from wasscov._utils.messages import spell
from wasscov._utils.types import Array, Seed
from wasscov._utils.validation import as_generator, check_count


def covariance(panel: DensityPanel, *, ddof: int = 0, adjust: str | None = None) -> "CovarianceFit":
    """Estimate the Wasserstein covariance matrix Σ_jk = (1/n) Σ_i ∫ X_ij(t) X_ik(t) dt.

    X_ij is the quantile function of subject i's j-th distribution, centred over all
    subjects. For one matrix a group, use ``panel.by_group()``.

    Parameters
    ----------
    panel : DensityPanel
        The distributions.
    ddof : int
        The divisor is n − ddof. The paper's is n.
    adjust : str, optional
        A formula of the panel's covariates, such as ``"age + C(site)"``. X is then what they
        leave unexplained, and each column that they make lowers the divisor by one more.

    Returns
    -------
    CovarianceFit
        The matrices, with their standard errors, intervals and tests.

    References
    ----------
    A. Petersen and H.-G. Müller, "Wasserstein covariance for multiple random densities",
    Biometrika 106 (2019), equation (10) and Theorem 1.

    Examples
    --------
    >>> import wasscov as wc
    >>> uniforms = [[[0, 1], [5, 6]], [[2, 3], [1, 2]]]
    >>> wc.covariance(wc.from_quantiles(uniforms, components=["a", "b"])).covariance.round(9)
         a    b
    a  1.0 -2.0
    b -2.0  4.0
    """
    fit = CovarianceFit(panel, ddof=ddof, adjust=adjust)
    announce(panel, fit._cautions)
    return fit


@dataclass(frozen=True, eq=False, repr=False)
class CovarianceFit(FittedMatrices):
    """The result of `covariance`. Matrices are data frames labelled by component.

    Attributes
    ----------
    panel : DensityPanel
    ddof : int
    adjust : str or None
    """

    def asymptotic_covariance(self) -> Array:
        """The covariances of the Gaussian limit of √n(Σ̂ − Σ), in Theorem 1.

        Returns
        -------
        ndarray of shape (p, p, p, p)
            Element (j, k, l, m) is the covariance of the entries (j, k) and (l, m).
        """
        moments, p = self._moments, self._moments.p
        what = f"The covariance array of {p:,} components"
        require_memory(float(p) ** 4, what, "Standard errors and intervals do not need it.")
        factor = self._factor(COVARIANCE) * moments.error_factor * moments.n**0.5 / moments.n_units
        deviations = [(own - moments.covariance) * factor for _, own in moments.unit_matrices()]
        flat = np.concatenate(deviations).reshape(moments.n_units, -1)
        return np.asarray(flat.T @ flat).reshape(p, p, p, p)

    def sample_limit(
        self, size: int, *, target: TargetName = "covariance", rng: Seed = None
    ) -> Array:
        """Draw from the Gaussian limit of √n(estimate − truth).

        Parameters
        ----------
        size : int
            The number of draws.
        target : {"covariance", "correlation", "partial_correlation"}
            The matrix.
        rng : seed or Generator, optional
            The source of randomness.

        Returns
        -------
        ndarray of shape (size, p, p)
            One symmetric matrix for each draw.
        """
        moments = self._moments
        entries = Entries.upper(moments, self._defined(get_target(target)))
        size = check_count("size", size)
        require_memory(2.0 * size * moments.p**2, f"{size:,} draws", "Ask for fewer.")
        draws = np.vstack(list(limit_draws(entries.influence(), size, as_generator(rng))))
        draws *= entries.unit * np.sqrt(moments.n / moments.n_units)
        return np.asarray(entries.unpack(draws) * self._factor(entries.target))

    def standard_error(self, target: TargetName = "covariance") -> pd.DataFrame:
        """Each entry's standard error, from the Gaussian limit.

        Parameters
        ----------
        target : {"covariance", "correlation", "partial_correlation"}
            The matrix.

        Returns
        -------
        DataFrame
            A row and a column for each component.
        """
        entries = self._entries(target)
        return self._frame(entries.unpack(entries.standard_error) * self._factor(entries.target))

    def confidence_interval(
        self,
        level: float = 0.95,
        target: TargetName = "covariance",
        *,
        method: IntervalMethod | None = None,
        simultaneous: bool = False,
        n_resamples: int = 1999,
        rng: Seed = None,
    ) -> ConfidenceInterval:
        """Give each entry an interval, on the log scale for variances, Fisher's for correlations.

        Parameters
        ----------
        level : float
            The chance of covering the truth.
        target : {"covariance", "correlation", "partial_correlation"}
            The matrix.
        method : {"asymptotic", "widened", "bootstrap"}, optional
            The Gaussian limit of Theorem 1; that limit widened for skew and heavy tails; or
            the studentised bootstrap of subjects. For single entries the default is the
            paper's "asymptotic", but "widened" covers better. For simultaneous intervals the
            default is "bootstrap".
        simultaneous : bool
            Whether ``level`` is the chance that all entries are covered at once.
        n_resamples : int
            For the bootstrap, and for the draws of the limit that simultaneous intervals need.
        rng : seed or Generator, optional
            The source of randomness.

        Returns
        -------
        ConfidenceInterval
            The matrices ``low`` and ``high``.

        References
        ----------
        P. Hall, "On the removal of skewness by transformation", Journal of the Royal
        Statistical Society B 54 (1992), for "widened".
        """
        entries = self._entries(target)
        ends = checked_interval(
            entries, self.panel.components, level, method, simultaneous, n_resamples, rng
        )
        factor = self._factor(entries.target)
        low, high = (self._frame(entries.unpack(end) * factor) for end in ends)
        return ConfidenceInterval(low, high, self._matrix(entries.target), level)

    def test_zero(self, adjust: str = "holm", *, target: TargetName = "covariance") -> pd.DataFrame:
        """Test that each entry off the diagonal is zero.

        Parameters
        ----------
        adjust : str
            A method of ``statsmodels.stats.multitest.multipletests``, such as "fdr_bh".
        target : {"covariance", "correlation", "partial_correlation"}
            The matrix. Correlations are tested on Fisher's scale, as their intervals are made.

        Returns
        -------
        DataFrame
            One row for each pair of components.
        """
        table = self._table(target, 0.95, "asymptotic", diagonal=False).drop(
            columns=["low", "high"]
        )
        table["pvalue_adjusted"] = adjusted(table["pvalue"].to_numpy(), adjust)
        return table

    def to_frame(
        self,
        level: float = 0.95,
        target: TargetName = "covariance",
        *,
        method: Literal["asymptotic", "widened"] = "asymptotic",
    ) -> pd.DataFrame:
        """A tidy table of the entries, with their errors, tests of zero and intervals.

        Parameters
        ----------
        level : float
            The intervals' level.
        target : {"covariance", "correlation", "partial_correlation"}
            The matrix.
        method : {"asymptotic", "widened"}
            As in `confidence_interval`. "widened" gives the numbers of `summary`.

        Returns
        -------
        DataFrame
            One row for each distinct entry.
        """
        return self._table(target, level, method).reset_index()

    def summary(
        self, level: float = 0.95, *, method: Literal["asymptotic", "widened"] = "widened"
    ) -> CovarianceSummary:
        """Estimates, standard errors, tests and intervals, with notes on their assumptions.

        Parameters
        ----------
        level : float
            The intervals' level.
        method : {"widened", "asymptotic"}
            As in `confidence_interval`.

        Returns
        -------
        CovarianceSummary
            It prints as text, and has ``as_html`` and ``as_latex``.
        """
        panel, moments = self.panel, self._moments
        tables = {name: self._table(name, level, method) for name in ("covariance", "correlation")}
        notes = [
            described.theorem_note(panel, moments),
            *(caution.pieces for caution in self._cautions),
            *described.assumptions(panel, moments, self.adjust),
            *described.interval_notes(moments, method),
            ("P-values test for zero, and are not adjusted. A correlation's t is on Fisher's "
             "scale, like its interval.",),
        ]  # fmt: skip
        facts = described.facts(panel, moments, self.ddof, self.adjust)
        facts["Intervals"] = f"{100 * level:g}%, {method}, entry by entry"
        return CovarianceSummary(
            "Wasserstein Covariance Results", facts, tables, [*map(spell, notes)]
        )

    @cached_property
    def _known_entries(self) -> dict[str, Entries]:
        return {}

    def _entries(self, name: str) -> Entries:
        target = self._defined(get_target(name))
        if self._moments.n_units < 3:
            kind = "subjects" if self.panel.clusters is None else "clusters"
            raise InputError(f"Standard errors need at least three {kind}: two contribute equally.")
        return self._known_entries.setdefault(name, Entries.upper(self._moments, target))

    def _table(self, target: str, level: float, method: str, diagonal: bool = True) -> pd.DataFrame:
        entries = self._entries(target)
        table = entry_table(
            entries, self.panel.components, level, method, self._factor(entries.target)
        )
        kept = diagonal and not entries.target.unitless
        return table.iloc[np.flatnonzero(kept | (entries.rows != entries.columns))]
