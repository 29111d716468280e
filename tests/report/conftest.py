import json
import re
from html import unescape
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from wasscov._report.writers import page


@pytest.fixture(scope="session")
def study():
    """24 subjects in two arms, on six days, in three regions. Age and the arm shift them."""
    rng = np.random.default_rng(0)
    cells = pd.MultiIndex.from_product(
        [range(24), ["left", "mid", "right"], range(6), range(8)],
        names=["id", "region", "day", "k"],
    )
    table = cells.to_frame(index=False).drop(columns="k")
    age, treated = rng.uniform(20, 60, 24).round(1), np.arange(24) % 2
    shifts = (age / 5 + 4 * treated + rng.normal(size=24))[:, None] + rng.normal(size=(24, 3))
    table["x"] = (shifts[..., None] + rng.normal(size=(24, 3, 48))).ravel().round(3)
    table["age"] = age[table["id"]]
    table["arm"] = np.array(["control", "treated"])[treated[table["id"]]]
    return table


@pytest.fixture
def report(command, tmp_path, monkeypatch):
    """Analyse a table, and return all the output. Figures are slow, so are drawn on request."""

    def run(table, *flags, figures=False):
        file, out = tmp_path / "my data.csv", tmp_path / "out"
        table.to_csv(file, index=False)
        columns = ["--subject=id", "--component=region", "--value=x", "--resolution=32"]
        if not figures:
            monkeypatch.setattr(page, "draw", lambda *_: {"note": ""})
        status, printed, errors = command(
            "analyze", file, *columns, "--n-resamples=199", "--out", out, *flags
        )
        assert status == 0, errors
        html = (out / "report.html").read_text(encoding="utf-8")
        text = re.sub(r"<style>.*?</style>|<[^>]*>", "", html, flags=re.DOTALL)
        return SimpleNamespace(
            out=out,
            html=html,
            text=" ".join(unescape(text).split()),
            record=json.loads((out / "results.json").read_text()),
            printed=" ".join(printed.split()),
            errors=errors,
        )

    return run
