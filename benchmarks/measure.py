"""Times and peak memory."""

import time
import tracemalloc

import numpy as np
from threadpoolctl import threadpool_limits


def median_times(jobs, repeats):
    """Run the jobs in turn, so that a slow spell of the machine slows them all."""
    times = {name: [] for name in jobs}
    for _ in range(repeats + 1):
        for name, job in jobs.items():
            time.sleep(0.2)  # lets the last job's BLAS threads stop spinning
            start = time.perf_counter()
            job()
            times[name].append(time.perf_counter() - start)
    return {name: float(np.median(own[1:])) for name, own in times.items()}


def cpu_times(jobs, repeats=5, warm_up=True):
    """Medians of runs in turn. BLAS gets one thread, as its idle ones would count as work."""
    times = {name: [] for name in jobs}
    with threadpool_limits(1):
        for _ in range(repeats + warm_up):
            for name, job in jobs.items():
                start = time.process_time()
                job()
                times[name].append(time.process_time() - start)
    return {name: float(np.median(own[-repeats:])) for name, own in times.items()}


def cpu_seconds(job, repeats=5, warm_up=True):
    return cpu_times({"": job}, repeats, warm_up)[""]


def time_and_memory(job):
    """The result, the seconds, and the most bytes held beyond those of the result."""
    start = time.perf_counter()
    job()
    seconds = time.perf_counter() - start
    result, size = peak_memory(job)
    return result, seconds, size


def peak_memory(job):
    tracemalloc.start()
    result = job()
    kept, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return result, peak - kept
