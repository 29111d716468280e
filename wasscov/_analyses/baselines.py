"""Other summaries of a distribution, whose ordinary covariance the paper compares with."""

from collections.abc import Callable

import numpy as np

from wasscov._distributions.levels import interpolate
from wasscov._panel.panel import DensityPanel
from wasscov._utils.errors import InputError
from wasscov._utils.types import Array

_LQD_LEVELS = np.linspace(0.01, 0.99, 50)


def _mean(panel: DensityPanel) -> Array:
    return np.asarray(panel.quantiles @ panel.weights)[..., None]


def _median(panel: DensityPanel) -> Array:
    return interpolate(panel.quantiles, panel.levels, np.array([0.5]))


def _sd(panel: DensityPanel) -> Array:
    squares = [
        (cells - mean) ** 2 @ panel.weights
        for cells, mean in zip(panel.quantiles, _mean(panel), strict=True)
    ]
    return np.asarray(np.sqrt(squares)[..., None])


def _log_quantile_density(panel: DensityPanel) -> Array:
    rises = np.diff(interpolate(panel.quantiles, panel.levels, _LQD_LEVELS))
    if (flat := (rises <= 0).any(axis=2)).any():
        raise InputError(f"{panel._axes.cell(int(flat.argmax()))} has a point mass, so no LQD.")
    return np.asarray(np.log(rises / np.diff(_LQD_LEVELS)))


#: Each baseline's summary, and the estimator whose panel it summarises.
BASELINES: dict[str, tuple[Callable[[DensityPanel], Array], str]] = {
    "mean": (_mean, "empirical"),
    "median": (_median, "empirical"),
    "sd": (_sd, "empirical"),
    "lqd": (_log_quantile_density, "boundary_kde"),
}
