"""Running tasks on the user's scheduler, and joining their estimates."""

import sys
import threading
from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import replace
from typing import Any

import numpy as np

from wasscov._build.sources import Estimates, InMemory, Plan
from wasscov._noise.stacks import Blocks
from wasscov._utils.threads import progress, single_threaded
from wasscov._utils.types import Array
from wasscov.estimators._apply import RowError
from wasscov.estimators._cells import Cells

#: Bytes of observations in one task.
TASK_BYTES = 2**26
_ONE_AT_A_TIME = threading.Lock()


def estimate_task(
    cells: Cells, blocks: Blocks, first: int, plan: Plan, edges: Array
) -> Estimates | RowError:
    """Runs on a worker. A fault is returned, so that the first is reported whatever the timing."""
    try:
        with nullcontext() if plan.how.thread_safe else _ONE_AT_A_TIME, single_threaded():
            return InMemory(cells, blocks, first, quiet=True).estimate(plan, edges)
    except RowError as error:
        return RowError(error.row + first * len(plan.how.support), error.cause)


def compute_all(tasks: Sequence[Any], description: str) -> list[Any]:
    import dask

    if sys.stderr is None or not sys.stderr.isatty():
        return list(dask.compute(*tasks))
    from tqdm.dask import TqdmCallback

    # A local scheduler works during persist; a cluster returns at once, and works on.
    with TqdmCallback(desc=description, delay=1, leave=False):
        started = dask.persist(*tasks)
    return [dask.compute(task)[0] for task in progress(started, len(started), description)]


def gather(tasks: Sequence[Any]) -> Estimates:
    """Join the estimates of consecutive subjects."""
    results = compute_all(tasks, "Estimating")
    if faults := [found for found in results if isinstance(found, RowError)]:
        raise faults[0]
    census = np.concatenate([found.census for found in results])
    if any(found.quantiles is None for found in results):
        return Estimates(census)
    correction, stop = results[0].correction, len(census)
    wholes = [np.empty((stop, *x.shape[1:]), x.dtype) for x in _arrays(results[0])]
    while results:  # each is freed as it is copied
        arrays = _arrays(results.pop())
        for whole, array in zip(wholes, arrays, strict=True):
            whole[stop - len(array) : stop] = array
        stop -= len(arrays[0])
    if correction is None:
        return Estimates(census, wholes[0], wholes[1])
    quantiles, diagnostics, units, scatter, resolved, *curves = wholes
    correction = replace(correction, curves=tuple(curves), scatter=scatter, resolved=resolved)
    return Estimates(census, quantiles, diagnostics, units, correction)


def _arrays(found: Estimates) -> list[Any]:
    own = found.correction
    noise = own and [found.units, own.scatter, own.resolved, *own.curves]
    return [found.quantiles, found.diagnostics, *(noise or ())]
