"""Time stamps keep the clock that they were written with."""

import pandas as pd
import pytest

import wasscov as wc
from wasscov._io.dates import clock_times


@pytest.mark.parametrize(
    "spellings",
    [
        ["2021-03-27T22:00:00+0100", "2021-03-28T03:30:00+0200"],
        ["2021-03-27 22:00:00 -0500", "2021-03-28 03:30:00.000Z"],
        ["2021-03-27T22:00+05:30", " 2021-03-28 03:30"],
        ["27/03/2021 22:00", "28/03/2021 3:30"],
        ["03-27-2021 10:00 PM UTC", "03-28-2021 03:30 AM GMT+2"],
    ],
)
def test_offsets_are_dropped_and_not_applied(spellings):
    expected = [pd.Timestamp(2021, 3, 27, 22), pd.Timestamp(2021, 3, 28, 3, 30)]
    assert clock_times(spellings).tolist() == expected


@pytest.mark.parametrize(
    ("spellings", "message"),
    [
        (["01/02/2024 10:00", "02/02/2024 10:00"], "ambiguous.*date_format="),
        (["2024-01-05 10:00", "2024-01-06 10:00", "noon", "2024-01-07"], "'noon' is not a date"),
        (["2024-02-30 10:00"], "'2024-02-30 10:00' is not a date"),
        (["12"], "'12' is not a date"),
    ],
)
def test_doubtful_stamps_are_refused(spellings, message):
    with pytest.raises(wc.InputError, match=message):
        clock_times(spellings)
