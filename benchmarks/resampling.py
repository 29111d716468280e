"""The group test beside what it cannot avoid, and beside the releases, in CPU time."""

import json
import os
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
from measure import cpu_seconds, cpu_times
from tables import print_table

import wasscov as wc

ROOT, RELEASES, RESAMPLES = Path(__file__).parents[1], ("38462ed", "5a17a28"), 999


def beside_eigendecompositions():
    """Each resample needs one of each group's matrix. Those are timed on 20 resamples at a time."""
    samples = wc.datasets.simulate(100, 365, 200, rng=0).samples
    kernel = wc.kernel(wc.from_samples(samples, groups=np.arange(100) % 2))
    halves = [wc.covariance(wc.from_samples(samples[k::2])).covariance for k in (0, 1)]
    matrices = np.array(halves * 20)

    def least():
        return cpu_seconds(lambda: np.linalg.eigh(matrices)) * RESAMPLES / 20

    def test():
        wc.compare_groups(kernel, distance="sqrt", n_resamples=RESAMPLES, rng=0)

    before, ours, after = least(), cpu_seconds(test, 1, warm_up=False), least()
    floor = (before + after) / 2
    header = ["seconds", "its eigendecompositions", "times as long"]
    row = [f"{ours:.0f}", f"{floor:.0f}", f"{ours / floor:.2f}"]
    print_table(f"A kernel's group test, n = 100, p = 365, {RESAMPLES} resamples", header, [row])


def own_times():
    """Of whichever version is imported."""
    samples = wc.datasets.simulate(322, 10, 1000, rng=0).samples
    panel = wc.from_samples(samples, groups=np.repeat(range(3), [171, 86, 65]))
    jobs = {
        "samples to matrix": lambda: wc.covariance(wc.from_samples(samples)),
        "matrix and intervals": lambda: wc.covariance(panel).confidence_interval(),
        "999 resamples": lambda: wc.compare_groups(panel, n_resamples=RESAMPLES, rng=0),
    }
    return cpu_times(jobs)


def times_in(tree):
    paths = os.pathsep.join(str(tree / folder) for folder in ("", "plugins", "r_compat"))
    command, variables = [sys.executable, __file__], os.environ | {"PYTHONPATH": paths}
    return json.loads(subprocess.check_output(command, env=variables))


def beside_releases():
    """The versions take turns, each in a process of its own."""
    with tempfile.TemporaryDirectory() as folder:
        trees = [Path(folder, release) for release in RELEASES]
        for tree in trees:
            archive = ["git", "archive", f"--prefix={tree.name}/", tree.name]
            packed = subprocess.check_output(archive, cwd=ROOT)
            subprocess.run(["tar", "-x", "-C", folder], input=packed, check=True)
        rounds = [[times_in(tree) for tree in (ROOT, *trees)] for _ in range(3)]
    seconds = np.array([[list(times.values()) for times in own] for own in rounds])
    ratios = np.median(seconds[:, :1] / seconds[:, 1:], axis=0).T
    rows = [[k, *map("{:.2f}".format, row)] for k, row in zip(rounds[0][0], ratios, strict=True)]
    print_table("Times as long as a release, n = 322, p = 10", ["work", *RELEASES], rows)


def all_tables():
    beside_eigendecompositions()
    beside_releases()


if __name__ == "__main__":
    warnings.simplefilter("ignore", wc.WasscovWarning)
    print(json.dumps(own_times()))
