"""Cross-check against R, on built-in cases or on your own data."""

import argparse
from pathlib import Path

from wasscov._cli.input_flags import add_input_flags
from wasscov._cli.loading import load_panel
from wasscov._report.wording import printable


def configure(parser: argparse.ArgumentParser) -> None:
    add_input_flags(parser, required=False)
    add = parser.add_argument_group("checks").add_argument
    add(
        "--recorded",
        action="store_true",
        help="use fdadensity's recorded outputs even if it is installed",
    )
    add(
        "--record",
        type=Path,
        metavar="FILE",
        help="record fdadensity's outputs on the built-in cases",
    )
    add("--seed", type=int, default=0, help="for the resampling indices; default: %(default)s")


def run(options: argparse.Namespace) -> int:
    from wasscov_r import cross_check
    from wasscov_r._recording import record

    if options.record:
        record(options.record)
        print(f"Wrote {options.record}")
        return 0
    panel = load_panel(options) if options.files else None
    found = cross_check(panel, recorded=options.recorded, rng=options.seed)
    print(printable(str(found)))
    return 0 if found.passed else 1
