"""Panels from arrays of observations."""

from functools import partial
from typing import Any, Literal

import numpy as np

from wasscov._build.assembly import Options, assemble, estimate_subjects
from wasscov._build.cells import Cells, DenseCells, RaggedCells
from wasscov._build.dask.arrays import check_array, estimate_array, is_lazy
from wasscov._build.nested import flat_cells, is_dense, read_axes, spread
from wasscov._panel.axes import Axes
from wasscov._panel.panel import DensityPanel
from wasscov._utils.errors import InputError
from wasscov._utils.types import Labels
from wasscov.estimators._registry import EstimatorLike


def from_samples(
    samples: Any,
    *,
    estimator: EstimatorLike = "boundary_kde",
    support: Any = None,
    weights: Any = None,
    weight_type: Literal["relative", "frequency"] | None = None,
    debias: bool = False,
    paired: bool = False,
    subjects: Labels = None,
    components: Labels = None,
    groups: Labels = None,
    resolution: int | None = None,
) -> DensityPanel:
    """Estimate a panel from the observations in each cell.

    Parameters
    ----------
    samples : array of shape (n, p, N), or ragged ``samples[i][j]``
        NaN values are left out, with a warning. A memory map is read a little at a time, and a
        Dask array is estimated on the current Dask scheduler.
    estimator : str or Estimator
        A name from `wasscov.estimators.available_estimators`, or a configured instance.
    support : pair, sequence of p pairs, or mapping from component to pair, optional
        Known bounds (lower, upper), with None for an open side. By default there are none.
    weights : like ``samples``, or one vector for all cells or for each component, optional
        Non-negative weights of the observations.
    weight_type : {"relative", "frequency"}, optional
        Relative weights, the default, have any scale, and N is (Σw)²/Σw². Frequency weights
        count repeated observations, and N is Σw. Bandwidths and noise depend on N.
    debias : bool
        Measure each cell's sampling noise, and remove it from all later results. This
        assumes that the observations in a cell are independent.
    paired : bool
        Whether ``samples[i, :, r]`` is one joint observation of all components, like a row of
        a wide table. Then ``debias`` also corrects the entries off the diagonal.
    subjects, components : sequence, optional
        Labels; by default 0, 1, 2 and so on.
    groups : sequence, or mapping from subject to group, optional
    resolution : int, optional
        Intervals of [0, 1] for each quantile function. By default 512, or more if jumps in
        the quantile functions need them.

    Examples
    --------
    >>> from_samples([[[1, 2, 4], [0, 1]], [[2, 3], [5, 6, 9]]], components=["a", "b"])
    DensityPanel: 2 subjects × 2 components
      components: 'a', 'b'
      observations a cell: 2 to 3
      estimator: boundary_kde
    """
    options = Options(estimator, support, weight_type, debias, paired, resolution)
    if is_lazy(samples):
        check_array(samples)
        axes = Axes.build(samples.shape[0], samples.shape[1], subjects, components, groups)
        return assemble(partial(estimate_array, samples, weights), axes, options)
    data, axes = read_axes(samples, "samples", subjects, components, groups)
    cells = _cells(data, weights, axes)
    if paired:
        lengths = cells.lengths.reshape(axes.shape)
        if (unequal := lengths != lengths[:, :1]).any():
            raise axes.error(int(unequal.argmax()), "paired cells must have the same length.")
    return assemble(partial(estimate_subjects, cells), axes, options)


def _cells(data: Any, weights: Any, axes: Axes) -> Cells:
    if is_dense(data) and weights is None:
        return DenseCells(data, None)
    if is_dense(data) and is_dense(weights):
        try:
            return DenseCells(data, np.broadcast_to(np.ma.filled(weights, 0), data.shape))
        except ValueError:
            raise InputError(
                f"weights have shape {weights.shape}, but samples have shape {data.shape}."
            ) from None
    values = flat_cells(data, axes, "samples")
    if weights is None:
        return RaggedCells(values, None)
    shares = spread(weights, axes, "weights")
    for flat, (x, w) in enumerate(zip(values, shares, strict=True)):
        if w.shape != x.shape:
            raise axes.error(flat, f"there are {len(x)} observations but {w.size} weights.")
    return RaggedCells(values, shares)
