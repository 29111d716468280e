"""A matrix's entries as labelled tables, with their intervals."""

import html
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from wasscov._moments.entries import Entries
from wasscov._moments.widening import WidenedEntries
from wasscov._resampling.intervals import interval, interval_method
from wasscov._utils.errors import InferenceWarning, WasscovWarning
from wasscov._utils.messages import Option, Piece, quoted
from wasscov._utils.types import Array, Seed
from wasscov._utils.validation import check_choice

#: An interval says nothing once it is so many times √(Σ_jj Σ_kk) long.
_EMPTY_VARIANCE, _EMPTY_COVARIANCE = 100, 30
#: A correlation's says nothing once it is this much of [−1, 1].
_EMPTY_SHARE = 0.99


@dataclass(frozen=True, eq=False, repr=False)
class ConfidenceInterval:
    """An interval for each entry of a matrix.

    Attributes
    ----------
    low, high, estimate : DataFrame
        Labelled by component.
    level : float
    cautions : sequence of WasscovWarning
        What may make the intervals misleading, as it was warned of.
    """

    low: pd.DataFrame
    high: pd.DataFrame
    estimate: pd.DataFrame
    level: float
    cautions: Sequence[WasscovWarning] = ()

    def to_frame(self) -> pd.DataFrame:
        """A tidy table of the intervals.

        Returns
        -------
        DataFrame
            One row for each distinct entry.
        """
        j, k = np.triu_indices(len(self.low))
        columns = {n: getattr(self, n).to_numpy()[j, k] for n in ("estimate", "low", "high")}
        return pd.DataFrame(columns, _pairs(self.low.index, j, k)).reset_index()

    def __repr__(self) -> str:
        table = self.to_frame().to_string(index=False, float_format="{:.4g}".format, max_rows=30)
        return f"{100 * self.level:g}% intervals\n{table}"

    def _repr_html_(self) -> str:
        table = self.to_frame().set_index(["row", "column"])
        return titled_html(f"{100 * self.level:g}% intervals", table)


def entry_table(
    entries: Entries, labels: pd.Index, level: float, method: str, factors: Array
) -> pd.DataFrame:
    """Each entry's estimate and error, with a test and an interval that agree."""
    check_choice("table method", method, ("asymptotic", "widened"))
    if method == "widened":
        entries = WidenedEntries.of(entries)
    j, k = entries.rows, entries.columns
    (low, high), _ = interval(entries, level, method, False, 0, None)
    (t, pvalues), factor = entries.zero_test(), factors[j, k]
    columns = {
        "estimate": entries.target.reported(entries.moments)[j, k] * factor,
        "std_error": entries.standard_error * factor,
        "t": t,
        "pvalue": pvalues,
        "low": low * factor,
        "high": high * factor,
    }
    return pd.DataFrame(columns, _pairs(labels, j, k))


def titled_html(title: str, table: pd.DataFrame) -> str:
    body = table.to_html(float_format="{:.4g}".format, max_rows=60, max_cols=24, border=0)
    return f"<p><strong>{html.escape(title)}</strong></p>\n{body}"


def _pairs(labels: pd.Index, j: Array, k: Array) -> pd.MultiIndex:
    return pd.MultiIndex.from_arrays([labels[j], labels[k]], names=["row", "column"])


def checked_interval(
    entries: Entries,
    labels: pd.Index,
    level: float,
    method: str | None,
    simultaneous: bool,
    n_resamples: int,
    rng: Seed,
) -> tuple[tuple[Array, Array], list[WasscovWarning]]:
    """`interval`, with a caution where it says nothing and a pointwise one would."""
    (low, high), cautions = interval(entries, level, method, simultaneous, n_resamples, rng)
    longest = np.where(entries.rows == entries.columns, _EMPTY_VARIANCE, _EMPTY_COVARIANCE)
    if entries.target.unitless:
        longest = np.full(len(low), 2 * _EMPTY_SHARE)
    lengths = (high - low) / entries.unit
    resampled = interval_method(method, simultaneous) == "bootstrap"
    if not (simultaneous or resampled) or not (lengths > longest).any():
        return (low, high), cautions
    offered = np.ptp(interval(entries, level, "widened", False, 0, None)[0], axis=0) / entries.unit
    empty = (lengths > longest) & (offered <= longest)
    if empty.any():
        e = int(np.argmax(np.where(empty, lengths, 0)))
        j, k = entries.rows[e], entries.columns[e]
        entry = quoted(labels[j] if j == k else (labels[j], labels[k]))
        advice: list[Piece] = [Option("method", "widened", flag="interval_method")]
        if simultaneous:
            advice += [" and ", Option("simultaneous", False)]
        kind = "subjects" if entries.moments.n_units == entries.moments.n else "clusters"
        cautions.append(
            InferenceWarning(
                f"With {entries.moments.n_units:,} {kind}, the "
                f"{'simultaneous band' if simultaneous else 'bootstrap interval'} says next to "
                f"nothing at {empty.sum():,} of {len(empty):,} entries: at {entry} it runs from "
                f"{low[e]:.3g} to {high[e]:.3g}, around {entries.estimate[e]:.3g}. Use ",
                *advice,
                " for intervals that do say something, though only of one entry at a time, and "
                "with few subjects less often than stated.",
                kind="empty_intervals",
                gravity=1,
            )
        )
    return (low, high), cautions
