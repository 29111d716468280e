import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

os.environ["MPLBACKEND"] = "Agg"


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture
def long_table(rng):
    """Twelve subjects in two groups, with 30 observations in each of three regions."""
    cells = pd.MultiIndex.from_product(
        [[f"s{i}" for i in range(12)], ["left", "mid", "right"], range(30)],
        names=["id", "region", "repeat"],
    )
    table = cells.to_frame(index=False).drop(columns="repeat")
    shifts = rng.normal(size=(12, 1, 1)) + rng.normal(size=(12, 3, 1))
    table["x"] = (3 * shifts + rng.normal(size=(12, 3, 30))).ravel().round(3)
    table["arm"] = np.repeat(["control", "treated"], len(table) // 2)
    return table


@pytest.fixture(scope="session")
def reference_data():
    folder = os.environ.get("WASSCOV_REFERENCE_DATA")
    if not folder:
        pytest.skip("WASSCOV_REFERENCE_DATA does not name the folder of life tables")
    return Path(folder)
