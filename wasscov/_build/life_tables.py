"""Age-at-death distributions from life tables."""

import re
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from wasscov._build.columns import (
    check_frame,
    get_column,
    number_column,
    row_name,
)
from wasscov._build.constructor import constructor
from wasscov._build.curves import histogram_panel
from wasscov._build.foreign import as_pandas
from wasscov._build.layout import table_cells
from wasscov._build.missing import Missing, settle_missing, without_weightless
from wasscov._build.resolution import require_panel_memory
from wasscov._build.subject_columns import SubjectColumns
from wasscov._panel.axes import Axes
from wasscov._panel.panel import DensityPanel
from wasscov._utils.errors import DataWarning, InputError, warn
from wasscov._utils.messages import Option, listed
from wasscov._utils.text import find_column
from wasscov._utils.types import Array
from wasscov._utils.validation import as_floats

#: Leaving out more than this share of a table's deaths, at the oldest ages, is reported.
_NOTABLE_SHARE = 0.01
_INTERVAL = re.compile(
    r"^\s*(?:ages?|aged|y|y_ge|>=|≥|\[)?\s*(\d+(?:\.\d+)?)\s*"
    r"(?:(?:[-–]|to)\s*\d*|\+|plus|,\s*(?:[\d.]+|inf)[)\]])?\s*"
    r"(?:years?|yrs?|y)?\s*(?:old)?\s*(?:\+|(?:and|or|&) (?:over|older|more|above))?\s*$",
    re.IGNORECASE,
)
_INFANTS = re.compile(r"^\s*(<|under|less than|y_lt)\s*\d+\s*(years?|yrs?)?\s*$", re.IGNORECASE)


@constructor
def from_life_tables(
    frame: pd.DataFrame,
    *,
    subject: Hashable | Sequence[Hashable],
    group: Hashable = None,
    cluster: Hashable | Sequence[Hashable] = None,
    covariates: Hashable | Sequence[Hashable] = None,
    subject_weight: Hashable = None,
    ages: tuple[float, float] = (20, 110),
    years: Iterable[int] | None = None,
    bandwidth: float | None = 2,
    missing: Missing = "raise",
    resolution: int | None = None,
) -> DensityPanel:
    """Build a panel of age-at-death distributions, with the years as components.

    The deaths in an age interval are the drop in the survivors ``lx``. Each distribution is
    that of the age at death among those who die within ``ages``. A warning gives the share of
    deaths that this leaves out at older ages, if it is over 1%.

    Parameters
    ----------
    frame : DataFrame
        With the columns ``year``, ``age`` (each interval's lower end) and ``lx``.
    subject : column name, or list of them
        The population that a table describes, such as a country.
    group : column name, optional
        Each subject's group.
    cluster : column name, list of them, or "runs", optional
        Subjects with one label are not independent of each other.
        "runs" takes stretches of subjects that follow each other in time, such as days.
    covariates : column name, or list of them, optional
        Facts about the subjects, for ``adjust=`` and `regress`.
    subject_weight : column name, optional
        Each subject's sampling weight, as in `from_frame`.
    ages : pair
        The range of ages. A bound inside an age interval takes its share of that interval.
    years : tuple (first, last), or a list or range of years, optional
        A tuple of two means every year of the table from the first to the last.
    bandwidth : float or None
        The smoother's half-width in years, as in `from_histograms`. None or 0 smooths nothing.
    missing : {"raise", "drop", "pairwise"}
        Whether a missing year is an error, drops its subject, or stays as a gap.
    resolution : int, optional
        Intervals of [0, 1] for each quantile function; by default 512, or more if needed.

    Returns
    -------
    DensityPanel
        A distribution of the age at death for each subject and year.

    References
    ----------
    A. Petersen and H.-G. Müller, "Wasserstein covariance for multiple random densities",
    Biometrika 106 (2019), section 4.2.

    Examples
    --------
    >>> table = pd.DataFrame(
    ...     {"land": list("aaabbb"), "year": 2000, "age": [20, 60, 100] * 2,
    ...      "lx": [100, 50, 0, 100, 75, 0]}
    ... )
    >>> panel = from_life_tables(table, subject="land", ages=(20, 100), bandwidth=None)
    >>> round(panel.distribution("b", 2000).mean(), 3)
    70.0
    """
    frame = as_pandas(frame)
    check_frame(frame)
    bounds = as_floats(ages, "ages")
    if bounds.shape != (2,) or not -np.inf < bounds[0] < bounds[1] < np.inf:
        raise InputError(Option("ages"), f" must be a pair (youngest, oldest), not {ages!r}.")
    if str(frame.columns[find_column(frame.columns, "lx")]).strip() == "Lx":
        raise InputError("The table has Lx, the years lived, but not lx, the survivors.")
    year = _lower_ends(frame, "year")
    wanted = _wanted_years(year, years)
    frame, year = frame[wanted], year[wanted]

    who = SubjectColumns.build(frame, subject, group, cluster, covariates, subject_weight)
    runs, subjects = who.subjects(frame)
    labels, codes = np.unique(year, return_inverse=True)
    components = pd.Index(labels if (labels % 1).any() else labels.astype(np.int64), name="year")
    n, p = len(subjects), len(components)
    require_panel_memory(n, p, resolution)
    axes = replace(who.axes(frame, runs, subjects, components), value_name="Age at death")
    age, survivors = _lower_ends(frame, "age"), number_column(frame, "lx").astype(float)
    weighted, axes = without_weightless(axes)
    n, cells = axes.shape[0], table_cells(runs * p + codes, weighted.repeat(p), [age], survivors)

    histograms = []
    for cell in range(n * p):
        try:
            histograms.append(_deaths(*cells.get(cell), bounds))
        except InputError as error:
            raise axes.error(cell, *error.pieces, _mixture(frame)) from None
    present = np.array([found is not None for found in histograms]).reshape(n, p)
    stays, axes = settle_missing(present, axes, missing)
    gap = np.empty(0), np.empty(0), np.nan
    kept = [h or gap for h, keep in zip(histograms, np.repeat(stays, p), strict=True) if keep]
    counts, edges, shares = map(list, zip(*kept, strict=True))
    _warn_of_older_deaths(np.array(shares), axes, bounds[1])
    first, *others = np.flatnonzero(present[stays]).tolist()
    odd = [cell for cell in others if not np.array_equal(edges[cell], edges[first])]
    if odd:
        warn(
            DataWarning(
                f"The age intervals of {axes.cell(odd[0])} differ from those of "
                f"{axes.cell(first)}. Coarser intervals widen a distribution, which shows up as "
                "variance."
            )
        )
    width = None if bandwidth == 0 else bandwidth
    return histogram_panel(counts, edges, axes, width, resolution, gaps=True)


def _lower_ends(frame: pd.DataFrame, name: str) -> Array:
    """Numbers from a column that may spell intervals, such as 1-4, 5-9 years and 110+."""
    column = get_column(frame, name)
    if not pd.api.types.is_numeric_dtype(column):
        column = column.astype(str).str.replace(_INFANTS, "0", regex=True)
        column = column.str.replace(_INTERVAL, r"\1", regex=True)
    numbers = number_column(column.to_frame(name), name).astype(float)
    if not np.isfinite(numbers).all():
        row = row_name(frame, np.isfinite(numbers).argmin())
        raise InputError(f"Column {name!r} has no number in {row}.")
    return numbers


def _wanted_years(year: Array, years: Any) -> Array:
    if years is None:
        return np.ones(len(year), dtype=bool)
    asked = as_floats(list(years) if pd.api.types.is_list_like(years) else [years], "years")
    is_span = isinstance(years, tuple) and len(years) == 2
    if is_span and asked[0] > asked[1]:
        raise InputError(Option("years"), f" must be (first, last), not {years!r}.")
    wanted = (year >= asked[0]) & (year <= asked[1]) if is_span else np.isin(year, asked)
    absent = [] if is_span else np.setdiff1d(asked, year).astype(int).tolist()
    if absent or not wanted.any():
        raise InputError(
            f"The table has no rows for the year(s) {listed(absent or asked.astype(int))}; its "
            f"years run from {year.min():.0f} to {year.max():.0f}."
        )
    # A year that stands for an interval, such as 1990 for 1990-1994, covers up to the next.
    step = np.diff(np.unique(year)).max(initial=1)
    if is_span and (asked[0] <= year.min() - step or asked[1] >= year.max() + step):
        warn(DataWarning(f"The table's years run only from {year.min():.0f} to {year.max():.0f}."))
    return np.asarray(wanted)


def _deaths(age: Array, survivors: Any, bounds: Array) -> tuple[Array, Array, float] | None:
    """One table's deaths, their age intervals, and the share of deaths that come later.

    None if the table or its ``lx`` is missing.
    """
    if not len(age):
        return None
    order = np.argsort(age)
    age, survivors = age[order], survivors[order]
    if (repeats := np.diff(age) == 0).any():
        raise InputError(f"age {age[repeats.argmax()]:g} appears more than once.")
    if bounds[0] < age[0] or (bounds[1] > age[-1] and survivors[-1] > 0):
        raise _not_covered(age, survivors, bounds)
    used = slice(np.searchsorted(age, bounds[0], "right") - 1, np.searchsorted(age, bounds[1]) + 1)
    age, survivors = age[used], survivors[used]
    if np.isnan(survivors).any():
        return None
    if (rises := np.diff(survivors) > 0).any():
        raise InputError(f"lx rises after age {age[rises.argmax()]:g}, but survivors cannot.")
    if survivors[-1] < 0:
        raise InputError(f"lx is negative at age {age[-1]:g}.")
    edges = np.unique(np.r_[bounds, np.clip(age, *bounds)])
    alive = np.interp(edges, age, survivors)
    return np.maximum(-np.diff(alive), 0), edges, alive[-1] / alive[0] if alive[0] else 0.0


def _not_covered(age: Array, survivors: Array, bounds: Array) -> InputError:
    fault = (
        f"the table's ages run from {age[0]:g} to {age[-1]:g}, so they do not cover "
        f"the ages {bounds[0]:g} to {bounds[1]:g}."
    )
    share = survivors[-1] / np.interp(bounds[0], age, survivors) if survivors[-1] > 0 else 0
    if bounds[1] <= age[-1] or share <= _NOTABLE_SHARE:
        covered = (max(bounds[0], age[0]), min(bounds[1], age[-1]))
        return InputError(fault, " Use ", Option("ages", tuple(map(_tidy, covered))), ".")
    return InputError(
        f"{fault} It does not say when the {share:.0%} who reach {age[-1]:g} die. Use a table that "
        "goes on to older ages, or extend this one with a model of old-age mortality. Ending ",
        Option("ages"),
        f" at {age[-1]:g} would leave those deaths out, and answer a different question.",
    )


def _tidy(age: float) -> float:
    return float(age) if age % 1 else int(age)


def _warn_of_older_deaths(shares: Array, axes: Axes, oldest: float) -> None:
    if np.nanmax(shares) > _NOTABLE_SHARE:
        warn(
            DataWarning(
                f"Deaths after age {oldest:g} are left out: from {np.nanmin(shares):.0%} to "
                f"{np.nanmax(shares):.0%} of a table's, the most in "
                f"{axes.cell(int(np.nanargmax(shares)))}. "
                f"The result describes only those who die by {oldest:g}, and can be far from that "
                "for all deaths. If the tables go on, raise the upper end of ",
                Option("ages"),
                ".",
            )
        )


def _mixture(frame: pd.DataFrame) -> str:
    """Advice for a frame that holds several kinds of table for one subject."""
    for name in ("sex", "table"):
        if name in frame.columns and len(kinds := frame[name].unique()) > 1:
            return f" Column {name!r} mixes {listed(kinds)}; select one of them first."
    return ""
