"""Subjects' weights beside R's survey: recorded everywhere, and live where it is installed."""

import pytest

from wasscov_r import RUnavailableError
from wasscov_r._survey import r_survey, recorded_survey, survey_differences


def failures(theirs):
    return {name for _, name, found, most in survey_differences(theirs) if not found <= most}


def test_recorded_outputs():
    assert not failures(recorded_survey())


def test_live_outputs():
    try:
        theirs = r_survey()
    except RUnavailableError as missing:
        pytest.skip(f"only survey's recorded outputs were checked. {missing}")
    assert not failures(theirs)
