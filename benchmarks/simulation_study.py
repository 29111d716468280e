"""What the audit leaves out of docs/evidence.md: other methods, and limits. Prints Markdown."""

import argparse
import os
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context

import study_cells as cells
from study_blocks import block_table
from study_means import power_table, variation_table
from study_real import real_interval_table
from study_ruling import ruling_table
from tables import print_table

METHODS = ["pooled", "permutation", "robust", "standardized", "auto"]


def group_table(title, designs, evaluate):
    def entry(found, method):
        if found.get(f"{method} refuses", 0) > 0.5:
            return "refuses"
        return f"{found[method]:.3f} ({found[f'{method} warns']:.0%})" if method in found else ""

    results = zip(designs, evaluate(designs.values()), strict=True)
    rows = [[name, *(entry(found, method) for method in METHODS)] for name, found in results]
    print_table(title, ["case (group sizes)", *METHODS], rows)


def noise_table(evaluate):
    designs = [
        cells.NoiseCell(estimator, debias, shape)
        for shape, estimator in (
            ("normal", "boundary_kde"),
            ("ratings", "empirical"),
            ("log-normal", "boundary_kde"),
        )
        for debias in (False, True)
    ]
    designs += [cells.NoiseCell("empirical", d, location_sd=0.1) for d in (False, True)]
    results = list(evaluate(designs))
    rows = [
        [
            f"{cell.shape}, location sd {cell.location_sd}",
            f"`{cell.estimator}`",
            "yes" if cell.debias else "no",
        ]
        + [format(value, "+.1%" if "bias" in name else ".1%") for name, value in found.items()]
        for cell, found in zip(designs, results, strict=True)
    ]
    print_table("Noise correction", ["design", "estimator", "debias", *results[0]], rows)


def rate_table(evaluate):
    def row(name, sizes, designs):
        results = list(evaluate(designs))
        slopes = {key: cells.slope(sizes, [r[key] for r in results]) for key in results[0]}
        return [name, *(f"{slopes[k]:.2f}" if k in slopes else "" for k in columns)]

    columns, subjects, observations = (
        ["density", "matrix", "kernel"],
        [25, 100, 400],
        [50, 200, 800, 3200],
    )
    rows = [row("n, from 25 to 400", subjects, map(cells.RateInSubjects, subjects))]
    for estimator in ("boundary_kde", "panaretos", "statsmodels", "empirical"):
        designs = [cells.RateInObservations(size, estimator) for size in observations]
        rows.append(row(f"N, from 50 to 3,200, `{estimator}`", observations, designs))
    print_table("Rates", ["slope in", *columns], rows)


PARTS = {
    "size": partial(group_table, "Size", cells.NULL_CELLS),
    "power": partial(group_table, "Power", cells.POWER_CELLS),
    "noise": noise_table,
    "blocks": block_table,
    "intervals": real_interval_table,
    "ruling": ruling_table,
    "rates": rate_table,
    "means": power_table,
    "variation": variation_table,
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=1000, help="data sets a cell")
    parser.add_argument("--jobs", type=int, default=os.cpu_count(), help="processes")
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=list(PARTS))
    options = parser.parse_args()
    os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"
    with ProcessPoolExecutor(options.jobs, get_context("spawn")) as pool:
        for part in options.parts:
            PARTS[part](partial(pool.map, partial(cells.average, runs=options.runs)))
