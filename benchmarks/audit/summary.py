"""An audit's results, as Markdown tables."""

from collections import Counter

import numpy as np
from tables import print_table

from audit.checks import CHECKS
from audit.verdicts import VERDICTS


def print_design(result):
    rows = [
        [name, check["verdict"], _percent(check["mean"]), f"{check['answered']} of {check['runs']}",
         _percent(check["warned"]), check["crash"] or ""]
        for name, check in result["checks"].items()
    ]  # fmt: skip
    title = f"{result['number']}, {result['verdict']}. {result['design']}"
    print_table(title, ["check", "verdict", "mean", "answered", "warned", "crash"], rows)
    print("\nWarnings:", result["warnings"])


def print_summary(results):
    kinds = {"simulated": results[::2], "real": results[1::2], "all": results}
    rows = [[name, *_verdict_counts(designs)] for name, designs in kinds.items()]
    print_table("Designs", ["population", *VERDICTS], rows)
    _print_checks(results)
    _print_needless_warnings([r["warnings"] for r in results if r["verdict"] == "held"])
    rows = [
        [r["number"], r["design"], name, c["verdict"], c["crash"] or _percent(c["mean"])]
        for r in results
        for name, c in r["checks"].items()
        if c["verdict"] != "held"
    ]
    print_table("What did not hold", ["number", "design", "check", "verdict", "mean"], rows)
    print(f"\n{sum(result['seconds'] for result in results) / 60:.0f} CPU-minutes")


def _print_checks(results):
    rows = []
    for name in (name for checks in CHECKS.values() for name in checks):
        records = [r["checks"][name] for r in results if name in r["checks"]]
        if means := [c["first_mean"] for c in records if c["verdict"] != "refused"]:
            rows.append([name, _percent(np.mean(means)), *_verdict_counts(records)])
    print_table("Checks", ["check", "mean over the designs", *VERDICTS], rows)


def _print_needless_warnings(held):
    counts = Counter(kind for shares in held for kind, share in shares.items() if share > 0.5)
    total = sum(max(shares.values(), default=0) > 0.5 for shares in held)
    title = f"Warnings in most data sets, among the {len(held)} designs that held"
    print_table(title, ["kind", "designs"], [*counts.most_common(), ("any", total)])


def _verdict_counts(records):
    return [sum(record["verdict"] == verdict for record in records) for verdict in VERDICTS]


def _percent(share):
    return f"{share:.1%}".replace("-", "−")
