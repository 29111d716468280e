"""Labels of bins, as statistical offices write them: 0-4, Under 5 years, 85+, [10, 20), Y_GE85."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal, InvalidOperation
from typing import Any

import pandas as pd

from wasscov._utils.errors import DataWarning, warn

INFINITY = Decimal("inf")
_NUMBER = re.compile(
    r"((?:\d+(?:[.,'’]\d+| \d{3}(?!\d))*|\.\d+)(?:e[-+]?\d+)?)(?: ?(k|thousand|million)\b)?"
)
_POWERS = {"": 0, "k": 3, "thousand": 3, "million": 6}
_BRACKETS = re.compile(
    r"([\[(\]])\s*(\S+?)\s*(?:;|,(?!\S*[,;])|(?<=\d)-|(?<=\d )-)\s*(\S+?)\s*([\[)\]])[^\d]*"
)
#: Each sign, and the words for it. They are replaced in this order; # stands for a number.
_WORDS = (
    ("≤", r"(?:and|or|&) (?:under|less|fewer|below|younger|lower|earlier)(?![^#]*#)"),
    ("≤", r"up to(?: and including)?|at most|not? (?:more than|over|exceeding)|le|hasta"),
    (">", r"plus de(?=[^#]*#)"),
    ("+", r"(?:and|or|&) (?:over|more|above|older|up|upwards?|higher|greater|later)(?![^#]*#)"),
    ("+", r"(?:(?:et|ou) )?plus|(?:und|oder) (?:älter|mehr)|(?:[yoe]|ou) (?:más|mais|più|oltre)"),
    ("<", r"under|below|before|(?:less|fewer|younger) than|lt|unter|moins de|men(?:os|ores) de"),
    (">", r"over|above|after|exceeding|(?:more|greater|older) than|gt|über|mehr als|más de"),
    ("≥", r"at least|from|between|ge|ab|von|de"),
    ("~", r"to|through|thru|and|but|bis|à|a(?= ?#)|(?<=#)[t_](?=#)"),
    ("", r"ages?|aged|of age|old|y(?=[_#])|x(?= ?[<≤>≥])|(?<=#-)(?:inf|max)"),
    ("year", r"years?|yrs?|y|jahre?n?|ans?|a[nñ]os?|ann[io]"),
    ("person", r"people"),
)
_SHAPES = re.compile(
    r"(?P<range>(?P<from>[>≥])?#(?:~|~?(?P<to>[<≤]))#)|(?P<between>#(?P<first>[<≤])(?P<last>[<≤])#)"
    r"|(?P<below>~?[<≤]#|~#|#≤)|(?P<above>[>≥]#|≥?#[+~])|(?P<number>#)"
)
#: What a spreadsheet makes of 5-9, which would pass for an open bin with a unit.
_MADE_A_DATE = re.compile(r"\d+-(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)")
_TOTAL = re.compile(
    r"(?:sub-?)?totaa?l|\D*\btotal\b\D*$|(?:all|sum|ensemble|(?:ins)?gesamt|zusammen|_t)\b\D*$"
)


@dataclass(frozen=True)
class Bin:
    """A label's ends as it writes them; an open end is infinite, and a plain number has no high.

    ``after`` and ``before`` say that the label itself leaves out its low or its high end.
    """

    low: Decimal
    high: Decimal | None
    after: bool = False
    before: bool = False
    unit: str = ""


#: Eurostat's Y_OPEN, which starts where a cell's other bins end.
REST = Bin(INFINITY, INFINITY)


def is_total(label: Any) -> bool:
    return isinstance(label, str) and bool(_TOTAL.match(_normal(label)))


def read_bins(labels: Iterable[Any]) -> list[Bin | None]:
    """The labels of one column; None for one that cannot be read, or that has a unit of its own."""
    texts = [_normal(label) if isinstance(label, str) else label for label in labels]
    if any(re.search(r"\d ?k\b", str(text)) for text in texts):  # then M is no metre
        texts = [re.sub(r"(?<=\d) ?m\b", " million", x) if isinstance(x, str) else x for x in texts]
    worded = [text for text in texts if isinstance(text, str) and not _BRACKETS.fullmatch(text)]
    grouping = _thousands_marks([x for text in worded for x, _ in _NUMBER.findall(text)])
    # Among ranges with no other minus, as in -14, 15-64 and 65-, a hyphen marks an open end.
    signed = [text for text in worded if text.startswith("-")]
    if len(signed) == 1 and "-" not in signed[0][1:] and any("-" in x[1:] for x in worded):
        texts = [f"≤{x[1:]}" if x is signed[0] and not re.search("[a-z]", x) else x for x in texts]
    bins = [_read(text, grouping) for text in texts]
    units = Counter(found.unit for found in bins if found)
    usual = max(units, key=lambda unit: (units[unit], unit), default="")
    if not usual:  # "Under 1 year" often stands among bare numbers
        usual = "year"
    return [found if found and found.unit in ("", usual) else None for found in bins]


def _normal(text: str) -> str:
    text = unicodedata.normalize("NFKC", text).casefold()
    text = re.sub(r"([$€£][\d.]+) ?m\b", r"\1 million", re.sub("[‐‑‒–—−]", "-", text))
    text = re.sub(r"""(?<=m)[23]\b|[$€£¥₹%*"]|(?<!\d):|^[=']""", "", text)
    return " ".join(text.replace("<=", "≤").replace(">=", "≥").replace("∞", "inf").split())


def _thousands_marks(numbers: list[str]) -> str:
    """A point or a comma groups thousands if it could do so in every number that has it."""
    marks = ""
    for mark, other in (",.", ".,"):
        grouped = rf"[1-9]\d{{0,2}}(?:\{mark}\d\d\d?)*\{mark}\d{{3}}(?:\{other}\d+)?"
        having = [number for number in numbers if mark in number]
        if having and all(re.fullmatch(grouped, number) for number in having):
            marks += mark
    if marks == ".":
        example = having[0]
        warn(
            DataWarning(
                f"In the bins' labels, {example} is read as {example.replace('.', '')}. If the "
                f"point is a decimal one, write {example}0.",
                kind="thousands_in_bins",
            )
        )
    return marks[:1]


def _read(label: Any, grouping: str) -> Bin | None:
    try:
        if isinstance(label, pd.Interval):
            low, high = _exact(label.left), _exact(label.right)
            return Bin(low, high, label.open_left, label.open_right)
        if not isinstance(label, str):
            return Bin(_exact(label), None) if _exact(label) < INFINITY else None
        if _MADE_A_DATE.fullmatch(label):
            return None
        if label == "y_open":
            return REST
        if match := _BRACKETS.fullmatch(label):
            low, high = (_exact(_bracketed(end)) for end in (match[2], match[3]))
            return Bin(low, high, match[1] != "[", match[4] != "]") if low < high else None
        return _read_words(label, grouping)
    except InvalidOperation:
        return None


def _exact(number: Any) -> Decimal:
    return Decimal(str(number).removesuffix(".0"))


def _bracketed(end: str) -> str:
    return re.sub(r",(?=\d{3}\b)", "", end).replace(",", ".") if end[:2] != "0," else f"0.{end[2:]}"


def _read_words(text: str, grouping: str) -> Bin | None:
    written, text = _NUMBER.findall(text), _NUMBER.sub("#", text)
    for sign, words in _WORDS:
        text = re.sub(rf"(?<![^\W_])(?:{words})(?![^\W_])", sign, text)
    units = dict.fromkeys(word.removesuffix("s") for word in re.findall(r"[^\W_]+", text))
    shape = re.sub(r"[\w\s/().,]", "", text)
    # A hyphen that follows no number is a minus.
    negative = [bool(minus) for minus in re.findall(r"((?<!#)-)?#", shape)]
    shape = re.sub(r"(?<!#)-#", "#", shape).replace("-", "~")
    if not (match := _SHAPES.fullmatch(shape)) or len(written) != len(negative):
        return None
    if match["number"] and re.match(r"\W*[^\W_].*#", text):  # a code, such as "class 3"
        return None
    numbers = [
        Decimal(re.sub(f"[ '’{grouping}]", "", digits).replace(",", ".")) * (-1 if minus else 1)
        for (digits, _), minus in zip(written, negative, strict=True)
    ]
    powers = [_POWERS[word] for _, word in written]
    if not powers[0] and numbers[0] < numbers[-1]:  # as in 10-20k
        powers[0] = powers[-1]
    first, last = (numbers[k].scaleb(powers[k]) for k in (0, -1))
    unit = " ".join(units)
    if match["range"]:
        return Bin(first, last, match["from"] == ">", match["to"] == "<", unit)
    if match["between"]:
        return Bin(first, last, match["first"] == "<", match["last"] == "<", unit)
    if match["below"]:
        return Bin(-INFINITY, last, before="<" in shape, unit=unit)
    return Bin(first, INFINITY if match["above"] else None, after=">" in shape, unit=unit)
