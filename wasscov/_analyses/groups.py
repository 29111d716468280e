"""Do groups vary in the same way? Tests of equal covariance or correlation."""

import numbers
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd

from wasscov._analyses.cautions import announce, data_cautions
from wasscov._analyses.group_cautions import method_cautions, unequal_noise_caution
from wasscov._analyses.group_choice import METHOD_NAMES, choose_method
from wasscov._analyses.group_matrices import check_matrices
from wasscov._analyses.group_result import GroupComparison, GroupTest
from wasscov._analyses.kernel import CovarianceKernel
from wasscov._analyses.moments import group_moments, noise_share
from wasscov._moments.covariance import Moments
from wasscov._moments.targets import TargetName, get_target
from wasscov._panel.panel import DensityPanel, check_panel
from wasscov._resampling.distances import DISTANCES, Distance, Statistic
from wasscov._utils.errors import InputError, WasscovWarning, warn
from wasscov._utils.messages import Option, listed
from wasscov._utils.types import Array, Seed
from wasscov._utils.validation import as_generator, check_choice, check_count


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
    batch: int | None = None,
    rng: Seed = None,
) -> GroupComparison:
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
    options = TestOptions(target, distance, method, adjust, n_resamples, ridge, batch, rng)
    groups = group_moments(panel, adjust)
    shares = [noise_share(panel, group) for group in groups.values()] if panel.debiased else []
    announce(panel, list(data_cautions(panel, groups)))
    return compare_moments(
        groups, panel.components, options, weights, shares, [*unequal_noise_caution(panel, groups)]
    )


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
) -> GroupComparison:
    """`compare_groups`, once the groups' moments are known."""
    statistic = Statistic(
        get_target(options.target), options.distance, float(options.ridge), weights
    )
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
        _groups=groups,
        _components=components,
        _test=test,
        _pair_seed=int(rng.integers(2**63)),
        _cautions=cautions,
    )
