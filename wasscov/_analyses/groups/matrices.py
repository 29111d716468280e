"""Where the distance between groups' matrices is undefined, or measures the wrong thing."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from wasscov._analyses.checks.data import indefinite_kind
from wasscov._moments.covariance import Moments
from wasscov._moments.matrices import diagonals, inverse_sd, recombine, to_correlation, zero_level
from wasscov._resampling.distances import Statistic
from wasscov._utils.errors import InferenceWarning, InputError, MatrixWarning
from wasscov._utils.messages import Option, listed, quoted
from wasscov._utils.types import Array

#: An eigenvalue is small below this share of the largest, in standard units.
_SMALL = 0.01
#: With a standard deviation this many times smaller than another's, a component hardly counts.
_DROWNED = 5


def check_matrices(
    groups: Mapping[Any, Moments], components: pd.Index, statistic: Statistic
) -> Iterator[MatrixWarning | InferenceWarning]:
    """Refuse groups on whose own matrices the statistic is undefined."""
    target = statistic.target
    for label, group in groups.items():
        sigma, name = group.covariance, quoted(label)
        if np.isnan(sigma).any():
            pair = listed(components[np.argwhere(np.isnan(sigma))[0]])
            raise InputError(
                f"In group {name}, fewer than three subjects have both of the components {pair}, "
                "so its matrix is not whole. Leave out one of them."
            )
        flat = np.diag(sigma) <= 0
        if target.unitless and flat.any():
            beyond = " beyond their noise" if group.debiased else ""
            raise InputError(
                f"In group {name}, component(s) {listed(components[flat])} do not vary{beyond}, "
                "so their correlations are undefined. Leave them out."
            )
        (matrix,), (undefined,) = statistic.prepare(sigma[None])
        if undefined:
            raise InputError(
                f"The matrix of group {name} is singular or indefinite, so it has no "
                f"{target.title}s. Select fewer components, or use ",
                Option("target", "correlation"),
                " with ",
                Option("distance", "sqrt"),
                ".",
            )
        values = np.linalg.eigvalsh(matrix)
        floor = zero_level(values)
        rank, indefinite = np.count_nonzero(values > floor), (values < -floor).any()
        if statistic.distance == "log" and rank < group.p:
            why = "after noise correction" if group.debiased else "as its entries are pairwise"
            cause = f"indefinite {why}" if indefinite else "singular"
            detail = f"eigenvalue {values[0]:.3g}" if indefinite else f"rank {rank} of {group.p}"
            if not flat.any() and np.linalg.eigvalsh(to_correlation(sigma))[0] > 1e-6:
                cause = "singular to working precision, as its components' units differ so much"
            raise InputError(
                f"The {target.title} matrix of group {name} is {cause} ({detail}), so it has "
                "no logarithm. Use ",
                Option("distance", "sqrt"),
                ", or an explicit ",
                Option("ridge"),
                f"{_least_ridge(groups, statistic) if indefinite else ''} to add to the diagonal.",
            )
        if indefinite:
            rooted = statistic.distance in ("sqrt", "procrustes")
            handling = "Its negative eigenvalues count as zero" if rooted else "It is used as it is"
            yield MatrixWarning(
                f"The {indefinite_kind(group)} matrix of group {name} is indefinite. {handling}.",
                kind="indefinite",
                group=label,
                gravity=1,
            )
    if statistic.distance == "log":
        yield from _ruled_by_small_eigenvalues(groups, statistic)
    elif not (target.unitless or callable(statistic.distance)) and statistic.weights is None:
        yield from _ruled_by_units(groups, components, statistic)


def pooled_variances(groups: Mapping[Any, Moments]) -> Array:
    """Each component's variance within the groups, noise included; zero if it does not vary."""
    sums = sum(np.diag(group.observed * group.pairs) * group.varies for group in groups.values())
    return np.asarray(sums / sum(np.diag(group.pairs) for group in groups.values()))


def _ruled_by_units(
    groups: Mapping[Any, Moments], components: pd.Index, statistic: Statistic
) -> Iterator[InferenceWarning]:
    sd = np.sqrt(pooled_variances(groups))
    if (drowned := (sd > 0) & (_DROWNED * sd < sd.max())).any():
        yield InferenceWarning(
            f"The {statistic.distance} distance depends on units. Component "
            f"{quoted(components[int(sd.argmax())])} has up to {sd.max() / sd[drowned].min():,.0f} "
            f"times the standard deviation of {listed(components[drowned])}, so the test can "
            "hardly see a difference there. Use ",
            Option("standardize", True),
            " to give all components an equal say.",
            kind="units",
            about=components[drowned],
            gravity=3,
        )


def _least_ridge(groups: Mapping[Any, Moments], statistic: Statistic) -> str:
    """A ridge must outweigh every group's negative eigenvalues, even when rounded."""
    matrices = statistic.target.value(np.array([group.covariance for group in groups.values()]))
    lowest = np.linalg.eigvalsh(np.nan_to_num(matrices)).min()
    return f" of at least {-1.1 * lowest:.2g} (resamples may need several times that)"


def _ruled_by_small_eigenvalues(
    groups: Mapping[Any, Moments], statistic: Statistic
) -> Iterator[InferenceWarning]:
    """Warn if most of the statistic goes when the small eigenvalues are raised to one level."""
    matrices, _ = statistic.prepare(np.array([group.covariance for group in groups.values()]))
    scale = inverse_sd(diagonals(matrices).mean(axis=0))
    values, vectors = np.linalg.eigh(matrices * np.outer(scale, scale))
    # Each group has its own level, so that a difference in overall size stays.
    floor = _SMALL * values[:, -1:]
    logs = (recombine(np.log(np.maximum(values, least)), vectors) for least in (1e-300, floor))
    whole, raised = (log.var(axis=0).sum() for log in logs)
    if whole > 1e-12 and raised < whole / 2:
        small = values < floor
        held = ((values * small).sum(axis=1) / values.sum(axis=1)).max()
        yield InferenceWarning(
            f"The smallest eigenvalues rule the log distance: {1 - raised / whole:.0%} of it comes "
            f"from {small.sum(axis=1).max()} of {values.shape[1]} directions, which hold at most "
            f"{max(held, 0.001):.1%} of a group's variance. Noise, smoothing and few subjects "
            "distort those most, so the test can miss a large difference, or find a trivial one. "
            "Use ",
            Option("distance", "sqrt"),
            ", which weighs each direction by its variance.",
            kind="small_eigenvalues",
        )
