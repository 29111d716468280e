"""A quick version of the study of means in docs/evidence.md."""

import pytest
import study_means as study
from scipy.stats import binom
from study_cells import average


@pytest.mark.parametrize(
    "case",
    ["the smaller twice as spread (20, 60)", "20 uneven clusters across the groups (60, 100)"],
)
def test_size_and_coverage(case):
    for name, rate in average(study.NULL_CELLS[case], 80).items():
        errors = 80 * (1 - rate if "band" in name else rate)
        assert errors <= binom.ppf(0.999, 80, 0.05)


def test_power_against_spread_alone():
    found = average(study.POWER_CELLS["standard deviations × 1.3"], 30)
    assert found["overall"] > 0.8
    assert found["t-tests of the averages"] < 0.25
