"""Panels from tables of counts in labelled bins."""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from wasscov._build.bin_edges import Bins
from wasscov._build.bin_labels import is_total, read_bins
from wasscov._build.columns import check_frame, get_column, no_label
from wasscov._build.constructor import constructor
from wasscov._build.curves import histogram_panel
from wasscov._build.dask.arrays import is_lazy
from wasscov._build.foreign import as_pandas
from wasscov._build.layout import Layout, table_cells
from wasscov._build.missing import Missing, settle_missing, without_weightless
from wasscov._build.subject_columns import SubjectColumns, check_single_names, column_list
from wasscov._build.support import parse_support
from wasscov._noise.record import Noise
from wasscov._panel.axes import Axes
from wasscov._panel.panel import DensityPanel
from wasscov._utils.errors import DataWarning, InputError, warn
from wasscov._utils.messages import DIALECTS, Option, SpelledOption, listed, quoted
from wasscov._utils.types import Array
from wasscov._utils.validation import check_choice
from wasscov.estimators._cells import Cells


@constructor
def from_counts(
    frame: Any,
    *,
    subject: Hashable | Sequence[Hashable],
    bin: Hashable,
    count: Hashable | Sequence[Hashable],
    component: Hashable | Sequence[Hashable] = None,
    support: Any = None,
    group: Hashable = None,
    cluster: Hashable | Sequence[Hashable] = None,
    covariates: Hashable | Sequence[Hashable] = None,
    subject_weight: Hashable = None,
    population: bool = False,
    bandwidth: float | None = None,
    missing: Missing = "raise",
    resolution: int | None = None,
) -> DensityPanel:
    """Build a panel from a table of counts in bins, such as population by age group.

    Rows may come in any order, and bins may differ between cells. A row of totals is left out,
    with a warning. Bins that overlap, leave a hole or cannot be read are an error.

    Parameters
    ----------
    frame : DataFrame
        From pandas, polars, Arrow or Dask, with a row for each bin.
    subject : column name, or list of them
        With several columns, each combination of their labels is a subject.
    bin : column name
        Labels such as "0-4", "5 to 14 years", "Under 5", "85+", "[10, 20)", "$10,000 to $14,999"
        or "Y_LT5"; or pandas intervals; or lower edges. "0-4" and "5-9" meet at 5.
    count : column name, or list of them
        The count or share in each bin: one column, or one for each component.
    component : column name, or list of them, optional
        The component that each row belongs to, if there is one column of counts.
    support : pair, sequence of p pairs, or mapping from component to pair, optional
        The bounds of the quantity. They close the open bins: "Under 5", "85+", and the last of
        plain lower edges.
    group : column name, optional
        Each subject's group.
    cluster : column name, list of them, or "runs", optional
        Subjects with one label, such as a family or a site, are not independent of each other.
        "runs" takes stretches of subjects that follow each other in time, such as days.
    covariates : column name, or list of them, optional
        Facts about the subjects, for ``adjust=`` and `regress`.
    subject_weight : column name, optional
        Each subject's sampling weight, as in `from_frame`.
    population : bool
        Whether the counts are of everyone. If not, their sampling noise is unknown.
    bandwidth : float, optional
        Smooths, as in `from_histograms`. By default each count is spread evenly over its bin.
    missing : {"raise", "drop", "pairwise"}
        Whether a missing cell is an error, drops its subject, or stays as a gap. A cell is also
        missing if it lacks the count of one of its bins.
    resolution : int, optional
        Intervals of [0, 1] for each quantile function; by default 512, or more if needed.

    Returns
    -------
    DensityPanel
        The distributions, which are taken as exact.

    Examples
    --------
    >>> table = pd.DataFrame(
    ...     {"town": list("aabb"), "age": ["0-39", "40+"] * 2, "people": [30, 10, 20, 20]}
    ... )
    >>> panel = from_counts(table, subject="town", bin="age", count="people", support=(0, 100))
    >>> round(panel.distribution("b", "people").mean(), 3)
    45.0
    """
    who = SubjectColumns.build(frame, subject, group, cluster, covariates, subject_weight)
    check_single_names(bin=bin)
    check_choice("value for population", population, (False, True, np.False_, np.True_))
    counted = column_list("count", count)
    if not counted or (len(counted) > 1 and component is not None):
        raise InputError(
            Option("count"), " must name a column for each component, or one column beside ",
            Option("component"), ".",
        )  # fmt: skip
    layout = Layout.build(who, counted, component, None, None, (None, None, "day"), population)
    frame = as_pandas(frame.compute() if is_lazy(frame) else frame, [*layout.names, bin])
    check_frame(frame)
    frame, places, bins = _read_bin_column(frame, bin, [*who.subject, *layout.components])
    slots, axes = layout.read_axes(frame, resolution)
    axes = replace(axes, value_name=get_column(frame, bin).name)
    weighted, axes = without_weightless(axes)
    warn(*_summed_subject_warning(axes))
    wanted = weighted.repeat(layout.slots_each(axes.shape[1]))
    cells = table_cells(slots, wanted, layout.read_numbers(frame)[0], places)
    histograms = _histograms(cells, bins, axes)

    faults = [histogram.fault for histogram in histograms]
    usable = np.array([not fault for fault in faults]).reshape(axes.shape)
    stays, axes = settle_missing(usable, axes, missing, [faults[usable.argmin()]])
    kept = [
        _NO_BINS if histograms[cell].fault else histograms[cell]
        for cell in np.flatnonzero(np.repeat(stays, axes.shape[1]))
    ]
    bounds = np.tile(parse_support(support, axes.components), (axes.shape[0], 1))
    _check_open_bins(kept, bins, bounds, axes)
    warn(*_lacking_bin_warning(kept, bins, axes))
    edges = [_within(h, bins, upper) for h, upper in zip(kept, bounds[:, 1], strict=True)]
    counts = [histogram.counts for histogram in kept]
    panel = histogram_panel(counts, edges, axes, bandwidth, resolution, support, gaps=True)
    return replace(panel, _noise=Noise(population=bool(population)))


@dataclass(frozen=True, eq=False)
class _Histogram:
    """A cell's bins, by their ``places`` among the table's; or why the cell is missing."""

    places: Array
    counts: Array
    edges: Array
    fault: str = ""


_NO_BINS = _Histogram(np.empty(0, int), np.empty(0), np.empty(0), "the cell is missing or empty")


def _read_bin_column(
    frame: pd.DataFrame, name: Hashable, keys: list[Hashable]
) -> tuple[pd.DataFrame, Array, Bins]:
    """The rows that are no totals, each one's place among the bins, and the bins."""
    codes, distinct = pd.factorize(get_column(frame, name))
    # A row of totals may have no bin, and say so in another of the ``keys``.
    blank = codes < 0
    unnamed = blank.copy()
    for key in keys:
        unnamed[blank] &= ~np.array([*map(is_total, get_column(frame, key)[blank])], dtype=bool)
    if unnamed.any() or blank.all():
        raise no_label(frame, name, unnamed | blank.all())
    totals = np.array([is_total(label) for label in distinct], dtype=bool)
    labels = list(distinct[~totals])
    parsed = read_bins(labels)
    if not labels or None in parsed:
        unread = [label for label, found in zip(labels, parsed, strict=True) if found is None]
        raise InputError(
            f"Column {quoted(name)} has labels that cannot be read as bins in one common unit: "
            f"{listed(unread or distinct, 12)}. Write them like '5-9', 'under 5', '85+' or "
            "'[5, 10)', or leave their rows out",
            _without(name, (unread or distinct)[0]),
            ".",
        )
    rows = ~(blank | totals[codes])
    if not rows.all():
        warn(
            DataWarning(
                f"Left out {np.count_nonzero(~rows):,} row(s) of totals, which have "
                f"{listed(distinct[totals]) or 'no label'} in column {quoted(name)}.",
                kind="totals",
                gravity=1,
            )
        )
    bins = Bins(labels, [found for found in parsed if found])
    return frame[rows], np.argsort(bins.order)[np.cumsum(~totals)[codes[rows]] - 1], bins


def _summed_subject_warning(axes: Axes) -> Iterator[DataWarning]:
    for label in axes.subjects:
        if any(map(is_total, label if isinstance(label, tuple) else [label])):
            yield DataWarning(
                f"{quoted(label)} was taken as a subject. If it is the sum of the others, leave "
                "its rows out.",
                kind="summed_subject",
            )
            return


def _without(column: Hashable, label: Any) -> Option:
    """The command's and R's way to leave rows out; in Python, one filters the frame."""
    option = Option("without", f"{column}={label}")
    spellings = ("", *(f" with {option.spell(dialect)}" for dialect in DIALECTS[1:]))
    return SpelledOption("without", spellings=spellings)


def _histograms(cells: Cells, bins: Bins, axes: Axes) -> list[_Histogram]:
    """``cells`` hold the counts, and in place of weights, each one's place among the bins."""
    n, p = axes.shape
    edges_of = cache(bins.edges)

    def histogram(counts: Array, rows: Any) -> _Histogram:
        order = np.argsort(rows)
        counts, rows = counts[order].astype(float), rows[order]
        known = ~np.isnan(counts)
        if (bad := (counts < 0) | np.isinf(counts)).any():
            raise InputError(
                f"the bin {quoted(bins.labels[rows[bad][0]])} has the count {counts[bad][0]:g}."
            )
        if not counts[known].any():
            return _NO_BINS
        for place in rows[~known]:
            if not bins.is_covered(place, rows[known].tolist()):
                fault = f"the count of the bin {quoted(bins.labels[place])} is missing"
                return replace(_NO_BINS, fault=fault)
        edges = np.array(edges_of(tuple(rows[known].tolist())), dtype=float)
        return _Histogram(rows[known], counts[known], edges)

    histograms = []
    for cell in range(n * p):
        try:
            histograms.append(histogram(*cells.get(cell)))
        except InputError as error:
            raise axes.error(cell, *error.pieces) from None
    return histograms


def _check_open_bins(histograms: list[_Histogram], bins: Bins, bounds: Array, axes: Axes) -> None:
    """Refuse open bins that hold mass and have no bound, both sides in one message."""
    sentences, sides = [], []
    for end, side in ((0, "lower"), (-1, "upper")):
        shares = {
            cell: h.counts[end] / h.counts.sum()
            for cell, h in enumerate(histograms)
            if not h.fault and np.isinf(h.edges[end]) and np.isinf(bounds[cell, end])
        }
        if any(shares.values()):
            worst = max(shares, key=shares.__getitem__)
            labels = dict.fromkeys(bins.labels[histograms[cell].places[end]] for cell in shares)
            mean, most = (f"{100 * x:.3g}%" for x in (np.mean([*shares.values()]), shares[worst]))
            sentences.append(
                f"The bin {listed(labels)} is open: it has no {side} end. It holds {mean} of a "
                f"cell's mass on average, and {most} in {axes.cell(worst)}. "
            )
            sides.append(side)
    if sides:
        raise InputError(
            *sentences,
            f"Give the {' and the '.join(sides)} bound in ",
            Option("support"),
            ". Where there is no natural bound, try several: the result depends on it, often "
            "severalfold.",
        )


def _lacking_bin_warning(
    histograms: list[_Histogram], bins: Bins, axes: Axes
) -> Iterator[DataWarning]:
    """A lost row leaves no hole at either end of a cell, nor among plain lower edges."""
    present = {cell: h.places for cell, h in enumerate(histograms) if not h.fault}
    usual = np.flatnonzero(np.bincount(np.concatenate([*present.values()])) > len(present) / 2)
    for cell, places in present.items():
        if len(places) == len(usual) or not np.isin(places, usual).all():
            continue
        for lacking in np.setdiff1d(usual, places):
            if not bins.is_covered(lacking, places.tolist()):
                before = places[places < lacking]
                widens = len(before) and bins.bins[before[-1]].high is None
                effect = "the bin before it is widened" if widens else "its count is taken as 0"
                yield DataWarning(
                    f"Most cells have the bin {quoted(bins.labels[lacking])}, but "
                    f"{axes.cell(cell)} has no row for it, so {effect}. Check the labels; if rows "
                    "with the count 0 were left out, put them back.",
                    kind="lacking_bin",
                )
                return


def _within(histogram: _Histogram, bins: Bins, upper: float) -> Array:
    """After 80-89, the label 90-100 runs to 101, unless the support ends at 100."""
    edges = histogram.edges
    last = None if histogram.fault else bins.bins[histogram.places[-1]].high
    if last is not None and edges[-2] < float(last) <= upper < edges[-1]:
        return np.append(edges[:-1], upper)
    return edges
