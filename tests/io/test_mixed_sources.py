"""Archives, folders and typed files whose parts were written in different ways."""

import shutil
import subprocess
import zipfile
from datetime import time

import numpy as np
import pandas as pd
import pyreadstat
import pytest

import wasscov as wc
from wasscov._cli.main import main
from wasscov.exceptions import DataWarning


def test_one_files_decimal_point_does_not_make_thousands_in_another(tmp_path):
    (tmp_path / "a.csv").write_text("t;x\n1;1,5\n2;2,25\n")
    (tmp_path / "b.csv").write_text("t;x\n1;1.5\n2;2.5\n")
    assert wc.read_table(tmp_path)["x"].tolist() == [1.5, 2.25, 1.5, 2.5]
    (tmp_path / "a.csv").write_text("t;x\n1;1,500\n2;2,250\n")
    with pytest.raises(wc.InputError, match="'1,500' is ambiguous"):
        wc.read_table(tmp_path)


def test_zips_within_a_zip_and_backslashes(tmp_path):
    with zipfile.ZipFile(tmp_path / "all.zip", "w") as outer:
        for name, x in (("ann", 1), ("bob", 2)):
            with zipfile.ZipFile(tmp_path / "one", "w") as inner:
                inner.writestr(f"export\\{name}.csv", f"t,x\n1,{x}\n")
                inner.writestr("_metadata", "")
            outer.write(tmp_path / "one", f"{name}.zip")
    table = wc.read_table(tmp_path / "all.zip")
    assert table[["file", "x"]].to_numpy().tolist() == [["ann", 1], ["bob", 2]]


def test_long_ids_beside_another_parts_floats(tmp_path):
    ids = [10**17 + 4 * k for k in range(10)]
    pd.DataFrame({"id": ids}).to_parquet(tmp_path / "a.parquet")
    pd.DataFrame({"id": [1, np.nan]}).to_parquet(tmp_path / "b.parquet")
    assert wc.read_table(tmp_path)["id"].dropna().tolist() == [*ids, 1]


@pytest.mark.parametrize("option", [{"header_row": 2}, {"delimiter": ";"}, {"table": "a"}])
def test_an_option_without_effect_is_reported(tmp_path, option):
    pd.DataFrame({"x": [1]}).to_parquet(tmp_path / "a")
    with pytest.warns(DataWarning, match=f"{next(iter(option))}= has no effect"):
        wc.read_table(tmp_path / "a", **option)


def test_a_code_in_statas_single_precision(tmp_path):
    pd.DataFrame({"x": np.float32([1.5, -99.9])}).to_stata(tmp_path / "a.dta", write_index=False)
    assert wc.read_table(tmp_path / "a.dta", na_values=-99.9)["x"].isna().tolist() == [False, True]


def test_value_labels_that_are_numbers_are_the_values(tmp_path, capsys):
    table = pd.DataFrame({"id": np.repeat([1, 2, 3], 2), "dose": np.repeat([1, 2, 3], 2)})
    labels = {"dose": {1: "0", 2: "30", 3: "60"}}
    pyreadstat.write_sav(table, str(tmp_path / "a.sav"), variable_value_labels=labels)
    assert main(["analyze", str(tmp_path / "a.sav"), "--subject", "id", "--value", "dose"]) == 0
    assert "dose   600" in capsys.readouterr().out  # the variance of 0, 30 and 60


@pytest.mark.skipif(not shutil.which("Rscript"), reason="needs R")
def test_rs_times_of_day_and_the_labels_of_read_spss(tmp_path):
    script = """d <- data.frame(x = c(1, 9999)); attr(d$x, "value.labels") <- c(Refused = "9999")
    d$t <- structure(c(3600, 45000), class = c("hms", "difftime"), units = "secs")
    saveRDS(d, "a.rds")"""
    subprocess.run(["Rscript", "-e", script], cwd=tmp_path, check=True)
    with pytest.warns(DataWarning, match=r"9999 \('Refused'\)"):
        assert wc.read_table(tmp_path / "a.rds")["t"].tolist() == [time(1), time(12, 30)]


@pytest.mark.skipif(not shutil.which("Rscript"), reason="needs R")
def test_rs_durations_in_two_units_are_not_stacked(tmp_path):
    script = """slept <- function(x) data.frame(x = .POSIXct(x) - .POSIXct(0))
    saveRDS(slept(1800), "a.rds"); saveRDS(slept(2400), "b.rds"); saveRDS(slept(7200), "c.rds")"""
    subprocess.run(["Rscript", "-e", script], cwd=tmp_path, check=True)
    assert wc.read_table([tmp_path / "a.rds", tmp_path / "b.rds"])["x"].tolist() == [30, 40]
    with pytest.raises(wc.InputError, match=r"'x' is in hours in .*c.rds, but in mins in .*a.rds"):
        wc.read_table(tmp_path, na_values=9999)


def test_parquet_parts_of_two_types_are_read_as_a_list(tmp_path):
    pd.DataFrame({"id": [7]}).to_parquet(tmp_path / "a.parquet")
    pd.DataFrame({"id": ["007", "7a"]}).to_parquet(tmp_path / "b.parquet")
    with pytest.raises(wc.InputError, match="list the files instead of their folder"):
        wc.read_table(tmp_path)
    assert wc.read_table(sorted(tmp_path.iterdir()))["id"].tolist() == ["7", "007", "7a"]
