"""The result of a group test, with what it says of each pair of groups and each entry."""

import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from wasscov._analyses.summary import Summary
from wasscov._moments.covariance import Moments
from wasscov._moments.entries import Entries, difference_error, t_test
from wasscov._moments.widening import WidenedEntries
from wasscov._resampling.distances import Statistic
from wasscov._resampling.group_test import run_test
from wasscov._resampling.loop import Outcome, adjusted
from wasscov._utils.errors import InferenceWarning, WasscovWarning, warn
from wasscov._utils.messages import Option, quoted
from wasscov._utils.types import Array

_OUTCOMES = ("statistic", "pvalue", "mc_error")
#: In a smaller group, the Gaussian limit makes a correlation's standard error too small.
_FEW_FOR_CORRELATIONS = 30


@dataclass(frozen=True, eq=False)
class GroupTest:
    """A test that can be run on any of the groups."""

    statistic: Statistic
    method: str
    n_resamples: int
    batch: int | None

    def run(self, groups: Mapping[Any, Moments], rng: np.random.Generator) -> Outcome:
        outcome = run_test(groups, self.statistic, self.method, self.n_resamples, self.batch, rng)
        if count := outcome.n_undefined:
            advice = [
                " Use ",
                Option("distance", "sqrt"),
                f" or a {'larger ' * bool(self.statistic.ridge)}ridge.",
            ]
            warn(
                InferenceWarning(
                    f"In {count:,} of {self.n_resamples:,} resamples a matrix was singular or "
                    "indefinite, and the distance undefined. They count as at least as extreme as "
                    f"the data, so the p-value may be too large by {count / self.n_resamples:.2g}.",
                    *(advice if self.statistic.distance == "log" else []),
                )
            )
        return outcome


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class GroupComparison:
    """The result of `compare_groups`.

    Attributes
    ----------
    statistic : float
    pvalue : float
        (1 + the number of resamples at least as extreme) / (1 + n_resamples).
    mc_error : float
        The standard error of the p-value that is due to the finite number of resamples.
    null_distribution : ndarray of shape (n_resamples,)
    n_singular : int
        Resamples in which the distance was undefined. They count as extreme.
    target, distance, method : str
        With ``method="auto"``, the method is the one that was chosen.
    reason : str or None
        With ``method="auto"``, a sentence that says which method was chosen, and why.
    adjust : str or None
    """

    statistic: float
    pvalue: float
    mc_error: float
    null_distribution: Array
    n_singular: int
    target: str
    distance: str
    method: str
    reason: str | None
    adjust: str | None
    _groups: Mapping[Any, Moments]
    _components: pd.Index
    _test: GroupTest
    _pair_seed: int
    _cautions: Sequence[WasscovWarning]

    @property
    def matrices(self) -> dict[Any, pd.DataFrame]:
        """Each group's target matrix."""
        labels, target = self._components, self._test.statistic.target
        return {
            label: pd.DataFrame(target.reported(group.covariance), labels, labels, copy=True)
            for label, group in self._groups.items()
        }

    @property
    def pairwise(self) -> pd.DataFrame:
        """The same test on each pair of groups alone, with Holm's family-wise adjustment.

        It is computed on first use, from a seed that ``rng`` gave.
        """
        return self._pairwise.copy()

    @property
    def entries(self) -> pd.DataFrame:
        """Which entries drive a difference: one row for each pair of groups and entry.

        ``t`` is Welch's statistic for the ``difference`` a − b, from the Gaussian limit, or the
        paired one where clusters span the groups; it sorts the rows. ``pvalue_adjusted`` is
        Holm's, over the whole table. ``share`` is the entry's part of the pair's squared
        Frobenius distance between logarithms ("log"), roots ("sqrt", "procrustes") or matrices.

        Partial correlations have the jackknife's standard errors. For correlations, the p-values
        are too small if a group has fewer than about 30 subjects.
        """
        return self._entries.copy()

    def to_frame(self) -> pd.DataFrame:
        """The test as a tidy table.

        Returns
        -------
        DataFrame
            One row, with the settings, the statistic and the p-value.
        """
        names = ("target", "distance", "method", *_OUTCOMES)
        return pd.DataFrame([{name: getattr(self, name) for name in names}])

    def summary(self) -> Summary:
        """The test, its pairs of groups, and the ten entries that differ most.

        Returns
        -------
        Summary
            It prints as text, and has ``as_html`` and ``as_latex``.
        """
        pairs = ["group_a", "group_b"]
        entries = self.entries.head(10).set_index([*pairs, "row", "column"])
        tables = {
            "groups": self.pairwise.set_index(pairs).iloc[: None if len(self._groups) > 2 else 0],
            "entries": entries[["a", "b", "t", "pvalue_adjusted"]].rename(
                columns={"a": "first group", "b": "second group"}
            ),
        }
        return Summary(self._title, self._facts, tables, [*self._notes, *self._entry_notes])

    @cached_property
    def _pairwise(self) -> pd.DataFrame:
        pairs, rng = list(combinations(self._groups, 2)), np.random.default_rng(self._pair_seed)
        outcomes: list[Any] = [self]
        if len(pairs) > 1:
            outcomes = [self._test.run({g: self._groups[g] for g in pair}, rng) for pair in pairs]
        table = pd.DataFrame(pairs, columns=["group_a", "group_b"])
        for name in _OUTCOMES:
            table[name] = [getattr(outcome, name) for outcome in outcomes]
        table["pvalue_adjusted"] = adjusted(table["pvalue"].to_numpy(), "holm")
        return table

    @cached_property
    def _entries(self) -> pd.DataFrame:
        target = self._test.statistic.target
        # An inverse fits a small group so closely that the Gaussian limit understates its errors.
        kind = WidenedEntries if target.needs_inverse else Entries
        found = {
            label: kind.upper(group, target, diagonal=not target.unitless)
            for label, group in self._groups.items()
        }
        pairs = combinations(found.items(), 2)
        table = pd.concat([self._entry_rows(*a, *b) for a, b in pairs], ignore_index=True)
        table["pvalue_adjusted"] = adjusted(table["pvalue"].to_numpy(), "holm")
        return table.sort_values("t", key=np.abs, ascending=False, kind="stable", ignore_index=True)

    def _entry_rows(self, first: Any, a: Entries, second: Any, b: Entries) -> pd.DataFrame:
        error, df = difference_error(a, b)
        if min(a.moments.n_units, b.moments.n_units) < 3:
            error = np.full_like(error, np.nan)
        t, pvalues = t_test(a.estimate - b.estimate, error, df)
        matrices = np.array([a.moments.covariance, b.moments.covariance])
        squares = np.subtract(*self._test.statistic.embed(matrices)[0]) ** 2
        twice = np.where(a.rows == a.columns, 1, 2)
        return pd.DataFrame(
            {
                "group_a": [first] * len(t),
                "group_b": [second] * len(t),
                "row": self._components[a.rows],
                "column": self._components[a.columns],
                "a": a.estimate,
                "b": b.estimate,
                "difference": a.estimate - b.estimate,
                "share": twice * squares[a.rows, a.columns] / (squares.sum() or 1),
                "t": t,
                "pvalue": pvalues,
            }
        )

    @property
    def _title(self) -> str:
        sizes = ", ".join(f"{quoted(label)} (n = {g.n})" for label, g in self._groups.items())
        adjusted_for = "" if self.adjust is None else f", adjusted for {self.adjust}"
        target = self._test.statistic.target.title
        return f"Test of equal Wasserstein {target} in {sizes}{adjusted_for}"

    @property
    def _notes(self) -> list[str]:
        return [*filter(None, [self.reason]), *map(str, self._cautions)]

    @property
    def _entry_notes(self) -> list[str]:
        fewest = min(group.n_units for group in self._groups.values())
        if self.target != "correlation" or fewest >= _FEW_FOR_CORRELATIONS:
            return []
        return [
            f"With fewer than {_FEW_FOR_CORRELATIONS} independent subjects in a group, the "
            "p-values of single correlations are too small. Read that table as a ranking, and "
            "report the overall p-value."
        ]

    @property
    def _facts(self) -> dict[str, str]:
        return {
            "Distance": self.distance,
            "Method": self.method + (" (auto)" if self.reason else ""),
            "Resamples": f"{len(self.null_distribution):,}",
            "Statistic": f"{self.statistic:.5g}",
            "P-value": f"{self.pvalue:.4g}",
            "Monte Carlo error": f"{self.mc_error:.2g}",
        }

    def __repr__(self) -> str:
        reason = textwrap.fill(self.reason or "", 80, initial_indent="  ", subsequent_indent="  ")
        return (
            f"{self._title}\n"
            f"  {self.distance} distance, {self.method} method, "
            f"{len(self.null_distribution):,} resamples\n"
            f"  statistic = {self.statistic:.5g}, p = {self.pvalue:.4g} "
            f"(Monte Carlo error {self.mc_error:.2g})\n{reason}"
        ).rstrip()

    def _repr_html_(self) -> str:
        return Summary(self._title, self._facts, {}, self._notes).as_html()
