"""Confidence intervals for entries, from the Gaussian limit of Theorem 1 or the bootstrap."""

from typing import Literal, TypeAlias, get_args

import numpy as np

from wasscov._moments.entries import Entries, limit_draws
from wasscov._moments.widening import WidenedEntries
from wasscov._resampling.bootstrap import critical_values
from wasscov._utils.errors import InferenceWarning, InputError, WasscovWarning
from wasscov._utils.memory import require_memory
from wasscov._utils.messages import Option
from wasscov._utils.types import Array, Seed
from wasscov._utils.validation import as_generator, check_choice, check_count, check_level

IntervalMethod: TypeAlias = Literal["asymptotic", "widened", "bootstrap"]
INTERVAL_METHODS = get_args(IntervalMethod)
#: Below this many subjects for each entry, simultaneous Gaussian intervals are too short.
_SUBJECTS_PER_ENTRY = 20


def interval_method(method: str | None, simultaneous: bool) -> str:
    return ("bootstrap" if simultaneous else "asymptotic") if method is None else method


def interval(
    entries: Entries,
    level: float,
    method: str | None,
    simultaneous: bool,
    n_resamples: int,
    rng: Seed,
) -> tuple[tuple[Array, Array], list[WasscovWarning]]:
    """The lower and upper ends for each entry, and the cautions about them."""
    from scipy.special import ndtr, stdtrit

    check_level(level)
    method, n = interval_method(method, simultaneous), entries.moments.n_units
    check_choice("interval method", method, INTERVAL_METHODS)
    if n < 3:
        raise InputError(
            "Intervals need at least three subjects, or clusters: two always contribute equally."
        )
    if simultaneous or method == "bootstrap":
        least = int(np.ceil((2 if method == "bootstrap" else 1) / (1 - level) - 1 - 1e-9))
        check_count(f"At level {level}, n_resamples", n_resamples, least)
        require_memory(3.0 * n_resamples, f"{n_resamples:,} resamples", "Ask for fewer.")

    if method == "widened":
        entries = WidenedEntries.of(entries)
    scale, error, generator = entries.scale, entries.scaled_error, as_generator(rng)
    cautions: list[WasscovWarning] = []
    if method == "bootstrap":
        low, high, failures = critical_values(entries, level, simultaneous, n_resamples, generator)
        if failures:
            cautions.append(
                InferenceWarning(
                    f"In {failures} of {n_resamples} resamples a variance or standard error was "
                    "not positive. They count as extreme, which widens the intervals.",
                    kind="failed_resamples",
                    gravity=1,
                )
            )
        return (scale.inverse(-high * error), scale.inverse(-low * error)), cautions
    tail = (1 - level) / 2
    if simultaneous:
        if n < _SUBJECTS_PER_ENTRY * len(error) and len(error) > 1:
            cautions.append(
                InferenceWarning(
                    f"With {n:,} subjects for {len(error):,} entries, simultaneous intervals from "
                    "the Gaussian limit cover less often than stated. Use ",
                    Option("method", "bootstrap", flag="interval_method"),
                    ".",
                    kind="short_intervals",
                )
            )
        maxima = _limit_maxima(entries, n_resamples, generator)
        tail = min(tail, float(ndtr(-np.quantile(maxima, level, method="weibull"))))
    freedoms, which = np.unique(entries.df, return_inverse=True)
    return entries.ends(-stdtrit(freedoms, tail)[which]), cautions


def _limit_maxima(entries: Entries, size: int, rng: np.random.Generator) -> Array:
    influence = entries.standardized_influence()
    return np.concatenate([np.abs(z).max(axis=1) for z in limit_draws(influence, size, rng)])
