"""Panels from long and wide data frames."""

from collections.abc import Hashable, Sequence
from typing import Any, Literal

import numpy as np
import pandas as pd

from wasscov._build.assembly import Options, assemble
from wasscov._build.columns import check_frame
from wasscov._build.constructor import constructor
from wasscov._build.dask.arrays import is_lazy
from wasscov._build.dask.frames import lazy_table
from wasscov._build.foreign import as_pandas, column_names
from wasscov._build.layout import Layout, table_cells
from wasscov._build.missing import Missing
from wasscov._build.sources import InMemory, Source
from wasscov._build.subject_columns import SubjectColumns
from wasscov._panel.axes import Axes
from wasscov._panel.panel import DensityPanel
from wasscov.estimators._registry import EstimatorLike


@constructor
def from_frame(
    frame: Any,
    *,
    subject: Hashable | Sequence[Hashable],
    value: Hashable | Sequence[Hashable],
    component: Hashable | Sequence[Hashable] = None,
    time: Hashable = None,
    every: str | pd.Timedelta | None = None,
    period: Literal["day", "week", "year"] = "day",
    block: Hashable = None,
    group: Hashable = None,
    cluster: Hashable | Sequence[Hashable] = None,
    covariates: Hashable | Sequence[Hashable] = None,
    subject_weight: Hashable = None,
    weight: Hashable = None,
    weight_type: Literal["relative", "frequency"] | None = None,
    estimator: EstimatorLike = "boundary_kde",
    support: Any = None,
    population: bool = False,
    debias: bool = False,
    min_size: int = 1,
    missing: Missing = "raise",
    resolution: int | None = None,
) -> DensityPanel:
    """Estimate a panel from a table with one row for each observation.

    In column names, case and stray spaces are ignored unless they tell two columns apart. Labels
    sort as numbers if they are numbers, and a categorical column keeps its order.

    Parameters
    ----------
    frame : DataFrame
        From pandas, polars, Arrow or Dask. A Dask frame is read on the current Dask scheduler,
        and its subjects may span partitions.
    subject : column name, or list of them
        With several columns, each combination of their labels is a subject.
    value : column name, or list of them
        A long table has one value column, and ``component`` or ``time``. A wide table has one
        value column for each component, and each row is one joint observation of them all.
    component : column name, or list of them, optional
        The component that each row of a long table belongs to. With several columns its label
        is a tuple, such as ``("stroop", "congruent")``.
    time : column name, optional
        Time stamps, in place of ``component``. The components are then the parts of a period,
        by the clock as written, and the periods are the blocks unless ``block`` is given.
        Times of day without dates will do if ``block`` names the days.
    every : str or Timedelta, optional
        The length of those parts, such as "6h", "30min" or "1D"; in a year also "1MS" (months).
    period : {"day", "week", "year"}
        Days start at midnight, and weeks on Monday.
    block : column name or "runs", optional
        Rows with one label, such as a day or a visit, are not independent of each other.
        "runs" cuts each cell into four consecutive stretches: in time if there is ``time``, and
        otherwise in the order of the rows.
    group : column name, optional
        Each subject's group.
    cluster : column name, list of them, or "runs", optional
        Subjects with one label, such as a family or a site, are not independent of each other.
        With several columns, such as a stratum and a sampling unit, each combination is a cluster.
        "runs" takes stretches of subjects that follow each other in time, such as days.
    covariates : column name, or list of them, optional
        Facts about the subjects, for ``adjust=`` and `regress`.
    subject_weight : column name, optional
        Each subject's sampling weight, as in a survey. Only the weights' ratios matter, and a
        weight of zero leaves the subject out.
    weight : column name, optional
        Non-negative weights of the rows within a cell.
    weight_type : {"relative", "frequency"}, optional
        Whether only the weights' ratios matter, the default, or they count repeated observations.
    estimator : str or Estimator
        How a cell's observations become a distribution; see `from_samples`.
    support : pair, sequence of p pairs, or mapping from component to pair, optional
        Known bounds (lower, upper), with None for an open side.
    population : bool
        Whether each cell is all that there is, and not a sample. It then has no sampling noise.
    debias : bool
        Measure each cell's sampling noise, and remove it from all later results. This takes the
        blocks as independent, or without them, the rows.
    min_size : int
        A cell with fewer observations counts as missing.
    missing : {"raise", "drop", "pairwise"}
        Whether a missing cell is an error, drops its subject, or stays as a gap.
    resolution : int, optional
        Intervals of [0, 1] for each quantile function; by default 512, or more if needed.

    Returns
    -------
    DensityPanel
        A distribution for each subject and component.

    Examples
    --------
    >>> table = pd.DataFrame({"id": list("aabb"), "x": [1, 2, 3, 5], "y": [0, 4, 1, 2]})
    >>> from_frame(table, subject="id", value=["x", "y"]).components.tolist()
    ['x', 'y']
    """
    who = SubjectColumns.build(frame, subject, group, cluster, covariates, subject_weight)
    layout = Layout.build(who, value, component, weight, block, (time, every, period), population)
    layout = layout.for_columns(column_names(frame))
    options = Options(
        estimator=estimator,
        support=support,
        weighted=weight is not None,
        weight_type=weight_type,
        population=population,
        debias=debias,
        paired=layout.wide,
        blocks=layout.blocks,
        block_option="block",
        missing=missing,
        min_size=min_size,
        resolution=resolution,
    )
    source, axes = (lazy_table if is_lazy(frame) else _table)(frame, layout, resolution)
    return assemble(source, axes, options)


def _table(frame: Any, layout: Layout, resolution: int | None) -> tuple[Source, Axes]:
    frame = as_pandas(frame, layout.names)
    check_frame(frame)
    if (times := layout.run_times(frame)) is not None:
        frame = frame.take(np.argsort(times, kind="stable"))
    slots, axes = layout.read_axes(frame, resolution)
    n, p = axes.shape
    cells = table_cells(slots, np.ones(n * layout.slots_each(p), bool), *layout.read_numbers(frame))
    numbers, dated = layout.read_blocks(frame)
    return InMemory(cells, layout.block_cells(cells, numbers), dated), axes
