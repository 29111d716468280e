"""Decimal marks and thousands separators."""

import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from typing import Self

from wasscov._utils.errors import InputError
from wasscov._utils.messages import Option, quoted
from wasscov._utils.text import MISSING

_SPACES = " \u00a0\u202f\u2009'’"
#: Fewer distinct spellings than this may follow a pattern by chance.
_ENOUGH = 20
_USUAL_MARK = {",": ".", ";": ","}


def _pattern(decimal: str, group: str) -> re.Pattern[str]:
    # Indian grouping has pairs before the last three digits.
    grouped = "|".join(
        rf"[1-9]\d{{0,2}}(?:{s}\d{{3}})+|[1-9]\d?(?:{s}\d\d)+{s}\d{{3}}"
        for s in (group, f"[{_SPACES}]")
    )
    number = rf"(?:\d+(?:{decimal}\d*)?|{decimal}\d+)(?:e[-+−]?\d+)?|(?:{grouped})(?:{decimal}\d*)?"
    return re.compile(rf"[-+−]?(?:{number}|inf(?:inity)?)", re.IGNORECASE | re.ASCII)


_PATTERNS = {".": _pattern(r"\.", ","), ",": _pattern(",", r"\.")}
_OTHER = {".": ",", ",": "."}
_PLAIN = {
    mark: str.maketrans({mark: ".", "−": "-"} | dict.fromkeys(_SPACES + other))
    for mark, other in _OTHER.items()
}


@dataclass(frozen=True)
class NumberStyle:
    """What a column's spellings say about its decimal mark.

    ``marks`` are those under which every spelling is a number. ``marked`` are the spellings
    with a point or comma, and ``bare`` the others.
    """

    marks: tuple[str, ...]
    marked: list[str]
    bare: list[str]

    @classmethod
    def of(cls, spellings: Iterable[str]) -> Self:
        given = [text for text in spellings if text.lower() not in MISSING]
        marks = tuple(
            m for m, form in _PATTERNS.items() if given and all(map(form.fullmatch, given))
        )
        marked = [text for text in given if "." in text or "," in text]
        return cls(marks, marked, [text.lstrip("+-−") for text in set(given) - set(marked)])

    @property
    def is_telling(self) -> bool:
        """Whether it shows the whole file's mark; "1,2" or "2.1" alone may be a mere label."""
        both = any("." in text and "," in text for text in self.marked)
        return len(self.marks) == 1 and (both or len(self.marked) >= _ENOUGH)


@dataclass(frozen=True)
class FileStyle:
    """What a whole file says: the marks ``seen`` in any column, and ``shown`` by telling ones."""

    delimiter: str | None
    seen: Collection[str]
    shown: Collection[str]

    @classmethod
    def of(cls, delimiter: str | None, styles: Sequence[NumberStyle], known: set[str]) -> Self:
        seen = known | {style.marks[0] for style in styles if len(style.marks) == 1}
        return cls(delimiter, seen, known | {s.marks[0] for s in styles if s.is_telling})

    def decimal_mark(self, style: NumberStyle, name: str, given: str | None) -> str:
        """A column's mark. Taking it for a thousands separator needs the most evidence."""
        if given is not None and given not in style.marks:
            raise InputError(
                f"Column {quoted(name)} has {style.marks[0]!r} as its decimal mark, but ",
                Option("decimal"),
                f" says {given!r}. If it holds labels, name it in ",
                Option("labels"),
                ".",
            )
        if given is not None or len(style.marks) == 1 or not style.marked:
            return given or style.marks[0]
        separator, *others = {text[-4] for text in style.marked}
        other, usual = _OTHER[separator], _USUAL_MARK.get(self.delimiter or "")
        # A format that writes 987 beside 12,340 groups thousands: one for decimals would write
        # either 987,000 or 12,34.
        hundreds = sum(len(text) == 3 for text in style.bare)
        grouping = hundreds and any(text.endswith("0") for text in style.marked)
        if not others:
            if separator == usual == ".":
                return "."
            sure = other in self.shown or (usual == other == "." and other in self.seen)
            sure |= bool(grouping) and min(hundreds, len(style.marked)) >= _ENOUGH / 2
            if sure and usual != separator and separator not in self.seen:
                return other
            by_custom = separator == (usual or ".") and (
                usual is None or len(style.marked) >= _ENOUGH
            )
            if not grouping and (set(self.seen) == {separator} or (by_custom and not self.seen)):
                return separator
        raise InputError(
            f"In column {quoted(name)}, {quoted(style.marked[0])} is ambiguous: the "
            "mark may be a decimal or a thousands separator. Settle it with ",
            Option("decimal", "."),
            " or ",
            Option("decimal", ","),
            ".",
        )


def plain(spelling: str, mark: str) -> str:
    """A number as Python spells it, or "nan" for a missing one."""
    return "nan" if spelling.lower() in MISSING else spelling.translate(_PLAIN[mark])
