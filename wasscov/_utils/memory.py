"""Refusing work that would not fit in memory."""

import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

from wasscov._utils.errors import InputError
from wasscov._utils.messages import Piece

_OWN_PROCESS, _CONTROL_GROUPS = Path("/proc/self"), Path("/sys/fs/cgroup")
#: Reading the limits takes longer than work on so few numbers.
_TRIVIAL = 2**17


def machine_memory() -> float:
    """Bytes that this process may use, or infinity where the system does not say."""
    limits = [float("inf"), *_control_group_limits(), *_resource_limits()]
    with suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    return min(limits)


def _control_group_limits() -> Iterator[int]:
    """Slurm and systemd put the limit on the process's own group, or on one above it."""
    own = {"": "/", "memory": "/"}  # by controller; version 2 names none
    with suppress(OSError, ValueError):
        for line in (_OWN_PROCESS / "cgroup").read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            own |= dict.fromkeys(controllers.split(","), path)
    for controller, name in (("", "memory.max"), ("memory", "memory.limit_in_bytes")):
        group = PurePosixPath(own[controller].lstrip("/"))
        for folder in (group, *group.parents):
            with suppress(OSError, ValueError):
                yield int((_CONTROL_GROUPS / controller / folder / name).read_text())


def _resource_limits() -> Iterator[int]:
    """What is left under ``ulimit -v`` and ``-d``, of which libraries and threads take much."""
    try:
        import resource
    except ImportError:  # on Windows
        return
    for kind, field in ((resource.RLIMIT_AS, 0), (resource.RLIMIT_DATA, 5)):
        if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
            pages = 0
            with suppress(OSError):
                pages = int((_OWN_PROCESS / "statm").read_text().split()[field])
            yield max(limit - pages * resource.getpagesize(), 0)


def require_memory(numbers: float, what: str, *advice: Piece) -> None:
    """Refuse at once to hold more float64 ``numbers`` than the machine can."""
    if numbers < _TRIVIAL:
        return
    needed, available = 8.0 * numbers, machine_memory()
    if needed > 0.8 * available:
        raise InputError(
            f"{what} would need {needed / 1e9:,.1f} GB of memory, and this process may use "
            f"{available / 1e9:,.1f} GB. ",
            *advice,
        )
