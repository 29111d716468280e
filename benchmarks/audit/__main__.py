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


def audit_number(options, number):
    start = time.process_time()
    result = audit(draw_design(options.seed, number), options.runs, options.quick)
    return {"number": number, **result, "seconds": round(time.process_time() - start, 1)}


def resume(log, options):
    """Add the designs that the log lacks to it, as they finish."""
    log.parent.mkdir(parents=True, exist_ok=True)
    log.touch()
    results = {(r := json.loads(line))["number"]: r for line in log.read_text().splitlines()}
    missing = [number for number in range(options.designs) if number not in results]
    with ProcessPoolExecutor(options.jobs) as pool, log.open("a") as stream:
        for result in pool.map(partial(audit_number, options), missing):
            results[result["number"]] = result
            print(json.dumps(result), file=stream, flush=True)
            print(
                result["number"], result["verdict"] + ":", ", ".join(result["design"]), flush=True
            )
    return [results[number] for number in range(options.designs)]


def main(arguments=None):
    parser = argparse.ArgumentParser(prog="python -m audit", description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--designs", type=int, default=300, help="how many")
    parser.add_argument("--only", type=int, nargs="+", help="these numbers alone, in detail")
    parser.add_argument("--runs", type=int, help="data sets for each check, with no early stop")
    parser.add_argument("--quick", action="store_true", help="look only for gross faults")
    parser.add_argument("--jobs", type=int, default=os.cpu_count(), help="processes")
    parser.add_argument("--log", type=Path, help="keep the results here, and go on from it")
    options = parser.parse_args(arguments)
    if options.only:
        for number in options.only:
            print_design(audit_number(options, number))
        return
    # Going on from an old log unasked would pass off old results for those of new code.
    log = options.log or Path("build", time.strftime("audit-%Y%m%d-%H%M%S.jsonl"))
    print(f"To go on after a stop, add --log {log}")
    print_summary(resume(log, options))


if __name__ == "__main__":
    main()
