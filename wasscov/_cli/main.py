"""The command line's entry point: subcommands, and errors without tracebacks."""

import argparse
import os
import re
import sys
import warnings
from collections.abc import Sequence
from typing import Any, NoReturn

from wasscov._cli import analyze, demo, estimators, r_check
from wasscov._report.wording import for_reader, printable
from wasscov._utils.errors import InputError
from wasscov._utils.version import __version__

_COMMANDS = {"analyze": analyze, "demo": demo, "estimators": estimators, "r-check": r_check}

_NEGATIVE = re.compile(r"-([\d.]+e[-+]?\d+|inf)", re.IGNORECASE)


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"wasscov: error: {message}\nSee '{self.prog} --help'.\n")


def main(arguments: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        getattr(stream, "reconfigure", lambda **_: None)(errors="backslashreplace")
    parser = _Parser(prog="wasscov", description="Wasserstein covariance of distributions.")
    parser.add_argument("--version", action="version", version=f"wasscov {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)
    for name, module in _COMMANDS.items():
        # An abbreviated flag would break when a later release adds one like it.
        command = commands.add_parser(
            name, help=module.__doc__, description=module.__doc__, allow_abbrev=False
        )
        module.configure(command)
    # argparse takes -1 for a number but -1e-5 and -inf for flags, unless they start with a space.
    given = sys.argv[1:] if arguments is None else arguments
    spaced = [f" {x}" if _NEGATIVE.fullmatch(x) else x for x in given]
    options, unknown = parser.parse_known_args(spaced)
    if unknown:  # argparse would point to the main help, which lists no flags
        commands.choices[options.command].error(f"unrecognized arguments: {' '.join(unknown)}")
    options.words = given  # as typed, for a report to repeat
    os.environ.setdefault("MPLBACKEND", "Agg")
    try:
        with warnings.catch_warnings():
            warnings.showwarning = _show_warning
            return int(_COMMANDS[options.command].run(options))
    except KeyboardInterrupt:
        print("wasscov: interrupted", file=sys.stderr)
        return 130
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except Exception as error:
        if os.environ.get("WASSCOV_TRACEBACK"):
            raise
        print(f"wasscov: error: {_explain(error)}", file=sys.stderr)
        return 1


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    print(f"wasscov: warning: {printable(for_reader(message))}", file=sys.stderr)


def _explain(error: Exception) -> str:
    message = printable(" ".join(for_reader(error).splitlines()))
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}"
    if isinstance(error, MemoryError):
        return f"The work does not fit in the memory that this process may use. {message}".strip()
    if isinstance(error, InputError | OSError | ImportError):
        return message
    return f"{type(error).__name__}: {message}\nSet WASSCOV_TRACEBACK=1 to see where."
