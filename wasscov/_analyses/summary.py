"""The printed summary of a fit."""

import html
import textwrap
from dataclasses import dataclass

import numpy as np
import pandas as pd

from wasscov._moments.moments import Moments
from wasscov._moments.noise_share import noise_share
from wasscov._utils.messages import spelled

_WIDTH = 78
_MOST_ROWS = 60


@dataclass(frozen=True, eq=False, repr=False)
class Summary:
    """Prints like a statsmodels summary. ``covariance`` and ``correlation`` hold all its rows."""

    covariance: pd.DataFrame
    correlation: pd.DataFrame
    _text: str

    def __repr__(self) -> str:
        return self._text

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(self._text)}</pre>"


def summarise(
    moments: Moments, ddof: int, level: float, tables: dict[str, pd.DataFrame]
) -> Summary:
    panel, share = moments.panel, noise_share(moments)
    sizes = "-" if panel.sizes is None else f"{panel.sizes.min():,.0f} to {panel.sizes.max():,.0f}"
    corrected = panel.debiased
    noise = "-" if share is None else f"{'' if corrected else 'about '}{min(share.max(), 1):.0%}"
    facts = [
        (("Subjects:", f"{moments.n:,}"), ("Estimator:", panel.estimator or "none")),
        (("Components:", f"{moments.p:,}"), ("Observations a cell:", sizes)),
        (("Divisor:", f"n - {ddof}" if ddof else "n"), ("Largest noise share:", noise)),
        (
            ("Intervals:", f"{100 * level:g}%, entry by entry"),
            ("Noise removed:", "yes" if corrected else "no"),
        ),
    ]
    half = _WIDTH // 2 - 2
    lines = ["Wasserstein Covariance Results".center(_WIDTH).rstrip(), "=" * _WIDTH]
    lines += ["    ".join(f"{k} {v.rjust(half - len(k) - 1)}" for k, v in row) for row in facts]
    for target, table in tables.items():
        if len(table):
            lines += _table_lines(target, table, level)
    lines += ["=" * _WIDTH, "", "Notes:"]
    for k, note in enumerate(_notes(moments), start=1):
        lines.append(textwrap.fill(f"[{k}] {note}", _WIDTH, subsequent_indent="    "))
    return Summary(tables["covariance"], tables["correlation"], "\n".join(lines))


def _table_lines(target: str, table: pd.DataFrame, level: float) -> list[str]:
    shown = table.head(_MOST_ROWS)
    names = [", ".join(map(spelled, pair)) for pair in shown.index]
    width = max(_WIDTH - 60, *map(len, names))
    heads = [
        "estimate",
        "std err",
        "t",
        "P>|t|",
        f"[{(1 - level) / 2:.4g}",
        f"{(1 + level) / 2:.4g}]",
    ]
    formats = ["11.4g", "11.3g", "8.2f", "8.3f", "11.4g", "11.4g"]
    spaces = [int(float(spec[:-1])) for spec in formats]
    header = "".join(head.rjust(space) for head, space in zip(heads, spaces, strict=True))
    lines = ["=" * _WIDTH, target.ljust(width) + header, "-" * _WIDTH]
    for name, row in zip(names, shown.to_numpy(), strict=True):
        cells = [
            " " * space if np.isnan(x) and "f" in spec else format(x, spec)
            for x, spec, space in zip(row, formats, spaces, strict=True)
        ]
        lines.append(name.ljust(width) + "".join(cells))
    if len(table) > len(shown):
        lines.append(f"... and {len(table) - len(shown):,} more rows in .{target}")
    return lines


def theorem_note(moments: Moments) -> str:
    """Whether density estimation is negligible, as Theorem 1 asks."""
    panel = moments.panel
    if panel.sizes is None or panel.rate is None:
        return "The distributions were given, not estimated here, and are taken as exact."
    n, smallest = panel.shape[0], panel.sizes.min()
    product = np.sqrt(n) * smallest**-panel.rate
    start = f"√n·b_N = {product:.2f} (n = {n:,}, smallest N = {smallest:,.0f})"
    # The rate hides a constant: noise that is large beside the subjects' variation. A variance's
    # standard error is about √(2/n) of it.
    share = noise_share(moments)
    bias = 0 if panel.debiased or share is None else share.max() * np.sqrt(n / 2)
    if product < 1 and bias > 0.5:
        return (
            f"{start}: below 1, yet not small enough for Theorem 1, as noise biases a variance by "
            f"about {bias:.1f} standard errors. Consider debias=True."
        )
    if product < 1:
        return f"{start}: below 1, so small enough for Theorem 1's Gaussian limit."
    if panel.debiased:
        remedy = "The noise correction removes the main part of the estimation error."
    else:
        remedy = "Estimation error may bias the results; consider debias=True."
    return f"{start}: not small enough for Theorem 1, which needs it near zero. {remedy}"


def _notes(moments: Moments) -> list[str]:
    notes = [theorem_note(moments), "P-values test for zero, and are not adjusted."]
    if moments.n < 50:
        notes.append(f"With {moments.n} subjects, the intervals cover less often than stated.")
    if moments.panel.groups is not None and len(moments.panel.groups.categories) > 1:
        notes.append("All groups are taken together, so differences between their means count.")
    values = np.linalg.eigvalsh(moments.covariance)
    if values[0] < -1e-10 * abs(values[-1]):
        notes.append("The noise-corrected matrix is indefinite; see nearest_psd().")
    return notes
