"""Noise that crosses midnight, which days as blocks cannot remove."""

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import wasscov as wc
from analyses.advice import advised, caught
from wasscov.exceptions import NoiseWarning

OPTIONS = {"subject": "id", "value": "x", "time": "t", "every": "6h", "debias": True}
OPTIONS |= {"estimator": "empirical", "resolution": 32}
SUBJECTS, DAYS = 400, 40


def fitted(levels, noise, **options):
    stamps = pd.date_range("2024-01-01", periods=4 * DAYS, freq="6h")
    table = pd.DataFrame(
        {"id": np.repeat(range(SUBJECTS), 4 * DAYS), "t": np.tile(stamps, SUBJECTS)}
    )
    panel = wc.from_frame(
        table.assign(x=(np.tile(levels, DAYS) + noise).ravel()), **OPTIONS, **options
    )
    fit, cautions = caught(NoiseWarning, wc.covariance, panel)
    return fit, [caution for caution in cautions if caution.kind == "carry_over"]


def test_a_series_with_memory_warns_and_the_advice_removes_most_of_the_bias(rng):
    """Of the 39 midnights, runs cut only three."""
    levels = rng.normal(size=(SUBJECTS, 4))
    noise = lfilter([4], [1, -0.5], rng.normal(size=(SUBJECTS, 4 * DAYS)))
    days, (message,) = fitted(levels, noise)
    assert "'18:00-24:00' with '00:00-06:00'" in str(message)
    assert " ".join(days.summary().notes).count("carries over") == 1
    runs, again = fitted(levels, noise, **advised(message))
    assert not again
    assert "carries over" not in " ".join(runs.summary().notes)
    truth = np.cov(levels.T)[0, 3]
    assert abs(runs.covariance.iloc[0, 3] - truth) < (days.covariance.iloc[0, 3] - truth) / 3


@pytest.mark.parametrize("daily", [0, 3])
def test_noise_that_ends_with_the_day_gets_only_a_note(rng, daily):
    noise = rng.normal(0, 4, (SUBJECTS, DAYS, 4)) + rng.normal(0, daily, (SUBJECTS, DAYS, 1))
    fit, messages = fitted(rng.normal(size=(SUBJECTS, 4)), noise.reshape(SUBJECTS, -1))
    assert not messages
    assert "would be too high if there is any" in " ".join(fit.summary().notes)
