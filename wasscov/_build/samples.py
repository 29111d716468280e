"""Panels from arrays of observations."""

from typing import Any, Literal

import numpy as np
import pandas as pd

from wasscov._build.assembly import Options, assemble
from wasscov._build.block_labels import as_blocks
from wasscov._build.constructor import constructor
from wasscov._build.dask.arrays import LazyArray, check_array, is_lazy
from wasscov._build.foreign import labelled_samples, like_samples, own_or_given
from wasscov._build.missing import Missing
from wasscov._build.nested import flat_cells, is_dense, read_shape, spread
from wasscov._build.sources import InMemory, Source
from wasscov._noise.stacks import RUNS_NAME
from wasscov._panel.axes import Axes
from wasscov._panel.panel import DensityPanel
from wasscov._utils.errors import InputError
from wasscov._utils.types import Labels
from wasscov.estimators._cells import Cells, DenseCells, RaggedCells
from wasscov.estimators._registry import EstimatorLike


@constructor
def from_samples(
    samples: Any,
    *,
    estimator: EstimatorLike = "boundary_kde",
    support: Any = None,
    weights: Any = None,
    weight_type: Literal["relative", "frequency"] | None = None,
    population: bool = False,
    debias: bool = False,
    paired: bool = False,
    blocks: Any = None,
    min_size: int = 1,
    missing: Missing = "raise",
    subjects: Labels = None,
    components: Labels = None,
    groups: Labels = None,
    covariates: pd.DataFrame | None = None,
    clusters: Labels = None,
    subject_weights: Any = None,
    resolution: int | None = None,
) -> DensityPanel:
    """Estimate a panel from the observations in each cell.

    Parameters
    ----------
    samples : array of shape (n, p, N), or ragged ``samples[i][j]``
        NaN values are left out, with a warning, and a cell may be None or empty. An xarray is read
        by the names of its dimensions, and a list of data frames has a frame for each subject and
        a column for each component. A memory map is read a little at a time, and a Dask array is
        estimated on the current Dask scheduler.
    estimator : str or Estimator
        A name from `wasscov.estimators.available_estimators`, or a configured instance.
    support : pair, sequence of p pairs, or mapping from component to pair, optional
        Known bounds (lower, upper), with None for an open side. By default there are none.
    weights : like ``samples``, or one vector for all cells or for each component, optional
        Non-negative weights of the observations.
    weight_type : {"relative", "frequency"}, optional
        Relative weights, the default, have any scale, and N is (Σw)²/Σw². Frequency weights
        count repeated observations, and N is Σw. Bandwidths and noise depend on N.
    population : bool
        Whether each cell is all that there is, and not a sample. It then has no sampling noise.
    debias : bool
        Measure each cell's sampling noise, and remove it from all later results. This takes
        the blocks as independent, or without them, the observations.
    paired : bool
        Whether ``samples[i, :, r]`` is one joint observation of all components, like a row of
        a wide table. Then ``debias`` also corrects the entries off the diagonal.
    blocks : N labels for all cells, labels shaped like ``samples``, or "runs", optional
        Observations of one subject that have one label, such as a day, are not independent,
        whatever their component. "runs" cuts each cell into four consecutive stretches. With
        blocks the noise is always measured, and ``debias`` removes it.
    min_size : int
        A cell whose N is smaller counts as missing. With ``debias``, so does a cell with a single
        observation or block.
    missing : {"raise", "drop", "pairwise"}
        Whether a missing cell is an error, drops its subject, or stays as a gap. With gaps, each
        entry of a matrix uses the subjects who have both of its cells.
    subjects, components : sequence, optional
        Labels; by default 0, 1, 2 and so on.
    groups : sequence, or mapping from subject to group, optional
        Each subject's group.
    covariates : DataFrame, optional
        A row for each subject: by label if its index has the subjects' labels, and otherwise in
        order. They are for ``adjust=`` and `regress`.
    clusters : sequence, mapping from subject to cluster, or "runs", optional
        Subjects with one label, such as a family or a site, are not independent of each other.
        "runs" takes stretches of subjects, by their dates or else in the order given.
    subject_weights : sequence, or mapping from subject to weight, optional
        Each subject's sampling weight, as in a survey. Only the weights' ratios matter, and a
        weight of zero leaves the subject out.
    resolution : int, optional
        Intervals of [0, 1] for each quantile function. By default 512, or more if jumps in
        the quantile functions need them.

    Returns
    -------
    DensityPanel
        A distribution for each subject and component.

    References
    ----------
    A. Petersen and H.-G. Müller, "Wasserstein covariance for multiple random densities",
    Biometrika 106 (2019), section 3.1.

    Examples
    --------
    >>> from_samples([[[1, 2, 4], [0, 1]], [[2, 3], [5, 6, 9]]], components=["a", "b"])
    DensityPanel: 2 subjects × 2 components
      components: 'a', 'b'
      observations a cell: 2 to 3
      estimator: boundary_kde
    """
    weights, blocks = (like_samples(own, samples) for own in (weights, blocks))
    samples, own_subjects, own_components = labelled_samples(samples)
    data, shape = (
        (samples, check_array(samples)) if is_lazy(samples) else read_shape(samples, "samples")
    )
    subjects = own_or_given(own_subjects, subjects, "subject")
    components = own_or_given(own_components, components, "component")
    axes = Axes.build(*shape, subjects, components, groups, covariates, clusters, subject_weights)
    source: Source
    if is_lazy(data):
        source = LazyArray.build(data, weights, blocks)
    else:
        cells = _cells(data, weights, axes, paired)
        source = InMemory(cells, *as_blocks(blocks, cells, axes))
    options = Options(
        estimator=estimator,
        support=support,
        weighted=weights is not None,
        weight_type=weight_type,
        population=population,
        debias=debias,
        paired=paired,
        blocks=None if blocks is None else RUNS_NAME if isinstance(blocks, str) else "blocks",
        block_option="blocks",
        missing=missing,
        min_size=min_size,
        resolution=resolution,
    )
    return assemble(source, axes, options)


def _cells(data: Any, weights: Any, axes: Axes, paired: bool) -> Cells:
    if is_dense(data) and weights is None:
        return DenseCells(data, None)
    if is_dense(data) and is_dense(weights):
        try:
            return DenseCells(data, np.broadcast_to(np.ma.filled(weights, 0), data.shape))
        except ValueError:
            raise InputError(
                f"weights have shape {weights.shape}, but samples have shape {data.shape}."
            ) from None
    values = flat_cells(data, axes, "samples", may_lack=True)
    lengths = np.array([len(x) for x in values]).reshape(axes.shape)
    if paired and (unequal := (lengths > 0) & (lengths != lengths.max(axis=1)[:, None])).any():
        raise axes.error(int(unequal.argmax()), "paired cells must have the same length.")
    if weights is None:
        return RaggedCells(values, None)
    shares = spread(weights, axes, "weights", may_lack=True)
    for flat, (x, w) in enumerate(zip(values, shares, strict=True)):
        if len(x) and w.shape != x.shape:
            raise axes.error(flat, f"there are {len(x)} observations but {w.size} weights.")
    return RaggedCells(values, shares)
