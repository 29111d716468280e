"""Run a design's checks until each is decided, and judge them."""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np
from scipy import stats

import wasscov as wc
from audit.checks import BIAS, Trial, checks_of
from audit.studies import Study

#: A check is looked at after so many data sets, and goes on only while it is in doubt.
STAGES = (60, 120, 240, 480)
#: Monte Carlo error is allowed for by an interval of this confidence.
CONFIDENCE = 0.95
#: A warning excuses a fault if it comes in this share of the data sets.
WARNED = 0.75
#: From best to worst. A design has the verdict of its worst check.
VERDICTS = ("held", "refused", "warned", "failed")


@dataclass
class Tally:
    """One check's results so far."""

    bounds: tuple[float, float]
    values: list[float] = field(default_factory=list)
    runs: int = 0
    warned: int = 0
    crash: str | None = None

    def interval(self):
        """Student's for a bias. For a rate, Clopper and Pearson's, at the effective sample size."""
        count, mean = len(self.values), np.mean(self.values)
        variance, tails = np.var(self.values), np.array([1 - CONFIDENCE, 1 + CONFIDENCE]) / 2
        if self.bounds == BIAS:
            return mean + stats.t.ppf(tails, count - 1) * np.sqrt(variance / (count - 1))
        # A share of many entries varies less than a single yes or no.
        size = count * mean * (1 - mean) / variance if variance > 0 else count
        hits, rest = size * mean, size * (1 - mean)
        ends = stats.beta.ppf(tails, [hits, hits + 1], [rest + 1, rest])
        return np.where(np.isnan(ends), [0, 1], ends)

    @property
    def verdict(self):
        if self.crash:
            return "failed"
        if len(self.values) <= max(1, self.runs / 2):
            return "refused"
        low, high = self.interval()
        if low <= self.bounds[1] and self.bounds[0] <= high:
            return "held"
        return "warned" if self.warned >= WARNED * len(self.values) else "failed"

    @property
    def in_doubt(self):
        """Outside its bounds, though perhaps only by chance."""
        held = self.verdict == "held"
        return held and not self.bounds[0] <= np.mean(self.values) <= self.bounds[1]

    def record(self):
        answered = max(len(self.values), 1)
        record = {"verdict": self.verdict, "runs": self.runs, "answered": len(self.values)}
        record |= {"mean": sum(self.values) / answered, "warned": self.warned / answered}
        # Only the first stage's mean is free of the choice to go on.
        first = self.values[: STAGES[0]]
        return record | {"first_mean": sum(first) / max(len(first), 1), "crash": self.crash}


def audit(design, stages=STAGES, only=None):
    """The verdict, each check's record, and the share of data sets that got each warning."""
    study = Study(design)
    checks = {name: c for name, c in checks_of(study).items() if only is None or name in only}
    tallies = {name: Tally(check.bounds) for name, check in checks.items()}
    warnings = Counter()
    for run in range(stages[-1]):
        if run in stages:
            checks = {name: check for name, check in checks.items() if tallies[name].in_doubt}
        if not checks:
            break
        trial = Trial(study, np.random.default_rng([*design.seed, 1, run]))
        heard = [_measure(check, trial, tallies[name]) for name, check in checks.items()]
        if run < stages[0]:
            warnings.update(set().union(*heard))
    return {
        "design": str(design),
        "verdict": max((tally.verdict for tally in tallies.values()), key=VERDICTS.index),
        "checks": {name: tally.record() for name, tally in tallies.items()},
        "warnings": {kind: count / stages[0] for kind, count in warnings.most_common()},
    }


def _measure(check, trial, tally):
    """Add to the tally, and return the kinds of the warnings."""
    trial.kinds, value = set(), np.nan
    try:
        value = float(trial.listen(check.measure))
    except wc.InputError:
        pass
    except Exception as error:  # a finding, which must not end the audit
        tally.crash = repr(error)
    tally.runs += 1
    if not np.isnan(value):
        tally.values.append(value)
        tally.warned += bool(trial.kinds & check.excuses)
    return trial.kinds
