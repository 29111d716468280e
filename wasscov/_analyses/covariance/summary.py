"""What a covariance fit's summary says besides its numbers."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from wasscov._analyses.checks.carry_over import carry_over_note
from wasscov._analyses.checks.ruling import rulers, variance_shares
from wasscov._analyses.checks.weights import WEIGHTS_NOTE, weight_facts
from wasscov._analyses.moments import noise_share
from wasscov._analyses.summary import Summary
from wasscov._moments.covariance import Moments
from wasscov._moments.design import effective_number
from wasscov._noise import wording
from wasscov._noise.share import measured_cells
from wasscov._panel.panel import DensityPanel, size_range
from wasscov._utils.errors import pieces_of
from wasscov._utils.messages import Option, Piece, listed
from wasscov._utils.types import Array

_ENOUGH_FOR_INTERVALS = 50


class CovarianceSummary(Summary):
    """The `Summary` of a covariance fit."""

    @property
    def covariance(self) -> pd.DataFrame:
        """One row for each distinct entry of the covariance matrix."""
        return self.tables["covariance"]

    @property
    def correlation(self) -> pd.DataFrame:
        """One row for each pair of components."""
        return self.tables["correlation"]


def known_noise_share(panel: DensityPanel, moments: Moments) -> Array | None:
    """`noise_share`, where cells that hide their noise have the others'; NaN if many do."""
    share, noise = noise_share(panel, moments), panel._noise
    if panel.contrasts is not None and noise.paired and not (noise.correction or noise.population):
        return np.full(moments.p, np.nan)  # the noise that its cells share may cancel, or add up
    return None if share is None else share / measured_cells(moments, noise, panel.sizes)


def facts(panel: DensityPanel, moments: Moments, ddof: int, adjust: str | None) -> dict[str, str]:
    weights = None if panel.subject_weights is None else moments.subject_weights
    facts = {"Subjects": f"{moments.n:,}", **weight_facts(weights), "Components": f"{moments.p:,}"}
    if panel.clusters is not None:
        facts["Clusters"] = f"{moments.n_units:,}"
    if not moments.complete:
        facts["Subjects behind an entry"] = (
            f"{moments.pairs.min():,.0f} to {moments.pairs.max():,.0f}"
        )
    if adjust is not None:
        facts["Adjusted for"] = adjust
    lost = round(moments.pairs[0, 0] - moments.divisor[0, 0]) + ddof
    facts |= {"Divisor": f"n - {lost}" if lost else "n", "Estimator": panel.estimator or "none"}
    if moments.varies.any():
        facts["Largest share of one subject"] = f"{np.nanmax(variance_shares(moments)):.0%}"
    share, noise = known_noise_share(panel, moments), panel._noise
    if panel.sizes is not None and panel.population:
        facts["Observations a cell"] = f"{size_range(panel.sizes)} (whole populations)"
    elif panel.sizes is not None and share is not None:
        share = np.delete(share, list(rulers(panel, moments)))  # an outlier would pass for noise
        largest = f"{'' if noise.correction else 'about '}{min(share.max(initial=0), 1):.0%}"
        if len(share) < moments.p:
            largest += ", where no subject rules"
        sound, known = noise.serial_correlation is None, len(share) and np.isfinite(share).all()
        facts |= {
            "Observations a cell": size_range(panel.sizes),
            "Taken as independent": noise.blocks
            or f"observations{'' if sound else ' (they are not)'}",
            "Largest noise share": largest if sound and known else "unknown",
            "Noise removed": ("yes" if sound else "too little") if noise.removed else "no",
        }
    return facts


def theorem_note(panel: DensityPanel, moments: Moments) -> tuple[Piece, ...]:
    if ruled := list(rulers(panel, moments)):
        return (
            f"A few subjects rule the variance of component(s) {listed(panel.components[ruled])}. "
            "Theorem 1's Gaussian limit does not describe their entries, so do not rely on those "
            "errors, tests or intervals.",
        )
    share = known_noise_share(panel, moments)
    n = round(effective_number(moments.subject_weights))
    return wording.theorem_note(n, share, panel._noise, panel.sizes, panel.rate)


def assumptions(
    panel: DensityPanel, moments: Moments, adjust: str | None
) -> Iterator[tuple[Piece, ...]]:
    """What the reader must know even when nothing is wrong with the fit itself."""
    if panel._noise.serial_correlation is not None:
        yield pieces_of(wording.dependence_warning(panel._noise.serial_correlation))
    yield from design_notes(panel, moments)
    if panel.groups is not None and len(panel.groups.categories) > 1:
        unless = "" if adjust is None else ", unless the formula has the groups"
        yield (f"All groups are taken together, so differences between their means count{unless}.",)


def design_notes(panel: DensityPanel, moments: Moments) -> Iterator[tuple[Piece, ...]]:
    yield from carry_over_note(panel, moments)
    if panel.subject_weights is not None:
        yield (WEIGHTS_NOTE,)
    if not moments.complete:
        yield (
            "Each entry uses the subjects who have both of its cells. That is right only if "
            "whether a cell is missing has nothing to do with the subject's distributions.",
        )


def interval_notes(moments: Moments, method: str) -> Iterator[tuple[Piece, ...]]:
    """What the intervals are, and how far they can be trusted; docs/evidence.md has the rates."""
    fewest = round(moments.unit_counts[moments.weighted].min())
    kind = "effective " * moments.weighted
    kind += "subjects" if moments.n_units == moments.n else "clusters"
    if method == "asymptotic":
        yield (
            "These intervals are the Gaussian limit's, and tend to be too short: on skewed real "
            "data, 95% intervals covered about 84% of the time with 30 subjects, and 91% with "
            "100. ",
            Option("method", "widened", flag="interval_method"),
            " does better.",
        )
        return
    yield (
        "The intervals are widened for skew: a covariance's reaches further on the side away from "
        "zero, and a correlation's standard error is the jackknife's.",
    )
    if fewest < _ENOUGH_FOR_INTERVALS:
        behind = "" if moments.complete else " behind some entries"
        yield (
            f"With {fewest} {kind}{behind}, even these intervals tend to be too short: on skewed "
            "real data, 95% intervals covered about 89% of the time with 15 subjects, and 93% "
            "with 30.",
        )
