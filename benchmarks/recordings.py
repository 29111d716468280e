"""A wearable study, from its file to the report."""

import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from measure import median_times
from scipy.signal import lfilter
from tables import print_table

import wasscov as wc

SUBJECTS, DAYS, READINGS = 300, 14, 288
COLUMNS = {"subject": "id", "time": "time", "value": "glucose", "group": "arm"}


def glucose_table(rng):
    shape = SUBJECTS, DAYS * READINGS
    levels = rng.normal(0, 0.1, (SUBJECTS, 1)) + np.tile(
        rng.normal(0, 0.07, (SUBJECTS, 24)).repeat(READINGS // 24, axis=1), DAYS
    )
    values = 110 * np.exp(levels + lfilter([0.05], [1, -0.97], rng.normal(size=shape)))
    ids = np.repeat(np.arange(SUBJECTS), shape[1])
    stamps = pd.date_range("2024-03-01", periods=shape[1], freq="5min")
    return pd.DataFrame(
        {"id": ids, "arm": ids % 2, "time": np.tile(stamps, SUBJECTS), "glucose": values.ravel()}
    ).round({"glucose": 0})


def file_to_report():
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "glucose.csv"
        glucose_table(np.random.default_rng(0)).to_csv(path, index=False)
        table, rows = wc.read_table(path), []
        for every in ("6h", "1h"):
            flags = [f"--{name}={value}" for name, value in (COLUMNS | {"every": every}).items()]
            command = [sys.executable, "-m", "wasscov", "analyze", path, *flags, "--debias"]
            command += ["--distance=sqrt"]
            run = partial(subprocess.run, check=True, capture_output=True)
            jobs = {
                "`read_table`": partial(wc.read_table, path),
                "`from_frame`": partial(wc.from_frame, table, **COLUMNS, every=every, debias=True),
                "file to findings": partial(run, command),
                "file to report": partial(run, [*command, "--out", Path(folder) / "results"]),
            }
            rows.append([every, *(f"{t:.1f}" for t in median_times(jobs, repeats=3).values())])
    title = f"Seconds for {SUBJECTS} subjects × {DAYS} days × {READINGS} readings"
    print_table(title, ["every", *jobs], rows)
