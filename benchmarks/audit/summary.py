"""An audit's results, as Markdown tables."""

from collections import Counter

import numpy as np
from scipy import optimize, stats
from scipy.special import betaln
from tables import print_table

from audit.checks import CHECKS, ERROR_RATE, FAMILY_WISE
from audit.verdicts import VERDICTS


def print_design(result):
    rows = [
        [name, check["verdict"], _percent(check["mean"]), f"{check['answered']} of {check['runs']}",
         _percent(check["warned"]), check["error"]]
        for name, check in result["checks"].items()
    ]  # fmt: skip
    title = f"{result['number']}, {result['verdict']}. {result['design']}"
    print_table(title, ["check", "verdict", "mean", "answered", "warned", "error"], rows)
    print("\nWarnings:", result["warnings"])


def print_summary(results):
    kinds = {"simulated": results[::2], "real": results[1::2], "all": results}
    rows = [[name, *_verdict_counts(designs)] for name, designs in kinds.items()]
    print_table("Designs", ["population", *VERDICTS], rows)
    _print_checks(results)
    _print_needless_warnings([r["warnings"] for r in results if r["verdict"] == "held"])
    rows = [
        [r["number"], r["design"], name, c["verdict"], _percent(c["mean"]), c["error"]]
        for r in results
        for name, c in r["checks"].items()
        if c["verdict"] != "held"
    ]
    header = ["number", "design", "check", "verdict", "mean", "error"]
    print_table("What did not hold", header, rows)
    print(f"\n{sum(result['seconds'] for result in results) / 60:.0f} CPU-minutes")


def _print_checks(results):
    rows = []
    for name, check in (item for checks in CHECKS.values() for item in checks.items()):
        records = [r["checks"][name] for r in results if name in r["checks"]]
        if not (answered := [c for c in records if c["verdict"] != "refused" and c["answered"]]):
            continue
        means, sizes = np.array([(c["mean"], c["size"]) for c in answered]).T
        mean, beyond = means.mean(), ""
        if check.promise in (ERROR_RATE, FAMILY_WISE):
            rates, (low, high) = true_rates(means, sizes), check.promise.bounds
            mean, beyond = rates.mean(), f"{rates.cdf(low):.0%}, {rates.sf(high):.0%}"
        rows.append([name, _percent(mean), beyond, *_verdict_counts(records)])
    print_table("Checks", ["check", "mean", "truly below, above", *VERDICTS], rows)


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
    rows.append(["any", sum(max(shares.values(), default=0) > 0.5 for shares in held), ""])
    title = f"Warnings among the {len(held)} designs that held"
    print_table(title, ["kind", "designs, in most data sets", "all data sets"], rows)


def _verdict_counts(records):
    return [sum(record["verdict"] == verdict for record in records) for verdict in VERDICTS]


def _percent(share):
    return f"{share:.1%}".replace("-", "−")
