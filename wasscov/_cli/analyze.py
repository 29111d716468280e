"""Go from a file to the covariance matrix, its intervals, group tests and a report."""

import argparse
import json
import shlex
import warnings
from pathlib import Path
from typing import Any

from wasscov._analyses.groups.method import METHOD_NAMES
from wasscov._cli.input_flags import add_input_flags
from wasscov._cli.loading import load_panel
from wasscov._moments.targets import TARGETS
from wasscov._panel.storage import is_saved_panel
from wasscov._report.report import make_report
from wasscov._report.section import has_groups
from wasscov._report.settings import N_MODES, Origin, Settings, seed_of
from wasscov._report.wording import command_dialect, for_reader
from wasscov._report.writers.folder import ALL_FILES, check_folder, planned_files, refuse_to_replace
from wasscov._resampling.distances import DISTANCES
from wasscov._resampling.intervals import INTERVAL_METHODS
from wasscov._utils.atomic import check_writable
from wasscov._utils.errors import InputError, WasscovWarning
from wasscov._utils.messages import Option
from wasscov._utils.validation import check_count


def configure(parser: argparse.ArgumentParser) -> None:
    add_input_flags(parser)
    default = "default: %(default)s"
    add = parser.add_argument_group("covariates and modes").add_argument
    add("--adjust", metavar="FORMULA", help="allow for these covariates, such as 'age + C(site)'")
    add("--regress", metavar="FORMULA", help="test these covariates' effects on the distributions")
    add("--n-modes", type=int, default=N_MODES, metavar="N", help="modes to find; " + default)
    add("--standardize", action="store_true", help="for components in different units")

    add = parser.add_argument_group("components and subjects").add_argument
    add(
        "--contrasts",
        "--contrast",
        action="append",
        metavar="NAME=SUM",
        help="analyse and test such differences as 'gain = after - before'; repeat for more",
    )
    add("--compare-components", action="store_true", help="test their means within subjects")
    add(
        "--compare-entries",
        action="append",
        nargs=4,
        type=str.strip,
        metavar=("A", "B", "C", "D"),
        help="test the correlation of A and B against that of C and D; repeat for more",
    )
    add("--distances", action="store_true", help="give the distances between the subjects")

    add = parser.add_argument_group("intervals and tests").add_argument
    add("--ddof", type=int, default=0, help="the divisor is n − ddof; " + default)
    add("--level", type=float, default=0.95, help=default)
    add(
        "--interval-method",
        choices=INTERVAL_METHODS,
        help="default: widened, or bootstrap if simultaneous",
    )
    add("--simultaneous", action="store_true", help="intervals that cover all entries at once")
    add("--target", choices=TARGETS, default="covariance", help=default)
    add("--distance", choices=DISTANCES, help="default: log, or sqrt where that would fail")
    add("--method", choices=METHOD_NAMES, default="auto", help="the paper's is pooled; " + default)
    add("--n-resamples", type=int, help="default: 9999 for a test, 1999 for intervals")
    add("--ridge", type=float, default=0.0, help="added to the diagonals in a test")
    add("--kernel", action="store_true", help="test kernels: weight components by their spacing")
    add("--seed", type=int, help="by default a new one, which is recorded")

    add = parser.add_argument_group("output").add_argument
    add("--out", type=Path, metavar="DIR", help="write CSV files, results.json and report.html")
    add("--json", action="store_true", help="print the results as JSON")
    add("--vcov", action="store_true", help="add the estimates' sampling covariance to the JSON")
    add("--save-panel", type=Path, metavar="FILE")
    add("--overwrite", action="store_true", help="replace files of your own, but no input")


def run(options: argparse.Namespace) -> int:
    words = list(vars(options).pop("words"))
    if options.seed is None:
        options.seed = seed_of(None)
        end = words.index("--") if "--" in words else len(words)
        words[end:end] = ["--seed", str(options.seed)]
    check_count("--seed", options.seed, 0)
    options.contrasts = options.contrasts and _named_sums(options.contrasts)
    settings = Settings(**{name: getattr(options, name) for name in Settings.__annotations__})
    _check_outputs(options, settings, grouped=options.group is not None)
    dialect = command_dialect()
    command = shlex.join(["wasscov", *words]) if dialect == "shell" else None
    origin = Origin(dialect, vars(options), command)
    shown: dict[str, WasscovWarning] = {}
    show = warnings.showwarning

    def show_once(message: Warning | str, *details: Any, **more: Any) -> None:
        if (text := for_reader(message)) not in shown:
            shown[text] = message if isinstance(message, WasscovWarning) else WasscovWarning(text)
            show(message, *details, **more)

    with warnings.catch_warnings():
        warnings.simplefilter("always", WasscovWarning)
        warnings.showwarning = show_once
        panel = load_panel(options)
        _check_outputs(options, settings, has_groups(panel))  # a saved panel brings its groups
        if options.save_panel:
            options.save_panel.parent.mkdir(parents=True, exist_ok=True)
            panel.save(options.save_panel)
        report = make_report(panel, settings, origin, list(shown.values()))
        if options.out:
            report.save(options.out, overwrite=options.overwrite)
    if options.json:
        print(json.dumps(report.to_dict()))
        return 0
    print(report)
    if options.out:
        print(f"\nWrote {options.out / 'report.html'}, with the CSV and JSON files beside it.")
    return 0


def _named_sums(texts: list[str]) -> dict[str, str]:
    """A sum without a name is its own."""
    sums = {x.partition("=")[0].strip(): x.split("=", 1)[-1] for x in texts}
    if len(sums) < len(texts) or "" in sums:
        raise InputError("Each of ", Option("contrasts"), " needs a name of its own.")
    return sums


def _check_outputs(options: argparse.Namespace, settings: Settings, grouped: bool) -> None:
    """Fail before the work, not after it. Not even ``--overwrite`` replaces an input."""
    out, saved = options.out, options.save_panel
    outputs = [out / name for name in ALL_FILES] if out else []
    if saved and any(saved.resolve() == path.resolve() for path in outputs):
        raise InputError(f"The report would replace the saved panel {saved}; choose another name.")
    inputs = [x.expanduser() for x in [*options.files, options.groups_from] if x]
    inputs = [path for path in inputs if path.exists()]
    planned = planned_files(settings, grouped)
    earlier = check_folder(out, planned, overwrite=True) if out else set()
    foreign = [out / name for name in planned if name not in earlier] if out else []
    if saved and not is_saved_panel(saved):
        foreign.append(saved)
    for path in filter(Path.exists, [*outputs, *filter(None, [saved])]):
        # Any file in a folder of data may be one of the data.
        holders = [path, *path.resolve().parents] if path in foreign else [path]
        if any(holder.samefile(given) for holder in holders for given in inputs):
            raise InputError(f"The output would replace the input {path}; choose another place.")
    if out:
        check_folder(out, planned, options.overwrite)
    if saved and (saved.parent != out or saved.exists()):
        check_writable(saved)
    if saved in foreign and saved.exists() and not options.overwrite:
        refuse_to_replace([saved], "a saved panel")
