import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from wasscov._cli.main import main
from wasscov_r import RUnavailableError
from wasscov_r._bridge import package_version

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


@pytest.fixture
def command(capsys):
    """Run the command line in this process; return its status, output and errors."""

    def run(*arguments):
        try:
            status = main([str(argument) for argument in arguments])
        except SystemExit as stop:
            status = stop.code
        return (status, *capsys.readouterr())

    return run


@pytest.fixture(scope="session")
def base_r():
    """Skip without R, rpy2 and shapes; but fail where they are meant to be installed."""
    try:
        package_version("shapes")
    except RUnavailableError as missing:
        (pytest.fail if os.environ.get("WASSCOV_REQUIRE_R") else pytest.skip)(str(missing))


@pytest.fixture(scope="session")
def fdadensity():
    try:
        package_version("fdadensity")
    except RUnavailableError as missing:
        pytest.skip(f"only fdadensity's recorded outputs were checked. {missing}")
