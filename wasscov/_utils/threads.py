"""Batches, threads and progress: how long work is cut up and run."""

import os
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

#: Numbers in one working array: small enough for the processor's cache.
WORKING_SIZE = 2**17
_MOST_THREADS = 8
_in_worker = ContextVar("in_worker", default=False)


def spans(total: int, step: int) -> list[slice]:
    """Consecutive slices of at most ``step`` (and at least one) items that cover ``total``."""
    step = max(1, step)
    return [slice(start, min(start + step, total)) for start in range(0, total, step)]


def thread_count() -> int:
    """The usable cores, unless ``OMP_NUM_THREADS`` (which cluster workers set) asks for fewer."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    asked = os.environ.get("OMP_NUM_THREADS", "")
    return max(1, min(cores or 1, int(asked) if asked.isdigit() else _MOST_THREADS))


@contextmanager
def single_threaded() -> Iterator[None]:
    """Start no threads in this block, because a scheduler already keeps the cores busy."""
    token = _in_worker.set(True)
    try:
        yield
    finally:
        _in_worker.reset(token)


def progress(items: Iterable[Item], total: int, description: str | None) -> Iterator[Item]:
    """Show a bar once work has taken a second, if standard error is a terminal."""
    if description is None or sys.stderr is None or not sys.stderr.isatty():
        yield from items
        return
    from tqdm import tqdm

    yield from tqdm(items, desc=description, total=total, delay=1, leave=False, unit="step")


def run_all(
    work: Callable[[Item], Result],
    items: Sequence[Item],
    description: str | None = None,
    *,
    threads: bool = True,
) -> list[Result]:
    """Apply ``work`` to every item, in threads if allowed; results keep the items' order."""
    workers = min(thread_count(), len(items)) if threads and not _in_worker.get() else 1
    if workers <= 1:
        return list(progress(map(work, items), len(items), description))
    pool = ThreadPoolExecutor(workers)
    try:
        return list(progress(pool.map(work, items), len(items), description))
    finally:
        pool.shutdown(cancel_futures=True)
