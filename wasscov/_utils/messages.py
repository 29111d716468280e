"""The pieces of a message: labels as they are shown, and the options that it advises."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

#: Who reads a message: a Python script, the command line, or the R package.
Dialect: TypeAlias = Literal["python", "shell", "r"]
DIALECTS: tuple[Dialect, ...] = ("python", "shell", "r")
#: The options whose flag is not simply their name with hyphens.
_FLAGS = {"blocks": "block", "clusters": "cluster", "groups": "group", "rng": "seed"}


@dataclass(frozen=True)
class Option:
    """An option that a message names, which each dialect spells in its own way.

    Attributes
    ----------
    name : str
        The argument's name in Python.
    value : optional
        The value advised; None if the reader must choose one.
    of : str, optional
        The Python function that takes it, if that is not the one that was called.
    flag : str, optional
        Its name on the command line, if that differs.

    Examples
    --------
    >>> [Option("missing", "drop").spell(dialect) for dialect in ("python", "shell", "r")]
    ["missing='drop'", '--missing drop', 'missing = "drop"']
    """

    name: str
    value: Any = None
    of: str | None = None
    flag: str | None = None

    def spell(self, dialect: Dialect = "python") -> str:
        """The option as a user of ``dialect`` would type it.

        Parameters
        ----------
        dialect : {"python", "shell", "r"}
            Who reads it: a Python script, the command line, or the R package.

        Returns
        -------
        str
            The option's name, with its value if it has one.
        """
        if dialect == "python":
            owner = f"{self.of}'s " if self.of else ""
            return f"{owner}{self.name}={'' if self.value is None else repr(self.value)}"
        name = self.flag or _FLAGS.get(self.name, self.name)
        if dialect == "r":
            return f"{name} =" if self.value is None else f"{name} = {_in_r(self.value)}"
        flag = "--" + name.replace("_", "-")
        if self.value is False:
            return f"no {flag}"
        return flag if self.value is None or self.value is True else _in_shell(flag, self.value)


@dataclass(frozen=True)
class SpelledOption(Option):
    """An option with a spelling of its own in each of the `DIALECTS`, in that order."""

    spellings: tuple[str, ...] = ()

    def spell(self, dialect: Dialect = "python") -> str:
        return self.spellings[DIALECTS.index(dialect)]


Piece: TypeAlias = str | Option


def spell(pieces: Iterable[Piece], dialect: Dialect = "python") -> str:
    return "".join(piece if isinstance(piece, str) else piece.spell(dialect) for piece in pieces)


def _in_shell(flag: str, value: Any) -> str:
    import shlex

    if isinstance(value, dict):
        value = [f"{key}={item}" for key, item in value.items()]
    items = value if isinstance(value, list | tuple) else [value]
    return f"{flag} {shlex.join(map(str, items))}"


def _in_r(value: Any) -> str:
    import json

    if isinstance(value, dict):
        value = [f"{key}={item}" for key, item in value.items()]
    if isinstance(value, list | tuple):
        return f"c({', '.join(map(_in_r, value))})"
    if isinstance(value, str):
        return json.dumps(value, ensure_ascii=False)
    return str(value).upper() if isinstance(value, bool) else str(value)


def spelled(label: Any) -> str:
    """A label as text; a date has no time of day, and a tuple's parts are joined by slashes."""
    if isinstance(label, tuple):
        return "/".join(map(spelled, label))
    return str(label) if isinstance(label, str) else str(label).removesuffix(" 00:00:00")


def quoted(label: Any) -> str:
    """A label as messages show it: text in quotes, anything else as it prints."""
    if isinstance(label, str):
        return repr(str(label))
    if isinstance(label, tuple):
        return f"({', '.join(map(quoted, label))})"
    return spelled(label)


def in_group(label: Any) -> str:
    """Where something was found; the label None is all subjects."""
    return "" if label is None else f" in group {quoted(label)}"


def listed(labels: Iterable[Any], most: int = 6) -> str:
    """The first few labels, and a count of the rest."""
    items = list(labels)
    shown = ", ".join(quoted(item) for item in items[:most])
    return shown if len(items) <= most else f"{shown} and {len(items) - most:,} more"
