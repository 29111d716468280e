"""How time and working memory grow."""

from functools import partial

import numpy as np
from measure import cpu_times, peak_memory, time_and_memory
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


def weighted_steps(n):
    rng = np.random.default_rng(0)
    panel = wc.from_samples(
        wc.datasets.simulate(n, 3, 50, rng=0).samples,
        groups=np.arange(n) % 2,
        covariates={"age": rng.uniform(20, 80, n)},
        subject_weights=rng.lognormal(0, 0.5, n),
        resolution=128,
    )
    options = {"n_resamples": 999, "rng": 0}
    return {
        "matrix and intervals": lambda: wc.covariance(panel, adjust="age").confidence_interval(),
        "`compare_groups`": lambda: wc.compare_groups(panel, method="auto", **options),
        "`compare_means`": lambda: wc.compare_means(panel, adjust="age", **options),
        "`regress`": lambda: wc.regress(panel, "age", **options).tests,
        "`modes`": lambda: wc.modes(panel),
    }


def with_weights():
    rows, small, large = [], weighted_steps(4000), weighted_steps(32_000)
    for name in small:
        jobs = {"small": small[name], "large": large[name]}
        seconds = cpu_times(jobs, 3).values()
        sizes = [peak_memory(job)[1] / 1e6 for job in jobs.values()]
        rows.append(
            [name, *(f"{t:.2f} s, {b:.0f} MB" for t, b in zip(seconds, sizes, strict=True))]
        )
    header = ["work", "n = 4,000", "n = 32,000"]
    print_table("CPU time and working memory with subjects' weights, p = 3", header, rows)
