"""Files in the shapes that devices and statistical offices write."""

import io
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_equal

import wasscov as wc
from wasscov.exceptions import DataWarning

EXPORTS = Path(__file__).parents[1] / "data" / "exports"


def test_a_change_of_the_clocks_keeps_each_clock(tmp_path):
    with pytest.warns(DataWarning, match="keeps its own clock"):
        table = wc.read_table(EXPORTS / "clock_change.csv")
    assert [time.hour for time in table["time"]] == [22, 23, 0, 1, 3, 4, 5, 6]
    both = pd.concat([table.assign(id=1), table.assign(id=2, x=2 * table["x"] + 1)])
    wc.from_frame(both, subject="id", component="time", value="x").save(tmp_path / "panel")
    hours = pd.date_range("2021-03-27 21:00Z", periods=8, freq="h")
    panel = wc.load(tmp_path / "panel")
    assert list(panel.components) == list(hours)
    assert wc.kernel(panel)(hours[2], hours[6]) == pytest.approx(3 * 7 / 4)


def test_names_for_a_file_without_a_header():
    table = wc.read_table(EXPORTS / "no_header.csv", names=["a", "b", "c"])
    assert table["a"].tolist() == list(range(300, 310))
    with pytest.warns(DataWarning, match="no header.*names="):
        wc.read_table(EXPORTS / "no_header.csv")
    with pytest.raises(wc.InputError, match="has 3 columns, but names= has 2"):
        wc.read_table(EXPORTS / "no_header.csv", names=["a", "b"])


@pytest.mark.parametrize("first", ["ann,1.5,1", "s1,NA,3", "s1,2,3", "ann,5,"])
def test_a_first_row_of_data_is_reported(read, first):
    with pytest.warns(DataWarning, match="no header"):
        read(f"{first}\ns2,4,5\ns3,6,\n")


@pytest.mark.parametrize("header", ["geo,2019,2020", "id,0.5,1.5", "id,age,12", "0,1,2"])
def test_numbers_can_be_names(read, header):
    assert list(read(f"{header}\nA,4,5\nB,6,7\n")) == header.split(",")


@pytest.mark.parametrize("name", ["wordy_title.csv", "wordy_title_padded.csv"])
def test_a_title_as_wide_as_the_table(name):
    assert wc.read_table(EXPORTS / name)["Historic"].tolist() == list(range(90, 100))


def test_named_columns_find_a_late_header():
    table = wc.read_table(EXPORTS / "late_header.csv", columns=["Date", "Activity"])
    assert table["Activity"].tolist() == [k % 7 for k in range(100)]


def test_short_rows_and_words():
    table = wc.read_table(EXPORTS / "short_rows.csv", replace={"Low": 40, "High": 400})
    expected = [101, 102, 40, 104, 105, np.nan, 106, 107, 400, 109, 110]
    assert_equal(table["Glucose"].tolist(), expected)
    with pytest.raises(wc.InputError, match=r"'Low' \(1\), 'High' \(1\).*replace="):
        wc.from_frame(wc.read_table(EXPORTS / "short_rows.csv"), subject="Index", value="Glucose")


def test_short_rows_right_below_the_header(read):
    notes = "Index,Time,Event,Glucose,Sensor\n1,,FirstName\n2,,Alert,250\n"
    readings = "".join(f"{k},08:0{k},EGV,10{k},T1\n" for k in range(3, 9))
    with pytest.warns(DataWarning, match="row 2 has fewer fields.*1 more"):
        assert read(notes + readings)["Index"].tolist() == list(range(1, 9))


@pytest.mark.parametrize("short_rows", [0, 5])
def test_a_last_row_that_is_cut_off(read, short_rows):
    with pytest.raises(wc.InputError, match="cut off"):
        read("id,x,note\n" + "a,100,n\n" * 10 + "a,100\n" * short_rows + "a,10")


def test_flags_beside_numbers():
    with pytest.raises(wc.InputError, match=r"'12\.3 p'.*replace={'p': ''}"):
        wc.from_frame(wc.read_table(EXPORTS / "flagged.tsv"), subject="geo", value="2020")
    table = wc.read_table(EXPORTS / "flagged.tsv", replace={"p": ""})
    assert_equal(table["2020"].tolist(), [np.nan, 12.3])


@pytest.mark.parametrize(
    ("cells", "options", "expected"),
    [
        (["9999", "9999.0", "1.5"], {"na_values": 9999}, [np.nan, np.nan, 1.5]),
        (["-99", "ERR", "3"], {"na_values": [-99, "ERR"]}, [np.nan, np.nan, 3]),
        (
            ["-99,9", "1,5", "Low"],
            {"na_values": -99.9, "replace": {"Low": 2.2}},
            [np.nan, 1.5, 2.2],
        ),
        (["[1e-3]", "$ 2 p", "3 ep"], {"replace": dict.fromkeys("[]$ep", "")}, [0.001, 2, 3]),
        (["7", "Low"], {"replace": {"x": {"Low": 0.5}}}, [7, 0.5]),
        (["Low", "Low"], {"replace": {"Low": 40}}, [40, 40]),
        (["Low", "Medium"], {"replace": {"Low": 40}}, ["Low", "Medium"]),
        (["9", "1"], {"na_values": {"id": 9}}, [9, 1]),
        (["9", "1"], {"na_values": 9, "labels": "x"}, ["9", "1"]),
        ([f"{k}.25" for k in range(30)], {"na_values": "29.25"}, [*np.arange(29) + 0.25, np.nan]),
    ],
)
@pytest.mark.parametrize("kind", ["text", "parquet"])
def test_codes(read, kind, cells, options, expected):
    data = "id;x\n" + "".join(f"a;{cell}\n" for cell in cells)
    if kind == "parquet":
        data = read(data.replace(",", "."), labels=options.get("labels", ())).to_parquet()
    assert_equal(read(data, **options)["x"].tolist(), expected)


def test_rows_without_a_label_are_left_out_with_a_count(read):
    with pytest.warns(DataWarning, match="Left out 1 of 3 rows"):
        assert read("id,x\n,5\na,1\nb,2\n", drop_unlabelled="id")["x"].tolist() == [1, 2]


def test_other_binary_formats_are_called_that(read):
    np.save(array := io.BytesIO(), np.arange(9.0))
    for data in (array.getvalue(), pickle.dumps(pd.Series([1.5])), b"%PDF-1.4\n1,2\n"):
        with pytest.raises(wc.InputError, match="a binary file"):
            read(data)


def test_a_flag_on_a_missing_value(read):
    table = read("geo\t2020\t2021\nAT\t1.5 p\t: c\nBE\t2.5\t:\n", replace={"p": "", "c": ""})
    assert_equal(table[["2020", "2021"]].to_numpy(float), [[1.5, np.nan], [2.5, np.nan]])
