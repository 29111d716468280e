"""Running tasks on the user's scheduler."""

import sys
import threading
from collections.abc import Callable, Sequence
from contextlib import nullcontext
from typing import Any, TypeAlias

from wasscov._build.sources import InMemory, Plan
from wasscov._noise.stacks import Blocks
from wasscov._utils.threads import progress, single_threaded
from wasscov.estimators._apply import RowError
from wasscov.estimators._cells import Cells

#: The plan, a method of `InMemory`, and the method's other arguments. Older versions of Dask
#: would call a tuple that starts with a function.
Job: TypeAlias = tuple[Plan, Callable[..., Any], tuple[Any, ...]]
#: Bytes of observations in one task.
TASK_BYTES = 2**26
_ONE_AT_A_TIME = threading.Lock()


def run_job(cells: Cells, blocks: Blocks, first: int, job: Job) -> Any:
    """Runs on a worker. A fault is returned, so that the first is reported whatever the timing."""
    plan, work, arguments = job
    try:
        with nullcontext() if plan.how.thread_safe else _ONE_AT_A_TIME, single_threaded():
            return work(InMemory(cells, blocks, first=first, quiet=True), plan, *arguments)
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


def gather(tasks: Sequence[Any]) -> list[Any]:
    """The results of `run_job`, or the first fault."""
    results = compute_all(tasks, "Estimating")
    if faults := [result for result in results if isinstance(result, RowError)]:
        raise faults[0]
    return results
