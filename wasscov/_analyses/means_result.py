"""The result of a test of equal means, with what it says of each component and pair of groups."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from wasscov._analyses.effect_cautions import effect_notes
from wasscov._analyses.effects import Effects, component_table
from wasscov._analyses.summary import Summary
from wasscov._analyses.wasserstein_means import WassersteinMeans
from wasscov._distributions.distribution import from_interval_means
from wasscov._resampling.loop import adjusted
from wasscov._resampling.wild import WildTest
from wasscov._utils.errors import WasscovWarning
from wasscov._utils.messages import quoted
from wasscov._utils.types import Array

_OUTCOMES = ("statistic", "pvalue", "mc_error")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class MeanComparison:
    """The result of `compare_means`.

    Attributes
    ----------
    statistic : float
        The mean of the components' statistics. It is near one if the groups are alike.
    pvalue : float
        (1 + the number of resamples at least as extreme) / (1 + n_resamples).
    mc_error : float
        The standard error of the p-value that is due to the finite number of resamples.
    null_distribution : ndarray of shape (n_resamples,)
    adjust : str or None
    paired : bool
        Whether the groups were compared within clusters.
    """

    statistic: float
    pvalue: float
    mc_error: float
    null_distribution: Array
    adjust: str | None
    paired: bool
    _sizes: Mapping[Any, int]
    _pairs: pd.DataFrame
    _contrasts: Array
    _effects: Effects
    _test: WildTest
    _cautions: Sequence[WasscovWarning]

    @property
    def components(self) -> pd.DataFrame:
        """The test of each component alone, labelled by component.

        ``pvalue_adjusted`` is Westfall and Young's: it bounds the chance of any false finding,
        and allows for the components' dependence.
        """
        return component_table(self._test, self._effects.panel.components)

    @property
    def pairwise(self) -> pd.DataFrame:
        """The test of each pair of groups, with Holm's family-wise adjustment."""
        return self._pairwise.copy()

    @property
    def differences(self) -> pd.DataFrame:
        """The size of each difference: one row for each pair of groups and component.

        ``distance`` is the root mean square of the difference between their mean quantile
        functions, which is their Wasserstein distance. ``shift`` is the average of group a less
        that of group b, and ``std_error`` is the shift's.
        """
        return self._effects.sizes(self._contrasts, self._pairs)

    @property
    def means(self) -> dict[Any, WassersteinMeans]:
        """Each group's Wasserstein means; with ``adjust``, at the average of the covariates."""
        effects, panel, count = self._effects, self._effects.panel, len(self._sizes)
        found: list[list[Any]] = [[] for _ in range(count)]
        for j, fit in enumerate(effects.fits):
            columns = np.tile(fit.centre, (count, 1))
            columns[:, : count - 1] = np.eye(count)[:, 1:]
            for own, curve in zip(found, effects.predict(j, columns), strict=True):
                own.append(from_interval_means(curve, panel.edges, panel.support[j]))
        return {
            label: WassersteinMeans(panel.components, own)
            for label, own in zip(self._sizes, found, strict=True)
        }

    def bands(
        self, level: float = 0.95, *, joint: bool = False, at: ArrayLike | None = None
    ) -> pd.DataFrame:
        """Where the groups differ: a's mean quantile function less b's, with a band around it.

        Parameters
        ----------
        level : float
            The chance that a band holds its curve at all the quantile levels at once.
        joint : bool
            Make ``level`` the chance that the bands of all pairs and components do so.
        at : array_like, optional
            The quantile levels; by default 0.01, 0.02, ..., 0.99.

        Returns
        -------
        DataFrame
            ``estimate``, ``std_error``, ``low`` and ``high``, in one row for each pair of groups,
            component and quantile level.
        """
        return self._effects.bands(self._contrasts, self._pairs, level, joint, at)

    def to_frame(self) -> pd.DataFrame:
        """The overall test as a tidy table.

        Returns
        -------
        DataFrame
            One row, with the settings, the statistic and the p-value.
        """
        names = ("adjust", "paired", *_OUTCOMES)
        return pd.DataFrame([{name: getattr(self, name) for name in names}])

    def summary(self) -> Summary:
        """The tests of all components, of each, and of each pair of groups, and the differences.

        Returns
        -------
        Summary
            It prints as text, and has ``as_html`` and ``as_latex``.
        """
        pairs = ["group_a", "group_b"]
        tables = {
            "components": self.components,
            "groups": self.pairwise.set_index(pairs).iloc[: None if len(self._sizes) > 2 else 0],
            "differences": self.differences.set_index([*pairs, "component"]),
        }
        notes = [*map(str, self._cautions), *effect_notes(self._effects)]
        notes.append(
            "A distance is the Wasserstein distance between two groups' means. A shift is the "
            "first's average less the second's, and the standard error is the shift's."
        )
        if self.paired:
            notes.append("The groups are compared within clusters, so those with one add little.")
        return Summary(self._title, self._facts, tables, notes)

    @cached_property
    def _pairwise(self) -> pd.DataFrame:
        outcomes = [self._test.overall]
        if len(self._pairs) > 1:
            outcomes = [self._effects.test(row[None]).overall for row in self._contrasts]
        table = self._pairs.copy()
        for name in _OUTCOMES:
            table[name] = [getattr(outcome, name) for outcome in outcomes]
        table["pvalue_adjusted"] = adjusted(table["pvalue"].to_numpy(), "holm")
        return table

    @property
    def _title(self) -> str:
        sizes = ", ".join(f"{quoted(label)} (n = {n:,})" for label, n in self._sizes.items())
        adjusted_for = "" if self.adjust is None else f", adjusted for {self.adjust}"
        test = "Paired test" if self.paired else "Test"
        return f"{test} of equal Wasserstein means in {sizes}{adjusted_for}"

    @property
    def _facts(self) -> dict[str, str]:
        return self._effects.facts() | {
            "Statistic": f"{self.statistic:.5g}",
            "P-value": f"{self.pvalue:.4g}",
            "Monte Carlo error": f"{self.mc_error:.2g}",
        }

    def __repr__(self) -> str:
        return (
            f"{self._title}\n  wild bootstrap, {len(self.null_distribution):,} resamples\n"
            f"  statistic = {self.statistic:.5g}, p = {self.pvalue:.4g} "
            f"(Monte Carlo error {self.mc_error:.2g})"
        )

    def _repr_html_(self) -> str:
        tables = {"components": self.components}
        return Summary(self._title, self._facts, tables, [*map(str, self._cautions)]).as_html()
