"""What a section of a report is given, and what it gives to the writers."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar

import pandas as pd
from markupsafe import Markup

from wasscov._analyses.covariance.fit import CovarianceFit
from wasscov._analyses.formula import variables
from wasscov._analyses.formula_syntax import without_column
from wasscov._panel.panel import DensityPanel
from wasscov._report.blocks import Block, Heading
from wasscov._report.settings import Origin, Settings
from wasscov._report.wording import allowing_for, for_analyze
from wasscov._utils.errors import InputError, WasscovWarning
from wasscov._utils.messages import Option, Piece, spell

_MOST_GROUPS = 100


@dataclass(eq=False)
class Study:
    """A panel and what was asked of it. The sections fill in the rest, one after another."""

    panel: DensityPanel
    settings: Settings
    origin: Origin
    #: Whether the panel's runs were not given, but taken because its subjects needed them.
    chose_runs: bool = False
    sections: dict[str, "Section"] = field(default_factory=dict)
    #: Why the data did not allow a section, or its table "section.table".
    absent: dict[str, InputError] = field(default_factory=dict)
    group_fits: dict[Any, CovarianceFit] = field(default_factory=dict)
    cautions: list[WasscovWarning] = field(default_factory=list)

    def __post_init__(self) -> None:
        groups = self.panel.groups
        if groups is not None and (count := len(groups.categories)) > _MOST_GROUPS:
            raise InputError(
                f"A report compares every pair of groups, and {count:,} groups make "
                f"{count * (count - 1) // 2:,} pairs; it takes at most {_MOST_GROUPS} groups. If "
                "the labels are families, sites or the like, give them as ",
                Option("cluster"),
                " in place of ",
                Option("group"),
                ".",
            )

    @cached_property
    def fit(self) -> CovarianceFit:
        """Of all subjects together."""
        return CovarianceFit(self.panel, ddof=self.settings.ddof, adjust=self.settings.adjust)

    @cached_property
    def covariates(self) -> str | None:
        """The formula that is held fixed when groups are compared: ``adjust`` without them."""
        adjust, groups = self.settings.adjust, self.panel.groups
        if adjust is None or groups is None:
            return adjust
        name = str(groups.name or "group")
        is_another_column = variables(self.panel)[name].tolist() != groups.tolist()
        return adjust if is_another_column else without_column(adjust, name)

    @property
    def pools_groups(self) -> bool:
        """Whether differences between the groups' means count as variation in `fit`."""
        return self.grouped and self.covariates == self.settings.adjust

    @property
    def scope(self) -> str:
        """Which variation `fit` describes, as the end of a clause."""
        pooled = ", with all groups taken together" * self.pools_groups
        return allowing_for(self.settings.adjust) + pooled

    @property
    def value_name(self) -> Any:
        return self.panel._axes.value_name

    @property
    def grouped(self) -> bool:
        return has_groups(self.panel)

    def say(self, *pieces: Piece) -> str:
        """Text whose options are spelled as the reader would type them."""
        return spell(for_analyze(pieces), self.origin.dialect)


def has_groups(panel: DensityPanel) -> bool:
    return panel.groups is not None and len(panel.groups.categories) > 1


class Section:
    """One question, which `compute` answers. The other methods present the answer.

    The cautions that `compute` issues touch this section, unless they name others. If it raises
    an `InputError`, the report goes on without the section and gives the reason.
    """

    #: The key in the JSON, and the start of the CSV files' names.
    name: ClassVar[str]
    heading: ClassVar[Heading]
    #: All the keys that `tabulate` may be given.
    table_names: ClassVar[tuple[str, ...]] = ()
    #: For a comparison of groups, what it is called. Its absence is a caution.
    comparison: ClassVar[str | None] = None
    #: The findings of a test come before those that only describe.
    is_test: ClassVar[bool] = False
    #: What its `methods` cite.
    references: ClassVar[tuple[Markup, ...]] = ()

    def __init__(self, study: Study) -> None:
        self.study, self.panel, self.settings = study, study.panel, study.settings
        self.tables: dict[str, pd.DataFrame] = {}
        self.compute()

    @classmethod
    def wanted(cls, settings: Settings, grouped: bool) -> bool:
        return grouped or cls.comparison is None

    @classmethod
    def suits(cls, panel: DensityPanel) -> bool:
        """Whether the question arises at all for this panel."""
        return True

    @classmethod
    def required(cls, settings: Settings) -> bool:
        """Whether an option asked for the section, so that to go on without it is an error."""
        return False

    @classmethod
    def file_names(cls, settings: Settings | None) -> Iterable[str]:
        """All the keys that `files` may have, with these settings or with any."""
        return [f"{cls.name}_{table}" for table in cls.table_names]

    def compute(self) -> None:
        raise NotImplementedError

    def tabulate(self, **makers: Callable[[], pd.DataFrame]) -> None:
        """Make the tables that the JSON and the CSV files share."""
        for table, make in makers.items():
            try:
                self.tables[table] = make()
            except InputError as error:
                self.study.absent[f"{self.name}.{table}"] = error

    def finding(self) -> Iterable[str]:
        """Plain sentences, which claim no more than was tested."""
        return ()

    def assumptions(self) -> Iterable[str]:
        """What the reader must know even when nothing is wrong."""
        return ()

    def methods(self) -> Iterable[str]:
        return ()

    def terminal(self) -> Iterable[str]:
        return ()

    def page(self) -> Iterable[Block]:
        """What stands under the heading."""
        return ()

    def values(self) -> dict[str, Any]:
        """What the JSON has besides the tables."""
        return {}

    def record(self) -> dict[str, Any]:
        """The section's keys in the JSON."""
        tables = {name: table.to_dict("records") for name, table in self.tables.items()}
        return {self.name: self.values() | tables}

    def files(self) -> dict[str, pd.DataFrame]:
        return {f"{self.name}_{name}": table for name, table in self.tables.items()}


def attributes(result: Any, *names: str) -> dict[str, Any]:
    return {name: getattr(result, name) for name in names}


def by_component(table: pd.DataFrame) -> pd.DataFrame:
    return table.rename_axis("component").reset_index()
