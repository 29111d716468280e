"""How do the components vary together in each group?"""

from collections.abc import Iterable, Iterator
from typing import Any

import pandas as pd

from wasscov._analyses.covariance.fit import CovarianceFit
from wasscov._analyses.moments import group_moments
from wasscov._moments.targets import get_target
from wasscov._report.blocks import Block, Figure, Heading, first_groups
from wasscov._report.estimate import INDEFINITE, Estimate
from wasscov._report.section import Section
from wasscov._report.settings import Settings
from wasscov._utils.errors import recorded, warn
from wasscov._utils.messages import listed, quoted


class Groups(Section):
    name, heading = "groups", Heading("Each group on its own")
    comparison = "matrix for each group"

    @classmethod
    def required(cls, settings: Settings) -> bool:
        # A formula that clashes with the groups is the user's to mend.
        return settings.names_a_test or settings.adjust is not None

    @classmethod
    def file_names(cls, settings: Settings | None) -> Iterable[str]:
        return ["groups"]

    def compute(self) -> None:
        """The matrices that the test compares: covariates have one effect in all groups."""
        adjust, self.estimates = self.study.covariates, {}
        for label, moments in group_moments(self.panel, adjust).items():
            fit = CovarianceFit(self.panel, ddof=self.settings.ddof, adjust=adjust, _given=moments)
            with recorded(silent=True) as cautions:
                self.estimates[label] = Estimate(fit, self.settings)
            where = f"In group {quoted(label)}: "
            warn(*(x._reworded(where, *x.pieces, group=label) for x in cautions))
        self.study.group_fits = {label: x.fit for label, x in self.estimates.items()}

    def assumptions(self) -> Iterator[str]:
        if labels := [label for label, estimate in self.estimates.items() if estimate.indefinite]:
            yield INDEFINITE.format(f"The matrix of the group(s) {listed(labels)}")

    def record(self) -> dict[str, Any]:
        return {"groups": [{"label": label, **x.record()} for label, x in self.estimates.items()]}

    def files(self) -> dict[str, pd.DataFrame]:
        """Groups go in a column, so that no label ever becomes the name of a file."""
        tables = [estimate.all_entries() for estimate in self.estimates.values()]
        for label, table in zip(self.estimates, tables, strict=True):
            table.insert(0, "group", [label] * len(table))
        return {"groups": pd.concat(tables, ignore_index=True)}

    def page(self) -> Iterator[Block]:
        yield "The intervals are in groups.csv. The smaller a group, the less they can be trusted."
        fits, cut = first_groups(self.study.group_fits)
        for target in (*self.settings.targets[1:], "covariance") if self.panel.shape[1] > 1 else ():
            title = f"{get_target(target).title.capitalize()}s in each group"
            yield Figure(title, cut, "heatmap", fits, target=target)
