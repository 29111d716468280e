"""wasscov beside its peers, as ratios within one run."""

import subprocess
import sys
import tempfile
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pandas as pd
import peers
from measure import median_times
from tables import print_table

import wasscov as wc

SIZES = [171, 86, 65]
R_SUBSET = 40


def at_the_brain_studys_size():
    samples = wc.datasets.simulate(322, 10, 1000, rng=0).samples
    lengths = np.random.default_rng(0).integers(500, 1001, (322, 10))
    ragged = [
        [cell[:k] for cell, k in zip(*row, strict=True)]
        for row in zip(samples, lengths, strict=True)
    ]
    subject, component, _ = np.indices(samples.shape).reshape(3, -1)
    frame = pd.DataFrame({"id": subject, "hub": component, "x": samples.ravel()})
    panel, quantiles = (
        wc.from_samples(samples, groups=np.repeat(range(3), SIZES)),
        peers.numpy_quantiles(samples),
    )

    def matrix(data, **options):
        return lambda: wc.covariance(wc.from_samples(data, **options))

    def importing(name):
        return lambda: subprocess.run([sys.executable, "-c", f"import {name}"], check=True)

    jobs = {
        "`np.sort`": lambda: np.sort(samples),
        "default estimator": matrix(samples),
        "`empirical`": matrix(samples, estimator="empirical"),
        "`panaretos`": matrix(samples, estimator="panaretos"),
        "ragged, N from 500 to 1,000": matrix(ragged),
        "long data frame": lambda: wc.covariance(
            wc.from_frame(frame, subject="id", component="hub", value="x")
        ),
        "`debias=True`": matrix(samples, debias=True),
        "`debias=True`, ten blocks": matrix(samples, debias=True, blocks=np.arange(1000) // 100),
        "999 resamples": lambda: wc.compare_groups(panel, n_resamples=999, rng=0),
        "`import wasscov`": importing("wasscov"),
        "statsmodels loop": lambda: peers.statsmodels_loop(samples),
        "`np.quantile`": lambda: peers.numpy_quantiles(samples),
        "NumPy loop": lambda: peers.bootstrap_loop(quantiles, SIZES, 999),
        "`import pandas`": importing("pandas"),
    }
    if find_spec("KDEpy"):
        jobs["KDEpy loop"] = lambda: peers.kdepy_loop(samples)
    times = median_times(jobs, repeats=9)
    try:
        subset = median_times({"R": lambda: peers.frechet_loop(samples[:R_SUBSET, 0])}, repeats=3)
        times["R's frechet and fdadensity"] = subset["R"] / R_SUBSET * 3220
    except ImportError as missing:
        print(f"Left out R. {missing}")

    pairs = [
        ("default estimator", peer)
        for peer in ("statsmodels loop", "KDEpy loop", "R's frechet and fdadensity")
    ]
    pairs += [
        ("`empirical`", "`np.quantile`"),
        ("999 resamples", "NumPy loop"),
        ("`import wasscov`", "`import pandas`"),
    ]
    pairs += [(name, "default estimator") for name in list(jobs)[3:8]]
    rows = [
        [
            ours,
            f"{times[ours]:.3f}",
            f"{times[ours] / times['`np.sort`']:.1f}",
            peer,
            f"{times[peer]:.3f}",
            f"{times[peer] / times[ours]:.2f}",
        ]
        for ours, peer in pairs
        if peer in times
    ]
    title = f"n = 322, p = 10, N = 1,000; one sort takes {times['`np.sort`']:.4f} s"
    print_table(title, ["work", "seconds", "sorts", "beside", "seconds", "times as fast"], rows)


def reading():
    rng, rows = np.random.default_rng(0), 10_000_000
    table = {
        "id": pd.Categorical.from_codes(np.arange(rows) // 10_000, [f"s{i}" for i in range(1000)]),
        "hub": pd.Categorical.from_codes(
            rng.integers(10, size=rows), [f"hub{j}" for j in range(10)]
        ),
        "x": (rng.normal(size=rows) + np.repeat(rng.normal(size=1000), 10_000)).round(6),
    }
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "data.csv"
        pd.DataFrame(table).to_csv(path, index=False)
        jobs = {
            "`pandas.read_csv`": lambda: pd.read_csv(path),
            "`read_table`": lambda: wc.read_table(path),
            "file to matrix": lambda: wc.covariance(
                wc.from_frame(wc.read_table(path), subject="id", component="hub", value="x")
            ),
        }
        times = median_times(jobs, repeats=5)
    rows = [
        [name, f"{t:.2f}", f"{t / times['`pandas.read_csv`']:.1f}"] for name, t in times.items()
    ]
    print_table("A CSV file of 10 million rows", ["work", "seconds", "times as long"], rows)
