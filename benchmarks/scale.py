"""How time and working memory grow."""

from functools import partial

import numpy as np
from measure import time_and_memory
from tables import print_table

import wasscov as wc

#: n, p, N and the number of resamples.
DESIGNS = {
    "n = 322, p = 10, N = 1,000, 999 resamples": (322, 10, 1000, 999),
    "10 × n": (3220, 10, 1000, 999),
    "10 × p": (322, 100, 1000, 999),
    "10 × N": (322, 10, 10_000, 999),
    "10 × resamples": (322, 10, 1000, 9999),
    "n = 20,000, p = 24, N = 200": (20_000, 24, 200, 999),
    "kernel, n = 100, p = 365, N = 200": (100, 365, 200, 999),
}


def measure(n, p, observations, resamples):
    samples = wc.datasets.simulate(n, p, observations, rng=0).samples
    build = partial(wc.from_samples, samples, groups=np.arange(n) % 2)
    panel, *cost = time_and_memory(build)
    steps = (
        lambda: wc.covariance(panel).confidence_interval(),
        lambda: wc.kernel(panel).confidence_band(n_resamples=resamples, rng=0),
        lambda: wc.compare_groups(
            wc.kernel(panel) if p > n else panel,
            distance="sqrt" if p > n else "log",
            n_resamples=resamples,
            rng=0,
        ),
    )
    costs = [cost, *(time_and_memory(step)[1:] for step in steps)]
    return [f"{seconds:.2f} s, {size / 1e6:,.0f} MB" for seconds, size in costs]


def growth():
    rows = ([name, *measure(*design)] for name, design in DESIGNS.items())
    print_table(
        "Time and working memory",
        ["size", "panel", "matrix and intervals", "band", "group test"],
        rows,
    )
