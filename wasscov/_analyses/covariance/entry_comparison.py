"""Is this link stronger than that one? The difference of two entries of one matrix."""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from wasscov._moments.entries import Entries, t_test
from wasscov._moments.widening import far_reach, left_out
from wasscov._panel.labels import locate
from wasscov._utils.errors import InputError, MatrixWarning, WasscovWarning, warn
from wasscov._utils.messages import Option, listed, quoted
from wasscov._utils.types import Array
from wasscov._utils.validation import check_level

#: The labels of an entry's row and column.
Entry: TypeAlias = tuple[Hashable, Hashable]
_NUMBERS = ("difference", "std_error", "t", "df", "pvalue", "low", "high")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class EntryComparison:
    """The result of `CovarianceFit.compare_entries`.

    Attributes
    ----------
    first, second : tuple
        The two entries' labels.
    target : str
    estimates : tuple of float
        The two entries.
    difference, std_error : float
        The first less the second, and the jackknife's standard error.
    t, df, pvalue : float
        Student's two-sided test that the entries are equal.
    low, high, level : float
        The interval, which leaves out zero exactly when ``pvalue`` is below 1 − ``level``.
    cautions : sequence of WasscovWarning
        What may make the result misleading, as it was warned of.
    """

    first: Entry
    second: Entry
    target: str
    estimates: tuple[float, float]
    difference: float
    std_error: float
    t: float
    df: float
    pvalue: float
    low: float
    high: float
    level: float
    cautions: Sequence[WasscovWarning]

    def to_frame(self) -> pd.DataFrame:
        """The comparison as a tidy table.

        Returns
        -------
        DataFrame
            One row.
        """
        row: dict[str, Any] = {"target": self.target}
        for name, entry, value in zip(
            ("first", "second"), (self.first, self.second), self.estimates, strict=True
        ):
            row |= {f"{name}_row": entry[0], f"{name}_column": entry[1], name: value}
        return pd.DataFrame([row | {name: getattr(self, name) for name in _NUMBERS}])

    def __repr__(self) -> str:
        return (
            f"Wasserstein {self.target.replace('_', ' ')} of {quoted(self.first)} less that of "
            f"{quoted(self.second)}\n"
            f"  {self.estimates[0]:.4g} − {self.estimates[1]:.4g} = {self.difference:.4g}, "
            f"{100 * self.level:g}% interval {self.low:.4g} to {self.high:.4g}\n"
            f"  standard error {self.std_error:.3g}, p = {self.pvalue:.3g}"
        )


def compare_entries(
    matrix: Entries, labels: pd.Index, first: Entry, second: Entry, level: float, factors: Array
) -> EntryComparison:
    """Compare two entries of a ``matrix``, once each is multiplied by its place in ``factors``."""
    from scipy.special import stdtrit

    check_level(level)
    j, k = np.transpose([_place(labels, x, matrix.target.unitless) for x in (first, second)])
    if {j[0], k[0]} == {j[1], k[1]}:
        raise InputError(f"{quoted(first)} and {quoted(second)} are the same entry.")
    entries, signs = replace(matrix, rows=j, columns=k), factors[j, k] * [1, -1]
    difference, df = float(entries.estimate @ signs), float(entries.df.min())
    error, skew, worth = _jackknife(entries, signs)
    if entries.target.unitless:  # as for a widened correlation
        df = min(df, worth)
    t, pvalue = t_test(np.array(difference), np.array(error), df)

    critical, side = -stdtrit(df, (1 - level) / 2), -1 if difference < 0 else 1
    far = far_reach(np.array(critical), np.array(side * skew)) * error
    if not entries.target.unitless:
        far += abs(difference) / df  # the divisor n makes a covariance too small
    reaches = np.array([-critical * error, np.maximum(far, critical * error)])
    limit = max(2.0, abs(difference)) if entries.target.unitless else np.inf
    low, high = np.clip(np.sort(difference + side * reaches), -limit, limit)
    first, second = ((labels[a], labels[b]) for a, b in zip(j, k, strict=True))
    cautions = [*_cautions(entries, [first, second], error)]
    warn(*cautions)
    a, b = entries.estimate * factors[j, k]
    return EntryComparison(
        first=first,
        second=second,
        target=entries.target.name,
        estimates=(float(a), float(b)),
        difference=difference,
        std_error=error,
        t=float(t),
        df=df,
        pvalue=float(pvalue),
        low=float(low),
        high=float(high),
        level=level,
        cautions=cautions,
    )


def _place(labels: pd.Index, entry: Any, unitless: bool) -> Array:
    if not isinstance(entry, tuple | list) or len(entry) != 2:
        raise InputError(f"An entry is a pair of components, such as ('a', 'b'); not {entry!r}.")
    j, k = (locate(labels, [label], "component")[0] for label in entry)
    if j == k and unitless:
        raise InputError(
            f"The correlation of {quoted(labels[j])} with itself is one. For variances, use ",
            Option("target", "covariance"),
            ".",
        )
    return np.array([j, k])


def _jackknife(entries: Entries, signs: Array) -> tuple[float, float, float]:
    """The difference's error and skew, and Satterthwaite's degrees of freedom for that error.

    Both entries lose the same unit, so their dependence counts.
    """
    if np.isnan(entries.standard_error).any():
        return np.nan, np.nan, np.inf
    n, unit = entries.moments.n_units, entries.unit.max()
    changes = np.vstack(list(left_out(entries))) - entries.estimate
    # A unit without which a correlation is undefined may have moved it by its whole range.
    changes = np.nan_to_num(changes, nan=2.0).clip(-2, 2) if entries.target.unitless else changes
    terms = changes @ -signs / unit
    terms -= terms.mean()
    linear = entries.influence() @ (signs * entries.unit / unit) / n
    if not (plain := np.linalg.norm(linear)) > 1e-12:
        return 0.0, 0.0, np.inf
    size = np.linalg.norm(terms)
    error = max(size * np.sqrt(1 - 1 / n) * entries.moments.error_factor, plain)
    skew, kurtosis = np.sum((terms / size) ** 3), n * np.sum((terms / size) ** 4)
    return float(error * unit), float(skew), float(2 * n / max(kurtosis - 1, 1e-9))


def _cautions(entries: Entries, names: list[Entry], error: float) -> Iterator[WasscovWarning]:
    if (undefined := np.isnan(entries.estimate + entries.standard_error)).any():
        yield MatrixWarning(
            f"The {entries.target.title} of {listed(names[e] for e in np.flatnonzero(undefined))} "
            "or its standard error is undefined, so the entries cannot be compared. A variance is "
            "not above zero, or too few subjects have both cells.",
            kind="undefined_comparison",
        )
    elif not error:
        yield MatrixWarning(
            f"Every subject adds the same to {quoted(names[0])} and {quoted(names[1])}, as when "
            "one component is a copy of another. There is nothing to test.",
            kind="undefined_comparison",
        )
    elif entries.target.unitless and (np.abs(entries.estimate) > 1 + 1e-9).any():
        yield MatrixWarning(
            "Noise correction or gaps put one of the two correlations beyond ±1. It is compared "
            "as it was estimated, so the difference is rough.",
            kind="beyond_one",
            gravity=1,
        )
