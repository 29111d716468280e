"""Which subjects are alike?"""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from wasscov._analyses.variation.distances import distances
from wasscov._report.blocks import TOP_ROWS, Block, Heading, Table, column
from wasscov._report.section import Section
from wasscov._report.settings import Settings
from wasscov._report.wording import number
from wasscov._utils.memory import require_memory
from wasscov._utils.messages import Option

#: A number in the JSON takes the room of this many in an array, as an object and then as text.
_WRITTEN = 12.0


class Distances(Section):
    name, heading = "distances", Heading("Which subjects are alike?", "distances")

    @classmethod
    def wanted(cls, settings: Settings, grouped: bool) -> bool:
        return settings.distances

    @classmethod
    def required(cls, settings: Settings) -> bool:
        return True

    @classmethod
    def file_names(cls, settings: Settings | None) -> Iterable[str]:
        return ["distances"]

    def compute(self) -> None:
        n = self.panel.shape[0]
        advice = ("Use ", Option("distances", False), ", and wasscov.distances in Python.")
        require_memory(_WRITTEN * n * n, f"Writing the distances of {n:,} subjects", *advice)
        self.matrix = distances(self.panel, standardize=self.settings.standardize)

    def methods(self) -> Iterator[str]:
        yield (
            "The distance between two subjects is the root of the sum of the squared Wasserstein "
            f"distances of their {'standardised ' * self.settings.standardize}components, with no "
            "correction for noise or covariates."
        )

    def record(self) -> dict[str, Any]:
        return {"distances": self.matrix}

    def files(self) -> dict[str, pd.DataFrame]:
        return {"distances": self.matrix.rename_axis("subject")}

    def terminal(self) -> Iterator[str]:
        table = self.matrix.to_string(float_format="{:.4g}".format, max_rows=8, max_cols=6)
        yield f"Wasserstein distances between subjects\n{table}"

    def page(self) -> Iterator[Block]:
        yield " ".join(self.methods())
        others = np.nan_to_num(self.matrix.to_numpy(), nan=np.inf)
        np.fill_diagonal(others, np.inf)
        subjects = self.matrix.index.to_flat_index()
        table = pd.DataFrame(
            {"subject": subjects, "nearest": subjects[others.argmin(1)], "distance": others.min(1)}
        )
        table = table[table["distance"] < np.inf].sort_values("distance", ascending=False)
        columns = {
            "Subject": column("subject"),
            "Most like": column("nearest"),
            "Distance": column("distance", number),
        }
        title, which = "Each subject's nearest neighbour", "those who are least like any other"
        yield Table(title, table, "distances.csv", columns, "", which, TOP_ROWS)
