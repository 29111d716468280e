"""The library's messages, as the command line shows them."""

import os

from wasscov._utils.errors import in_dialect


def for_reader(message: BaseException | str) -> str:
    """The message with its options as flags, or as arguments if the R package is the caller."""
    return in_dialect(message, "r" if os.environ.get("WASSCOV_DIALECT") == "r" else "shell")


def printable(text: str) -> str:
    """A label must not be able to send commands to the terminal."""
    return "".join(c if c.isprintable() or c == "\n" else ascii(c)[1:-1] for c in text)
