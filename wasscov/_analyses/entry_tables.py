"""A matrix's entries as labelled tables, one row an entry."""

import html
from dataclasses import dataclass

import numpy as np
import pandas as pd

from wasscov._moments.entries import Entries
from wasscov._moments.widening import WidenedEntries
from wasscov._resampling.intervals import interval
from wasscov._utils.types import Array
from wasscov._utils.validation import check_choice


@dataclass(frozen=True, eq=False, repr=False)
class ConfidenceInterval:
    """An interval for each entry of a matrix.

    Attributes
    ----------
    low, high, estimate : DataFrame
        Labelled by component.
    level : float
    """

    low: pd.DataFrame
    high: pd.DataFrame
    estimate: pd.DataFrame
    level: float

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
    low, high = interval(entries, level, method, False, 0, None)
    (t, pvalues), factor = entries.zero_test(), factors[j, k]
    columns = {
        "estimate": entries.target.reported(entries.moments.covariance)[j, k] * factor,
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
