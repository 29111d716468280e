"""Subjects, values and tiny cells that decide a variance."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from wasscov._moments.covariance import Moments
from wasscov._panel.codes import far_codes, is_nines
from wasscov._panel.panel import DensityPanel
from wasscov._utils.errors import InfluenceWarning
from wasscov._utils.messages import Option, Piece, in_group, listed, quoted
from wasscov._utils.types import Array

_MOST_RULERS, _MOST_NAMED = 20, 3
#: Rulers hold this much of a variance, and have this multiple of the next subject's part.
_RULING_SHARE, _RULING_GAP = 0.3, 16.0
#: Two or three stand apart by chance less often than one. More may be a kind of subject.
_GAP_FACTORS, _CROWD_FACTOR = {1: 1.0, 2: 0.7, 3: 0.7}, 4.0
#: One subject leads a variance with over half of it, and this multiple of an equal share.
_LEADING_MULTIPLE = 5
_TINY = 5


def variance_shares(moments: Moments) -> Array:
    """Shape (subjects, p): each one's share of each observed variance; NaN in a missing cell."""
    squares = moments.squared_distances * moments.subject_weights[:, None]
    total = np.where(moments.varies, squares.sum(axis=0), np.nan)
    return np.where(moments.residuals.present, squares / total, np.nan)


def rulers(panel: DensityPanel, moments: Moments) -> dict[int, Array]:
    """For each component that a few subjects rule, their places among the moments' subjects."""
    ruled, shares = {}, np.nan_to_num(variance_shares(moments))
    for j in np.flatnonzero(moments.varies).tolist():
        most = min(_MOST_RULERS, int(moments.pairs[j, j]) // 5)
        order = np.argsort(-shares[:, j])[: most + 1]
        top = shares[order, j]
        # Rulers pull the mean toward them, which narrows their gap; but never to less than this.
        apart = (top[:-1] > 2 * top[1:]) & (np.cumsum(top[:-1]) >= _RULING_SHARE)
        for count in np.flatnonzero(apart)[::-1] + 1:
            if _stand_apart(moments, j, order[:count]):
                ruled[j] = order[:count]
                break
        coded = np.flatnonzero(~np.isnan(far_codes(panel, moments.residuals.rows, j)))
        if len(coded):
            places = np.union1d(coded, ruled.get(j, coded))
            ruled[j] = places[np.argsort(-shares[places, j])]
    return ruled


def ruling_warning(
    panel: DensityPanel, moments: Moments, ruled: dict[int, Array], group: Any = None
) -> Iterator[InfluenceWarning]:
    """The first piece of the message says who rules, and the rest what to do."""
    if not ruled:
        return
    shares, rows = variance_shares(moments), moments.residuals.rows
    worst = sorted(ruled, key=lambda j: -shares[ruled[j], j].sum())
    sentences, values = [], []
    for j in worst[:_MOST_NAMED]:
        names = []
        for i in ruled[j][:_MOST_NAMED]:
            value = _cause(panel, moments, i, j)
            names.append(_named(panel, rows[i], value))
            if value is not None:
                values.append(int(value) if value.is_integer() else value)
        if more := len(ruled[j]) - len(names):
            names.append(f"{more} more")
        who = " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
        sentences.append(
            f"{shares[ruled[j], j].sum():.0%} of the variance of component "
            f"{quoted(panel.components[j])}{in_group(group)} comes from {who}."
        )
    if others := worst[_MOST_NAMED:]:
        sentences.append(f"A few subjects rule {listed(panel.components[others])} too.")
    yield InfluenceWarning(
        " ".join(sentences),
        *_advice(values),
        kind="ruling",
        about=panel.components[worst],
        group=group,
    )


def leading_subjects(
    panel: DensityPanel, moments: Moments, columns: Array, group: Any = None
) -> Iterator[tuple[float, str]]:
    """Of these components, each in which one subject holds most: its share, and a clause."""
    if not len(columns):
        return
    shares = np.nan_to_num(variance_shares(moments))
    for j in columns.tolist():
        i = int(shares[:, j].argmax())
        if shares[i, j] > max(0.5, _LEADING_MULTIPLE / moments.pairs[j, j]):
            name = _named(panel, moments.residuals.rows[i], _cause(panel, moments, i, j))
            what = f"the variance of component {quoted(panel.components[j])}{in_group(group)}"
            yield shares[i, j], f"{shares[i, j]:.0%} of {what} comes from {name}"


def tiny_cell_warning(panel: DensityPanel) -> Iterator[InfluenceWarning]:
    """Name cells that are tiny beside their component's others, and so far noisier."""
    if panel.sizes is None or panel.debiased or panel.population:
        return
    sizes = np.where(panel.sizes > 0, panel.sizes, np.nan)
    tiny = np.flatnonzero((sizes < _TINY) & (sizes <= np.nanmedian(sizes, axis=0) / _TINY))
    if not len(tiny):
        return
    tiny = tiny[np.argsort(sizes.flat[tiny], kind="stable")]
    # A subject's cells tend to be tiny together, so each subject is named once.
    first = tiny[np.sort(np.unique(tiny // sizes.shape[1], return_index=True)[1])[:_MOST_NAMED]]
    named = "; ".join(f"{panel._axes.cell(k)} has {sizes.flat[k]:.3g}" for k in first)
    remedy: list[Piece] = [Option("min_size", _TINY), " and ", Option("missing", "pairwise")]
    yield InfluenceWarning(
        f"{len(tiny):,} cell(s) have fewer than {_TINY} observations, far fewer than the rest: "
        f"{named}{'; and more' if len(tiny) > len(first) else ''}. Such cells inflate variances. "
        "Leave them out with ",
        *remedy,
        ".",
        kind="tiny_cells",
    )


def _named(panel: DensityPanel, row: int, value: float | None) -> str:
    through = "" if value is None else f" (through its value {value:.10g})"
    return f"subject {quoted(panel.subjects[row])}{through}"


def _advice(values: list[float]) -> list[Piece]:
    codes = sorted({x for x in values if values.count(x) > 1 or is_nines(x)})
    advice: list[Piece] = [" Check those data."]
    if codes:
        option = Option("na_values", codes, of="read_table")
        advice += [" If a value is a code for a missing one, say so with ", option, "."]
    return [*advice, " If they are right, repeat the analysis without them, and report both."]


def _stand_apart(moments: Moments, j: int, top: Array) -> bool:
    """Whether these subjects are far beyond the rest, measured from the rest's own mean."""
    residuals = moments.residuals
    cells = np.vstack([residuals.values(batch)[:, j] for batch in residuals.batches])
    rest = residuals.present[:, j].copy()
    rest[top] = False
    centre = np.average(cells[rest], axis=0, weights=moments.subject_weights[rest])
    squares = (cells - centre) ** 2 @ residuals.weights * moments.subject_weights
    # Among a handful of subjects, wide gaps come by chance.
    gap = _RULING_GAP * (1 + (14 / np.count_nonzero(rest)) ** 2)
    needed = gap * squares[rest].max() * _GAP_FACTORS.get(len(top), _CROWD_FACTOR)
    # One may fall short by half if the others make up for it, lest it hide them.
    least = squares[top].min()
    return bool(least > needed / 2 and np.exp(np.log(squares[top]).mean()) > needed)


def _cause(panel: DensityPanel, moments: Moments, i: int, j: int) -> float | None:
    """The cell's extreme value, if a few observations there make its distance."""
    if not np.isnan(code := far_codes(panel, moments.residuals.rows, j)[i]):
        return float(code)
    if panel._extremes is None or panel.sizes is None:
        return None
    row = moments.residuals.rows[i]
    quantiles, size = panel.quantiles[row, j], panel.sizes[row, j]
    squares = moments.residuals.values(slice(i, i + 1))[0, j] ** 2 * panel.weights
    median = quantiles[np.searchsorted(panel.levels, 0.5)]
    for value in panel._extremes[row, j]:
        near = np.abs(quantiles - value) < np.abs(quantiles - median)
        few = panel.weights[near].sum() <= max(3.5 / size, 0.05)
        if size == 1 or (few and squares[near].sum() > 0.6 * squares.sum()):
            return float(value)
    return None
