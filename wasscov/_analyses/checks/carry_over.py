"""Noise that crosses the end of a period, as from an evening to the night after it.

The two are neighbours in time but lie in different blocks, so the correction leaves it in.
"""

from collections.abc import Iterator

import numpy as np

from wasscov._moments.covariance import Moments
from wasscov._moments.matrices import to_correlation
from wasscov._panel.cycle import PERIODS
from wasscov._panel.panel import DensityPanel
from wasscov._utils.errors import NoiseWarning
from wasscov._utils.messages import Option, Piece, quoted
from wasscov._utils.types import Array

#: Worth a warning: neighbours' noise this much more correlated than the ends', and this bias.
_SHARED, _BIAS = 0.15, 0.05


def carry_over_warning(panel: DensityPanel, moments: Moments) -> Iterator[NoiseWarning]:
    if _is_large(panel, moments):
        yield NoiseWarning(
            *_message(panel, "is probably too high, as neighbouring parts share noise"),
            kind="carry_over",
            touches=["matrix"],
        )


def carry_over_note(panel: DensityPanel, moments: Moments) -> Iterator[tuple[Piece, ...]]:
    """The assumption, where the data give no cause to warn."""
    if len(_round_the_period(panel)) and not _is_large(panel, moments):
        yield _message(panel, "would be too high if there is any")


def _round_the_period(panel: DensityPanel) -> Array:
    """The components in order of time, if noise was removed and the last joins the first."""
    cycle = panel._axes.cycle
    if panel.debiased and cycle is not None and panel._noise.blocks == f"{cycle.period}s":
        starts, ends = cycle.spans.T
        if len(starts) > 1 and starts.min() == 0 and ends.max() == PERIODS[cycle.period][1]:
            return np.argsort(starts)
    return np.empty(0, dtype=int)


def _is_large(panel: DensityPanel, moments: Moments) -> bool:
    """The last and first parts are taken to share as much noise as neighbours within a period."""
    if not len(order := _round_the_period(panel)):
        return False
    noise, ends = moments.observed - moments.covariance, order[[0, -1]]
    shared = np.nan_to_num(to_correlation(noise))
    left_in = shared[order[:-1], order[1:]].mean() - shared[tuple(ends)]
    noise_product, signal_product = (np.diag(x)[ends].prod() for x in (noise, moments.covariance))
    return bool(left_in > _SHARED and left_in**2 * noise_product > _BIAS**2 * signal_product)


def _message(panel: DensityPanel, verdict: str) -> tuple[Piece, ...]:
    first, last = map(quoted, panel.components[_round_the_period(panel)[[0, -1]]])
    period = str(panel._noise.blocks).removesuffix("s")
    return (
        f"Noise that carries over from one {period} to the next is not removed. So the correlation "
        f"of {last} with {first}, and of parts near them, {verdict}. For those entries, use ",
        Option("block", "runs"),
        ".",
    )
