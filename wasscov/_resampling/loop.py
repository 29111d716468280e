"""The one resampling loop, and the p-values that come from it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Protocol, TypeVar

import numpy as np

from wasscov._utils.threads import progress, spans
from wasscov._utils.types import Array
from wasscov._utils.validation import check_choice

Draws = TypeVar("Draws", covariant=True)
Result = TypeVar("Result")


class Scheme(Protocol[Draws]):
    def draw(self, count: int, rng: np.random.Generator) -> Draws:
        """``count`` resamples. Drawing them in several calls must give the same ones."""


def resample(
    scheme: Scheme[Draws],
    statistic: Callable[[Draws], Result],
    size: int,
    batch: int,
    rng: np.random.Generator,
) -> Iterator[Result]:
    """The statistic of ``size`` resamples, at most ``batch`` at a time."""
    batches = spans(size, batch)
    for own in progress(batches, len(batches), "Resampling"):
        yield statistic(scheme.draw(own.stop - own.start, rng))


@dataclass(frozen=True, eq=False)
class Outcome:
    """A statistic beside its resamples, of which ``n_undefined`` count as extreme."""

    statistic: float
    null_distribution: Array
    n_undefined: int = 0
    round_off: float = 0.0

    @property
    def pvalue(self) -> float:
        null = self.null_distribution
        round_off = self.round_off + 1e-9 * (self.statistic + np.median(null))
        return float((np.count_nonzero(null >= self.statistic - round_off) + 1) / (len(null) + 1))

    @property
    def mc_error(self) -> float:
        # Shrunk toward 1/2, so that the error is not zero when all or none are extreme.
        size = len(self.null_distribution)
        share = self.pvalue * (size + 1) / (size + 2)
        return float(np.sqrt(share * (1 - share) / size))


def adjusted(pvalues: Array, method: str) -> Array:
    """statsmodels' multiplicity adjustment, over the p-values that are defined."""
    from statsmodels.stats.multitest import multipletests, multitest_alias

    check_choice("adjustment", method, multitest_alias)
    result, defined = np.full(len(pvalues), np.nan), ~np.isnan(pvalues)
    if method == "holm":  # statsmodels' collects all garbage first, which takes a tenth of a second
        order = np.argsort(pvalues)[: np.count_nonzero(defined)]
        result[order] = np.maximum.accumulate(pvalues[order] * np.arange(len(order), 0, -1)).clip(
            0, 1
        )
    elif defined.any():
        with np.errstate(divide="ignore"):
            result[defined] = multipletests(pvalues[defined], method=method)[1]
    return result
