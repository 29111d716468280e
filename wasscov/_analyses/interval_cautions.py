"""Intervals that are so wide that they say nothing."""

import numpy as np
import pandas as pd

from wasscov._moments.entries import Entries
from wasscov._resampling.intervals import interval, interval_method
from wasscov._utils.errors import InferenceWarning, warn
from wasscov._utils.messages import Option, Piece, quoted
from wasscov._utils.types import Array, Seed

#: An interval says nothing once it is so many times √(Σ_jj Σ_kk) long.
_EMPTY_VARIANCE, _EMPTY_COVARIANCE = 100, 30
#: A correlation's says nothing once it is this much of [−1, 1].
_EMPTY_SHARE = 0.99


def checked_interval(
    entries: Entries,
    labels: pd.Index,
    level: float,
    method: str | None,
    simultaneous: bool,
    n_resamples: int,
    rng: Seed,
) -> tuple[Array, Array]:
    """`interval`, with a warning where it says nothing and a pointwise one would."""
    low, high = interval(entries, level, method, simultaneous, n_resamples, rng)
    longest = np.where(entries.rows == entries.columns, _EMPTY_VARIANCE, _EMPTY_COVARIANCE)
    if entries.target.unitless:
        longest = np.full(len(low), 2 * _EMPTY_SHARE)
    lengths = (high - low) / entries.unit
    resampled = interval_method(method, simultaneous) == "bootstrap"
    if not (simultaneous or resampled) or not (lengths > longest).any():
        return low, high
    offered = np.ptp(interval(entries, level, "widened", False, 0, None), axis=0) / entries.unit
    empty = (lengths > longest) & (offered <= longest)
    if empty.any():
        e = int(np.argmax(np.where(empty, lengths, 0)))
        j, k = entries.rows[e], entries.columns[e]
        entry = quoted(labels[j] if j == k else (labels[j], labels[k]))
        advice: list[Piece] = [Option("method", "widened", flag="interval_method")]
        if simultaneous:
            advice += [" and ", Option("simultaneous", False)]
        kind = "subjects" if entries.moments.n_units == entries.moments.n else "clusters"
        warn(
            InferenceWarning(
                f"With {entries.moments.n_units:,} {kind}, the "
                f"{'simultaneous band' if simultaneous else 'bootstrap interval'} says next to "
                f"nothing at {empty.sum():,} of {len(empty):,} entries: at {entry} it runs from "
                f"{low[e]:.3g} to {high[e]:.3g}, around {entries.estimate[e]:.3g}. Use ",
                *advice,
                " for intervals that do say something, though only of one entry at a time, and "
                "with few subjects less often than stated.",
            )
        )
    return low, high
