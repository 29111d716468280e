"""Tests that groups have the same covariance or correlation."""

import numbers
from collections.abc import Callable
from functools import cached_property, partial
from itertools import combinations
from typing import Any, Literal

import numpy as np
import pandas as pd

from wasscov._analyses.cautions import warn_about_noise
from wasscov._analyses.kernel import CovarianceKernel
from wasscov._moments.moments import Moments, to_correlation
from wasscov._panel.index import index_positions, trapezoid_weights
from wasscov._panel.panel import DensityPanel, check_panel, group_rows
from wasscov._resampling.assumptions import warn_about_method
from wasscov._resampling.distances import DISTANCES, Statistic
from wasscov._resampling.entries import TARGETS, Entries, adjusted, two_sided_pvalues
from wasscov._resampling.group_test import check_matrices, run_test
from wasscov._resampling.schemes import METHODS
from wasscov._utils.errors import InputError
from wasscov._utils.messages import Option, listed, quoted
from wasscov._utils.types import Array, Seed
from wasscov._utils.validation import check_choice, check_count


def compare_groups(
    panel: DensityPanel | CovarianceKernel,
    *,
    target: Literal["covariance", "correlation"] = "covariance",
    distance: Literal["log", "sqrt", "frobenius", "procrustes"]
    | Callable[[Array, Array], float] = "log",
    method: Literal["pooled", "permutation", "robust", "standardized"] = "pooled",
    n_resamples: int = 9999,
    ridge: float = 0.0,
    batch: int | None = None,
    rng: Seed = None,
) -> "GroupComparison":
    """Test whether all groups have the same Wasserstein covariance or correlation.

    The statistic is the sum of the squared distances between the groups' matrices, over all
    pairs. Each group is centred on its own mean, so a difference in means does not count.

    Parameters
    ----------
    panel : DensityPanel with groups, or the `kernel` of one
        With a kernel, each component is weighted by the share of the index that it covers.
    target : {"covariance", "correlation"}
    distance : {"log", "sqrt", "frobenius", "procrustes"} or callable
        The Frobenius distance between the matrices' logarithms, their square roots or
        themselves; or between the roots after the best rotation. A callable takes two
        matrices and returns their distance, not its square.
    method : {"pooled", "permutation", "robust", "standardized"}
        "pooled" is the paper's bootstrap from the pooled, centred groups, and "permutation"
        deals them out without replacement. Both assume that the centred groups are alike in
        every way. "robust" does not, but needs about five subjects a component in each group.
        "standardized" pools after scaling each group, for correlations in small groups.
    n_resamples : int
    ridge : float
        Added to the diagonal of every target matrix, to make a singular one fit for "log".
    batch : int, optional
        The most resamples to hold at once. It does not change the draws.
    rng : seed or Generator, optional

    Examples
    --------
    >>> import wasscov as wc
    >>> calm, wild = (wc.datasets.simulate(40, 2, 2000, location_sd=s, rng=s) for s in (1, 3))
    >>> samples = np.concatenate([calm.samples, wild.samples])
    >>> panel = wc.from_samples(samples, groups=["calm"] * 40 + ["wild"] * 40)
    >>> wc.compare_groups(panel, method="robust", n_resamples=999, rng=0).pvalue
    0.001
    """
    weights = None
    if isinstance(panel, CovarianceKernel):
        panel = panel.fit.panel
        weights = trapezoid_weights(index_positions(panel.components))
    check_panel(panel)
    check_choice("target", target, TARGETS)
    check_choice("method", method, METHODS)
    if not callable(distance):
        check_choice("distance", distance, DISTANCES)
    if not isinstance(ridge, numbers.Real) or not 0 <= float(ridge) < np.inf:
        raise InputError(f"ridge must be a non-negative number, not {ridge!r}.")
    if method == "standardized" and target != "correlation":
        raise InputError(
            Option("method", "standardized"),
            " removes the scales, so it needs ",
            Option("target", "correlation"),
            ".",
        )
    if target == "correlation" and panel.shape[1] < 2:
        raise InputError("Comparing correlations needs at least two components.")
    groups = {label: Moments(panel, rows) for label, rows in group_rows(panel).items()}
    if len(groups) < 2:
        raise InputError(
            f"A comparison needs two or more groups, but there is only {listed(groups)}."
        )
    return GroupComparison(
        groups,
        Statistic(target, distance, float(ridge), weights),
        method,
        check_count("n_resamples", n_resamples),
        None if batch is None else check_count("batch", batch),
        np.random.default_rng(rng),
    )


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
    """

    def __init__(
        self,
        groups: dict[Any, Moments],
        statistic: Statistic,
        method: str,
        n_resamples: int,
        batch: int | None,
        rng: np.random.Generator,
    ) -> None:
        check_matrices(groups, statistic)
        warn_about_noise(*groups.values())
        warn_about_method(groups, statistic.target, method)
        self._groups, self._statistic = groups, statistic
        self._components = next(iter(groups.values())).panel.components
        self._run = partial(
            run_test, statistic=statistic, method=method, n_resamples=n_resamples, batch=batch
        )
        self._outcome = outcome = self._run(groups, rng=rng)
        self._pair_seed = int(rng.integers(2**63))
        self.statistic, self.pvalue, self.mc_error = (
            outcome.statistic,
            outcome.pvalue,
            outcome.mc_error,
        )
        self.null_distribution, self.n_singular = outcome.null_distribution, outcome.n_singular
        self.target, self.method = statistic.target, method
        self.distance = str(getattr(statistic.distance, "__name__", statistic.distance))

    @property
    def matrices(self) -> dict[Any, pd.DataFrame]:
        """Each group's target matrix."""
        found = {label: group.covariance for label, group in self._groups.items()}
        if self.target == "correlation":
            found = {label: np.clip(to_correlation(x), -1, 1) for label, x in found.items()}
        labels = self._components
        return {label: pd.DataFrame(x, labels, labels, copy=True) for label, x in found.items()}

    @cached_property
    def pairwise(self) -> pd.DataFrame:
        """The same test on each pair of groups alone, with Holm's family-wise adjustment.

        It is computed on first use, from a seed that ``rng`` gave.
        """
        pairs, rng = list(combinations(self._groups, 2)), np.random.default_rng(self._pair_seed)
        outcomes = [self._outcome]
        if len(pairs) > 1:
            outcomes = [self._run({g: self._groups[g] for g in pair}, rng=rng) for pair in pairs]
        table = pd.DataFrame(pairs, columns=["group_a", "group_b"])
        for name in ("statistic", "pvalue", "mc_error"):
            table[name] = [getattr(outcome, name) for outcome in outcomes]
        table["pvalue_adjusted"] = adjusted(table["pvalue"].to_numpy(), "holm")
        return table

    @cached_property
    def entries(self) -> pd.DataFrame:
        """Which entries drive a difference: one row for each pair of groups and entry.

        ``t`` is Welch's statistic for the ``difference`` a − b, from the Gaussian limit, and
        sorts the rows. ``pvalue_adjusted`` is Holm's, over the whole table. ``share`` is the
        entry's part of the pair's squared Frobenius distance between logarithms ("log"), roots
        ("sqrt", "procrustes") or matrices.
        """
        found = {
            label: Entries.upper(group, self.target, diagonal=self.target == "covariance")
            for label, group in self._groups.items()
        }
        pairs = combinations(found.items(), 2)
        table = pd.concat([self._entry_rows(*a, *b) for a, b in pairs], ignore_index=True)
        table["pvalue_adjusted"] = adjusted(table["pvalue"].to_numpy(), "holm")
        return table.sort_values("t", key=np.abs, ascending=False, kind="stable", ignore_index=True)

    def _entry_rows(self, first: Any, a: Entries, second: Any, b: Entries) -> pd.DataFrame:
        error = np.hypot(a.standard_error, b.standard_error)
        share_a = (a.standard_error / np.where(error > 0, error, np.nan)) ** 2
        df = 1 / (share_a**2 / (a.moments.n - 1) + (1 - share_a) ** 2 / (b.moments.n - 1))
        if min(a.moments.n, b.moments.n) < 3:
            error = np.full_like(error, np.nan)
        t, pvalues = two_sided_pvalues(a.estimate - b.estimate, error, df)
        embedded, _ = self._statistic.embed(np.array([a.moments.covariance, b.moments.covariance]))
        squares = (embedded[0] - embedded[1]) ** 2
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

    def __repr__(self) -> str:
        sizes = ", ".join(f"{quoted(label)} (n = {g.n})" for label, g in self._groups.items())
        return (
            f"Test of equal Wasserstein {self.target} in {sizes}\n"
            f"  {self.distance} distance, {self.method} method, "
            f"{len(self.null_distribution):,} resamples\n"
            f"  statistic = {self.statistic:.5g}, p = {self.pvalue:.4g} "
            f"(Monte Carlo error {self.mc_error:.2g})"
        )
