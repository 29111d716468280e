"""Decimal marks and thousands separators."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

from wasscov._core.text import MISSING

_SPACES = "[ \u00a0\u202f\u2009'’]"
#: Fewer distinct spellings than this may follow a pattern by chance.
_ENOUGH = 20


def _pattern(decimal: str, group: str) -> re.Pattern[str]:
    # Indian grouping has pairs before the last three digits.
    grouped = "|".join(
        rf"[1-9]\d{{0,2}}(?:{s}\d{{3}})+|[1-9]\d?(?:{s}\d\d)+{s}\d{{3}}" for s in (group, _SPACES)
    )
    number = rf"(?:\d+(?:{decimal}\d*)?|{decimal}\d+)(?:e[-+−]?\d+)?|(?:{grouped})(?:{decimal}\d*)?"
    return re.compile(rf"[-+−]?(?:{number}|inf(?:inity)?)", re.IGNORECASE | re.ASCII)


_PATTERNS = {".": _pattern(r"\.", ","), ",": _pattern(",", r"\.")}
_OTHER = {".": ",", ",": "."}
_PLAIN = {
    mark: str.maketrans({mark: ".", "−": "-"} | dict.fromkeys(_SPACES[1:-1] + other))
    for mark, other in _OTHER.items()
}


@dataclass(frozen=True)
class NumberStyle:
    """What a column's spellings say about its decimal mark.

    ``marks`` are those under which every spelling is a number. ``doubtful`` are the spellings,
    such as 1,234, whose value depends on the choice. ``by_pattern`` says that both marks
    were possible, but the column as a whole fits only one.
    """

    marks: tuple[str, ...]
    doubtful: list[str]
    by_pattern: bool = False

    @classmethod
    def of(cls, spellings: Sequence[str]) -> Self:
        given = [text for text in spellings if text.lower() not in MISSING]
        marks = tuple(
            m for m, form in _PATTERNS.items() if given and all(map(form.fullmatch, given))
        )
        doubtful = [text for text in given if "." in text or "," in text] if len(marks) == 2 else []
        if len(doubtful) >= _ENOUGH and len(doubtful) < len(given):
            # A format that writes 987 beside 12,340 is grouping thousands: one for decimals
            # would write either 987,000 or 12,34.
            separators = {text[-4] for text in doubtful}
            bare = [text.lstrip("+-−") for text in set(given) - set(doubtful)]
            padded = any(text.endswith("0") for text in doubtful)
            if len(separators) == 1 and max(map(len, bare)) <= 3 and padded:
                return cls((_OTHER[separators.pop()],), [], by_pattern=True)
        return cls(marks, doubtful)


def plain(spelling: str, mark: str) -> str:
    """A number as Python spells it, or "nan" for a missing one."""
    return "nan" if spelling.lower() in MISSING else spelling.translate(_PLAIN[mark])
