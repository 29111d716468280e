"""Batches, threads and progress: how long work is cut up and run."""

import os
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, nullcontext
from contextvars import ContextVar
from functools import cache
from threading import current_thread, main_thread
from typing import Any, TypeVar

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


@contextmanager
def _thread_pool(workers: int) -> Iterator[ThreadPoolExecutor]:
    """Threads in which neither we nor BLAS start more, as those would compete for the cores."""

    def limit_blas() -> Any:
        return _blas("scipy.linalg" in sys.modules).limit(limits=1) if may_limit else nullcontext()

    def start_worker() -> None:
        _in_worker.set(True)
        limit_blas()  # some libraries have a limit for each thread

    # Others have one for the process, which overlapping callers would restore in the wrong order.
    may_limit = current_thread() is main_thread()
    with limit_blas():
        pool = ThreadPoolExecutor(workers, initializer=start_worker)
        try:
            yield pool
        finally:
            pool.shutdown(cancel_futures=True)


@cache
def _blas(with_scipys: bool) -> Any:
    """The loaded libraries. The search is slow, so it is repeated only once SciPy adds its own."""
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")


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
    with _thread_pool(workers) as pool:
        return list(progress(pool.map(work, items), len(items), description))
