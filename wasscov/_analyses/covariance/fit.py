"""How do the distributions vary together? The Wasserstein covariance matrix of a panel."""

from collections.abc import Hashable
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from wasscov._analyses.checks.data import announce, data_cautions, matrix_cautions
from wasscov._analyses.checks.neighbours import series_cautions
from wasscov._analyses.checks.ruling import variance_shares
from wasscov._analyses.covariance import summary as described
from wasscov._analyses.covariance.autocorrelation import autocorrelations
from wasscov._analyses.covariance.entry_comparison import Entry, EntryComparison, compare_entries
from wasscov._analyses.covariance.intervals import (
    ConfidenceInterval,
    checked_interval,
    entry_table,
    titled_html,
)
from wasscov._analyses.covariance.summary import CovarianceSummary
from wasscov._analyses.moments import moments_of
from wasscov._analyses.variation.decomposition import Decomposition, decompose
from wasscov._analyses.wasserstein_means import WassersteinMeans
from wasscov._distributions.distribution import check_levels, from_interval_means
from wasscov._moments.covariance import Moments
from wasscov._moments.entries import Entries, limit_draws
from wasscov._moments.multiple import zero_test
from wasscov._moments.targets import (
    CORRELATION,
    COVARIANCE,
    PARTIAL_CORRELATION,
    Target,
    TargetName,
    get_target,
)
from wasscov._panel.labels import locate
from wasscov._panel.panel import MEAN_CURVES, DensityPanel, check_distributions, check_panel
from wasscov._resampling.intervals import IntervalMethod
from wasscov._resampling.loop import adjusted
from wasscov._utils.errors import InferenceWarning, InputError, WasscovWarning, warn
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
    announce(panel, fit.cautions)
    return fit


@dataclass(frozen=True, eq=False, repr=False)
class CovarianceFit:
    """The result of `covariance`. Matrices are data frames labelled by component.

    Attributes
    ----------
    panel : DensityPanel
    ddof : int
    adjust : str or None
    """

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
        check_distributions(self.panel, "A mean distribution", MEAN_CURVES)
        pairs = zip(self._moments.residuals.mean, self.panel.support, strict=True)
        means = [from_interval_means(mean, self.panel.edges, bounds) for mean, bounds in pairs]
        return WassersteinMeans(self.panel.components, means)

    @property
    def reliability(self) -> "pd.Series[float]":
        """The share of each observed variance that is not sampling noise.

        It is measured if the panel has blocks or ``debias=True``, and is otherwise rough. It is
        NaN where it is unknown: for distributions that were given, for dependent observations
        whose blocks were not named, and where over a tenth of the cells have a single block or
        observation.
        """
        share = described.known_noise_share(self.panel, self._moments)
        signal = np.full(self._moments.p, np.nan)
        if share is not None and self.panel._noise.serial_correlation is None:
            signal = np.where(self._moments.varies, np.maximum(1 - share, 0), np.nan)
        return pd.Series(signal, self.panel.components, name="reliability")

    @property
    def n_pairs(self) -> pd.DataFrame:
        """The number of subjects behind each entry: those who have both of its cells."""
        return self._frame(self._moments.pairs.astype(int))

    @cached_property
    def cautions(self) -> list[WasscovWarning]:
        """What may make the matrices misleading, as it was warned of."""
        panel, moments = self.panel, self._moments
        return [*data_cautions(panel, {None: moments}), *matrix_cautions(panel, moments)]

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

    def autocorrelation(self, lags: int = 10) -> pd.DataFrame:
        """The Wasserstein correlation of each component with itself, some steps later in time.

        If the subjects' labels are dates or periods, a step is their spacing, such as a day, and
        a missing date is a gap. Otherwise it is one place in the panel's order. With ``adjust``,
        this is the autocorrelation of what the formula leaves unexplained.

        Parameters
        ----------
        lags : int
            The largest number of steps.

        Returns
        -------
        DataFrame
            A row for each lag from 1, and a column for each component; NaN where too few pairs of
            subjects are that far apart. ``attrs["step"]`` names the step.

        Examples
        --------
        >>> import wasscov as wc
        >>> seesaw = wc.from_quantiles([[[0, 1]], [[2, 3]]] * 5, components=["a"])
        >>> wc.covariance(seesaw).autocorrelation(2)["a"].round(6).tolist()
        [-0.9, 0.8]
        """
        return autocorrelations(self.panel, self._moments, lags)[0]

    def decompose(self) -> Decomposition:
        """Split the matrix into what is due to location, to spread and to shape.

        Returns
        -------
        Decomposition
            The matrices ``location``, ``spread`` and ``shape``, which add up to `covariance`.
        """
        factor = self._factor(COVARIANCE)
        return decompose(self.panel, self._moments, factor, self._heading, self._series_cautions)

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
        for batch, products in self._moments.subject_matrices():
            matrices[batch] = products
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
        warn(*self._series_cautions)
        factor = self._factor(COVARIANCE) * moments.error_factor * moments.n**0.5 / moments.n_units
        deviations = [
            (matrices - moments.covariance) * factor for _, matrices in moments.unit_matrices()
        ]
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
        warn(*self._series_cautions)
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
        warn(*self._series_cautions)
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
        ends, cautions = checked_interval(
            entries, self.panel.components, level, method, simultaneous, n_resamples, rng
        )
        factor = self._factor(entries.target)
        low, high = (self._frame(entries.unpack(end) * factor) for end in ends)
        warn(*(cautions := [*self._series_cautions, *cautions]))
        return ConfidenceInterval(low, high, self._matrix(entries.target), level, cautions)

    def test_zero(
        self,
        adjust: str = "holm",
        *,
        target: TargetName = "covariance",
        multiplicity: str | None = None,
    ) -> pd.DataFrame:
        """Test that each entry off the diagonal is zero, allowing for the number of tests.

        Parameters
        ----------
        adjust : str
            Another name for ``multiplicity``. Everywhere else, ``adjust`` is a formula.
        target : {"covariance", "correlation", "partial_correlation"}
            The matrix. With few subjects, "correlation" has far more power. Its test is Student's,
            with the number of normal subjects that the data are worth. A partial correlation must
            also pass the jackknife's test.
        multiplicity : str, optional
            How ``pvalue_adjusted`` is made: "holm", the default, or another method of
            ``statsmodels.stats.multitest.multipletests``, such as "fdr_bh".

        Returns
        -------
        DataFrame
            One row for each pair of components.
        """
        if multiplicity is not None and adjust not in ("holm", multiplicity):
            raise InputError("adjust is another name for multiplicity. Give only multiplicity.")
        entries = self._entries(target)
        table = self._table(target, 0.95, "asymptotic", diagonal=False)[["estimate", "std_error"]]
        t, pvalues = (x[entries.rows != entries.columns] for x in zero_test(entries))
        warn(*self._series_cautions)
        return table.assign(
            t=t, pvalue=pvalues, pvalue_adjusted=adjusted(pvalues, multiplicity or adjust)
        )

    def compare_entries(
        self, first: Entry, second: Entry, target: TargetName = "covariance", *, level: float = 0.95
    ) -> EntryComparison:
        """Test whether two entries of the matrix differ, and give their difference an interval.

        The entries come from the same subjects, so their own intervals can overlap even when
        they clearly differ. The standard error is the jackknife's, and the interval reaches
        further on the side away from zero if the estimate is skewed.

        Parameters
        ----------
        first, second : pair of labels
            Each entry's row and column, such as ``("a", "b")``. A variance is ``("a", "a")``.
        target : {"covariance", "correlation", "partial_correlation"}
            The matrix. Covariances can be compared only if they have the same units.
        level : float
            The interval's level.

        Returns
        -------
        EntryComparison
            ``difference``, which is the first less the second, ``low``, ``high`` and ``pvalue``.

        Examples
        --------
        >>> import wasscov as wc
        >>> panel = wc.datasets.simulate(60, 3, 500, rng=0).panel(components=["a", "b", "c"])
        >>> test = wc.covariance(panel).compare_entries(("a", "b"), ("a", "c"), "correlation")
        >>> test.low < test.difference < test.high
        True
        """
        entries, labels = self._entries(target), self.panel.components
        warn(*self._series_cautions)
        return compare_entries(entries, labels, first, second, level, self._factor(entries.target))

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
        warn(*self._series_cautions)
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
        warn(*self._series_cautions)
        notes = [
            described.theorem_note(panel, moments),
            *(caution.pieces for caution in [*self.cautions, *self._series_cautions]),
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
    def _moments(self) -> Moments:
        return self._given or moments_of(self.panel, self.adjust)

    @cached_property
    def _series_cautions(self) -> list[InferenceWarning]:
        """They concern errors, intervals and tests, and not the matrices."""
        return series_cautions(self.panel, self.adjust)

    def _defined(self, target: Target) -> Target:
        if target.needs_inverse and np.isnan(target.value(self._moments.covariance)).any():
            raise InputError(
                f"A {target.title} needs a positive definite covariance matrix, and this one is "
                "singular, indefinite or partly undefined. Select fewer components."
            )
        return target

    def _matrix(self, target: Target) -> pd.DataFrame:
        matrix = self._defined(target).reported(self._moments)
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

    @property
    def _heading(self) -> str:
        adjusted_for = "" if self.adjust is None else f", adjusted for {self.adjust}"
        return f"Wasserstein covariance of {self._moments.n:,} subjects{adjusted_for}"

    def __repr__(self) -> str:
        table = self.covariance.to_string(float_format="{:.5g}".format, max_rows=12, max_cols=8)
        return f"{self._heading}\n{table}"

    def _repr_html_(self) -> str:
        return titled_html(self._heading, self.covariance)
