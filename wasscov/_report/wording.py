"""Messages and numbers, as the command line and the report show them."""

import math
import os
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import Any

from wasscov._moments.targets import get_target
from wasscov._panel.panel import DensityPanel
from wasscov._report.settings import ALPHA, Settings
from wasscov._utils.errors import in_dialect
from wasscov._utils.messages import Dialect, Option, Piece, spelled

_SETTINGS = set(Settings.__annotations__)


def for_reader(message: BaseException | str) -> str:
    """The message with its options as flags, or as arguments if the R package is the caller."""
    return in_dialect(message, command_dialect())


def for_analyze(pieces: Iterable[Piece]) -> list[Piece]:
    """Where a single function's argument is not named like its flag, `analyze` follows the flag."""
    return [
        replace(x, name=x.flag) if isinstance(x, Option) and x.flag in _SETTINGS else x
        for x in pieces
    ]


def printable(text: str) -> str:
    """A label must not be able to send commands to the terminal."""
    return "".join(c if c.isprintable() or c == "\n" else ascii(c)[1:-1] for c in text)


def command_dialect() -> Dialect:
    return "r" if os.environ.get("WASSCOV_DIALECT") == "r" else "shell"


def number(value: float) -> str:
    """Three significant digits, with an exponent only for the very large and the very small."""
    if not math.isfinite(value):
        return "–" if math.isnan(value) else "−∞" if value < 0 else "∞"
    rounded = float(f"{value:.3g}") + 0.0
    words = f"{rounded:,.0f}" if 100 <= abs(rounded) < 1e7 else f"{rounded:#.3g}"
    if 0 < abs(rounded) < 1e-3:
        words = f"{rounded:.2e}"
    return "0" if rounded == 0 else re.sub("^-", "−", words)


def to_error(value: float, error: float) -> str:
    """Rounded where its standard error has its second digit."""
    if not (1e-5 < error < 1e7 and math.isfinite(value)):
        return number(value)
    decimals = 1 - math.floor(math.log10(float(f"{error:.2g}")))
    return f"{round(value, decimals):z,.{max(decimals, 0)}f}".replace("-", "−")


def correlation(value: float) -> str:
    """Two decimals, and a third where that keeps 0.996 from looking perfect."""
    if math.isnan(value):
        return "–"
    return f"{value:z.{3 if 0.985 < abs(value) < 1 else 2}f}".replace("-", "−")


def entry_form(target: str) -> Callable[[float], str]:
    return correlation if get_target(target).unitless else number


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


def allowing_for(formula: str | None) -> str:
    return "" if formula is None else f" after allowing for {formula}"


def verdict(claim: str, test: Any) -> str:
    """The ``claim`` that groups differ, if the test bears it out."""
    if test.pvalue <= ALPHA:
        return f"{claim[0].upper()}{claim[1:]} ({p_is(test.pvalue)})."
    return (
        f"There is no clear evidence that {claim} ({p_is(test.pvalue)}). That does not show that "
        "they are the same."
    )


def limits(test: Any, doubted: bool) -> Iterator[str]:
    if doubted:
        yield "This test may mislead here: see the cautions."
    count = len(test.null_distribution)
    if 1 / (count + 1) > ALPHA:
        yield f"With only {counted(count, 'resample')}, the test could not have found a difference."
    elif abs(test.pvalue - ALPHA) < 2 * test.mc_error:
        yield "The p-value is so near 0.05 that another seed could put it on the other side."


def noise_headline(panel: DensityPanel) -> str | None:
    """That noise was removed, if it was; never without what that rests on."""
    if not panel.debiased:
        return None
    if panel._noise.serial_correlation is not None:
        return f"too little sampling noise removed, {panel._noise.assumption}, which they are not"
    return f"sampling noise removed, {panel._noise.assumption}"
