"""Messages and numbers, as the command line and the report show them."""

import math
import os
import re
from collections.abc import Iterable
from typing import Any

from wasscov._report.settings import ALPHA
from wasscov._utils.errors import in_dialect
from wasscov._utils.messages import spelled


def for_reader(message: BaseException | str) -> str:
    """The message with its options as flags, or as arguments if the R package is the caller."""
    return in_dialect(message, "r" if from_r() else "shell")


def printable(text: str) -> str:
    """A label must not be able to send commands to the terminal."""
    return "".join(c if c.isprintable() or c == "\n" else ascii(c)[1:-1] for c in text)


def from_r() -> bool:
    return os.environ.get("WASSCOV_DIALECT") == "r"


def number(value: float) -> str:
    """Three significant digits, with an exponent only for the very large and the very small."""
    if not math.isfinite(value):
        return "–" if math.isnan(value) else "−∞" if value < 0 else "∞"
    rounded = float(f"{value:.3g}") + 0.0
    words = f"{rounded:,.0f}" if 100 <= abs(rounded) < 1e7 else f"{rounded:#.3g}"
    if 0 < abs(rounded) < 1e-3:
        words = f"{rounded:.2e}"
    return "0" if rounded == 0 else re.sub("^-", "−", words)


def correlation(value: float) -> str:
    """Two decimals, and a third where that keeps 0.996 from looking perfect."""
    if math.isnan(value):
        return "–"
    return f"{value:z.{3 if 0.985 < abs(value) < 1 else 2}f}".replace("-", "−")


def percent(share: float) -> str:
    if math.isnan(share):
        return "–"
    if 0 < share < 0.005 or 0.995 <= share < 1:
        return "under 1%" if share < 0.5 else "over 99%"
    return f"{share:z.0%}".replace("-", "−")


def pvalue(value: float) -> str:
    """Never zero, and never rounded onto the level at which it is judged."""
    if math.isnan(value):
        return "–"
    if value < 0.001:
        return "< 0.001"
    if 0 < abs(value - ALPHA) < 0.0005:
        return f"{value:.4f}"
    return f"{value:.3f}" if value < 0.1 else f"{value:.2f}"


def p_is(value: float) -> str:
    return f"p {pvalue(value)}" if value < 0.001 else f"p = {pvalue(value)}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def series(items: Iterable[Any], most: int = 6) -> str:
    """As in "x, y and z", with a count for what is beyond the first few."""
    words = [spelled(item) for item in items]
    if len(words) > most:
        words[most - 1 :] = [f"{len(words) - most + 1:,} others"]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))
