"""The binary formats of other packages."""

import datetime
import zipfile
from decimal import Decimal
from pathlib import Path

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from numpy.testing import assert_equal
from pandas.testing import assert_frame_equal

import wasscov as wc
from wasscov.exceptions import DataWarning

DATA = Path(__file__).parents[1] / "data"
SURVEY = pd.DataFrame({"ID": ["a", "b", "c"], "ARM": [2, 1, 2], "X": [1.5, 9999, 3]})
ARMS = {"ARM": {1: "treated", 2: "control"}}


def test_spss_with_value_labels_and_declared_missing_values(tmp_path):
    pyreadstat.write_sav(
        SURVEY, path := tmp_path / "t", variable_value_labels=ARMS, missing_ranges={"X": [9999]}
    )
    arms = pd.Categorical(["control", "treated", "control"], ["treated", "control"])
    assert_frame_equal(wc.read_table(path), SURVEY.assign(ARM=arms, X=[1.5, np.nan, 3]))


def test_stata_with_a_labelled_code_among_measurements(tmp_path):
    labels = ARMS | {"X": {9999: "Refused"}}
    SURVEY.to_stata(path := tmp_path / "t", write_index=False, value_labels=labels)
    with pytest.warns(DataWarning, match=r"9999 \('Refused'\).*na_values=\[9999\]"):
        assert wc.read_table(path)["ARM"].tolist() == ["control", "treated", "control"]
    assert_equal(wc.read_table(path, na_values=[9999])["X"].tolist(), [1.5, np.nan, 3])


@pytest.mark.parametrize(
    "write", [pyreadstat.write_xport, pyreadstat.write_por, pd.DataFrame.to_feather]
)
def test_plain_formats(tmp_path, write):
    write(SURVEY, tmp_path / "t")
    assert_frame_equal(wc.read_table(tmp_path / "t"), SURVEY)


def test_the_format_of_dates_that_are_stored_as_text(tmp_path):
    SURVEY.assign(DAY=["01/02/2024", None, "02/02/2024"]).to_parquet(tmp_path / "t")
    days = wc.read_table(tmp_path / "t", date_format="%d/%m/%Y")["DAY"]
    assert days.tolist() == [pd.Timestamp(2024, 2, 1), pd.NaT, pd.Timestamp(2024, 2, 2)]


def test_statas_months_and_quarters(tmp_path):
    days = pd.to_datetime(["2020-01-01", "2020-07-01", None])
    table = pd.DataFrame({"M": days, "Q": days})
    table.to_stata(tmp_path / "t", write_index=False, convert_dates={"M": "tm", "Q": "tq"})
    expected = pd.DataFrame({unit: days.to_period(unit) for unit in "MQ"})
    assert_frame_equal(wc.read_table(tmp_path / "t"), expected)


def test_labels_agree_between_files(tmp_path):
    for name, codes in (("a", [1, 2]), ("b", [1, 3])):
        table = pd.DataFrame({"ARM": codes})
        pyreadstat.write_sav(table, tmp_path / f"{name}.sav", variable_value_labels=ARMS)
    with pytest.warns(DataWarning, match="labelled codes"):
        assert wc.read_table(tmp_path)["ARM"].tolist() == [1, 2, 1, 3]
    books = [tmp_path / "a.xlsx", tmp_path / "b.xlsx"]
    for book, label in zip(books, ["1.10", "x"], strict=True):
        pd.DataFrame({"id": [label]}).to_excel(book, index=False)
    assert wc.read_table(books)["id"].tolist() == ["1.10", "x"]


def test_a_code_among_long_ids(tmp_path):
    pd.DataFrame({"id": [10**17, 10**17 + 4, -1]}).to_parquet(tmp_path / "t")
    assert wc.read_table(tmp_path / "t", na_values=-1)["id"].dropna().tolist() == [
        10**17,
        10**17 + 4,
    ]


def test_zipped_parquet(tmp_path):
    with zipfile.ZipFile(tmp_path / "t.zip", "w") as archive:
        archive.writestr("t.parquet", SURVEY.to_parquet())
    assert_frame_equal(wc.read_table(tmp_path / "t.zip"), SURVEY)


@pytest.mark.parametrize("write", [pd.DataFrame.to_parquet, pd.DataFrame.to_feather])
def test_arrow_keeps_pandas_labels(tmp_path, write):
    table = pd.DataFrame(
        {
            "long": pd.array([10**17, 10**17 + 4, None], "Int64"),
            "month": pd.period_range("2020-01", periods=3, freq="M"),
            "band": pd.interval_range(0, 3),
        },
        pd.RangeIndex(5, 8, name="id"),
    )
    write(table, tmp_path / "t")
    assert_frame_equal(wc.read_table(tmp_path / "t"), table.reset_index()[[*table, "id"]])


def test_parquet_parts_with_decimals_of_two_precisions(tmp_path):
    doses = [Decimal("1.5"), Decimal("11.25")]
    for k, dose in enumerate(doses):
        pd.DataFrame({"dose": [dose]}).to_parquet(tmp_path / f"{k}.parquet")
    assert wc.read_table(tmp_path)["dose"].tolist() == doses


@pytest.mark.parametrize("name", ["workspace.RData", "list.RData"])
def test_a_table_among_other_r_objects_reads_as_r_prints_it(name):
    expected = {
        "down": [4, 3, 2, 1],
        "sorted": [1.0, 2, 3, 4],
        "arm": ["1", "2", None, "1e+05"],
        "dose": ["0.3", "0.3", "1e-04", "0.333333333333333"],
        "code": ["100000", "1", None, "-5"],
        "time": pd.date_range("2024-01-01 12:00-01:00", periods=4, freq="s", unit="us"),
    }
    assert_frame_equal(wc.read_table(DATA / name), pd.DataFrame(expected))


def test_labelled_columns_from_r():
    with pytest.warns(DataWarning, match=r"'income'.*9999 \('Refused'\)"):
        assert_equal(wc.read_table(DATA / "labelled.rds")["age"].tolist(), [30, np.nan, np.nan, 50])
    table = wc.read_table(DATA / "labelled.rds", na_values=9999)
    assert_equal(table["income"].tolist(), [10, 20, np.nan, 40])


def test_an_unknown_r_object_is_not_called_damage(tmp_path):
    start = b"X\n" + np.array([2, 0, 0], ">i4").tobytes()
    (tmp_path / "t").write_bytes(start + (26).to_bytes(4))
    with pytest.raises(wc.InputError, match="save the table alone"):
        wc.read_table(tmp_path / "t")
    (tmp_path / "t").write_bytes(start + (19).to_bytes(4))
    with pytest.raises(wc.InputError, match="cut off"):
        wc.read_table(tmp_path / "t")


def test_a_matrix_from_r_keeps_its_names():
    expected = {"row_names": ["ann", "bob"], "0": [0.5, 1], "0.5": [1.5, 2], "1": [2.5, np.nan]}
    assert_frame_equal(wc.read_table(DATA / "matrix.rds"), pd.DataFrame(expected))


def test_a_matrix_in_a_list_is_not_passed_over():
    with pytest.warns(DataWarning, match=r"not 'dens\$f'.*table="):
        wc.read_table(DATA / "cases" / "matrix.rda")
    table = wc.read_table(DATA / "cases" / "matrix.rda", table="dens$f")
    assert list(table) == ["V1", "V2", "V3", "V4", "V5"]
    assert_equal(table.to_numpy(), np.arange(1, 16).reshape(5, 3).T)


@pytest.mark.parametrize(
    ("write", "form"),
    [
        (pyreadstat.write_sav, "TIME8"),
        (pyreadstat.write_sav, "DTIME11"),
        (pyreadstat.write_xport, "TIME8."),
        (pyreadstat.write_xport, "E8601TM8."),
    ],
)
def test_durations_do_not_wrap(tmp_path, write, form):
    for name, hours in (("a", [1, 25, 50]), ("b", [1, 2, np.nan])):
        write(
            pd.DataFrame({"T": np.multiply(hours, 3600.0), "X": 1}),
            tmp_path / name,
            variable_format={"T": form},
        )
    assert wc.read_table(tmp_path / "a")["T"].tolist() == [3600, 90000, 180000]
    assert wc.read_table(tmp_path / "b")["T"][1] == datetime.time(2)
    assert_equal(wc.read_table(tmp_path)["T"].to_numpy() / 3600, [1, 25, 50, 1, 2, np.nan])


@pytest.mark.parametrize(
    ("form", "count"),
    [
        ("%td", 23440),
        ("%tc", 2e12),
        ("%tdDD/NN/CCYY", 23440),
        ("%dM_d,_CY", -9),
        ("%tcDDmonCCYY_HH:MM", 2e12),
        ("%tcHH:MM", 2e12),
        ("%tw", 3333),
        ("%th", 129),
    ],
)
def test_statas_dates_in_any_format(tmp_path, form, count):
    table = pd.DataFrame({"T": [count, np.nan], "X": 1})
    pyreadstat.write_dta(table, tmp_path / "t", variable_format={"T": form})
    assert (
        wc.read_table(tmp_path / "t")["T"].tolist() == pd.read_stata(tmp_path / "t")["T"].tolist()
    )


def transport(folder, table, **options):
    pyreadstat.write_xport(table, folder / "t", **options)
    return (folder / "t").read_bytes()


@pytest.mark.parametrize("version", [5, 8])
def test_a_transport_file_with_two_data_sets(tmp_path, version):
    first = transport(tmp_path, SURVEY, table_name="ONE", file_format_version=version)
    other = pd.DataFrame({"Y": [1.5, 2.5], "Z": [3, 4]})
    second = transport(tmp_path, other, table_name="TWO", file_format_version=version)
    (path := tmp_path / "t").write_bytes(first + second[240:])  # less the library's header
    with pytest.raises(wc.InputError, match="several tables: 'ONE', 'TWO'"):
        wc.read_table(path)
    assert_frame_equal(wc.read_table(path, table="ONE"), SURVEY)
    assert_frame_equal(wc.read_table(path, columns=["Y", "Z"]), other)


def test_transport_files_that_were_joined_whole(tmp_path):
    first, second = (transport(tmp_path, SURVEY[:n], table_name="A") for n in (3, 2))
    (path := tmp_path / "t").write_bytes(first + second)
    with pytest.raises(wc.InputError, match="several tables: 'A', 'A 2'"):
        wc.read_table(path)
    assert_frame_equal(wc.read_table(path, table="A"), SURVEY)


@pytest.mark.parametrize(("version", "lost"), [(5, 1), (5, 160), (5, 1001), (8, 240)])
def test_a_transport_file_that_is_cut_off(tmp_path, version, lost):
    table = pd.DataFrame(np.full((100, 3), 0.1), columns=list("XYZ"))
    whole = transport(tmp_path, table, file_format_version=version)
    (tmp_path / "t").write_bytes(whole[:-lost])
    with pytest.raises(wc.InputError, match="cut off"):
        wc.read_table(tmp_path / "t")


@pytest.mark.parametrize("encoding", ["latin-1", "latin_1", "cp1252", "ISO-8859-1"])
def test_pythons_names_for_an_encoding(tmp_path, encoding):
    data = transport(tmp_path, pd.DataFrame({"ID": ["Jos@"]}))
    (tmp_path / "t").write_bytes(data.replace(b"Jos@", "José".encode("latin-1")))
    assert wc.read_table(tmp_path / "t", encoding=encoding)["ID"].tolist() == ["José"]
    with pytest.raises(wc.InputError, match="encoding="):
        wc.read_table(tmp_path / "t")


def test_the_categories_of_polars(tmp_path):
    polars = pytest.importorskip("polars")
    table = polars.DataFrame(
        {
            "id": ["b", "a", "b", "a"],
            "part": ["z", "z", "y", "y"],
            "x": [1, 2, 3, 4],
            "note": [None, *"abc"],
        },
        schema_overrides={"id": polars.Categorical, "part": polars.Enum(["z", "y"])},
    )
    table.write_ipc(tmp_path / "feather")
    table.write_parquet(tmp_path / "parquet")
    for name in ("feather", "parquet"):
        frame = wc.read_table(tmp_path / name)
        assert frame.astype(object).fillna(0).to_dict("list") == table.to_dict(as_series=False) | {
            "note": [0, *"abc"]
        }
    panel = wc.from_frame(table, subject="id", component="part", value="x", estimator="empirical")
    assert_equal(panel.select(components=["z", "y"]).quantiles[..., 0], [[2, 4], [1, 3]])
