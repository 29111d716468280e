"""How do they vary together along years or hours? The covariance kernel of a panel."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from wasscov._analyses.checks.data import announce
from wasscov._analyses.covariance.fit import CovarianceFit
from wasscov._analyses.covariance.intervals import ConfidenceInterval, checked_interval
from wasscov._distributions.distribution import Distribution, from_interval_means
from wasscov._moments.entries import Entries
from wasscov._moments.kernel import eigenfunctions, evaluate
from wasscov._moments.matrices import inverse_sd
from wasscov._moments.targets import COVARIANCE, TargetName
from wasscov._panel.index import ContinuousIndex
from wasscov._panel.panel import MEAN_CURVES, DensityPanel, check_distributions
from wasscov._resampling.intervals import IntervalMethod
from wasscov._utils.errors import InputError, warn
from wasscov._utils.types import Array, Seed
from wasscov._utils.validation import check_count


def kernel(panel: DensityPanel, *, ddof: int = 0, adjust: str | None = None) -> "CovarianceKernel":
    """Estimate the Wasserstein covariance kernel Σ(y, z) of components that lie along an index.

    The components may be numbers, dates, times of day or intervals, evenly spaced or not.
    Between them the kernel is bilinear. If each subject goes round a day, week or year more
    than once, the kernel's end joins its beginning.

    Parameters
    ----------
    panel : DensityPanel
        The distributions.
    ddof : int
        As in `covariance`.
    adjust : str, optional
        As in `covariance`.

    Returns
    -------
    CovarianceKernel
        A function of two points of the index.

    References
    ----------
    A. Petersen and H.-G. Müller, "Wasserstein covariance for multiple random densities",
    Biometrika 106 (2019), equation (11) and Theorem 2.

    Examples
    --------
    >>> import wasscov as wc
    >>> panel = wc.from_quantiles([[[0, 1], [0, 1]], [[2, 3], [6, 7]]], components=[1990, 2000])
    >>> round(float(wc.kernel(panel)(1990, 1995)), 9)
    2.0
    """
    result = CovarianceKernel(CovarianceFit(panel, ddof=ddof, adjust=adjust))
    announce(panel, result.fit.cautions)
    return result


@dataclass(frozen=True, eq=False)
class Spectrum:
    """The eigenvalues of a kernel, largest first, and its eigenfunctions.

    Attributes
    ----------
    values : ndarray
    functions : DataFrame
        A row for each component and a column for each eigenvalue. The functions are linear
        between the components, and orthonormal over the index in its own units.
    """

    values: Array
    functions: pd.DataFrame


@dataclass(frozen=True, eq=False, repr=False)
class CovarianceKernel:
    """The result of `kernel`. Call it at points y and z, which broadcast.

    Attributes
    ----------
    fit : CovarianceFit
        The matrix at the components, with its intervals.
    """

    fit: CovarianceFit

    def __post_init__(self) -> None:
        _ = self._axis  # refuses components that lie along no index

    @property
    def index(self) -> Array:
        """The components as increasing numbers.

        Dates are days since 1970. Parts of a day are hours, and parts of a week or year are
        days from its start. An interval stands at its middle.
        """
        return self._axis.grid.points.copy()

    def __call__(self, y: Any, z: Any) -> Array:
        """Evaluate the kernel Σ(y, z).

        Parameters
        ----------
        y, z : array_like
            Points of the index, which broadcast.

        Returns
        -------
        ndarray
            The covariances, in the broadcast shape.
        """
        axis = self._axis
        value: Array = evaluate(self._matrix, axis.grid, axis.locate(y), axis.locate(z))[()]
        return value

    def correlation(self, y: Any, z: Any) -> Array:
        """The correlation kernel Σ(y, z) / √{Σ(y, y) Σ(z, z)}.

        Parameters
        ----------
        y, z : array_like
            Points of the index, which broadcast.

        Returns
        -------
        ndarray
            Between −1 and 1, in the broadcast shape.
        """
        scale = inverse_sd(self(y, y)) * inverse_sd(self(z, z))
        value: Array = np.clip(self(y, z) * scale, -1, 1)
        return value

    def mean(self, y: Any) -> Distribution:
        """The Wasserstein mean at one point; between components, on the geodesic.

        Parameters
        ----------
        y : scalar
            A point of the index.

        Returns
        -------
        Distribution
            The mean distribution at ``y``.
        """
        if np.ndim(y):
            raise InputError("mean takes one point of the index; mean_surface takes many.")
        check_distributions(self.fit.panel, "A mean distribution", MEAN_CURVES)
        panel, means, axis = self.fit.panel, self.fit._moments.residuals.mean, self._axis
        (below, a), (above, b) = axis.grid.neighbours(axis.locate(y))
        j, k = axis.order[[below, above]]
        ends = panel.support[[j, k]]
        support = np.array([ends[:, 0].min(), ends[:, 1].max()])
        return from_interval_means(a * means[j] + b * means[k], panel.edges, support)

    def mean_surface(self, x: ArrayLike, y: Any = None) -> Array:
        """The mean density f(x; y).

        Parameters
        ----------
        x : array_like
            Values of the data.
        y : array_like, optional
            Points of the index; by default the components.

        Returns
        -------
        ndarray
            A row for each y.
        """
        points = self.index if y is None else np.ravel(y)
        return np.array([self.mean(point).pdf(x) for point in points])

    def eigen(self, count: int | None = None) -> Spectrum:
        """Solve ∫ Σ(y, z) φ(z) dz = λ φ(y), exactly for this kernel.

        Parameters
        ----------
        count : int, optional
            How many solutions to keep; by default all.

        Returns
        -------
        Spectrum
            The eigenvalues λ, largest first, and the functions φ.
        """
        self.fit._whole_matrix("eigen")
        values, functions = eigenfunctions(self._matrix, self._axis.grid)
        kept = slice(None if count is None else check_count("count", count))
        return Spectrum(values[kept], pd.DataFrame(functions[:, kept], index=self._labels))

    def confidence_band(
        self, level: float = 0.95, target: TargetName = "covariance", **options: Any
    ) -> ConfidenceInterval:
        """Surfaces, given at the components, that cover the whole kernel at once.

        Parameters
        ----------
        level : float
            The chance of covering the whole kernel.
        target : {"covariance", "correlation", "partial_correlation"}
            The kernel.
        **options
            As in `CovarianceFit.confidence_interval`.

        Returns
        -------
        ConfidenceInterval
            The surfaces ``low`` and ``high``.
        """
        return self.fit.confidence_interval(level, target, **{"simultaneous": True, **options})

    def variance_band(
        self,
        level: float = 0.95,
        *,
        simultaneous: bool = True,
        method: IntervalMethod | None = None,
        n_resamples: int = 1999,
        rng: Seed = None,
    ) -> pd.DataFrame:
        """The variance Σ(y, y) along the index, with its confidence band.

        Parameters
        ----------
        level : float
            The chance of covering the truth.
        simultaneous : bool
            Whether that is the chance for all components at once, or for each alone.
        method : {"asymptotic", "widened", "bootstrap"}, optional
            As in `CovarianceFit.confidence_interval`.
        n_resamples : int
            For the bootstrap, and for simultaneous bands.
        rng : seed or Generator, optional
            The source of randomness.

        Returns
        -------
        DataFrame
            The ``variance``, ``low`` and ``high`` of each component.
        """
        order = self._axis.order
        entries = Entries(self.fit._moments, COVARIANCE, order, order)
        ends, cautions = checked_interval(
            entries, self.fit.panel.components, level, method, simultaneous, n_resamples, rng
        )
        warn(*self.fit._series_cautions, *cautions)
        table = np.array([entries.estimate, *ends]) * self.fit._factor(COVARIANCE)[order, order]
        return pd.DataFrame(table.T, self._labels, ["variance", "low", "high"])

    @cached_property
    def _axis(self) -> ContinuousIndex:
        return ContinuousIndex(self.fit.panel._axes)

    @cached_property
    def _matrix(self) -> Array:
        return self.fit.covariance.to_numpy()[np.ix_(self._axis.order, self._axis.order)]

    @property
    def _labels(self) -> pd.Index:
        return self.fit.panel.components[self._axis.order]

    def __repr__(self) -> str:
        wraps = f", round the {self._axis.period}" if self._axis.grid.period else ""
        return (
            f"<Wasserstein covariance kernel on {len(self.index)} points {self._axis.ends}{wraps}>"
        )
