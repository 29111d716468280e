"""Writing files so that an interruption leaves the earlier ones whole."""

import os
import secrets
import signal
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from wasscov._utils.errors import InputError


def replace_files(
    writers: Mapping[Path, Callable[[BinaryIO], object]], remove: Iterable[Path] = ()
) -> None:
    """Write every file beside its place, and only then move them all in."""
    drafts: dict[Path, Path] = {}
    try:
        for path, write in writers.items():
            target = path.resolve()
            check_writable(target)
            drafts[target] = target.with_name(f".wasscov-{secrets.token_hex(8)}.tmp")
            with drafts[target].open("xb") as stream:
                write(stream)
                stream.flush()
                os.fsync(stream.fileno())
            if target.exists():
                drafts[target].chmod(target.stat().st_mode)
        with _uninterrupted():
            for target, draft in drafts.items():
                draft.replace(target)
            for path in remove:
                path.unlink(missing_ok=True)
    finally:
        for draft in drafts.values():
            draft.unlink(missing_ok=True)


def check_writable(path: Path) -> None:
    if path.exists() and not path.is_file():
        raise InputError(f"Cannot write {path}: it exists, and is not a file.")
    if not path.parent.is_dir():
        raise InputError(f"Cannot write {path}: there is no folder {path.parent}.")


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Hold back Ctrl-C and termination until the block is done."""
    caught: list[int] = []
    in_main = threading.current_thread() is threading.main_thread()
    held = [
        s for s in (signal.SIGINT, signal.SIGTERM) if in_main and signal.getsignal(s) is not None
    ]
    before = {s: signal.signal(s, lambda number, _: caught.append(number)) for s in held}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
        for pending in caught:
            signal.raise_signal(pending)
