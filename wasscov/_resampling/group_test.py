"""The resampling test that groups have one matrix (section 4 of the paper)."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from wasscov._moments.moments import Moments, to_correlation
from wasscov._resampling.distances import Statistic, zero_level
from wasscov._resampling.schemes import PooledScheme, RobustScheme
from wasscov._utils.errors import InferenceWarning, InputError, warn
from wasscov._utils.memory import require_memory
from wasscov._utils.messages import Option, listed, quoted
from wasscov._utils.threads import progress, spans
from wasscov._utils.types import Array


@dataclass(frozen=True, eq=False)
class Outcome:
    statistic: float
    null_distribution: Array
    n_singular: int
    round_off: float

    @property
    def pvalue(self) -> float:
        null = self.null_distribution
        round_off = self.round_off + 1e-9 * (self.statistic + np.median(null))
        return float((np.count_nonzero(null >= self.statistic - round_off) + 1) / (len(null) + 1))

    @property
    def mc_error(self) -> float:
        # Shrunk toward 1/2, so that the error is not zero when all or none are extreme.
        size = len(self.null_distribution)
        share = self.pvalue * (size + 1) / (size + 2)
        return float(np.sqrt(share * (1 - share) / size))


def run_test(
    groups: Mapping[Any, Moments],
    statistic: Statistic,
    method: str,
    n_resamples: int,
    batch: int | None,
    rng: np.random.Generator,
) -> Outcome:
    require_memory(2.0 * n_resamples, f"{n_resamples:,} resamples", "Ask for fewer.")
    observed = float(statistic([group.covariance[None] for group in groups.values()])[0][0])
    if not np.isfinite(observed):
        raise InputError("The statistic overflows. Rescale the data.")
    scheme: PooledScheme | RobustScheme
    scheme = (
        RobustScheme(groups, statistic.target)
        if method == "robust"
        else PooledScheme(groups, method)
    )
    null, singular = np.empty(n_resamples), np.empty(n_resamples, dtype=bool)
    parts = spans(n_resamples, min(batch or scheme.batch, scheme.batch))
    for part in progress(parts, len(parts), "Resampling"):
        indices = scheme.draw(part.stop - part.start, rng)
        null[part], singular[part] = statistic(scheme.matrices(indices))
        null[part] *= scheme.rescaling(indices)
    null[singular] = np.maximum(null[singular], observed)
    null.setflags(write=False)
    if singular.any():
        advice = " Use distance='sqrt' or a ridge." if statistic.distance == "log" else ""
        warn(
            InferenceWarning(
                f"In {singular.sum():,} of {n_resamples:,} resamples a matrix was singular or "
                "indefinite, and the distance undefined. They count as at least as extreme as the "
                f"data, so the p-value may be too large by {singular.mean():.2g}.{advice}"
            )
        )
    round_off = statistic.round_off(np.array([group.covariance for group in groups.values()]))
    return Outcome(observed, null, int(singular.sum()), round_off)


def check_matrices(groups: Mapping[Any, Moments], statistic: Statistic) -> None:
    """Refuse groups on whose own matrices the statistic is undefined."""
    for label, group in groups.items():
        flat = np.diag(group.covariance) <= 0
        if statistic.target == "correlation" and flat.any():
            beyond = " beyond their noise" if group.panel.debiased else ""
            raise InputError(
                f"In group {quoted(label)}, component(s) {listed(group.panel.components[flat])} "
                f"do not vary{beyond}, so their correlations are undefined. Leave them out."
            )
        values = np.linalg.eigvalsh(statistic.prepare(group.covariance[None])[0][0])
        floor = zero_level(values)
        rank, indefinite = np.count_nonzero(values > floor), (values < -floor).any()
        if statistic.distance == "log" and rank < group.p:
            cause = "indefinite after noise correction" if indefinite else "singular"
            if not flat.any() and np.linalg.eigvalsh(to_correlation(group.covariance))[0] > 1e-6:
                cause = "singular to working precision, as its components' units differ so much"
            raise InputError(
                f"The {statistic.target} matrix of group {quoted(label)} is {cause} "
                f"(rank {rank} of {group.p}), so it has no logarithm. Use ",
                Option("distance", "sqrt"),
                ", or an explicit ",
                Option("ridge"),
                " to add to the diagonal.",
            )
        if indefinite:
            rooted = statistic.distance in ("sqrt", "procrustes")
            handling = "Its negative eigenvalues count as zero" if rooted else "It is used as it is"
            warn(
                InferenceWarning(
                    f"The noise-corrected matrix of group {quoted(label)} is indefinite. "
                    f"{handling}."
                )
            )
