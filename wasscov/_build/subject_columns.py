"""The columns of a table that say who a subject is, and what is known of them."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from wasscov._build.columns import get_column, label_column
from wasscov._panel.axes import Axes
from wasscov._utils.errors import InputError
from wasscov._utils.messages import Option, Piece, listed, quoted
from wasscov._utils.types import Array


@dataclass(frozen=True, eq=False)
class SubjectColumns:
    """The names of the columns that are constant within a subject."""

    subject: list[Hashable]
    group: Hashable
    cluster: Hashable
    covariates: list[Hashable]

    @classmethod
    def build(cls, subject: Any, group: Hashable, cluster: Hashable, covariates: Any) -> Self:
        if isinstance(covariates, pd.DataFrame | pd.Series):
            raise InputError("For a table, covariates names its columns. Merge them into it first.")
        if not (names := as_names(subject)):
            raise InputError(Option("subject"), " must name at least one column.")
        return cls(names, group, cluster, list(dict.fromkeys(as_names(covariates))))

    @property
    def names(self) -> list[Hashable]:
        return [*self.subject, *as_names(self.group), *as_names(self.cluster), *self.covariates]

    def subjects(self, frame: pd.DataFrame) -> tuple[Array, pd.Index]:
        """Each row's subject, and their labels, which are tuples if there are several columns."""
        each = [label_column(frame, name) for name in self.subject]
        if len(each) == 1:
            return each[0]
        codes = np.zeros(len(frame), dtype=np.int64)
        for own, labels in each:
            codes = pd.factorize(codes * len(labels) + own, sort=True)[0]
        rows = example_rows(codes)
        tuples = list(zip(*(labels[own[rows]] for own, labels in each), strict=True))
        return codes, pd.Index(tuples, tupleize_cols=False)

    def axes(
        self, frame: pd.DataFrame, codes: Array, subjects: pd.Index, components: pd.Index
    ) -> Axes:
        """The labels of a panel whose rows belong to the subjects ``codes``."""
        rows = example_rows(codes) if len(self.names) > len(self.subject) else codes[:0]

        def constant(name: Hashable, own: Array, fault: str, advice: Sequence[Piece]) -> None:
            if (clash := own[rows][codes] != own).any():
                subject = codes[clash.argmax()]
                found = get_column(frame, name)[codes == subject].drop_duplicates()
                raise InputError(
                    f"Subject {quoted(subjects[subject])} {fault}: {listed(found)}. ", *advice
                )

        def labels(
            name: Hashable, kind: str, advice: Sequence[Piece]
        ) -> pd.CategoricalIndex | None:
            if name is None:
                return None
            own, found = label_column(frame, name)
            constant(name, own, f"is in more than one {kind}", advice)
            return pd.CategoricalIndex(pd.Categorical.from_codes(own[rows], found), name=found.name)

        def apart(name: Hashable) -> list[Piece]:
            return [
                "If those are different subjects, use ",
                Option("subject", [*self.subject, name]),
            ]

        paired: list[Piece] = [", and if they belong together, as before and after do, add "]
        paired += [Option("cluster", self.cluster or self.subject[0]), " for a paired test."]
        groups = labels(self.group, "group", [*apart(self.group), *paired])
        clusters = labels(self.cluster, "cluster", [*apart(self.cluster), "."])
        covariates = {}
        for name in self.covariates:
            column = get_column(frame, name)
            fault = (
                f"has more than one value of the covariate {quoted(name)}, which varies within it"
            )
            constant(
                name, pd.factorize(column)[0], fault, ["Give each subject one value, in every row."]
            )
            covariates[column.name] = column.iloc[rows].reset_index(drop=True)
        axes = Axes.build(
            len(subjects), len(components), subjects, components, groups, None, clusters
        )
        table = pd.DataFrame(covariates).set_axis(axes.subjects) if covariates else None
        return replace(axes, covariates=table)


def as_names(names: Any) -> list[Hashable]:
    """None, one column's name, or several, as a list."""
    if names is None:
        return []
    return (
        list(names)
        if pd.api.types.is_list_like(names) and not isinstance(names, tuple)
        else [names]
    )


def example_rows(codes: Array) -> Array:
    """One row for each of the codes 0, 1, 2 and so on."""
    rows = np.empty(codes.max() + 1, dtype=np.intp)
    rows[codes] = np.arange(len(codes))
    return rows
