"""The speed of `compare_means`, `regress`, `modes` and `distances`, in CPU time."""

import subprocess
import tempfile
import time
import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd
from measure import cpu_seconds, cpu_times
from scipy import special, stats
from tables import print_table

import wasscov as wc

FORMULA, R_SUBSET, LEVELS = "age + sex + motion", 40, np.linspace(0, 1, 201)
POT_SUBSET = 20
_FRECHET = "function(x, q, t) frechet::GloDenReg(xin = x, qin = q, optns = list(qSup = t))$qout"
_FRECHET_FROM_SAMPLES = "function(x, y) frechet::GloDenReg(xin = x, yin = y)$qout"
_FASTFRECHET = """
x <- as.matrix(read.table("x")); y <- as.matrix(read.table("y"))
fit <- function() fastfrechet::frechetreg_univar2wass(x, y, lower = 0)$Qhat
write.table(fit(), "fitted", row.names = FALSE, col.names = FALSE)
for (k in 1:2) fit()  # until R has compiled it
cat(sum(system.time(for (k in 1:10) fit())[1:2]) / 10)
"""


def study(n, p, observations):
    """Samples, with three groups in the brain study's proportions and three covariates."""
    rng = np.random.default_rng(0)
    covariates = {"age": rng.uniform(55, 90, n), "sex": np.arange(n) % 2, "motion": rng.random(n)}
    groups = np.digitize(np.arange(n) / n, [171 / 322, 257 / 322])
    samples = wc.datasets.simulate(n, p, observations, rng=0).samples
    return samples, {"groups": groups, "covariates": covariates}


def beside_compare_groups():
    samples, labels = study(322, 10, 1000)
    panel = wc.from_samples(samples, **labels)
    jobs = {
        "`compare_groups`": lambda: wc.compare_groups(panel, rng=0),
        "`compare_means`, three covariates": lambda: wc.compare_means(panel, adjust=FORMULA, rng=0),
        "the same, with `.pairwise` and `.bands()`": lambda: (
            (found := wc.compare_means(panel, adjust=FORMULA, rng=0)).pairwise,
            found.bands(),
        ),
        "`regress`, with `.tests` of three terms": lambda: wc.regress(panel, FORMULA, rng=0).tests,
        "`modes`": lambda: wc.modes(panel),
    }
    times = cpu_times(jobs)
    rows = [[k, f"{t:.2f}", f"{t / times['`compare_groups`']:.2f}"] for k, t in times.items()]
    print_table("n = 322, p = 10, 9,999 resamples", ["work", "seconds", "times as long"], rows)


def beside_frechet():
    """frechet's time is per subject and per prediction, so a subset's is scaled up."""
    from wasscov_r import call

    samples, labels = study(322, 1, 1000)
    x, quantiles = (
        np.column_stack([*labels["covariates"].values()]),
        np.quantile(samples, LEVELS, 2),
    )
    quantiles, some = np.moveaxis(quantiles, 0, 2), slice(R_SUBSET)
    work = {
        "from samples": (
            lambda: wc.regress(wc.from_samples(samples, **labels), FORMULA).predict(),
            lambda: call(_FRECHET_FROM_SAMPLES, x[some], samples[some, 0]),
        ),
        "from quantiles": (
            lambda: wc.regress(wc.from_quantiles(quantiles, LEVELS, **labels), FORMULA).predict(),
            lambda: call(_FRECHET, x[some], quantiles[some, 0], LEVELS),
        ),
    }
    rows = []
    for name, (ours, theirs) in work.items():
        own, peer = cpu_seconds(ours, 9), cpu_seconds(theirs, 1) * 322 / R_SUBSET
        rows.append([name, f"{own:.3f}", f"{peer:.1f}", f"{peer / own:,.0f}"])
    header = ["fit one component, predict 322", "seconds", "`GloDenReg`", "times as fast"]
    print_table("Beside R's frechet", header, rows)


def growth():
    rows = []
    for n in (2500, 5000, 10_000, 20_000):
        samples, labels = study(n, 3, 100)
        panel, row = wc.from_samples(samples, **labels), [f"{n:,}"]
        row.append(f"{panel.quantiles.nbytes / 1e6:.0f}")
        for job in (
            lambda panel=panel: wc.compare_means(panel, adjust=FORMULA, rng=0),
            lambda panel=panel: wc.modes(panel),
        ):
            tracemalloc.start()
            start = time.process_time()
            job()
            seconds, (_, peak) = time.process_time() - start, tracemalloc.get_traced_memory()
            tracemalloc.stop()
            row += [f"{seconds:.1f}", f"{peak / 1e6:.0f}"]
        rows.append(row)
    header = ["n", "panel, MB", "`compare_means`, seconds", "MB", "`modes`, seconds", "MB"]
    print_table("Growth, with p = 3", header, rows)


def counts(n, levels):
    """Ten covariates and zero-inflated negative binomial quantiles, as in fastfrechet's paper."""
    rng = np.random.default_rng(0)
    x, noise = rng.normal(size=(10, n, 1)), rng.normal(size=(3, n, 1))
    zeros = special.expit(special.logit(0.2) + 0.4 * x[3] + 0.1 * noise[0])
    size = 10 * np.exp(0.2 * (x[1] + x[2]) + 0.15 * noise[1])
    chance = special.expit(0.2 * x[0] + 0.15 * noise[2])
    quantiles = stats.nbinom.ppf(np.maximum(levels - zeros, 0) / (1 - zeros), size, chance)
    return pd.DataFrame(x[..., 0].T).add_prefix("x"), quantiles.clip(0)


def fastfrechet_row(n, m):
    levels = (np.arange(m) + 0.5) / m
    x, y = counts(n, levels)

    def build():
        return wc.from_quantiles(y[:, None], levels, covariates=x, support=(0, None), resolution=m)

    def fit():
        return wc.regress(panel, " + ".join(x)).predict()

    panel, rounds = build(), []
    with tempfile.TemporaryDirectory() as folder:
        np.savetxt(Path(folder, "x"), x)
        np.savetxt(Path(folder, "y"), y)
        for _ in range(5):
            theirs = subprocess.check_output(["Rscript", "-e", _FASTFRECHET], cwd=folder)
            rounds.append([float(theirs), cpu_seconds(fit, 10), cpu_seconds(build, 1)])
        fitted = np.loadtxt(Path(folder, "fitted"))
    error = np.abs(fit().quantiles[:, 0] @ panel.weights / fitted.mean(axis=1) - 1).max()
    theirs, ours, building = np.transpose(rounds)
    ratios = (f"{np.median(own / theirs):.2f}" for own in (ours, ours + building))
    return [f"{n:,}", m, f"{1000 * np.median(theirs):.1f}", *ratios, f"{error:.1%}"]


def beside_fastfrechet():
    rows = [fastfrechet_row(n, m) for m in (100, 512) for n in (100, 1000)]
    header = ["n", "quantiles", "fastfrechet, ms", "`regress` and `predict`, times as long"]
    header += ["with `from_quantiles`", "predicted means differ by"]
    print_table("Beside R's fastfrechet", header, rows)


def beside_pot():
    """POT is timed on a subset. It gets sorted cells, and a pair's components in one call."""
    import ot

    samples, _ = study(322, 10, 1000)
    cells, pairs = np.sort(samples[:POT_SUBSET]).swapaxes(1, 2), np.triu_indices(POT_SUBSET, 1)

    def loop():
        return [
            np.sqrt(ot.wasserstein_1d(cells[i], cells[k], p=2, require_sort=False).sum())
            for i, k in zip(*pairs, strict=True)
        ]

    def from_samples():
        return wc.distances(wc.from_samples(samples, estimator="empirical"))

    panel = wc.from_samples(samples, estimator="empirical")
    error = np.abs(wc.distances(panel).to_numpy()[pairs] / loop() - 1).max()
    theirs = cpu_seconds(loop, 3) * (322 * 321 / 2) / len(pairs[0])
    times = {"from a panel": cpu_seconds(lambda: wc.distances(panel))}
    times["from the samples"] = cpu_seconds(from_samples)
    rows = [[k, f"{t:.2f}", f"{theirs:.0f}", f"{theirs / t:.0f}"] for k, t in times.items()]
    header = ["`distances`", "seconds", "POT loop, seconds", "times as fast"]
    print_table(f"n = 322, p = 10, N = 1,000; largest relative error {error:.1e}", header, rows)


def all_tables():
    beside_compare_groups()
    try:
        beside_frechet()
    except ImportError as missing:
        print(f"Left out R. {missing}")
    try:
        beside_fastfrechet()
    except (FileNotFoundError, subprocess.CalledProcessError):
        print("Left out fastfrechet, which needs R and that package.")
    growth()
    beside_pot()
