"""Recordings: days of dependent readings, whose true matrix is known by quadrature."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.signal import lfilter
from scipy.special import ndtri
from tables import print_table

import wasscov as wc

CORRELATION, LOCATION_SD = 0.6, 0.5
READINGS, AUTOCORRELATION, DAILY_SHARE = 48, 0.95, 0.16
#: Each kind of reading rises with a normal variable of variance one about the cell's location.
SHAPES = {
    "smooth": lambda z: z,
    "skewed": lambda z: np.exp(z / 2),
    "zero-inflated": lambda z: np.maximum(z, 0),
    "two-peaked": lambda z: z + 3 * (z > 0),
    "ratings": lambda z: 1.0 * np.digitize(z, [-1.5, -0.5, 0.5, 1.5]),
}


def locations(n, rng):
    shared, own = rng.normal(size=(n, 1)), rng.normal(size=(n, 2))
    return LOCATION_SD * (np.sqrt(CORRELATION) * shared + np.sqrt(1 - CORRELATION) * own)


def recordings(centres, days, daily_share, rng):
    """Normal readings, of shape (n, 2, days · READINGS), and each one's day."""
    steps = rng.normal(size=(*centres.shape, days, READINGS))
    steps[..., 1:] *= np.sqrt(1 - AUTOCORRELATION**2)
    within = lfilter([1], [1, -AUTOCORRELATION], steps)
    daily = rng.normal(size=(len(centres), 1, days, 1))
    noise = np.sqrt(daily_share) * daily + np.sqrt(1 - daily_share) * within
    readings = centres[..., None] + noise.reshape(*centres.shape, -1)
    return readings, np.repeat(np.arange(days), READINGS)


def own_matrix(shape, centres):
    """The matrix of these subjects' true distributions."""
    curves = SHAPES[shape](centres[..., None] + ndtri((np.arange(1000) + 0.5) / 1000))
    curves -= curves.mean(axis=0)
    return np.einsum("ijt,ikt->jk", curves, curves) / (1000 * len(centres))


@cache
def true_matrix(shape):
    """The population's, by summing over a grid of the locations' shared and own parts."""
    z = ndtri((np.arange(400) + 0.5) / 400)
    grid = np.linspace(-5, 5, 161)
    weights = np.exp(-(grid**2) / 2) / np.exp(-(grid**2) / 2).sum()
    centres = LOCATION_SD * np.add.outer(grid * CORRELATION**0.5, grid * (1 - CORRELATION) ** 0.5)
    curves = SHAPES[shape](centres[..., None] + z)
    curves -= weights @ (weights @ curves)
    variance = weights @ (curves**2).mean(axis=2) @ weights
    covariance = weights @ ((weights @ curves) ** 2).mean(axis=1)
    return np.array([[variance, covariance], [covariance, variance]])


def correlation_of(matrix):
    return matrix[0, 1] / np.sqrt(matrix[0, 0] * matrix[1, 1])


@dataclass(frozen=True)
class BlockCell:
    """Errors against the same subjects' true matrix, and coverage of the population's."""

    shape: str
    days: int
    daily_share: float
    n: int = 200

    def run(self, rng):
        centres = locations(self.n, rng)
        readings, days = recordings(centres, self.days, self.daily_share, rng)
        panel = wc.from_samples(
            SHAPES[self.shape](readings),
            blocks=days,
            debias=True,
            estimator="boundary_kde" if self.shape in ("smooth", "skewed") else "empirical",
            resolution=512,
        )
        fit = wc.covariance(panel)
        own, truth = own_matrix(self.shape, centres), true_matrix(self.shape)
        plain = panel.quantiles.var(axis=0) @ panel.weights

        def covered(target, value):
            ends = fit.confidence_interval(target=target)
            return ((ends.low <= value) & (value <= ends.high)).to_numpy()

        entries = covered("covariance", truth)
        return {
            "uncorrected variance": (plain - np.diag(own)).mean() / truth[0, 0],
            "variance": (fit.variance - np.diag(own)).mean() / truth[0, 0],
            "correlation": fit.correlation.iloc[0, 1] - correlation_of(own),
            "variance covered": np.diag(entries).mean(),
            "covariance covered": entries[0, 1],
            "correlation covered": covered("correlation", correlation_of(truth))[0, 1],
        }


def block_table(evaluate):
    designs = [
        BlockCell(shape, days, share)
        for days in (8, 4, 2)
        for shape in SHAPES
        for share in (0, DAILY_SHARE)
    ]
    forms = ["+.0%", "+.1%", "+.3f", ".1%", ".1%", ".1%"]
    results = list(evaluate(designs))
    rows = [
        [str(cell.days), cell.shape, "yes" if cell.daily_share else "no"]
        + [format(value, form) for value, form in zip(found.values(), forms, strict=True)]
        for cell, found in zip(designs, results, strict=True)
    ]
    print_table("Blocks", ["days", "readings", "daily effect", *results[0]], rows)
