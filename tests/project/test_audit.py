"""The audit still runs, knows its truth, and would notice a fault."""

import numpy as np
import pytest
from audit import Design, Study, draw_design
from audit.checks import BIAS, CHECKS, ERROR_RATE, NOTE, NOTED_BELOW, REPORT_CHECKS
from audit.summary import print_design, print_summary
from audit.verdicts import Tally, audit
from numpy.testing import assert_allclose

import wasscov as wc


def test_every_check_gives_a_number(capsys):
    null = Design(units=80, observations=16, blocks="days", days=4, population="skewed")
    designs = [null, Design(units=80, difference="scale", covariates="age", kernel=True)]
    designs += [Design("flights", 100, difference="means")]
    designs += [Design(difference="component means")]
    designs += [Design(difference=kind, report=True) for kind in ("scale", "means")]
    results = [audit(d, runs=2) | {"number": 0, "seconds": 0} for d in designs]
    answered = {name for r in results for name, c in r["checks"].items() if c["answered"] == 2}
    assert answered == {*CHECKS, *REPORT_CHECKS}
    print_design(results[0])
    print_summary(results)
    assert "| bias of a variance |" in capsys.readouterr().out


def test_drawn_designs_run():
    for number in range(0, 10, 2):
        result = audit(draw_design(0, number), runs=1)
        assert result["verdict"] != "crashed", result


def test_a_design_depends_on_its_seed_and_number_alone():
    assert draw_design(3, 8) == draw_design(3, 8)
    assert (
        len({str(draw_design(seed, number).facts) for seed in (3, 4) for number in range(50)})
        == 100
    )


@pytest.mark.filterwarnings("ignore::wasscov.WasscovWarning")
@pytest.mark.parametrize(
    "options",
    [
        {"population": "flights", "linked": 3, "mixed_units": True, "difference": "scale"},
        {"clusters": "pairs", "covariates": "age + C(site)", "difference": "means"},
        {"volatile": True, "gaps": 0.1, "population": "ceiling", "survey": True},
        {"series": 0.7, "dated": True, "contrasts": True},
        {"observations": 16, "estimator": "common_size", "difference": "sizes", "components": 2},
    ],
)
@pytest.mark.end_to_end
def test_a_huge_sample_has_the_true_matrix(rng, options):
    study = Study(Design(units=4000, **options))
    fit = wc.covariance(study.draw(rng).panel, adjust=study.adjust)
    assert_allclose((fit.covariance - study.covariance) / fit.standard_error(), 0, atol=4)


@pytest.mark.parametrize(
    ("rejections", "warned", "verdict"),
    [(20, 0, "held"), (40, 0, "held"), (50, 0, "failed"), (50, 400, "warned"), (0, 0, "failed")],
)
def test_a_rate_is_judged_within_monte_carlo_error(rejections, warned, verdict):
    tally = Tally(ERROR_RATE, [1] * rejections + [0] * (400 - rejections), 400, [warned] * 2)
    assert tally.verdict == verdict


@pytest.mark.parametrize("units", [NOTED_BELOW - 1, NOTED_BELOW])
@pytest.mark.filterwarnings("ignore::wasscov.WasscovWarning")
def test_the_note_on_intervals_counts_where_a_summary_has_it(rng, units):
    design = Design(units=units)
    notes = wc.covariance(Study(design).draw(rng).panel).summary().notes
    counted = audit(design, runs=1, only=["interval of an entry"])["warnings"]
    assert (NOTE in counted) == any("too short" in note for note in notes)
    assert Tally(ERROR_RATE, [1] * 8 + [0] * 8, 16, noted=16).verdict == "noted"


def test_only_a_quick_audit_is_content_with_sixteen_data_sets():
    clean, suspect = (Tally(ERROR_RATE, [1] * k + [0] * (16 - k), 16) for k in (1, 3))
    assert clean.in_doubt(quick=False)
    assert not clean.in_doubt(quick=True)
    assert suspect.in_doubt(quick=True)


def test_biases_refusals_and_crashes_are_judged(rng):
    errors = rng.normal(0, 0.1, 100)
    assert Tally(BIAS, list(errors), 100).verdict == "held"
    assert Tally(BIAS, list(errors - 0.12), 100).verdict == "failed"
    assert Tally(BIAS, list(errors[:40]), 100).verdict == "refused"
    assert Tally(BIAS, list(np.zeros(99)), 100, crash="KeyError()").verdict == "crashed"
