"""Do the groups' distributions differ? Tests of equal Wasserstein means."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from wasscov._analyses.effects.model import (
    Effects,
    EffectTest,
    check_estimable,
    component_table,
    effect_cautions,
    effect_notes,
    unit_name,
)
from wasscov._analyses.formula import build_model, check_rank
from wasscov._analyses.summary import Summary
from wasscov._analyses.wasserstein_means import WassersteinMeans
from wasscov._distributions.distribution import from_interval_means
from wasscov._moments.least_squares import LeastSquares
from wasscov._panel.panel import DensityPanel, check_distributions, check_panel, group_rows
from wasscov._resampling.loop import adjusted
from wasscov._utils.errors import InputError, warn
from wasscov._utils.memory import require_memory
from wasscov._utils.messages import listed, quoted
from wasscov._utils.types import Array, Seed
from wasscov._utils.validation import as_generator, check_count

_OUTCOMES = ("statistic", "pvalue", "mc_error")


def compare_means(
    panel: DensityPanel, *, adjust: str | None = None, n_resamples: int = 9999, rng: Seed = None
) -> "MeanComparison":
    """Test whether all groups have the same Wasserstein means.

    A group's Wasserstein mean is the distribution whose quantile function is the average of its
    subjects'. So the test sees differences in spread and shape as well as in location. The groups
    may differ in size and in how much their subjects vary, and the components in their units.

    The panel's clusters are resampled whole. If most subjects share a cluster with another group,
    as with before and after in one person, the test is paired: it compares within clusters.
    It is not if the subjects' weights differ within a cluster, which would bias it.

    Parameters
    ----------
    panel : DensityPanel with groups
        The distributions.
    adjust : str, optional
        A formula of covariates to hold fixed, such as ``"age + C(site)"``. Their effects are
        taken to be the same in all groups.
    n_resamples : int
        The number of resamples of the wild bootstrap.
    rng : seed or Generator, optional
        The source of randomness.

    Returns
    -------
    MeanComparison
        The p-value, the tests of each component and each pair of groups, and the differences.

    References
    ----------
    A. C. Cameron, J. B. Gelbach and D. L. Miller, "Bootstrap-based improvements for inference
    with clustered errors", Review of Economics and Statistics 90 (2008).

    Examples
    --------
    The second group is half as wide again, with the same average:

    >>> import wasscov as wc
    >>> centres = np.random.default_rng(0).normal(scale=0.3, size=(60, 1, 1))
    >>> uniforms = centres + np.repeat([1, 1.5], 30)[:, None, None] * [-1, 1]
    >>> panel = wc.from_quantiles(uniforms, groups=["narrow"] * 30 + ["wide"] * 30)
    >>> wc.compare_means(panel, n_resamples=999, rng=0).pvalue < 0.01
    True
    """
    check_panel(panel)
    size, groups = check_count("n_resamples", n_resamples), group_rows(panel)
    if len(groups) < 2:
        raise InputError(
            f"A comparison needs two or more groups, but there is only {listed(groups)}."
        )
    what = f"Comparing each pair of {len(groups):,} groups"
    require_memory(len(groups) ** 2 * (len(groups) + panel.shape[0]), what, "Merge some groups.")
    codes = np.empty(panel.shape[0], dtype=int)
    for k, rows in enumerate(groups.values()):
        codes[rows] = k
    columns = np.eye(len(groups))[codes, 1:]
    if adjust is not None:
        model = build_model(panel, adjust)
        constant, *terms = model.column_names
        names = [constant, *["the groups"] * columns.shape[1], *terms]
        columns = np.column_stack([columns, model.matrix[:, 1:]])
        check_rank(np.insert(columns, 0, 1, axis=1), names, " with the groups")

    profiles = np.eye(len(groups), columns.shape[1], k=-1)
    contrasts = np.array([a - b for a, b in combinations(profiles, 2)])
    pairs = list(combinations(groups, 2))
    paired = _is_paired(panel, codes, columns, contrasts)
    effects = Effects(panel, columns, paired, size, int(as_generator(rng).integers(2**63)))
    names = [f"the difference of {quoted(a)} and {quoted(b)}" for a, b in pairs]
    check_estimable(effects, contrasts, names)
    if not (testable := effects.testable(contrasts)).all():
        unit = unit_name(effects)
        raise InputError(
            f"In some component, {names[testable.argmin()]} rests on a single {unit}, so it cannot "
            f"be told from that {unit}'s own peculiarity. Merge or leave out the group that has "
            "only one."
        )
    cautions = list(effect_cautions(effects, contrasts, names, groups))
    warn(*cautions)
    test = effects.test(profiles[1:])
    return MeanComparison(
        statistic=test.overall.statistic,
        pvalue=test.overall.pvalue,
        mc_error=test.overall.mc_error,
        null_distribution=test.overall.null_distribution,
        adjust=adjust,
        paired=paired,
        _sizes={label: len(rows) for label, rows in groups.items()},
        _pairs=pd.DataFrame(pairs, columns=["group_a", "group_b"]),
        _contrasts=contrasts,
        _effects=effects,
        _test=test,
        cautions=cautions,
    )


def _is_paired(panel: DensityPanel, groups: Array, columns: Array, contrasts: Array) -> bool:
    """Whether most subjects are in clusters that span groups, and those compare all groups."""
    if panel.clusters is None:
        return False
    clusters = np.asarray(panel.clusters.codes)
    # Weights undo unequal chances only over many subjects, and not in the few of one cluster.
    weights = panel.subject_weights
    if weights is not None and (weights.groupby(clusters).nunique() > 1).any():
        return False
    spanned = np.bincount(np.unique(np.column_stack([clusters, groups]), axis=0)[:, 0])
    if np.mean(spanned[clusters] > 1) <= 0.5:
        return False
    within = LeastSquares(columns, clusters, np.arange(len(groups)), paired=True)
    return bool((within.estimable(contrasts) & within.testable(contrasts)).all())


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class MeanComparison(EffectTest):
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
    cautions : sequence of WasscovWarning
        What may make the result misleading, as it was warned of.
    """

    adjust: str | None
    paired: bool
    _sizes: Mapping[Any, int]
    _pairs: pd.DataFrame
    _contrasts: Array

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
        check_distributions(panel, "A mean distribution", "bands() has the groups' differences.")
        by_group: list[list[Any]] = [[] for _ in range(count)]
        for j, fit in enumerate(effects.fits):
            columns = np.tile(fit.centre, (count, 1))
            columns[:, : count - 1] = np.eye(count)[:, 1:]
            for means, curve in zip(by_group, effects.predict(j, columns), strict=True):
                means.append(from_interval_means(curve, panel.edges, panel.support[j]))
        return {
            label: WassersteinMeans(panel.components, means)
            for label, means in zip(self._sizes, by_group, strict=True)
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
        notes = [*map(str, self.cautions), *effect_notes(self._effects)]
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
