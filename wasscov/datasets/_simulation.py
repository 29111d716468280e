"""Location-scale panels, whose Wasserstein covariance is known."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from wasscov._build.samples import from_samples
from wasscov._distributions.levels import level_edges, midpoints
from wasscov._panel.axes import Axes
from wasscov._panel.panel import DensityPanel
from wasscov._utils.errors import InputError
from wasscov._utils.types import Array, Seed
from wasscov._utils.validation import (
    as_floats,
    as_generator,
    check_choice,
    check_count,
    check_positive,
)

_SHAPES = ("normal", "uniform", "exponential", "bimodal")


@dataclass(frozen=True, eq=False, repr=False)
class Simulation:
    """The result of `simulate`.

    Attributes
    ----------
    samples : ndarray of shape (n, p, N)
    locations, scales : ndarray of shape (n, p)
        The mean and standard deviation of each true distribution.
    covariance : DataFrame
        The population's Wasserstein covariance matrix.
    shape : str
    """

    samples: Array
    locations: Array
    scales: Array
    covariance: pd.DataFrame
    shape: str

    def panel(self, **options: Any) -> DensityPanel:
        """The panel estimated from the samples.

        Parameters
        ----------
        **options
            Options of `from_samples`.

        Returns
        -------
        DensityPanel
            What a study would have: an estimate in each cell.
        """
        return from_samples(self.samples, **options)

    def true_panel(self) -> DensityPanel:
        """The panel of the true distributions, with no sampling noise.

        Returns
        -------
        DensityPanel
            What those estimates aim at.
        """
        (n, p), edges = self.locations.shape, level_edges()
        standard = _standard_quantile(self.shape, midpoints(edges))
        standard -= standard @ np.diff(edges)
        standard /= np.sqrt(standard**2 @ np.diff(edges))
        return DensityPanel(
            quantiles=self.locations[..., None] + self.scales[..., None] * standard,
            edges=edges,
            support=np.tile([-np.inf, np.inf], (p, 1)),
            _axes=Axes.build(n, p, None, None, None),
        )

    def __repr__(self) -> str:
        return "<Simulation of {} subjects × {} components × {} observations>".format(
            *self.samples.shape
        )


def simulate(
    n_subjects: int = 100,
    n_components: int = 3,
    n_observations: int = 200,
    *,
    correlation: float | ArrayLike = 0.6,
    location_sd: float | ArrayLike = 0.5,
    scale_sd: float = 0.2,
    shape: Literal["normal", "uniform", "exponential", "bimodal"] = "normal",
    tail_df: float | None = None,
    rng: Seed = None,
) -> Simulation:
    """Simulate distributions a + bZ, for which Σ = cov(a) + cov(b).

    Parameters
    ----------
    n_subjects, n_components, n_observations : int
        The shape (n, p, N) of the samples.
    correlation : float or (p, p) array_like
        The correlation of the locations a, and that of the log scales log b, between
        components. The two are independent of each other.
    location_sd : float or (p,) array_like
        The standard deviation of the locations, whose mean is zero.
    scale_sd : float
        The standard deviation of the scales, which are log-normal with mean one.
    shape : str
        The distribution of Z, which has mean zero and variance one.
    tail_df : float, optional
        Make the locations multivariate t with these degrees of freedom (over 2), at the same
        covariance. By default they are normal.
    rng : seed or Generator, optional
        The source of randomness.

    Returns
    -------
    Simulation
        The samples, with the true distributions and the population's Σ.

    Examples
    --------
    >>> float(simulate(location_sd=0.4, scale_sd=0.3, rng=1).covariance.loc[0, 0].round(6))
    0.25
    """
    n, p = check_count("n_subjects", n_subjects, 2), check_count("n_components", n_components)
    size = check_count("n_observations", n_observations)
    check_choice("shape", shape, _SHAPES)
    matrix = _correlation_matrix(correlation, p)
    spread = as_floats(location_sd, "location_sd")
    if spread.shape not in ((), (p,)) or not (np.isfinite(spread) & (spread >= 0)).all():
        raise InputError(f"location_sd (one number, or {p}) must be finite, and not negative.")
    if scale_sd != 0:
        check_positive("scale_sd, unless it is zero,", scale_sd)
    spread = np.broadcast_to(spread, p)

    generator = as_generator(rng)
    locations, log_scales = generator.multivariate_normal(
        np.zeros(p), matrix, (2, n), method="eigh"
    )
    if tail_df is not None:
        check_positive("tail_df − 2", check_positive("tail_df", tail_df) - 2)
        locations *= np.sqrt((tail_df - 2) / generator.chisquare(tail_df, (n, 1)))
    locations *= spread
    log_variance = np.log1p(scale_sd**2)
    scales = np.exp(np.sqrt(log_variance) * log_scales - log_variance / 2)
    samples = np.empty((n, p, size))
    for i in range(n):
        standard = _standard_quantile(shape, generator.random((p, size)))
        samples[i] = locations[i, :, None] + scales[i, :, None] * standard
    truth = matrix * np.outer(spread, spread) + np.expm1(log_variance * matrix)
    return Simulation(samples, locations, scales, pd.DataFrame(truth), shape)


def _correlation_matrix(correlation: float | ArrayLike, p: int) -> Array:
    matrix = as_floats(correlation, "correlation")
    if matrix.ndim == 0:
        matrix = np.where(np.eye(p, dtype=bool), 1.0, matrix)
    valid = matrix.shape == (p, p) and np.allclose(matrix, matrix.T)
    if not valid or not np.allclose(np.diag(matrix), 1) or np.linalg.eigvalsh(matrix)[0] < -1e-10:
        raise InputError(f"correlation must give a valid {p} × {p} correlation matrix.")
    return matrix


def _standard_quantile(shape: str, t: Array) -> Array:
    from scipy.special import ndtr, ndtri

    if shape == "uniform":
        return np.asarray((t - 0.5) * np.sqrt(12))
    if shape == "exponential":
        return np.asarray(-np.log1p(-t) - 1)
    if shape == "bimodal":
        x = np.linspace(-3, 3, 2001)
        return np.asarray(
            np.interp(t, (ndtr((x + 12 / 13) * 2.6) + ndtr((x - 12 / 13) * 2.6)) / 2, x)
        )
    return np.asarray(ndtri(np.maximum(t, 1e-300)))
