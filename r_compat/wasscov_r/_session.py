"""Starting the embedded R, or saying in one sentence why it cannot start."""

import os
import re
import shutil
import signal
import subprocess
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from importlib import import_module, metadata
from typing import Any

#: R has one thread. Whoever holds this lock may use it.
LOCK = threading.RLock()


class RUnavailableError(ImportError):
    """R, rpy2 or an R package is missing; the message says how to get it."""


@cache
def interface() -> Any:
    """rpy2's low-level interface, which has no converters, with R started."""
    r_version = installed_r_version()
    install = f"pip install '{fitting_rpy2(r_version)}'"
    try:
        rpy2_version = metadata.version("rpy2")
    except metadata.PackageNotFoundError:
        raise RUnavailableError(f"rpy2 is not installed: run {install}.") from None
    try:
        with _undoing_side_effects(), warnings.catch_warnings():
            warnings.simplefilter("ignore")  # rpy2 warns when it starts outside the main thread
            rinterface = import_module("rpy2.rinterface")
            rinterface.initr()
    except Exception as error:
        reason = " ".join(str(error).split())[-160:]
        raise RUnavailableError(
            f"rpy2 {rpy2_version} does not work with R {r_version} ({reason}): run "
            f"{install} --force-reinstall --no-cache-dir, which builds it for this R."
        ) from error
    return rinterface


@contextmanager
def _undoing_side_effects() -> Iterator[None]:
    """R takes over Ctrl-C, and its library path makes a child Python load another libpython."""
    on_interrupt, path = signal.getsignal(signal.SIGINT), os.environ.get("LD_LIBRARY_PATH")
    try:
        yield
    finally:
        if path is None:
            os.environ.pop("LD_LIBRARY_PATH", None)
        else:
            os.environ["LD_LIBRARY_PATH"] = path
        if threading.current_thread() is threading.main_thread() and on_interrupt is not None:
            signal.signal(signal.SIGINT, on_interrupt)


def fitting_rpy2(r_version: str | None = None) -> str:
    """The requirement for this R: rpy2 3.5 does not load with R 4.6, nor 3.6 with R 4.2."""
    numbers = tuple(map(int, re.findall(r"\d+", r_version or installed_r_version())))
    return "rpy2==3.5.17" if () < numbers < (4, 6) else "rpy2>=3.6.9"


def installed_r_version() -> str:
    home = os.environ.get("R_HOME")
    program = shutil.which("R", path=os.path.join(home, "bin") if home else None)
    if program is None:
        if home:
            raise RUnavailableError(f"R was not found in R_HOME ({home}): correct or unset it.")
        raise RUnavailableError(
            "R was not found: install it (on Debian, apt install r-base-dev) onto the PATH."
        )
    printed = subprocess.run([program, "--version"], capture_output=True, text=True, check=False)
    found = re.search(r"version (\d+\.\d+\.\d+)", printed.stdout + printed.stderr)
    return found[1] if found else "of unknown version"
