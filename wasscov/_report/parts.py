"""The analyses beyond the matrices, each with the tables that the JSON and CSV files share."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np
import pandas as pd

from wasscov._analyses.covariance.fit import CovarianceFit
from wasscov._analyses.effects.means import MeanComparison, compare_means
from wasscov._analyses.effects.regression import Regression, regress
from wasscov._analyses.variation.decomposition import Decomposition
from wasscov._analyses.variation.modes import Modes, modes
from wasscov._distributions.levels import interpolate
from wasscov._panel.panel import DensityPanel
from wasscov._report.settings import Settings
from wasscov._utils.errors import InputError

T = TypeVar("T")
#: Beyond this many groups, the pairs would take longer than all the rest.
_MOST_PAIRED_GROUPS = 12
_PERCENTILES = np.arange(1, 100) / 100


@dataclass(frozen=True, eq=False)
class Part(Generic[T]):
    """A result, its tables, and why any table is ``absent``."""

    result: T
    tables: dict[str, pd.DataFrame]
    absent: dict[str, InputError]


def means_part(panel: DensityPanel, settings: Settings) -> Part[MeanComparison]:
    found = compare_means(panel, adjust=settings.adjust, **settings.resampling)

    def for_pairs(table: Callable[[], pd.DataFrame]) -> pd.DataFrame:
        if len(found._sizes) > _MOST_PAIRED_GROUPS:
            raise InputError(
                f"With more than {_MOST_PAIRED_GROUPS} groups, the pairs of groups are not "
                "compared one by one. Analyse fewer groups at a time."
            )
        return table()

    return _tabulate(
        found,
        components=lambda: _by_component(found.components),
        differences=lambda: found.differences,
        pairwise=lambda: for_pairs(lambda: found.pairwise),
        bands=lambda: for_pairs(lambda: found.bands(settings.level)),
    )


def regression_part(panel: DensityPanel, formula: str, settings: Settings) -> Part[Regression]:
    found = regress(panel, formula, **settings.resampling)
    return _tabulate(
        found,
        tests=found.to_frame,
        components=found.components.reset_index,
        r_squared=lambda: _by_component(found.r_squared.to_frame()),
        effects=lambda: found.effects,
        bands=lambda: found.bands(settings.level),
    )


def decomposition_part(fit: CovarianceFit) -> Part[Decomposition]:
    found = fit.decompose()
    return _tabulate(found, shares=lambda: _by_component(found.shares), entries=found.to_frame)


def modes_part(panel: DensityPanel, settings: Settings) -> Part[Modes]:
    found = modes(panel, settings.n_modes, adjust=settings.adjust, standardize=settings.standardize)
    names = [f"mode_{k}" for k in found.explained.index]
    return _tabulate(
        found,
        shares=found.summary().tables["modes"].reset_index,
        composition=lambda: _by_component(found.composition.set_axis(names, axis=1)),
        scores=found.scores.set_axis(names, axis=1).rename_axis("subject").reset_index,
        curves=lambda: _mode_curves(found, panel),
    )


def _tabulate(result: T, **makers: Callable[[], pd.DataFrame]) -> Part[T]:
    tables, absent = {}, {}
    for name, make in makers.items():
        try:
            tables[name] = make()
        except InputError as error:
            absent[name] = error
    return Part(result, tables, absent)


def _by_component(table: pd.DataFrame) -> pd.DataFrame:
    return table.rename_axis("component").reset_index()


def _mode_curves(found: Modes, panel: DensityPanel) -> pd.DataFrame:
    """`Modes.to_frame` at the percentiles, where the other curves are given."""
    whole, m = found.to_frame(), len(panel.levels)
    table = whole.iloc[::m][["mode", "component"]]
    table = table.merge(pd.DataFrame({"quantile_level": _PERCENTILES}), how="cross")
    for name in ("mean", "change"):
        curves = whole[name].to_numpy().reshape(-1, m)
        table[name] = interpolate(curves, panel.levels, _PERCENTILES).ravel()
    return table
