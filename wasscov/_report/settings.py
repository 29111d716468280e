"""What the user asked of `analyze`."""

import numbers
from dataclasses import dataclass
from typing import Any

from wasscov._resampling.intervals import interval_method
from wasscov._utils.errors import InputError
from wasscov._utils.memory import require_memory
from wasscov._utils.messages import Dialect, Option
from wasscov._utils.types import Seed
from wasscov._utils.validation import as_generator

#: The level at which the report calls a difference clear.
ALPHA = 0.05
N_MODES = 3


def seed_of(rng: Seed) -> int:
    """A whole number that a report can print, and that R's integers can hold if it is drawn."""
    generator = as_generator(rng)
    return int(rng if isinstance(rng, numbers.Integral) else generator.integers(2**31))


@dataclass(frozen=True)
class Settings:
    """The options of `analyze`. None leaves the choice to the report."""

    adjust: str | None
    regress: str | None
    contrasts: Any
    compare_components: bool
    compare_entries: Any
    distances: bool
    n_modes: int
    standardize: bool
    ddof: int
    level: float
    interval_method: Any
    simultaneous: bool
    target: Any
    distance: Any
    method: Any
    n_resamples: int | None
    ridge: float
    kernel: bool
    vcov: bool
    seed: int

    def __post_init__(self) -> None:
        if not isinstance(self.level, float) or not 0 < self.level < 1:
            raise InputError(Option("level", self.level), " must be between 0 and 1, as 0.95 is.")
        for name in ("n_modes", "n_resamples")[: 1 if self.n_resamples is None else 2]:
            if not isinstance(count := getattr(self, name), numbers.Integral) or int(count) < 1:
                raise InputError(Option(name, count), " must be a whole number of at least 1.")
        if self.n_resamples is not None:
            what = f"{self.n_resamples:,} resamples"
            require_memory(
                3.0 * self.n_resamples, what, "Ask for fewer with ", Option("n_resamples"), "."
            )

    @property
    def targets(self) -> tuple[Any, ...]:
        return tuple(dict.fromkeys(["covariance", "correlation", self.target]))

    @property
    def intervals(self) -> str:
        """The method of the intervals in the JSON and CSV files."""
        return interval_method(self.interval_method, self.simultaneous)

    @property
    def report_intervals(self) -> str:
        """The report has the better intervals, unless others were asked for."""
        return self.intervals if self.interval_method or self.simultaneous else "widened"

    @property
    def resampling(self) -> dict[str, Any]:
        """Every analysis starts from the seed, so each gives what its function would."""
        count = {} if self.n_resamples is None else {"n_resamples": self.n_resamples}
        return {"rng": self.seed, **count}

    @property
    def names_a_test(self) -> bool:
        """Whether a particular group test was asked for, so that to refuse it is an error."""
        chosen = self.distance == "log" or self.method not in ("pooled", "auto")
        return chosen or self.kernel or self.target != "covariance"


@dataclass(frozen=True)
class Origin:
    """Who asked for the report: all the ``options``, and the ``command`` that repeats the run."""

    dialect: Dialect
    options: dict[str, Any]
    command: str | None = None
