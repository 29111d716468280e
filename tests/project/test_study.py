"""A quick version of the simulation study in docs/evidence.md.

A rate fails if it lies outside the central 99.8% of the binomial distribution of its target.
"""

import pytest
import study_cells as cells
import study_means
from audit import Design
from audit.verdicts import audit
from scipy.stats import binom
from study_real import RealIntervalCell

pytestmark = pytest.mark.end_to_end


def assert_rate(found, runs, low, high):
    assert binom.ppf(0.001, runs, low) <= round(found * runs) <= binom.ppf(0.999, runs, high)


@pytest.mark.parametrize(
    ("case", "method"),
    [
        ("alike (50, 150)", "pooled"),
        ("alike (50, 150)", "permutation"),
        ("t₆ tails in the smaller (50, 150)", "robust"),
        ("t₆ tails in the larger (50, 150)", "robust"),
        ("correlation, the smaller's scale × 4 (30, 90)", "robust"),
        ("correlation, the smaller's scale × 4 (30, 90)", "standardized"),
        ("t₆ tails in the smaller (50, 150)", "auto"),
    ],
)
def test_size(case, method):
    found = cells.average(cells.NULL_CELLS[case], 300, methods=[method])
    assert_rate(found[method], 300, 0.05, 0.05)
    assert found[f"{method} warns"] < 0.1


def test_power():
    design = next(iter(cells.POWER_CELLS.values()))
    assert_rate(cells.average(design, 200, methods=["robust"])["robust"], 200, 0.8, 1)


def test_groups_that_differ_only_in_observations():
    plain, corrected = (
        cells.average(cells.GroupCell(cells.UNEQUAL_N, p=3, debias=d), 40, methods=["pooled"])
        for d in (False, True)
    )
    assert plain["pooled"] > 0.3
    assert_rate(corrected["pooled"], 40, 0.05, 0.05)


@pytest.mark.parametrize("estimator", ["empirical", "boundary_kde"])
def test_coverage_after_noise_correction(estimator):
    # The bias needs more runs than this, or a control; see test_noise.py.
    found = cells.average(cells.NoiseCell(estimator, debias=True), 50)
    for name in ("variance", "covariance", "correlation"):
        assert_rate(found[f"{name} covered"], 50, 0.95, 0.95)


@pytest.mark.parametrize(
    ("design", "checks"),
    [
        (
            Design(units=200),
            ["interval of an entry", "simultaneous intervals", "tests of zero, any false"],
        ),
        (Design(units=80, groups=(1, 3), difference="scale"), ["test of means, size"]),
        (Design(units=20, clusters="sites"), ["test of means, size", "band of a mean difference"]),
    ],
)
def test_error_rates_on_designs_of_the_audit(design, checks):
    found = audit(design, runs=60, only=checks)["checks"]
    assert {name: check["verdict"] for name, check in found.items()} == dict.fromkeys(
        checks, "held"
    )


def test_power_against_spread_alone():
    found = cells.average(study_means.POWER_CELLS["standard deviations × 1.3"], 30)
    assert found["overall"] > 0.8
    assert found["t-tests of the averages"] < 0.25


def test_rates():
    errors = [cells.average(cells.RateInSubjects(n), 60) for n in (25, 400)]
    for name in ("matrix", "kernel"):
        assert cells.slope([25, 400], [e[name] for e in errors]) == pytest.approx(-0.5, abs=0.1)
    errors = [cells.average(cells.RateInObservations(n, "boundary_kde"), 10) for n in (50, 800)]
    assert cells.slope([50, 800], [e["matrix"] for e in errors]) < -1 / 3


def test_coverage_for_real_subjects():
    found = cells.average(RealIntervalCell(100), 150, methods=["widened"])
    for rate in found.values():
        assert_rate(rate, 150, 0.95, 0.95)
