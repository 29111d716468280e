"""Column names and numbers as people type them."""

import re
from collections.abc import Hashable, Iterable, Sequence
from typing import Any

import numpy as np

from wasscov._utils.errors import InputError
from wasscov._utils.messages import Option, listed, quoted
from wasscov._utils.types import Array
from wasscov._utils.validation import unknown

#: Spellings of a missing value, in lower case.
MISSING = frozenset(
    ["", ".", "..", "...", "-", "--", "–", "—", "?", "na", "n/a", "n.a.", "#n/a", "#na", "<na>"]
) | {"nan", "-nan", "null", "none", "nil", "missing", "\\n", ":"}

_NUMBER = re.compile(r"[+-]?(([0-9]+\.?[0-9]*|\.[0-9]+)(e[+-]?[0-9]+)?|inf(inity)?)")


def fold(name: Any) -> str:
    """A name without its case, stray spaces, or the sign that makes a header a comment."""
    text = " ".join(str(name).split()).casefold()
    return text.lstrip("# ") or text


def find_column(columns: Iterable[Hashable], name: Hashable) -> int:
    """The place of a column. Case and stray spaces matter only where they tell two apart."""
    names = list(columns)
    for same in (lambda x: x, lambda x: str(x).strip(), fold):
        places = [k for k, column in enumerate(names) if same(column) == same(name)]
        if len(places) == 1:
            return places[0]
        if len({names[k] for k in places}) == 1:
            raise InputError(
                f"The name {quoted(name)} is ambiguous: {len(places)} columns have it, and they "
                "differ. Rename one, or name all the columns of a text file or sheet anew with ",
                Option("names", of="read_table"),
                ".",
            )
        if places:
            raise InputError(
                f"The column name {quoted(name)} is ambiguous: the table has "
                f"{listed(names[k] for k in places)}. Give the exact name, or rename one."
            )
    raise unknown("column", name, names)


def parse_numbers(spellings: Sequence[str]) -> tuple[Array, Array]:
    """Plain numbers from text, with NaN for missing ones, and a mask of what is neither."""
    numbers = np.full(len(spellings), np.nan)
    unreadable = np.zeros(len(spellings), dtype=bool)
    for k, spelling in enumerate(spellings):
        text = spelling.strip().lower().replace("−", "-")
        if _NUMBER.fullmatch(text):
            numbers[k] = float(text)
        else:
            unreadable[k] = text not in MISSING
    return numbers, unreadable
