"""The linear model behind `compare_means` and `regress`."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from wasscov._distributions.distribution import check_levels
from wasscov._distributions.levels import interpolate
from wasscov._distributions.projection import nearest_quantiles
from wasscov._moments.least_squares import LeastSquares, fit_components
from wasscov._panel.panel import DensityPanel, present_cells
from wasscov._resampling.bands import largest_t
from wasscov._resampling.wild import Ratio, WildTest, wild_test
from wasscov._utils.errors import InputError
from wasscov._utils.messages import Option
from wasscov._utils.types import Array
from wasscov._utils.validation import check_level

_PERCENTILES = np.arange(1, 100) / 100
_MOST_BAND_RESAMPLES = 1999


@dataclass(frozen=True, eq=False)
class Effects:
    """A panel's quantile functions, fitted on ``columns`` of shape (n, q) and a constant.

    Every test and band starts again from ``seed``, so that none depends on which came before.
    """

    panel: DensityPanel
    columns: Array
    paired: bool
    n_resamples: int
    seed: int

    @cached_property
    def fits(self) -> list[LeastSquares]:
        clusters = None if self.panel.clusters is None else np.asarray(self.panel.clusters.codes)
        return fit_components(self.columns, clusters, present_cells(self.panel), self.paired)

    @property
    def n_units(self) -> int:
        clusters = self.panel.clusters
        return len(self.columns if clusters is None else clusters.categories)

    def curves(self, j: int) -> Array:
        """Component j's quantile functions, in the order that its fit needs."""
        return np.asarray(self.panel.quantiles[self.fits[j].rows, j])

    def test(self, contrasts: Array) -> WildTest:
        root = np.sqrt(self.panel.weights)
        ratios = (Ratio(fit, self.curves(j) * root, contrasts) for j, fit in enumerate(self.fits))
        return wild_test(ratios, self.n_units, self.n_resamples, np.random.default_rng(self.seed))

    def testable(self, contrasts: Array) -> Array:
        return np.asarray(np.all([fit.testable(contrasts) for fit in set(self.fits)], axis=0))

    def predict(self, j: int, columns: Array) -> Array:
        """Shape (rows, m): component j's valid quantile functions at these rows of columns."""
        fit, curves = self.fits[j], self.curves(j)
        found = fit.directions(columns - fit.centre) @ (fit.basis.T @ fit.centred(curves))
        found += curves.mean(axis=0)
        return nearest_quantiles(found, self.panel.weights, self.panel.support[j])

    def sizes(self, contrasts: Array, labels: pd.DataFrame) -> pd.DataFrame:
        """Each contrast's L² norm and its integral, with the latter's error, by component."""
        weights, found = self.panel.weights, np.empty((len(contrasts), len(self.fits), 3))
        for j, fit in enumerate(self.fits):
            coordinates, residuals = fit.split(self.curves(j))
            effects, averages = (
                fit.directions(contrasts) @ coordinates,
                residuals @ weights[:, None],
            )
            found[:, j, 0], found[:, j, 1] = np.sqrt(effects**2 @ weights), effects @ weights
            found[:, j, 2] = [fit.standard_error(averages, row)[0] for row in contrasts]
        found[~self.testable(contrasts), :, 2] = np.nan
        distance, shift, error = np.moveaxis(found[..., None], 2, 0)
        return self._tidy(labels, distance=distance, shift=shift, std_error=error)

    def bands(
        self,
        contrasts: Array,
        labels: pd.DataFrame,
        level: float,
        joint: bool,
        at: ArrayLike | None,
    ) -> pd.DataFrame:
        """Each contrast's curve in each component, with a band that holds all of it."""
        size = min(self.n_resamples, _MOST_BAND_RESAMPLES)
        rank = int(np.ceil(check_level(level) * (size + 1) - 1e-9))
        if rank > size:
            raise InputError(
                f"A band of level {level:g} is beyond {size:,} resamples. Lower the level",
                *([", or raise ", Option("n_resamples")] if size < _MOST_BAND_RESAMPLES else []),
                ".",
            )
        at = _PERCENTILES if at is None else check_levels(at).ravel()
        if not len(at):
            raise InputError("at must hold one or more quantile levels.")
        found = np.full((3, len(contrasts), len(self.fits), len(at)), np.nan)
        (estimates, errors, margins), residuals = found, []
        for j, fit in enumerate(self.fits):
            coordinates, own = fit.split(interpolate(self.curves(j), self.panel.levels, at))
            estimates[:, j] = fit.directions(contrasts) @ coordinates
            residuals.append((fit, own))
        largest = np.zeros((len(contrasts), len(self.fits), size))
        for k in np.flatnonzero(self.testable(contrasts)):
            errors[k] = [fit.standard_error(own, contrasts[k]) for fit, own in residuals]
            # The plain scores make bands too narrow where a few units weigh much.
            curves = [
                (fit.units, fit.jackknife_scores(own, contrasts[k])) for fit, own in residuals
            ]
            margins[k] = [np.linalg.norm(scores, axis=0) for _, scores in curves]
            largest[k] = largest_t(curves, self.n_units, size, np.random.default_rng(self.seed))
        if joint:
            largest = largest.max(axis=(0, 1), keepdims=True)
        margins *= np.sort(largest)[..., rank - 1, None]
        return self._tidy(
            labels,
            quantile_level=np.broadcast_to(at, estimates.shape),
            estimate=estimates,
            std_error=errors,
            low=estimates - margins,
            high=estimates + margins,
        )

    def facts(self) -> dict[str, str]:
        n, p, _ = self.panel.shape
        found, counts = {"Subjects": f"{n:,}"}, [len(fit.rows) for fit in self.fits]
        if self.panel.clusters is not None:
            found["Clusters"] = f"{self.n_units:,}"
        found["Components"] = f"{p:,}"
        if min(counts) < n:
            ends = dict.fromkeys(f"{count:,}" for count in (min(counts), max(counts)))
            found["Subjects behind a component"] = " to ".join(ends)
        errors = "robust (HC2)" if self.panel.clusters is None else "clustered (CR1)"
        return found | {"Standard errors": errors, "Resamples": f"{self.n_resamples:,}"}

    def _tidy(self, labels: pd.DataFrame, **values: Array) -> pd.DataFrame:
        """A row for each entry of ``values``, which have shape (contrasts, components, levels)."""
        k, j, _ = np.indices(next(iter(values.values())).shape).reshape(3, -1)
        columns: dict[Any, Any] = {name: own.array[k] for name, own in labels.items()}
        columns["component"] = self.panel.components[j]
        return pd.DataFrame(columns | {name: own.ravel() for name, own in values.items()})


def component_table(test: WildTest, components: pd.Index) -> pd.DataFrame:
    columns = {
        "statistic": [own.statistic for own in test.components],
        "pvalue": [own.pvalue for own in test.components],
        "pvalue_adjusted": test.adjusted,
    }
    return pd.DataFrame(columns, components)
