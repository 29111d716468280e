"""Times and peak memory."""

import time
import tracemalloc

import numpy as np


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


def time_and_memory(job):
    """The result, the seconds, and the most bytes held beyond those of the result."""
    start = time.perf_counter()
    job()
    seconds = time.perf_counter() - start
    tracemalloc.start()
    result = job()
    kept, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return result, seconds, peak - kept
