"""Audit designs drawn from a seed, and print the results as Markdown."""

import argparse
import json
import os
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

from audit.designs import draw_design
from audit.summary import print_design, print_summary
from audit.verdicts import audit


def audit_number(seed, runs, number):
    start = time.process_time()
    result = audit(draw_design(seed, number), runs)
    return {"number": number, **result, "seconds": round(time.process_time() - start, 1)}


def resume(log, seed, runs, count, jobs):
    """Add the designs that the log lacks to it, as they finish."""
    log.parent.mkdir(parents=True, exist_ok=True)
    log.touch()
    results = {(r := json.loads(line))["number"]: r for line in log.read_text().splitlines()}
    missing = [number for number in range(count) if number not in results]
    with ProcessPoolExecutor(jobs) as pool, log.open("a") as stream:
        for result in pool.map(partial(audit_number, seed, runs), missing):
            results[result["number"]] = result
            print(json.dumps(result), file=stream, flush=True)
            print(result["number"], result["verdict"], result["design"], flush=True)
    return [results[number] for number in range(count)]


def main(arguments=None):
    parser = argparse.ArgumentParser(prog="python -m audit", description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--designs", type=int, default=300, help="how many")
    parser.add_argument("--only", type=int, nargs="+", help="these numbers alone, in detail")
    parser.add_argument("--runs", type=int, help="data sets for each check, with no early stop")
    parser.add_argument("--jobs", type=int, default=os.cpu_count(), help="processes")
    parser.add_argument("--log", type=Path, help="keep the results here, and go on from it")
    options = parser.parse_args(arguments)
    if options.only:
        for number in options.only:
            print_design(audit_number(options.seed, options.runs, number))
        return
    # Going on from an old log unasked would pass off old results for those of new code.
    log = options.log or Path("build", time.strftime("audit-%Y%m%d-%H%M%S.jsonl"))
    print(f"To go on after a stop, add --log {log}")
    print_summary(resume(log, options.seed, options.runs, options.designs, options.jobs))


if __name__ == "__main__":
    main()
