"""Run a design's checks until each is decided, and judge them."""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np
from scipy.special import betaincinv, ndtri, stdtrit

import wasscov as wc
from audit.checks import BIAS, NOTE, Promise, Trial, checks_of
from audit.studies import Study

#: A check is looked at after each `STEP` data sets, and goes on while it is in doubt.
STEP, MOST_RUNS = 16, 320
#: A warning excuses a fault if it comes in this share of the data sets.
WARNED = 0.75
#: From best to worst. A design has the verdict of its worst check.
VERDICTS = ("held", "refused", "warned", "noted", "failed", "crashed")


@dataclass
class Tally:
    """One check's results so far."""

    promise: Promise
    values: list[float] = field(default_factory=list)
    runs: int = 0
    #: The data sets with a warning that the measure may be too low, and too high.
    warned: list[int] = field(default_factory=lambda: [0, 0])
    #: Those without the second, but with the `NOTE`.
    noted: int = 0
    crash: str | None = None
    refusal: str | None = None

    @property
    def size(self):
        """How many yes-or-no answers a rate is worth: a share of many entries varies less."""
        mean, variance = np.mean(self.values), np.var(self.values)
        return len(self.values) * (mean * (1 - mean) / variance if variance > 1e-12 else 1)

    def interval(self, confidence):
        """Student's for a bias, and Clopper and Pearson's for a rate."""
        count, mean = len(self.values), np.mean(self.values)
        tails = np.array([1 - confidence, 1 + confidence]) / 2
        if self.promise is BIAS:
            return mean + stdtrit(count - 1, tails) * np.std(self.values) / np.sqrt(count - 1)
        size = self.size
        if size > 1.001 * count:  # it is then estimated, which Korn and Graubard allow for so
            size = max(count, size * (ndtri(tails[1]) / stdtrit(count - 1, tails[1])) ** 2)
        hits, rest = size * mean, size * (1 - mean)
        ends = betaincinv([hits, hits + 1], [rest + 1, rest], tails)
        return np.where(np.isnan(ends), [0, 1], ends)

    def outside(self, confidence):
        low, high = self.interval(confidence)
        return low > self.promise.bounds[1] or high < self.promise.bounds[0]

    @property
    def share_warned(self):
        if not self.values:
            return 0.0
        return self.warned[int(np.mean(self.values) > self.promise.bounds[1])] / len(self.values)

    @property
    def verdict(self):
        if self.crash:
            return "crashed"
        if len(self.values) <= max(1, self.runs / 2):
            return "refused"
        if not self.outside(0.95):
            return "held"
        if self.share_warned >= WARNED:
            return "warned"
        too_high = np.mean(self.values) > self.promise.bounds[1]
        told = self.warned[1] + self.noted >= WARNED * len(self.values)
        return "noted" if too_high and told else "failed"

    def in_doubt(self, quick):
        """Whether it has not plainly failed, but may have a moderate fault, or a gross one."""
        if self.crash or self.verdict == "refused" or self.outside(0.99):
            return False
        low, high = self.interval(0.8)
        faults = self.promise.gross if quick else self.promise.moderate
        return self.verdict != "held" or low < faults[0] or high > faults[1]

    def record(self):
        record = {"verdict": self.verdict, "runs": self.runs, "answered": len(self.values)}
        mean, size = (np.mean(self.values), self.size) if self.values else (0, 0)
        return record | {
            "mean": mean,
            "size": size,
            # Only this mean is free of the choice to go on, so it is the one to pool.
            "first": np.mean(self.values[:STEP] or 0),
            "warned": self.share_warned,
            "error": self.crash or self.refusal or "",
        }


def audit(design, runs=None, quick=False, only=None):
    """The verdict, each check's record, and the share of data sets that got each warning.

    With ``runs``, each check gets that many data sets. Otherwise it goes on while it is in doubt.
    """
    study = Study(design)
    checks = {name: c for name, c in checks_of(study).items() if only is None or name in only}
    tallies = {name: Tally(check.promise) for name, check in checks.items()}
    warnings, all_ran = Counter(), 0
    for run in range(runs or MOST_RUNS):
        if run and not runs and run % STEP == 0:
            checks = {
                name: check for name, check in checks.items() if tallies[name].in_doubt(quick)
            }
        if not checks:
            break
        trial = Trial(study, np.random.default_rng([*design.seed, 1, run]))
        heard = [_measure(check, trial, tallies[name]) for name, check in checks.items()]
        if len(checks) == len(tallies):
            warnings.update(set().union(*heard))
            all_ran += 1
    return {
        "design": design.facts,
        "verdict": max((tally.verdict for tally in tallies.values()), key=VERDICTS.index),
        "checks": {name: tally.record() for name, tally in tallies.items()},
        "warnings": {kind: count / all_ran for kind, count in warnings.most_common()},
    }


def _measure(check, trial, tally):
    """Add to the tally, and return the kinds of the warnings."""
    trial.kinds, value = set(), np.nan
    try:
        value = float(trial.listen(check.measure))
    except wc.InputError as refusal:
        tally.refusal = str(refusal)
    except Exception as error:  # a finding, which must not end the audit
        tally.crash = repr(error)
    tally.runs += 1
    if not np.isnan(value):
        tally.values.append(value)
        for side, excuses in enumerate(check.excuses):
            tally.warned[side] += bool(trial.kinds & excuses)
        tally.noted += NOTE in trial.kinds and not trial.kinds & check.excuses[1]
    return trial.kinds
