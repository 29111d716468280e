"""Plant cosmic-ray's faults in the numerical code, one at a time, and list those no test notices.

Run ``pip install cosmic-ray coverage`` first. It works on a copy, and needs a system with fork.
Each mutant meets only fast tests that reach its line, in a process forked from one that has the
heavy libraries loaded.
"""

import argparse
import gc
import importlib
import json
import os
import random
import re
import shutil
import signal
import sys
import tempfile
from collections import Counter
from pathlib import Path

import coverage
import pytest
from cosmic_ray import plugins
from cosmic_ray.ast import ast_nodes, get_ast
from cosmic_ray.mutating import mutate_code

SOURCES = ["wasscov/_moments", "wasscov/_noise", "wasscov/_resampling"]
TESTS = ["tests/moments", "tests/noise", "tests/resampling", "tests/analyses"]
COPIED = ["wasscov", "plugins", "r_compat", "tests", "benchmarks"]
HEAVY = ["dask.array", "dask.dataframe", "formulaic", "matplotlib.pyplot", "statsmodels.api"]
#: Slips that still run. Most of the other operators, such as * to |, only raise a TypeError.
OPERATORS = re.compile(
    r"_(Add_Sub|Sub_Add|Mul_Div|Div_Mul|Pow_Mul|BitAnd_BitOr|BitOr_BitAnd|Eq_NotEq|NotEq_Eq|Lt_GtE"
    r"|Gt_LtE|LtE_Gt|GtE_Lt|Delete_\w+)$|AddNot|Replace(True|False|And|Or)With|NumberReplacer"
)
SLOWEST_TEST = 1.5


class Survey:
    """A pytest plugin that records each test's lines, and the CPU time of those that pass."""

    def __init__(self):
        self.tracer = coverage.Coverage("lines", include=[f"{folder}/*" for folder in SOURCES])
        self.seconds = {}

    def pytest_collection_finish(self):
        self.tracer.start()

    def pytest_runtest_logstart(self, nodeid):
        self.tracer.switch_context(nodeid)
        self.start = os.times().user

    def pytest_runtest_logreport(self, report):
        if report.when == "call" and report.passed:
            self.seconds[report.nodeid] = os.times().user - self.start

    def pytest_sessionfinish(self):
        self.tracer.stop()
        self.tracer.save()
        Path("seconds.json").write_text(json.dumps(self.seconds))


def run_tests(arguments, limit, extra=()):
    """pytest's exit status, or minus the signal that ended it."""
    if (child := os.fork()) == 0:
        for stream in (1, 2):
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
        signal.setitimer(signal.ITIMER_PROF, limit)
        os._exit(pytest.main(["--assert=plain", "--tb=no", *arguments], list(extra)))
    return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])


def mutants():
    names = sorted(filter(OPERATORS.search, plugins.operator_names()))
    for path in sorted(path for folder in SOURCES for path in Path(folder).glob("*.py")):
        nodes = list(ast_nodes(get_ast(path.read_text())))
        for name in names:
            operator = plugins.get_operator(name)()
            places = (start for node in nodes for start, _ in operator.mutation_positions(node))
            for occurrence, (line, _) in enumerate(places):
                yield path, line, operator, occurrence


def tests_for(path, line, lines, seconds, budget):
    """The tests that reach a line: one case of each first, and the quickest first."""
    by_line = lines.contexts_by_lineno(str(path.resolve()))
    reaching = by_line.get(line) or {test for own in by_line.values() for test in own}
    seen, turns = Counter(), {}
    for test in sorted(seconds.keys() & reaching, key=lambda test: (seconds[test], test)):
        turns[test] = seen[name := test.partition("[")[0]]
        seen[name] += 1
    for test in sorted(turns, key=turns.get):
        if seconds[test] < SLOWEST_TEST and (budget := budget - seconds[test]) > 0:
            yield test


def survives(path, mutated, tests, limit):
    original, cached = path.read_text(), Path(importlib.util.cache_from_source(path))
    path.write_text(mutated)
    cached.unlink(missing_ok=True)
    status = run_tests(["-x", *tests], limit) if tests else 0
    path.write_text(original)
    cached.unlink(missing_ok=True)
    return status == 0


def main(options):
    for name in HEAVY:
        importlib.import_module(name)
    gc.freeze()  # statsmodels collects garbage at each adjustment of p-values
    if status := run_tests(TESTS, 900, [Survey()]):
        sys.exit(f"The tests fail before any mutation (status {status}).")
    lines, seconds = coverage.CoverageData("lines"), json.loads(Path("seconds.json").read_text())
    lines.read()
    found = list(mutants())
    chosen = random.Random(options.seed).sample(found, min(options.count, len(found)))
    survivors = 0
    for number, (path, line, operator, occurrence) in enumerate(chosen):
        if options.only and number not in options.only:
            continue
        mutated = mutate_code(path.read_text(), operator, occurrence)
        tests = list(tests_for(path, line, lines, seconds, options.budget))
        if survives(path, mutated, tests, 3 * options.budget + 10):
            survivors += 1
            print(f"{number} {path}:{line} {mutated.splitlines()[line - 1].strip()}", flush=True)
    print(f"{survivors} of {len(options.only or chosen)} survived, drawn from {len(found)}.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=300, help="mutants to draw")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--budget", type=float, default=8, help="seconds of tests for a mutant")
    parser.add_argument("--only", type=int, nargs="+", help="numbers of mutants to try again")
    options, root = parser.parse_args(), Path(__file__).resolve().parents[1]
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MPLBACKEND="Agg")
    with tempfile.TemporaryDirectory() as copy:
        for folder in COPIED:
            shutil.copytree(root / folder, Path(copy, folder))
        shutil.copy(root / "pyproject.toml", copy)
        os.chdir(copy)
        sys.path[:0] = [copy, *(str(Path(copy, folder)) for folder in COPIED[1:])]
        main(options)
