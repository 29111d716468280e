"""Reading a folder with one file for each subject, against a loop over pandas.read_csv."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from measure import median_times
from tables import print_table

import wasscov as wc

FILES = 2000


def write_files(folder, rows, is_varied):
    """Varied files have a title of their own, and one of six layouts."""
    rng = np.random.default_rng(0)
    for k in range(FILES):
        start = pd.Timestamp(2024, 1, 1) + pd.Timedelta(seconds=rng.integers(10**7))
        times = pd.date_range(start, periods=rows, freq="5min")
        table = pd.DataFrame({"time": times, "glucose": rng.integers(40, 400, rows), "kind": "EGV"})
        with open(folder / f"s{k}.csv", "w") as file:
            if is_varied:
                file.write(f"Export for subject {k}\n")
                table = table[np.roll(table.columns, k % 3)]
            table.to_csv(file, index=False, sep=";" if is_varied and k % 2 else ",")


def loop(folder, is_varied):
    """Told each file's layout, and leaving the times as text."""
    parts = [
        pd.read_csv(
            folder / f"s{k}.csv", sep=";" if is_varied and k % 2 else ",", skiprows=int(is_varied)
        )
        for k in range(FILES)
    ]
    return pd.concat(parts)


def many_files():
    table = []
    for rows, is_varied in ((20, False), (288, False), (288, True), (2016, False)):
        with tempfile.TemporaryDirectory() as name:
            write_files(folder := Path(name), rows, is_varied)
            jobs = {
                "loop": lambda: loop(folder, is_varied),  # noqa: B023
                "own": lambda: wc.read_table(folder),
            }
            theirs, ours = median_times(jobs, repeats=3).values()
        seconds = [f"{theirs:.2f}", f"{ours:.2f}", f"{ours / theirs:.1f}"]
        table.append([f"{rows:,}", "six" if is_varied else "one", *seconds])
    columns = ["rows a file", "layouts", "loop, s", "`read_table`, s", "ratio"]
    print_table(f"{FILES:,} files", columns, table)


if __name__ == "__main__":
    many_files()
