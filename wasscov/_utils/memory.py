"""Refusing work that would not fit in memory."""

import os
from contextlib import suppress
from pathlib import Path

from wasscov._utils.errors import InputError
from wasscov._utils.messages import Piece

_CGROUP_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def machine_memory() -> float:
    """Bytes that this process may use, or infinity where the system does not say."""
    limits = [float("inf")]
    with suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    for path in _CGROUP_LIMITS:
        with suppress(OSError, ValueError):
            limits.append(int(Path(path).read_text()))
    return min(limits)


def require_memory(numbers: float, what: str, *advice: Piece) -> None:
    """Refuse at once to hold more float64 ``numbers`` than the machine can."""
    needed, available = 8.0 * numbers, machine_memory()
    if needed > 0.8 * available:
        raise InputError(
            f"{what} would need {needed / 1e9:,.1f} GB of memory, and this machine has "
            f"{available / 1e9:,.1f} GB. ",
            *advice,
        )
