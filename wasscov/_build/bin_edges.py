"""Where labelled bins meet.

Labels follow one of two conventions. They touch, as 0-5 and 5-10 do, or they name the last value
inside, as 0-4 and 5-9 do. Those are a *step* of one last digit apart, and also meet at 5.
"""

from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal
from itertools import pairwise
from typing import Any

from wasscov._build.bin_labels import INFINITY, REST, Bin
from wasscov._utils.errors import InputError
from wasscov._utils.messages import quoted


class Bins:
    """All the bins of a table, in rising order. A cell has some of them, by their places."""

    def __init__(self, labels: Sequence[Any], bins: Sequence[Bin]) -> None:
        rising = [_rising(found) for found in bins]
        self.order = sorted(
            range(len(bins)), key=lambda k: (rising[k].low, rising[k].after, str(labels[k]))
        )
        self.labels, self.bins = [labels[k] for k in self.order], [rising[k] for k in self.order]
        self._written = {(found.low, found.high) for found in bins}

    def edges(self, places: Sequence[int]) -> list[Decimal]:
        """The edges of a cell's bins; the outer ones may be infinite."""
        bins, names = [self.bins[k] for k in places], [quoted(self.labels[k]) for k in places]
        if bins[-1] == REST:
            if len(bins) == 1 or not (end := _last_value(bins[-2])).is_finite():
                raise InputError(f"the bin {names[-1]} has no closed bin to follow on from.")
            bins[-1] = Bin(end + _digit(end) * (not bins[-2].before), INFINITY)
        # Among ranges, a plain number is one value. Otherwise it is a lower edge.
        ranged = any(found.high is not None and _is_closed(found) for found in bins)
        steps: dict[Decimal, str] = {}
        for (a, b), pair in zip(pairwise(bins), pairwise(names), strict=True):
            if pair[0] == pair[1]:
                raise InputError(
                    f"the bin {pair[0]} appears more than once. If another column, such as the "
                    "sex or the year, tells those rows apart, select one of its labels, or make "
                    "it the component or part of the subject."
                )
            if (step := self._step(a, b, ranged, " and ".join(pair))) is not None:
                steps[step] = " and ".join(pair)
        if 0 in steps and len(steps) > 1:
            raise InputError(
                f"the bins {steps[Decimal(0)]} share an end, but {steps[max(steps)]} do not. So "
                "either the first two overlap, or the others leave a hole."
            )
        step = min(steps) if steps else self._usual_step(bins[-1])
        # After 55-64, the label "over 64" starts at 65.
        lows = [b.low + step * (b.after and b.low == a.high) for a, b in pairwise(bins)]
        last = bins[-1]
        end = INFINITY if last.high is None else last.high + step * (not last.before)
        return [bins[0].low, *lows, end]

    def is_covered(self, place: int, others: Sequence[int]) -> bool:
        """Whether a bin starts within other bins, as when years with different bins share rows."""
        low, bins = self.bins[place].low, [self.bins[k] for k in others]
        if bins[-1] == REST and all(other.low < low for other in bins[:-1]):
            return True
        return any(other.low == low or other.low < low < _last_value(other) for other in bins)

    def _step(self, a: Bin, b: Bin, ranged: bool, pair: str) -> Decimal | None:
        """The step from one label's end to the next one's start, if that shows a convention."""
        if a.high is None and not ranged and a.low < b.low:
            return None
        end = _last_value(a)
        gap = b.low - end
        if gap < 0 or (a.low == b.low and not b.after):
            raise InputError(
                f"the bins {pair} overlap. If one is a sum of other bins, leave its rows out."
            )
        if gap == 0:
            return None if a.before or b.after or not _is_closed(a) else gap
        may_step = not a.before and not (b.after and _is_closed(b))
        if may_step and gap == min(map(_digit, (end, b.low))) and (end, b.low) not in self._written:
            return gap
        raise InputError(
            f"the bins {pair} leave a hole from {end:f} to {b.low:f}. If nothing falls there, add "
            "that bin with the count 0."
        )

    def _usual_step(self, last: Bin) -> Decimal:
        """Where a cell's own labels show no convention, the table's other bins may."""
        if last.high is None or not last.high.is_finite():
            return Decimal(0)
        starts, step = {found.low for found in self.bins}, _digit(last.high)
        ends = {found.high for found in self.bins if found.high is not None and not found.before}
        return step * (
            last.high not in starts and any(end + step in starts for end in ends - starts)
        )


def _rising(found: Bin) -> Bin:
    """Sieves are listed from coarse to fine, as in 2-1 mm."""
    if found.high is None or found.low <= found.high:
        return found
    return replace(found, low=found.high, high=found.low)


def _last_value(found: Bin) -> Decimal:
    return found.low if found.high is None else found.high


def _is_closed(found: Bin) -> bool:
    return found.low.is_finite() and (found.high is None or found.high.is_finite())


def _digit(number: Decimal) -> Decimal:
    """The value of the last digit that is written."""
    return Decimal(1).scaleb(int(number.as_tuple().exponent))
