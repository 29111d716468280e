"""Files as people save them."""

import bz2
import gzip
import io
import lzma
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_equal
from pandas.testing import assert_frame_equal

import wasscov as wc

DATA = Path(__file__).parents[1] / "data"
CLEAN = pd.DataFrame(
    {
        "id": ["007", "7", "NA", "Zoë, €"],
        "day": pd.to_datetime(["2023-12-25", "2024-01-05", "2024-02-01", "2024-02-01"]).as_unit(
            "us"
        ),
        "count": [1200, -3, 0, 45],
        "x": [1234.5, -0.25, np.nan, 1e6],
    }
)


def text(**options):
    return CLEAN.to_csv(**{"index": False, "lineterminator": "\n", **options})


def grouped(thousands, decimal):
    marks = str.maketrans({",": thousands, ".": decimal})
    spelled = {n: [f"{x:,}".translate(marks) for x in CLEAN[n]] for n in ("count", "x")}
    return CLEAN.assign(**spelled).to_csv(index=False, sep=";" if decimal == "," else ",")


def zipped(data):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        archive.writestr("table.csv", data)
        archive.writestr("__MACOSX/._table.csv", b"\0")
    return packed.getvalue()


VARIANTS = {
    **{
        e: text().encode(e)
        for e in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")
    },
    **{
        f.__module__: f(text().encode())
        for f in (gzip.compress, bz2.compress, lzma.compress, zipped)
    },
    "CRLF": text(lineterminator="\r\n"),
    "CR": text(lineterminator="\r"),
    "semicolons": text(sep=";", decimal=","),
    "tabs": text(sep="\t"),
    "quoted": text(quoting=1),
    "1,234.5": grouped(",", "."),
    "1.234,5": grouped(".", ","),
    "1 234,5": grouped("\u202f", ","),
    "1'234.5": grouped("'", "."),
    "title": "Visits, second wave\nExported 2024\n\n" + text(),
    "padded title": "Visits,,,\n,,,\n" + text() + ",,,\n",
    "title as wide as the table": "Visits, second wave, all sites, final\n" + text(),
    "sep line": "sep=;\n" + text(sep=";"),
    "blank rows": text().replace("\n", "\n\n"),
    "write.csv": text(index=True, quoting=2),
    "write.table": text(index=True, sep=" ", na_rep="NA").lstrip(" "),
    "trailing delimiter": text().replace("\n", ",\n"),
    "spaces": text(sep=";").replace(";", " ; "),
    **{f"missing {word}": text(na_rep=word) for word in ("NA", "n/a", ".", "NULL", "#N/A", "-")},
    **{
        form: text(date_format=form)
        for form in ("%d/%m/%Y", "%m/%d/%y", "%d.%m.%Y", "%b %d, %Y", "%m/%d/%Y %H:%M")
    },
}


@pytest.mark.parametrize("name", VARIANTS)
def test_variant_gives_the_clean_table(read, name):
    assert_frame_equal(read(VARIANTS[name]), CLEAN)


@pytest.mark.parametrize(
    ("cells", "options", "expected"),
    [
        (["1.1", "1.10"], {}, ["1.1", "1.10"]),
        (["1", "2"], {"labels": "X"}, ["1", "2"]),
        (["9007199254740993", "9007199254740992"], {}, [2**53 + 1, 2**53]),
        (["1" * 25, "1" * 24 + "2"], {}, ["1" * 25, "1" * 24 + "2"]),
        (["0.0000000000000000123", "1.5"], {}, [1.23e-17, 1.5]),
        (["1,234", "5,678"], {"decimal": ","}, [1.234, 5.678]),
        (["1,234", "5,678"], {"decimal": "."}, [1234, 5678]),
        (
            [f"{k:,}".replace(",", ".") for k in range(100, 3000, 50)],
            {},
            list(range(100, 3000, 50)),
        ),
        ([f"{k},250" for k in range(1, 30)], {}, [k + 0.25 for k in range(1, 30)]),
        (["1,2", "1,20"], {}, ["1.2", "1.20"]),
        (["1E1", "2E1"], {}, ["1E1", "2E1"]),
        (["10.2023", "01.2024"], {}, ["10.2023", "01.2024"]),
        (["01022024"], {"date_format": "%d%m%Y"}, [pd.Timestamp(2024, 2, 1)]),
        (["24/01/05", "24/02/03", "25/01/01"], {}, ["24/01/05", "24/02/03", "25/01/01"]),
        (["1/13/65", "1/13/75"], {}, ["1/13/65", "1/13/75"]),
        (
            ["12/30/2023", "1/2/2024 10:00"],
            {},
            [pd.Timestamp(2023, 12, 30), pd.Timestamp(2024, 1, 2, 10)],
        ),
        (["01/02/2024", "02/01/2024"], {}, ["01/02/2024", "02/01/2024"]),
        (["01/02/2024"], {"date_format": "%d/%m/%Y"}, [pd.Timestamp(2024, 2, 1)]),
    ],
)
def test_column_types(read, cells, options, expected):
    assert (
        read("id;x\n" + "".join(f"a;{cell}\n" for cell in cells), **options)["x"].tolist()
        == expected
    )


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ("id;x\na;1.234\nb;5.678\n", r"'1.234' is ambiguous.*decimal="),
        ('id,x\na,"1,234"\nb,5\n', r"'1,234' is ambiguous.*decimal="),
        ("id,x\na,1\na,1\nb,2,5\n", "row 4 has more fields"),
        ("id,x\n" + "a,1\n" * 3000 + "b,2,5\n", "row 3002 has more fields"),
        ('id,x\na,1\n"b,2\nc,3\n', "quotation mark opens in row 3"),
        ('id,x\na,1\n"b,2\nc",3\n', "stray quotation mark in row 3"),
        ("id,x\n" + "a,1\n" * 3000 + "b\0,2\n", "NUL"),
        ("id;version;x\na;2.1;12,345\nb;2.1;7,125\n", "'12,345' is ambiguous"),
        ("id\tx\na\t987\nb\t1.500\n", "'1.500' is ambiguous"),
        ("id,x\na,1,5\nb,2,5\n", "row 2 has more fields"),
        ("id,x,y\na,1,2\nb,3\nc,4,5\n", "row 3 has fewer fields"),
        ("id,x\n", "no rows"),
        ("", "empty"),
        ("<!DOCTYPE html>\n<p>a,b", "web page"),
        ("id,x\n北京市,1\n".encode("gbk"), "encoding="),
        (gzip.compress(text().encode())[:-12], "damaged, cut off"),
    ],
    ids=lambda x: str(x)[-24:],
)
def test_doubtful_file_is_refused(read, data, message):
    with pytest.raises(wc.InputError, match=message):
        read(data)


@pytest.mark.parametrize("mark", ".,")
def test_late_text_among_values_is_reported(read, mark):
    rows = [f"s{k % 2};{k}{mark}5" for k in range(3000)]
    rows[2500] = "s0;about 3"
    with pytest.raises(wc.InputError, match="row 2500 has the text 'about 3'"):
        wc.from_frame(read("id;x\n" + "\n".join(rows)), subject="id", value="x")


@pytest.mark.parametrize(
    ("data", "expected"),
    [
        (
            "id\tx\n" + "".join(f"a\t1.{k:02}0\n" for k in range(30)) + "a\t0\n",
            [*(np.arange(100, 130) / 100), 0],
        ),
        ('id,answers,x\na,"1,2",12.345\nb,3,7.125\n', [12.345, 7.125]),
        ("id, x\nAUS,West\nBGR,East\nCZE,East\n", ["West", "East", "East"]),
        ("id,x\r\r\na,NA\r\r\nb,2\r\r\n", [np.nan, 2]),
        ("Device,Acti\nSerial,123\nRate,30\n\nid,c,x\n" + "a,u,1\n" * 4, [1] * 4),
        (
            "x,y\n" + "".join(f"{a}.{b},1\n" for a in range(40) for b in range(20)),
            [f"{a}.{b}" for a in range(40) for b in range(20)],
        ),
    ],
    ids=["one integer", "multiple choice", "all text", "CR CR LF", "metadata", "sections"],
)
def test_look_alikes(read, data, expected):
    assert_equal(read(data)["x"].tolist(), expected)


def test_unnamed_ids_are_kept(read):
    assert read(",x\n101,1\n205,2\n")["row_names"].tolist() == [101, 205]


def test_exact_column_name_wins(read):
    assert read("Lx, lx ,ID\n1,2,a\n", columns=["lx", "id"]).to_dict("list") == {
        "lx": [2],
        "ID": ["a"],
    }
    with pytest.raises(wc.InputError, match="'LX' is ambiguous"):
        read("Lx,lx\n1,2\n", columns=["LX"])


@pytest.mark.parametrize(
    "order",
    [
        ["25/12/2023", "5/1/2024", "1/2/2024"],
        ["Nov 2023", "Feb 2024", "Apr 2024"],
        ["Mon", "Thu", "Fri"],
        ["Q4 2023", "Q1 2024", "Q3 2024"],
        ["10.2023", "12.2023", "01.2024"],
        ["9 AM", "11 AM", "1 PM"],
        ["9am", "12 p.m.", "1pm"],
    ],
)
def test_dates_in_text_keep_their_spelling_and_sort_in_time(order):
    table = pd.DataFrame(
        {"id": [1, 2] * 3, "when": np.repeat(order[::-1], 2), "x": [0, 1, 0, 2, 0, 4]}
    )
    panel = wc.from_frame(table, subject="id", component="when", value="x")
    assert panel.components.tolist() == order
    assert wc.kernel(panel)(order[0], order[1]) == pytest.approx(2)


def test_ambiguous_dates_cannot_be_components():
    table = pd.DataFrame({"id": [1, 2] * 2, "when": ["1/2/2024"] * 2 + ["2/1/2024"] * 2, "x": 1})
    with pytest.raises(wc.InputError, match=r"ambiguous.*date_format="):
        wc.from_frame(table, subject="id", component="when", value="x")


def test_workbook(tmp_path):
    path = tmp_path / "book.xlsx"
    with pd.ExcelWriter(path) as book:
        pd.DataFrame({"Read me": ["Notes"]}).to_excel(book, sheet_name="Notes", index=False)
        CLEAN.to_excel(book, sheet_name="First", startrow=2, index=False, na_rep="NA")
        book.sheets["First"]["A1"] = "A title"
    assert_frame_equal(wc.read_table(path), CLEAN)
    with pd.ExcelWriter(path, mode="a") as book:
        CLEAN.assign(x=[1.234, 5.678, "NA", 2]).to_excel(book, sheet_name="Second")
    with pytest.raises(wc.InputError, match=r"'First', 'Second'\. Choose with table="):
        wc.read_table(path)
    assert_frame_equal(
        wc.read_table(path, table="Second"), CLEAN.assign(x=[1.234, 5.678, np.nan, 2])
    )


def test_cells_of_a_workbook_keep_their_meaning(tmp_path):
    book = openpyxl.Workbook()
    for row in (["id", "x", "y"], [7, "1,5", 1], [8, 1.234, "#DIV/0!"], [9, 7.125, 2]):
        book.active.append(row)
    book.active["A2"].number_format = "000"
    book.save(tmp_path / "book.xlsx")
    found = wc.read_table(tmp_path / "book.xlsx").to_dict("list")
    assert found == {"id": ["007", "8", "9"], "x": [1.5, 1.234, 7.125], "y": ["1", "#DIV/0!", "2"]}


def test_parquet_parts_must_agree(tmp_path):
    for name, ids in (("a", [1, 2]), ("b", ["1", "2"])):
        pd.DataFrame({"id": ids}).to_parquet(tmp_path / f"{name}.parquet")
    with pytest.raises(wc.InputError, match=r"'id' holds text in .*b\.parquet, but numbers"):
        wc.read_table(tmp_path)


def test_parquet(tmp_path):
    CLEAN.to_parquet(tmp_path / "one")
    assert_frame_equal(wc.read_table(tmp_path / "one"), CLEAN)
    CLEAN.to_parquet(tmp_path / "many", partition_cols=["id"])
    assert_frame_equal(wc.read_table(tmp_path / "many")[CLEAN.columns], CLEAN)


@pytest.mark.parametrize(("name", "table"), [("visits.rds", None), ("visits.RData", "visits")])
def test_r_data(name, table):
    expected = {
        "id": ["NA", "007", "7", "Zoë"],
        "level": pd.Categorical(["low", "high", "low", None], ["low", "high"]),
        "day": pd.to_datetime(["2024-02-28", "2024-02-29", "2024-03-01", None]).as_unit("us"),
        "time": pd.date_range(
            "2024-07-01 12:30", periods=4, freq="s", tz="Europe/Paris", unit="us"
        ),
        "count": [1, np.nan, 3, 4],
        "x": [0.1, 1 / 3, np.nan, -2e10],
    }
    assert_frame_equal(wc.read_table(DATA / name, table=table), pd.DataFrame(expected))


def test_r_workspace_with_several_tables():
    with pytest.raises(wc.InputError, match="'visits', 'other'"):
        wc.read_table(DATA / "visits.RData")
    with pytest.raises(wc.InputError, match="'local' is of R's class 'POSIXlt'"):
        wc.read_table(DATA / "visits.RData", table="other")
    found = wc.read_table(DATA / "visits.RData", table="other", columns=["row_names", "big", "z"])
    assert found.to_dict("list") == {"row_names": ["007", "7"], "big": [1, 2], "z": [-0.5, 0.5]}
