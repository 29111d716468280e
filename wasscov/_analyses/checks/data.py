"""What may make a covariance matrix misleading."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from typing import Any
from weakref import WeakSet

import numpy as np

from wasscov._analyses.checks.carry_over import carry_over_warning
from wasscov._analyses.checks.ruling import (
    leading_subjects,
    rulers,
    ruling_warning,
    tiny_cell_warning,
)
from wasscov._analyses.checks.weights import worth_of
from wasscov._analyses.moments import noise_share
from wasscov._moments.covariance import FEWEST_PAIRS, Moments
from wasscov._moments.matrices import to_correlation
from wasscov._moments.targets import CORRELATION, lost_in_noise
from wasscov._noise.wording import LARGE_NOISE, correction_warning, noise_warning
from wasscov._panel.panel import DensityPanel
from wasscov._utils.errors import (
    InferenceWarning,
    MatrixWarning,
    WasscovWarning,
    warn,
)
from wasscov._utils.messages import in_group, listed
from wasscov._utils.types import Array

_FEW_CLUSTERS, _FEW_PAIRS = 20, 10
_announced: WeakSet[DensityPanel] = WeakSet()


def announce(
    panel: DensityPanel, cautions: Iterable[WasscovWarning], *, again: bool = True
) -> None:
    """Warn. A figure of a panel does not warn ``again`` after an analysis or figure that did."""
    if again or panel not in _announced:
        _announced.add(panel)
        warn(*cautions)


def data_cautions(panel: DensityPanel, groups: Mapping[Any, Moments]) -> Iterator[WasscovWarning]:
    """Ruling subjects, tiny cells and noise, each once. The label None is all subjects."""
    shares = []
    leading: list[tuple[float, str]] = []
    for label, moments in groups.items():
        ruled = rulers(panel, moments)
        yield from ruling_warning(panel, moments, ruled, label)
        if not panel.debiased and (share := noise_share(panel, moments)) is not None:
            share[list(ruled)] = 0  # an outlier would pass for noise
            shares.append(share)
            noisy = np.flatnonzero(share > LARGE_NOISE)
            leading += leading_subjects(panel, moments, noisy, label)
    yield from tiny_cell_warning(panel)
    yield from [x for group in groups.values() for x in carry_over_warning(panel, group)][:1]
    if shares and panel.sizes is not None:
        worst = np.max(shares, axis=0)
        if noisy_cells := noise_warning(worst, panel.components, panel._noise, panel.sizes):
            # Too close to the rest to be warned of alone, such a subject still passes for noise.
            first = [f" But first check the data, as {max(leading)[1]}."] if leading else []
            yield noisy_cells._reworded(*noisy_cells.pieces, *first)
    if panel.debiased:
        yield from correction_warning(_removed_share(groups.values()), panel.components)
    worth, count = min(
        (round(group.unit_counts[1].max()), group.n_units) for group in groups.values()
    )
    weighted = worth < count and any(group.weighted for group in groups.values())
    if (panel.clusters is not None or weighted) and worth < _FEW_CLUSTERS:
        units = "subjects" if panel.clusters is None else "clusters"
        counted = worth_of(count, worth, units + " in one group" * (len(groups) > 1))
        yield InferenceWarning(
            f"There are only {counted}. With fewer than about {_FEW_CLUSTERS}, standard errors "
            "and intervals tend to be too small, and p-values are rough.",
            kind="few_units" if panel.clusters is None else "few_clusters",
        )


def _removed_share(groups: Collection[Moments]) -> Array:
    """Of each variance within the groups. It is zero where `matrix_cautions` has worse to say."""
    left = sum(group.n * np.diag(group.covariance) for group in groups)
    observed = sum(group.n * np.diag(group.observed) for group in groups)
    measured = np.all([group.varies & ~lost_in_noise(group) for group in groups], axis=0)
    return np.asarray(1 - np.divide(left, observed, np.ones(len(measured)), where=measured))


def matrix_cautions(
    panel: DensityPanel, moments: Moments, group: Any = None
) -> Iterator[WasscovWarning]:
    components, sigma, where = panel.components, moments.covariance, in_group(group)
    if not moments.varies.all():
        yield MatrixWarning(
            f"Component(s) {listed(components[~moments.varies])} do not vary between "
            f"subjects{where}, so their correlations are NaN.",
            kind="constant",
            about=components[~moments.varies],
            group=group,
        )
    if not moments.complete:
        yield from _pair_cautions(panel, moments, group)
    positive = np.diag(sigma) > 0
    if (swamped := moments.varies & ~positive).any():
        yield MatrixWarning(
            f"After noise correction the variance of component(s) {listed(components[swamped])}"
            f"{where} is not positive: they vary no more than their noise, so the subjects' "
            "differences in them cannot be measured. The matrix is indefinite, and their "
            "correlations are NaN.",
            kind="swamped",
            about=components[swamped],
            group=group,
        )
    if (faint := positive & lost_in_noise(moments)).any():
        yield MatrixWarning(
            f"After noise correction the variance of component(s) {listed(components[faint])}"
            f"{where} is within two standard errors of zero, so the subjects' differences in them "
            "cannot be measured. Their correlations say little, and are NaN where they pass ±1. "
            "More observations in each cell would help most.",
            kind="faint",
            about=components[faint],
            group=group,
        )
    scaled = to_correlation(sigma)[np.ix_(positive, positive)]
    beyond = np.abs(to_correlation(sigma) - CORRELATION.reported(moments)) > 1e-9
    clipped = " Correlations beyond ±1 were clipped." if beyond.any() else ""
    if np.isnan(sigma).any():
        yield from (
            [MatrixWarning(clipped.strip(), kind="indefinite", group=group)] if clipped else []
        )
    elif indefinite_kind(moments) and positive.any() and np.linalg.eigvalsh(scaled)[0] < -1e-10:
        yield MatrixWarning(
            f"The {indefinite_kind(moments)} matrix{where} is indefinite (smallest eigenvalue "
            f"{np.linalg.eigvalsh(sigma)[0]:.3g}). Its entries are still valid estimates; "
            f"in Python, nearest_psd() gives the closest covariance matrix.{clipped}",
            kind="indefinite",
            group=group,
            gravity=1,
        )


def indefinite_kind(moments: Moments) -> str:
    """What lets this matrix be indefinite; nothing, for a plain one."""
    kinds = {"noise-corrected": moments.debiased, "pairwise": not moments.complete}
    return ", ".join(kind for kind, holds in kinds.items() if holds)


def _pair_cautions(panel: DensityPanel, moments: Moments, group: Any) -> Iterator[WasscovWarning]:
    def entries(mask: Any) -> str:
        pairs = np.argwhere(np.triu(mask))
        return listed((tuple(panel.components[pair]) for pair in pairs), 4)

    undefined, where = np.isnan(moments.covariance), in_group(group)
    if undefined.any():
        yield MatrixWarning(
            f"Fewer than {FEWEST_PAIRS} subjects{where} have both cells of {entries(undefined)}, "
            "so those entries are NaN. n_pairs has the counts.",
            kind="undefined_entries",
            group=group,
        )
    if (thin := ~undefined & (moments.pairs < min(_FEW_PAIRS, moments.n / 2))).any():
        yield InferenceWarning(
            f"Fewer than {_FEW_PAIRS} subjects{where} have both cells of {entries(thin)}, so those "
            "entries and their intervals are rough. n_pairs has the counts.",
            kind="few_pairs",
            group=group,
            gravity=1,
        )
