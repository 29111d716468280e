"""Do the groups' distributions differ? Tests of equal Wasserstein means."""

from itertools import combinations

import numpy as np
import pandas as pd

from wasscov._analyses.effect_cautions import check_estimable, effect_cautions, unit_name
from wasscov._analyses.effects import Effects
from wasscov._analyses.formula import build_model, check_rank
from wasscov._analyses.means_result import MeanComparison
from wasscov._moments.least_squares import LeastSquares
from wasscov._panel.panel import DensityPanel, check_panel, group_rows
from wasscov._utils.errors import InputError, warn
from wasscov._utils.messages import listed, quoted
from wasscov._utils.types import Array, Seed
from wasscov._utils.validation import as_generator, check_count


def compare_means(
    panel: DensityPanel, *, adjust: str | None = None, n_resamples: int = 9999, rng: Seed = None
) -> MeanComparison:
    """Test whether all groups have the same Wasserstein means.

    A group's Wasserstein mean is the distribution whose quantile function is the average of its
    subjects'. So the test sees differences in spread and shape as well as in location. The groups
    may differ in size and in how much their subjects vary, and the components in their units.

    The panel's clusters are resampled whole. If most subjects share a cluster with another group,
    as with before and after in one person, the test is paired: it compares within clusters.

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
    codes = np.empty(panel.shape[0], dtype=int)
    for k, rows in enumerate(groups.values()):
        codes[rows] = k
    columns = np.eye(len(groups))[codes, 1:]
    if adjust is not None:
        model = build_model(panel, adjust)
        constant, *terms = model.spec.column_names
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
        _cautions=cautions,
    )


def _is_paired(panel: DensityPanel, groups: Array, columns: Array, contrasts: Array) -> bool:
    """Whether most subjects are in clusters that span groups, and those compare all groups."""
    if panel.clusters is None:
        return False
    clusters = np.asarray(panel.clusters.codes)
    spanned = np.bincount(np.unique(np.column_stack([clusters, groups]), axis=0)[:, 0])
    if np.mean(spanned[clusters] > 1) <= 0.5:
        return False
    within = LeastSquares(columns, clusters, np.arange(len(groups)), paired=True)
    return bool((within.estimable(contrasts) & within.testable(contrasts)).all())
