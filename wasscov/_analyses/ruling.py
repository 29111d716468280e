"""Subjects, values and tiny cells that decide a variance."""

from collections.abc import Iterator

import numpy as np

from wasscov._moments.covariance import Moments
from wasscov._panel.panel import DensityPanel
from wasscov._utils.errors import InfluenceWarning
from wasscov._utils.messages import Option, Piece, listed, quoted
from wasscov._utils.types import Array

_MOST_RULERS, _MOST_NAMED = 3, 3
#: Rulers hold this much of a variance, and the least of them this multiple of the next subject.
_RULING_SHARE, _RULING_GAP = 0.6, 12.0
_TINY = 5


def variance_shares(moments: Moments) -> Array:
    """Shape (subjects, p): each one's share of each observed variance; NaN in a missing cell."""
    residuals = moments.residuals
    squares = np.vstack([residuals.values(b) ** 2 @ residuals.weights for b in residuals.batches])
    total = np.where(moments.varies, squares.sum(axis=0), np.nan)
    return np.where(residuals.present, squares / total, np.nan)


def rulers(moments: Moments) -> dict[int, Array]:
    """For each component that a few subjects rule, their places among the moments' subjects."""
    found, shares = {}, np.nan_to_num(variance_shares(moments))
    for j in np.flatnonzero(moments.varies).tolist():
        n = int(moments.pairs[j, j])
        most = min(_MOST_RULERS, n // 5)
        top = np.argsort(-shares[:, j])[:most]
        if not most or shares[top, j].sum() < _RULING_SHARE:
            continue
        for count in range(most, 0, -1):
            if shares[top[:count], j].sum() >= _RULING_SHARE and _stand_apart(
                moments, j, top[:count]
            ):
                found[j] = top[:count]
                break
    return found


def ruling_warning(
    panel: DensityPanel, moments: Moments, found: dict[int, Array], where: str = ""
) -> Iterator[InfluenceWarning]:
    if not found:
        return
    shares, rows = variance_shares(moments), moments.residuals.rows
    worst = sorted(found, key=lambda j: -shares[found[j], j].sum())
    sentences = []
    for j in worst[:_MOST_NAMED]:
        names = " and ".join(
            f"subject {quoted(panel.subjects[rows[i]])}{_cause(panel, moments, i, j)}"
            for i in found[j]
        )
        sentences.append(
            f"{shares[found[j], j].sum():.0%} of the variance of component "
            f"{quoted(panel.components[j])}{where} comes from {names}."
        )
    if others := worst[_MOST_NAMED:]:
        sentences.append(f"A few subjects rule {listed(panel.components[others])} too.")
    yield InfluenceWarning(
        " ".join(sentences),
        " Check those data. Give a code for a missing value as ",
        Option("na_values", of="read_table"),
        "; if the data are right, repeat the analysis without them, and report both.",
    )


def tiny_cell_warning(panel: DensityPanel) -> Iterator[InfluenceWarning]:
    """Name cells that are tiny beside their component's others, and so far noisier."""
    if panel.sizes is None or panel.debiased:
        return
    sizes = np.where(panel.sizes > 0, panel.sizes, np.nan)
    tiny = np.flatnonzero((sizes < _TINY) & (sizes <= np.nanmedian(sizes, axis=0) / _TINY))
    if not len(tiny):
        return
    first = tiny[np.argsort(sizes.flat[tiny], kind="stable")[:_MOST_NAMED]]
    named = "; ".join(f"{panel._axes.cell(k)} has {sizes.flat[k]:.3g}" for k in first)
    remedy: list[Piece] = [Option("min_size", _TINY), " and ", Option("missing", "pairwise")]
    yield InfluenceWarning(
        f"{len(tiny):,} cell(s) have fewer than {_TINY} observations, far fewer than the rest: "
        f"{named}{'; and more' if len(tiny) > len(first) else ''}. Such cells inflate variances. "
        "Leave them out with ",
        *remedy,
        ".",
    )


def _stand_apart(moments: Moments, j: int, top: Array) -> bool:
    """Whether these subjects are all far beyond the rest, measured from the rest's own mean."""
    residuals = moments.residuals
    cells = np.vstack([residuals.values(batch)[:, j] for batch in residuals.batches])
    rest = residuals.present[:, j].copy()
    rest[top] = False
    squares = (cells - cells[rest].mean(axis=0)) ** 2 @ residuals.weights
    # Among a handful of subjects, wide gaps come by chance.
    gap = _RULING_GAP * (1 + (8 / np.count_nonzero(rest)) ** 2)
    return bool(squares[top].min() > gap * squares[rest].max())


def _cause(panel: DensityPanel, moments: Moments, i: int, j: int) -> str:
    """Name the cell's extreme value, if a few observations there make its distance."""
    if panel._extremes is None or panel.sizes is None:
        return ""
    row = moments.residuals.rows[i]
    quantiles, size = panel.quantiles[row, j], panel.sizes[row, j]
    squares = moments.residuals.values(slice(i, i + 1))[0, j] ** 2 * panel.weights
    median = quantiles[np.searchsorted(panel.levels, 0.5)]
    for value in panel._extremes[row, j]:
        near = np.abs(quantiles - value) < np.abs(quantiles - median)
        few = panel.weights[near].sum() <= max(3.5 / size, 0.05)
        if size == 1 or (few and squares[near].sum() > 0.6 * squares.sum()):
            return f" (through its value {value:.10g})"
    return ""
