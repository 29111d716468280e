"""Real shapes: subjects drawn with replacement from the 365 days of the flights table.

A day is three airports' distributions of delays. The whole year's matrix is then the truth.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from study_cells import covered
from tables import print_table

import wasscov as wc

#: Each day is kept as the means of this many equal slices of its delays, in order.
SLICES = 64


@cache
def days():
    """Shape (365, 3, SLICES)."""
    cells = wc.datasets.load_flights().groupby(["date", "origin"])["dep_delay"]
    edges = np.linspace(0, 1, SLICES + 1)
    means = [wc.Distribution.from_sample(delays).quantile_means(edges) for _, delays in cells]
    return np.reshape(means, (-1, 3, SLICES))


def panel_of(cells):
    return wc.from_samples(cells, estimator="empirical", resolution=64)


@cache
def year():
    return wc.covariance(panel_of(days()))


@dataclass(frozen=True)
class RealIntervalCell:
    """Coverage of 95% intervals."""

    n: int

    def run(self, rng, methods=("asymptotic", "widened", "bootstrap")):
        fit, found = wc.covariance(panel_of(rng.choice(days(), self.n))), {}
        for target in ("covariance", "correlation"):
            truth, entries = (
                getattr(year(), target),
                np.triu_indices(3, int(target == "correlation")),
            )
            for method in methods:
                ends = fit.confidence_interval(
                    0.95, target, method=method, n_resamples=499, rng=rng
                )
                found[f"{target}, `{method}`"] = covered(ends, truth)[entries].mean()
        return found


def real_interval_table(evaluate):
    sizes = (15, 30, 100)
    results = list(evaluate(map(RealIntervalCell, sizes)))
    rows = [[name, *(f"{found[name]:.3f}" for found in results)] for name in results[0]]
    print_table("Intervals for real subjects", ["", *(f"n = {n}" for n in sizes)], rows)
