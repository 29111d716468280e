"""Estimation on the user's Dask scheduler. Only the estimates come back."""

import sys
import threading
from collections.abc import Sequence
from contextlib import nullcontext
from typing import Any

import numpy as np

from wasscov._build.assembly import Estimates, estimate_subjects
from wasscov._build.cells import Cells, DenseCells
from wasscov._build.estimation import Recipe
from wasscov._noise.correction import Correction
from wasscov._utils.errors import InputError
from wasscov._utils.threads import progress, single_threaded
from wasscov._utils.types import Array
from wasscov.estimators._apply import RowError

#: Bytes of observations in one task.
TASK_BYTES = 2**26
_ONE_AT_A_TIME = threading.Lock()

#: What a task returns: its subjects' places in the panel, and their estimates or first fault.
Part = tuple[Array, Estimates | RowError]


def is_lazy(data: Any) -> bool:
    return type(data).__module__.partition(".")[0] in ("dask", "dask_expr")


def estimate_part(cells: Cells, subjects: Array, recipe: Recipe, edges: Array) -> Part:
    """Runs on a worker. A fault is returned, so that the first is reported whatever the timing."""
    thread_safe = hasattr(recipe.estimator, "estimate_batch")
    try:
        with nullcontext() if thread_safe else _ONE_AT_A_TIME, single_threaded():
            return subjects, estimate_subjects(cells, recipe, edges, quiet=True)
    except RowError as error:
        subject, component = divmod(error.row, len(recipe.support))
        return subjects, RowError(subjects[subject] * len(recipe.support) + component, error.cause)


def compute_all(tasks: Sequence[Any], description: str) -> list[Any]:
    import dask

    if sys.stderr is None or not sys.stderr.isatty():
        return list(dask.compute(*tasks))
    from tqdm.dask import TqdmCallback

    # A local scheduler works during persist; a cluster returns at once, and works on.
    with TqdmCallback(desc=description, delay=1, leave=False):
        started = dask.persist(*tasks)
    return [task.compute() for task in progress(started, len(started), description)]


def gather(tasks: Sequence[Any], n: int) -> Estimates:
    results = compute_all(tasks, "Estimating")
    if faults := [found for _, found in results if isinstance(found, RowError)]:
        raise min(faults, key=lambda fault: fault.row)
    wholes = [np.empty((n, *x.shape[1:]), x.dtype) for x in _arrays(results[0][1])]
    while results:
        subjects, found = results.pop()
        for whole, array in zip(wholes, _arrays(found), strict=True):
            whole[subjects] = array
    quantiles, facts, *parts = wholes
    return Estimates(
        quantiles, facts, Correction((4, -4, 1), tuple(parts[:2]), parts[2]) if parts else None
    )


def _arrays(found: Estimates) -> list[Array]:
    return [
        found.quantiles,
        found.facts,
        *((*found.parts.curves, found.parts.scatter) if found.parts else ()),
    ]


def check_array(samples: Any) -> None:
    if getattr(samples, "ndim", 0) != 3 or np.isnan(samples.shape).any():
        raise InputError(
            "A Dask array of samples needs three axes (subject, component, value) of known "
            "length; for a Dask data frame use from_frame."
        )


def estimate_array(samples: Any, weights: Any, recipe: Recipe, edges: Array) -> Estimates:
    import dask
    import dask.array as da

    n, p, length = samples.shape
    most = max(1, TASK_BYTES // (8 * p * max(length, len(edges))))
    # Dividing the user's chunks of subjects, and never joining them, moves the least data.
    own = samples.chunks[0]
    sizes = tuple(min(most, size - start) for size in own for start in range(0, size, most))
    chunks = (sizes, (p,), (length,))
    blocks = samples.rechunk(chunks).to_delayed().ravel()
    shares = [None] * len(blocks)
    if weights is not None:
        try:
            spread = da.broadcast_to(da.asarray(weights), samples.shape)
        except ValueError:
            raise InputError(
                f"weights do not broadcast to the samples' shape {samples.shape}."
            ) from None
        shares = spread.rechunk(chunks).to_delayed().ravel()
    places = np.split(np.arange(n), np.cumsum(sizes)[:-1])
    job = dask.delayed((recipe, edges), traverse=False)
    work = dask.delayed(_estimate_block)
    return gather([work(*own, job) for own in zip(blocks, shares, places, strict=True)], n)


def _estimate_block(
    values: Array, weights: Array | None, subjects: Array, job: tuple[Recipe, Array]
) -> Part:
    return estimate_part(DenseCells(values, weights), subjects, *job)
