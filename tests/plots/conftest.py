import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import wasscov as wc


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    plt.close("all")


@pytest.fixture(scope="session")
def ratings():
    """Thirty users, who rate forty films in each of three years."""
    rng = np.random.default_rng(0)
    stars = 1 + rng.binomial(4, rng.uniform(0.3, 0.8, (30, 3, 1)), (30, 3, 40))
    index = pd.MultiIndex.from_product(
        [range(30), [2001, 2002, 2003], range(40)], names=["user", "year", "film"]
    )
    table = pd.DataFrame({"stars": stars.ravel()}, index).reset_index()
    with pytest.warns(wc.exceptions.EstimationWarning, match="look discrete"):
        return wc.from_frame(table, subject="user", component="year", value="stars")


@pytest.fixture(scope="session")
def words():
    """All the text that is written inside or under a plot."""
    return lambda ax: "\n".join(text.get_text() for text in ax.texts)
