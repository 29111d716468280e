"""Do groups vary in the same way? Tests of equal covariance or correlation."""

import numbers
import textwrap
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations
from typing import Any, Literal

import numpy as np
import pandas as pd

from wasscov._analyses.checks.data import announce, data_cautions
from wasscov._analyses.checks.neighbours import series_cautions
from wasscov._analyses.covariance.kernel import CovarianceKernel
from wasscov._analyses.groups.levelling import levelled_groups
from wasscov._analyses.groups.matrices import check_matrices, pooled_variances
from wasscov._analyses.groups.method import (
    METHOD_NAMES,
    choose_method,
    method_cautions,
    unequal_noise_caution,
)
from wasscov._analyses.moments import group_moments, noise_share
from wasscov._analyses.summary import Summary
from wasscov._moments.covariance import Moments
from wasscov._moments.entries import Entries
from wasscov._moments.multiple import difference_test
from wasscov._moments.targets import TargetName, get_target
from wasscov._panel.panel import DensityPanel, check_panel
from wasscov._resampling.distances import DISTANCES, Distance, Statistic
from wasscov._resampling.group_test import run_test
from wasscov._resampling.loop import Outcome, adjusted
from wasscov._utils.errors import InferenceWarning, InputError, WasscovWarning, recorded, warn
from wasscov._utils.messages import Option, listed, quoted
from wasscov._utils.types import Array, Seed
from wasscov._utils.validation import as_generator, check_choice, check_count

_OUTCOMES = ("statistic", "pvalue", "mc_error")


def compare_groups(
    panel: DensityPanel | CovarianceKernel,
    *,
    target: TargetName = "covariance",
    distance: Literal["log", "sqrt", "frobenius", "procrustes"]
    | Callable[[Array, Array], float] = "log",
    method: Literal[
        "auto", "pooled", "permutation", "robust", "standardized", "rescaled", "studentized"
    ] = "pooled",
    adjust: str | None = None,
    n_resamples: int = 9999,
    ridge: float = 0.0,
    standardize: bool = False,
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
    target : {"covariance", "correlation", "partial_correlation"}
        The matrix to compare.
    distance : {"log", "sqrt", "frobenius", "procrustes"} or callable
        The Frobenius distance between the matrices' logarithms, their square roots or
        themselves; or between the roots after the best rotation. A callable takes two
        matrices and returns their distance, not its square.
    method : str
        How resamples are made. If in doubt use "auto", which chooses from the design, never
        from a p-value, and gives its ``reason`` in the result.

        - "pooled", the default, is the paper's bootstrap from the pooled, centred groups, and
          "permutation" deals them out without replacement. Both assume that the centred
          groups are alike in every way.
        - "standardized" is "pooled" after scaling each group to unit variances.
        - "rescaled" is "permutation" after that scaling (for correlations), or after undoing
          the shrinkage that centring causes (for covariances). It suits tiny groups.
        - "studentized" is "rescaled", but allows for groups whose tails or noise differ.
        - "robust" resamples within each group, and needs about five subjects a component there.
    adjust : str, optional
        A formula of covariates, whose effects are removed first. They are taken to be the same
        in all groups. A kernel's own formula is the default.
    n_resamples : int
        The number of resamples.
    ridge : float
        Added to the diagonal of every target matrix, to make a singular one fit for "log".
    standardize : bool
        Divide each component by one standard deviation, pooled over the groups, so that the test
        does not depend on units. Differences between the groups' variances still count.
    batch : int, optional
        The most resamples to hold at once. It does not change the draws.
    rng : seed or Generator, optional
        The source of randomness.

    Returns
    -------
    GroupComparison
        The statistic and p-value, with the tests of each pair and the entries that differ.

    References
    ----------
    A. Petersen and H.-G. Müller, "Wasserstein covariance for multiple random densities",
    Biometrika 106 (2019), section 4.1.

    E. Chung and J. P. Romano, "Exact and asymptotically robust permutation tests", Annals of
    Statistics 41 (2013), for the idea behind "studentized".

    Examples
    --------
    >>> import wasscov as wc
    >>> calm, wild = (wc.datasets.simulate(40, 2, 2000, location_sd=s, rng=s) for s in (1, 3))
    >>> samples = np.concatenate([calm.samples, wild.samples])
    >>> panel = wc.from_samples(samples, groups=["calm"] * 40 + ["wild"] * 40)
    >>> wc.compare_groups(panel, method="auto", n_resamples=999, rng=0).pvalue
    0.001
    """
    weights = None
    if isinstance(panel, CovarianceKernel):
        if panel.fit.adjust is not None and adjust not in (None, panel.fit.adjust):
            raise InputError(
                f"The kernel is adjusted for {panel.fit.adjust!r}, so ",
                Option("adjust", adjust),
                " is in conflict. Give the formula once.",
            )
        weights, adjust = panel._axis.weights, adjust or panel.fit.adjust
        panel = panel.fit.panel
    check_panel(panel)
    options = TestOptions(
        target, distance, method, adjust, n_resamples, ridge, batch, rng, standardize
    )
    groups = group_moments(panel, adjust)
    shares = [noise_share(panel, group) for group in groups.values()] if panel.debiased else []
    announce(panel, of_data := [*data_cautions(panel, groups), *series_cautions(panel, adjust)])
    levelled = levelled_groups(panel, adjust)
    unequal_noise = [] if levelled else list(unequal_noise_caution(panel, groups))
    result = compare_moments(
        levelled or groups, panel.components, options, weights, shares, unequal_noise
    )
    size = panel._noise.common_size if levelled else None
    return replace(result, common_size=size, cautions=[*of_data, *result.cautions])


@dataclass(frozen=True)
class TestOptions:
    """The options of `compare_groups`."""

    target: str = "covariance"
    distance: Distance = "log"
    method: str = "pooled"
    adjust: str | None = None
    n_resamples: int = 9999
    ridge: float = 0.0
    batch: int | None = None
    rng: Seed = None
    standardize: bool = False

    def __post_init__(self) -> None:
        target = get_target(self.target)
        check_choice("method", self.method, METHOD_NAMES)
        if not callable(self.distance):
            check_choice("distance", self.distance, DISTANCES)
        if not isinstance(self.ridge, numbers.Real) or not 0 <= float(self.ridge) < np.inf:
            raise InputError(f"ridge must be a non-negative number, not {self.ridge!r}.")
        if self.method == "standardized" and not target.unitless:
            raise InputError(
                Option("method", "standardized"),
                " removes the scales, so it needs ",
                Option("target", "correlation"),
                ".",
            )


def compare_moments(
    groups: Mapping[Any, Moments],
    components: pd.Index,
    options: TestOptions,
    weights: Array | None = None,
    noise_shares: list[Any] | None = None,
    known_cautions: Sequence[WasscovWarning] = (),
) -> "GroupComparison":
    """`compare_groups`, once the groups' moments are known."""
    statistic = Statistic(
        get_target(options.target), options.distance, float(options.ridge), weights
    )
    if options.standardize and not statistic.target.unitless:  # correlations have no units
        variances = pooled_variances(groups)
        precisions = 1 / np.where(variances > 0, variances, 1)
        statistic = replace(statistic, weights=precisions * (1 if weights is None else weights))
    if statistic.target.unitless and len(components) < 2:
        raise InputError("Comparing correlations needs at least two components.")
    if len(groups) < 2:
        raise InputError(
            f"A comparison needs two or more groups, but there is only {listed(groups)}."
        )
    cautions = [*known_cautions, *check_matrices(groups, components, statistic)]
    method, reason = options.method, None
    if method == "auto":
        method, reason = choose_method(groups, statistic)
    test = GroupTest(
        statistic,
        method,
        check_count("n_resamples", options.n_resamples),
        None if options.batch is None else check_count("batch", options.batch),
    )
    cautions += method_cautions(groups, statistic, method, noise_shares or [])
    warn(*cautions)
    rng = as_generator(options.rng)
    with recorded() as resampling_cautions:
        outcome = test.run(groups, rng)
    return GroupComparison(
        statistic=outcome.statistic,
        pvalue=outcome.pvalue,
        mc_error=outcome.mc_error,
        null_distribution=outcome.null_distribution,
        n_singular=outcome.n_undefined,
        target=options.target,
        distance=str(getattr(options.distance, "__name__", options.distance)),
        method=test.method,
        reason=reason,
        adjust=options.adjust,
        standardize=bool(options.standardize),
        _groups=groups,
        _components=components,
        _test=test,
        _pair_seed=int(rng.integers(2**63)),
        cautions=[*cautions, *resampling_cautions],
    )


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
                    kind="undefined_resamples",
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
    standardize : bool
    common_size : int or None
        With the estimator ``common_size`` and groups whose cells differ in size, the matrices
        compared are those that samples of this size would give, with their noise.
    cautions : sequence of WasscovWarning
        What may make the result misleading, as it was warned of.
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
    standardize: bool
    cautions: Sequence[WasscovWarning]
    common_size: int | None = None
    _groups: Mapping[Any, Moments]
    _components: pd.Index
    _test: GroupTest
    _pair_seed: int

    @property
    def matrices(self) -> dict[Any, pd.DataFrame]:
        """Each group's target matrix."""
        labels, target = self._components, self._test.statistic.target
        return {
            label: pd.DataFrame(target.reported(group), labels, labels, copy=True)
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

        For correlations, ``t`` is too sure with few subjects. Their ``pvalue`` is made on Fisher's
        scale, with the jackknife's errors or a normal sample's, whichever gives the larger one.
        Partial correlations have the jackknife's errors throughout.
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
        return Summary(self._title, self._facts, tables, self._notes)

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
        by_group = {
            label: Entries.upper(group, target, diagonal=not target.unitless)
            for label, group in self._groups.items()
        }
        pairs = combinations(by_group.items(), 2)
        table = pd.concat([self._entry_rows(*a, *b) for a, b in pairs], ignore_index=True)
        table["pvalue_adjusted"] = adjusted(table["pvalue"].to_numpy(), "holm")
        return table.sort_values("t", key=np.abs, ascending=False, kind="stable", ignore_index=True)

    def _entry_rows(self, first: Any, a: Entries, second: Any, b: Entries) -> pd.DataFrame:
        t, pvalues = difference_test(a, b)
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
        target, scaled = self._test.statistic.target.title, ", standardized" * self.standardize
        return f"Test of equal Wasserstein {target} in {sizes}{adjusted_for}{scaled}"

    @property
    def _notes(self) -> list[str]:
        return [*filter(None, [self.reason]), *map(str, self.cautions)]

    @property
    def _facts(self) -> dict[str, str]:
        return {
            "Distance": self.distance,
            "Method": self.method + (" (auto)" if self.reason else ""),
            **({"Cells": f"as samples of {self.common_size}"} if self.common_size else {}),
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
