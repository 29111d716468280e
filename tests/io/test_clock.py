"""Time stamps keep the clock that they were written with."""

import zipfile
from datetime import time

import openpyxl
import pandas as pd
import pytest

import wasscov as wc
from wasscov._io.dates import clock_times, first_swapped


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
        (["2024-01-05", "13/05/2024"], "spreadsheet.*swapped their day and month"),
        (["2024-01-05 13:00 PM"], "is not a date"),
        (["12"], "'12' is not a date"),
    ],
)
def test_doubtful_stamps_are_refused(spellings, message):
    with pytest.raises(wc.InputError, match=message):
        clock_times(spellings)


def test_clocks_may_differ_within_a_column(read):
    clocks = ["", " 12:30 AM", " 6:00:30\u202fp.m.", ", 18:45", " 7\u00a0pm", " 12:00PM", " 24:00"]
    minutes = [0, 30, 1080.5, 1125, 1140, 720, 1440]
    expected = (pd.Timestamp(2024, 2, 1) + pd.to_timedelta(minutes, "min")).tolist()
    assert clock_times([f"1 Feb 2024{clock}" for clock in clocks]).tolist() == expected
    text = "x;t\n" + "".join(f"1;01/02/2024{clock}\n" for clock in clocks)
    for data in (text, read(text).to_parquet()):
        assert read(data, date_format="%d/%m/%Y %H:%M")["t"].tolist() == expected


@pytest.mark.parametrize("per_second", [1, 10**3, 10**6, 10**9])
def test_unix_times(read, per_second):
    text = f"x,t\n1,{1709510400 * per_second}\n2,NA\n3,{1709553600 * per_second}\n"
    expected = [pd.Timestamp("2024-03-04 00:00Z"), pd.NaT, pd.Timestamp("2024-03-04 12:00Z")]
    for data in (text, read(text).to_parquet()):
        assert read(data, date_format="%s").to_dict("list") == {"x": [1, 2, 3], "t": expected}


@pytest.mark.parametrize("suffix", ["xlsx", "ods"])
def test_a_sheet_has_the_times_that_it_shows(tmp_path, suffix):
    rows = [
        ("t", "clock", "exact"),
        ("2024-03-04T11:59:59.995", "PT05H59M59.995S", "PT00H00M01.5S"),
    ]
    if suffix == "ods":
        cells = [f'office:value-type="string" office:string-value="{x}"' for x in rows[0]]
        cells += [f'office:value-type="date" office:date-value="{rows[1][0]}"']
        cells += [f'office:value-type="time" office:time-value="{x}"' for x in rows[1][1:]]
        cells = [f"<table:table-cell {cell}></table:table-cell>" for cell in cells]
        body = "".join(
            f"<table:table-row>{''.join(cells[k : k + 3])}</table:table-row>" for k in (0, 3)
        )
        with zipfile.ZipFile(tmp_path / "t", "w") as book:
            book.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
            book.writestr("META-INF/manifest.xml", "<manifest/>")
            book.writestr("content.xml", f'<table:table table:name="s">{body}</table:table>')
    else:
        book = openpyxl.Workbook()
        book.active.append(rows[0])
        book.active.append(
            [pd.Timestamp(rows[1][0]), time(5, 59, 59, 995000), time(0, 0, 1, 500000)]
        )
        book.active["C2"].number_format = "mm:ss.0"
        book.save(tmp_path / "t")
    expected = [pd.Timestamp(2024, 3, 4, 12), "06:00:00", "00:00:01.500000"]
    assert wc.read_table(tmp_path / "t").iloc[0].tolist() == expected


def swapped(days):
    return pd.DatetimeIndex(
        [x if x.day > 12 else x.replace(month=x.day, day=x.month) for x in days]
    )


@pytest.mark.parametrize("step", ["6h", "1D"])
@pytest.mark.parametrize("order", [slice(None), slice(None, None, -1), "sorted", "shuffled"])
def test_swapped_days_show_in_any_order_of_the_rows(rng, step, order):
    times = pd.date_range("2024-04-13", "2024-05-14", freq=step)
    if order == "shuffled":
        order = rng.permutation(len(times))
    elif order == "sorted":
        order = swapped(times).argsort()
    assert first_swapped(times[order]) is None
    place = first_swapped(swapped(times)[order])
    assert swapped(times)[order][place] != times[order][place]


def test_months_and_visits_are_not_taken_for_swapped_days(rng):
    assert first_swapped(pd.date_range("2020", periods=60, freq="MS")) is None
    for gaps in ([28, 30, 31], [1, 2, 7, 30, 31], range(1, 90)):
        days = rng.integers(365, size=(200, 1)) + rng.choice(gaps, (200, 6)).cumsum(axis=1)
        assert first_swapped(pd.to_datetime(days.ravel(), unit="D")) is None


@pytest.mark.parametrize(
    "stamp", ["Mar 18, 2024 at 1:30\u202fPM", "18MAR2024:13:30:00", "2024-03-18_13:30"]
)
def test_what_may_stand_between_day_and_clock(stamp):
    assert clock_times([stamp])[0] == pd.Timestamp("2024-03-18 13:30")


@pytest.mark.parametrize("form", ["%Y%m%d%H", "%Y%m%d%H%M", "%Y%m%d%H%M%S"])
def test_dates_of_digits_alone_are_not_taken_for_unix_times(tmp_path, form):
    times = pd.date_range("2024-03-04", periods=8, freq="6h")
    pd.DataFrame({"id": 1, "t": times.strftime(form), "x": 0}).to_csv(path := tmp_path / "t")
    with pytest.raises(wc.InputError, match=f"date_format='{form}'"):
        wc.from_frame(wc.read_table(path), subject="id", time="t", every="12h", value="x")
    assert wc.read_table(path, date_format=form)["t"].tolist() == times.tolist()


def test_a_code_among_unix_times(tmp_path):
    (path := tmp_path / "t").write_text("t,x\n1709510400,1\n0,2\n")
    with pytest.raises(wc.InputError, match="code such as 0 in na_values="):
        wc.read_table(path, date_format="%s")
    times = wc.read_table(path, date_format="%s", na_values={"t": [0]})["t"]
    assert times.tolist() == [pd.Timestamp("2024-03-04", tz="UTC"), pd.NaT]
