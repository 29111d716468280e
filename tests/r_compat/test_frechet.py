"""Fréchet regression beside R's frechet: recorded everywhere, and live where it is installed."""

import numpy as np
import pytest

from wasscov._analyses.effects import model as effects
from wasscov_r import RUnavailableError
from wasscov_r._frechet import r_regression, recorded_regression, regression_differences


def failures(theirs):
    return {case for case, _, found, most in regression_differences(theirs) if found > most}


def test_recorded_predictions(monkeypatch):
    assert not failures(recorded_regression())
    monkeypatch.setattr(effects, "nearest_quantiles", lambda curves, *_: np.sort(curves))
    assert failures(recorded_regression()) == {"falling", "out of bounds"}


def test_live_predictions():
    try:
        theirs = r_regression()
    except RUnavailableError as missing:
        pytest.skip(f"only frechet's recorded outputs were checked. {missing}")
    assert not failures(theirs)
