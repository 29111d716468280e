"""Panels from long and wide data frames."""

from collections.abc import Hashable, Sequence
from functools import partial
from typing import Any, Literal

import numpy as np
import pandas as pd

from wasscov._build.assembly import Options, assemble, estimate_subjects
from wasscov._build.columns import check_frame, label_column, subject_groups
from wasscov._build.dask.arrays import is_lazy
from wasscov._build.dask.frames import lazy_source, needed_columns, outline
from wasscov._build.layout import Layout, complete_subjects, observed, table_cells
from wasscov._build.resolution import require_panel_memory
from wasscov._panel.axes import Axes
from wasscov._panel.panel import DensityPanel
from wasscov.estimators._registry import EstimatorLike


def from_frame(
    frame: pd.DataFrame,
    *,
    subject: Hashable,
    value: Hashable | Sequence[Hashable],
    component: Hashable = None,
    group: Hashable = None,
    weight: Hashable = None,
    weight_type: Literal["relative", "frequency"] | None = None,
    estimator: EstimatorLike = "boundary_kde",
    support: Any = None,
    debias: bool = False,
    missing: Literal["raise", "drop"] = "raise",
    resolution: int | None = None,
) -> DensityPanel:
    """Estimate a panel from a table with one row for each observation.

    Parameters
    ----------
    frame : pandas or Dask DataFrame
        A Dask frame is read on the current Dask scheduler; its subjects may span partitions.
    subject, component, group, weight : column names
        Case and stray spaces are ignored unless they tell two columns apart. Labels sort as
        numbers if they are numbers, and a categorical column keeps its order.
    value : column name, or list of them
        A long table has ``component`` and one value column. A wide table has one value
        column for each component, and each row is one joint observation of them all.
    missing : {"raise", "drop"}
        Whether a cell with no observations is an error, or drops its subject with a warning.
    weight_type, estimator, support, debias, resolution
        As in `from_samples`.

    Examples
    --------
    >>> table = pd.DataFrame({"id": list("aabb"), "x": [1, 2, 3, 5], "y": [0, 4, 1, 2]})
    >>> from_frame(table, subject="id", value=["x", "y"]).components.tolist()
    ['x', 'y']
    """
    layout = Layout.build(subject, component, value, group, weight)
    options = Options(estimator, support, weight_type, debias, layout.wide, resolution)
    lazy_frame = needed_columns(frame, layout) if is_lazy(frame) else None
    if lazy_frame is not None:
        frame, rows = outline(lazy_frame, layout)
    check_frame(frame)
    runs, subjects = label_column(frame, subject)
    groups = None if group is None else subject_groups(frame, group, runs, subjects)
    if layout.wide:
        components = layout.value_names(frame.columns)
    else:
        codes, components = label_column(frame, component, in_time=True)
    n, p = len(subjects), len(components)
    require_panel_memory(n, p, resolution)
    runs_each = layout.runs_each(p)
    if not layout.wide:
        runs = runs * p + codes
        del codes

    columns, weights = layout.read_numbers(frame)
    present = observed(runs, n * runs_each, columns, weights)
    axes = Axes.build(n, p, subjects, components, groups)
    complete, axes = complete_subjects(present, axes, missing)
    if lazy_frame is not None:
        rows = np.bincount(runs // runs_each, rows)[complete]
        return assemble(lazy_source(lazy_frame, layout, axes, rows), axes, options)
    cells = table_cells(runs, np.repeat(complete, runs_each), columns, weights)
    return assemble(partial(estimate_subjects, cells), axes, options)
