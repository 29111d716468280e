"""A billion observations on two worker processes of 2 GB each."""

import re
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from tables import print_table

import wasscov as wc

SUBJECTS, COMPONENTS, OBSERVATIONS, PARTS = 1000, 10, 100_000, 250
SHIFTS = np.random.default_rng(0).normal(size=(SUBJECTS, COMPONENTS))


def write_part(folder, k):
    """Every file has rows of every subject, which is the hardest layout."""
    shape = (SUBJECTS, COMPONENTS, OBSERVATIONS // PARTS)
    subject, component, _ = np.indices(shape, dtype=np.int16).reshape(3, -1)
    values = SHIFTS[..., None] + np.random.default_rng(k).standard_normal(shape)
    table = pd.DataFrame({"id": subject, "hub": component, "x": values.ravel().astype(np.float32)})
    table.to_parquet(Path(folder) / f"part-{k:03}.parquet", use_dictionary=["id", "hub"])


def peak_memory():
    """In GB, on Linux. getrusage would give the parent's peak, if that was higher."""
    status = Path("/proc/self/status").read_text()
    return int(re.search(r"VmHWM:\s*(\d+) kB", status)[1]) * 1024 / 1e9


def a_billion():
    import dask.array as da
    import dask.dataframe as dd
    from distributed import Client

    def from_array(client, folder):
        shape = (SUBJECTS, COMPONENTS, OBSERVATIONS)
        noise = da.random.default_rng(0).standard_normal(shape, chunks=(8, -1, -1))
        return lambda: wc.from_samples(noise + SHIFTS[..., None])

    def from_parquet(client, folder):
        client.gather(client.map(write_part, [folder] * PARTS, range(PARTS)))
        return lambda: wc.from_frame(
            dd.read_parquet(folder), subject="id", component="hub", value="x"
        )

    rows, truth = [], np.cov(SHIFTS, rowvar=False, ddof=0)
    options = {"n_workers": 2, "threads_per_worker": 1, "memory_limit": "2GB"}
    for name, prepare in (
        ("Dask array, drawn on the fly", from_array),
        ("250 Parquet files", from_parquet),
    ):
        with (
            Client(host="127.0.0.1", dashboard_address=None, **options) as client,
            tempfile.TemporaryDirectory() as folder,
        ):
            build, start = prepare(client, folder), time.perf_counter()
            error = np.abs(wc.covariance(build()).covariance - truth).max(axis=None)
            seconds, peak = time.perf_counter() - start, max(client.run(peak_memory).values())
        rows.append([name, f"{seconds:.0f}", f"{peak:.2f}", f"{error:.1e}"])
    print_table(
        "A billion observations",
        ["input", "seconds", "a worker's peak, GB", "largest error in Σ"],
        rows,
    )
