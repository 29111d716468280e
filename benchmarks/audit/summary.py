"""An audit's results, as Markdown tables."""

from collections import Counter

import numpy as np
from scipy import optimize, stats
from scipy.special import betaln
from tables import print_table

from audit.checks import CHECKS, ERROR_RATE, FAMILY_WISE, NOTE, REPORT_CHECKS
from audit.verdicts import VERDICTS, WARNED

_FEWEST_POOLED = 8
_OPTIONS = ("gaps", "covariates", "clusters", "survey", "series", "pattern", "contrasts")
_BY_OPTION = ("interval of an entry", "test of matrices, size", "test of means, size")


def print_design(result):
    rows = [
        [name, check["verdict"], _percent(check["mean"]), f"{check['answered']} of {check['runs']}",
         _percent(check["warned"]), check["error"]]
        for name, check in result["checks"].items()
    ]  # fmt: skip
    title = f"{result['number']}, {result['verdict']}. {', '.join(result['design'])}"
    print_table(title, ["check", "verdict", "mean", "answered", "warned", "error"], rows)
    print("\nWarnings:", result["warnings"])


def print_summary(results):
    kinds = {"simulated": results[::2], "real": results[1::2], "all": results}
    rows = [[name, *_verdict_counts(designs)] for name, designs in kinds.items()]
    print_table("Designs", ["population", *VERDICTS], rows)
    _print_checks(results)
    _print_options(results)
    _print_needless_warnings([r["warnings"] for r in results if r["verdict"] == "held"])
    rows = [
        [r["number"], ", ".join(r["design"]), name, c["verdict"], _percent(c["mean"]), c["error"]]
        for r in results
        for name, c in r["checks"].items()
        if c["verdict"] != "held"
    ]
    header = ["number", "design", "check", "verdict", "mean", "error"]
    print_table("What did not hold", header, rows)
    print(f"\n{sum(result['seconds'] for result in results) / 60:.0f} CPU-minutes")


def _print_checks(results):
    """A design that answered counts once in a pooled mean, however long its checks went on."""
    rows, options = [], []
    for name, check in (CHECKS | REPORT_CHECKS).items():
        asked = [r["checks"][name] | {"facts": r["design"]} for r in results if name in r["checks"]]
        if len(answered := [c for c in asked if _answered(c)]) < 2:
            continue
        unwarned, above = [c for c in answered if c["warned"] < WARNED], ""
        if check.promise in (ERROR_RATE, FAMILY_WISE):
            rates = true_rates(*np.array([(c["mean"], c["size"]) for c in answered]).T)
            above = f"{rates.sf(check.promise.bounds[1]):.0%}"
        rows.append([name, _pooled(answered), _pooled(unwarned), above, *_verdict_counts(asked)])
        for fact in sorted({fact for c in unwarned for fact in c["facts"]}):
            alike = [c for c in unwarned if fact in c["facts"]]
            if len(alike) >= _FEWEST_POOLED and _beyond(alike, *check.promise.bounds):
                options.append([name, fact, len(alike), _pooled(alike)])
    header = ["check", "pooled", "where unwarned", "designs truly above 7.5%", *VERDICTS]
    print_table("Checks", header, rows)
    title = "Options whose unwarned designs, pooled, are a standard error or more out of bounds"
    print_table(title, ["check", "option", "designs", "pooled"], options)


def _print_options(results):
    def pooled(option, name):
        having = [r["checks"] for r in results if any(x.startswith(option) for x in r["design"])]
        return _pooled([checks[name] for checks in having if _answered(checks.get(name))])

    rows = [[option, *(pooled(option, name) for name in _BY_OPTION)] for option in _OPTIONS]
    print_table("Pooled over the designs with an option", ["option", *_BY_OPTION], rows)


def _answered(record):
    return record is not None and record["verdict"] not in ("refused", "crashed")


def _mean_and_error(records):
    means = [record["first"] for record in records]
    return np.mean(means), stats.sem(means)


def _beyond(records, low, high):
    mean, error = _mean_and_error(records)
    return mean + error < low or mean - error > high


def _pooled(records):
    return " ± ".join(map(_percent, _mean_and_error(records))) if len(records) > 1 else ""


def true_rates(means, sizes):
    """The Beta distribution of the designs' true rates that makes these most likely.

    That counts the faults too small for any one design to show. A likelihood is also free of the
    choice of when to stop, which the plain mean is not.
    """
    hits, rest = means * sizes, (1 - means) * sizes

    def loss(logs):
        a, b = np.exp(logs)
        return (betaln(a, b) - betaln(a + hits, b + rest)).sum()

    return stats.beta(*np.exp(optimize.minimize(loss, [1, 4], bounds=[(-5, 12)] * 2).x))


def _print_needless_warnings(held):
    kinds = Counter(kind for shares in held for kind, share in shares.items() if share > 0.5)
    rows = [
        [kind, count, _percent(np.mean([shares.get(kind, 0) for shares in held]))]
        for kind, count in kinds.most_common()
    ]
    warned = [any(x > 0.5 for kind, x in shares.items() if kind != NOTE) for shares in held]
    rows.append(["any warning", sum(warned), ""])
    title = f"Warnings among the {len(held)} designs that held"
    print_table(title, ["kind", "designs, in most data sets", "all data sets"], rows)


def _verdict_counts(records):
    return [sum(record["verdict"] == verdict for record in records) for verdict in VERDICTS]


def _percent(share):
    return f"{share:.1%}".replace("-", "−")
