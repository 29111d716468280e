"""The columns of a table that say who a subject is, and what is known of them."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from wasscov._build.columns import (
    combined_labels,
    example_rows,
    get_column,
    number_column,
    warn_of_alike_labels,
)
from wasscov._build.foreign import column_names
from wasscov._panel.axes import Axes
from wasscov._panel.labels import as_numbers
from wasscov._panel.series import RUNS
from wasscov._utils.errors import DataWarning, InputError, warn
from wasscov._utils.messages import Option, Piece, listed, quoted
from wasscov._utils.text import fold
from wasscov._utils.types import Array


@dataclass(frozen=True, eq=False)
class SubjectColumns:
    """The names of the columns that are constant within a subject."""

    subject: list[Hashable]
    group: Hashable
    cluster: list[Hashable]
    covariates: list[Hashable]
    weight: Hashable
    runs: bool

    @classmethod
    def build(
        cls, frame: Any, subject: Any, group: Hashable, cluster: Any, covariates: Any, weight: Any
    ) -> Self:
        """The cluster "runs" asks for stretches of time, unless a column has that name."""
        if isinstance(covariates, pd.DataFrame | pd.Series):
            raise InputError("For a table, covariates names its columns. Merge them into it first.")
        if not (names := column_list("subject", subject)):
            raise InputError(Option("subject"), " must name at least one column.")
        check_single_names(group=group, subject_weight=weight)
        clusters = column_list("cluster", cluster)
        if runs := RUNS in clusters and not _has_column(frame, RUNS):
            clusters.remove(RUNS)
        if runs and clusters:
            raise InputError(
                Option("cluster", RUNS),
                " cannot be combined with a column: a run holds all the subjects of its stretch of "
                f"time. Use either it or {listed(clusters)}.",
            )
        return cls(names, group, clusters, column_list("covariates", covariates), weight, runs)

    @property
    def names(self) -> list[Hashable]:
        facts = [*as_names(self.group), *self.cluster, *self.covariates, *as_names(self.weight)]
        return [*self.subject, *facts]

    def subjects(self, frame: pd.DataFrame) -> tuple[Array, pd.Index]:
        """Each row's subject, and their labels, which are tuples if there are several columns."""
        codes, labels = combined_labels(frame, self.subject)
        return codes, labels if len(self.subject) == 1 else labels.rename(None)

    def axes(
        self, frame: pd.DataFrame, codes: Array, subjects: pd.Index, components: pd.Index
    ) -> Axes:
        """The labels of a panel whose rows belong to the subjects ``codes``."""
        rows = example_rows(codes) if len(self.names) > len(self.subject) else codes[:0]

        def constant(places: Array, values: Any, fault: str, advice: Sequence[Piece]) -> None:
            if (clash := places[rows][codes] != places).any():
                subject = codes[clash.argmax()]
                seen = [
                    values[k] if k >= 0 else np.nan for k in pd.unique(places[codes == subject])
                ]
                raise InputError(
                    f"Subject {quoted(subjects[subject])} {fault}: {listed(seen)}. ", *advice
                )

        def labels(
            names: list[Hashable], kind: str, advice: Sequence[Piece]
        ) -> pd.CategoricalIndex | None:
            if not names:
                return None
            places, distinct = combined_labels(frame, names)
            apart = Option("subject", list(dict.fromkeys([*self.subject, *names])))
            advice = ["If those are different subjects, use ", apart, *advice]
            constant(places, distinct, f"is in more than one {kind}", advice)
            each = pd.Categorical.from_codes(places[rows], distinct)
            return pd.CategoricalIndex(each, name=distinct.name)

        together = self.cluster if len(self.cluster) > 1 else (self.cluster or self.subject)[0]
        paired: list[Piece] = [", and if they belong together, as before and after do, add "]
        paired += [Option("cluster", together), " for a paired test."]
        groups = labels(as_names(self.group), "group", paired)
        clusters = labels(self.cluster, "cluster", ["."])
        covariates, weights = {}, None
        for name in self.covariates:
            column = get_column(frame, name)
            fault = (
                f"has more than one value of the covariate {quoted(name)}, which varies within it"
            )
            places, values = pd.factorize(column)
            constant(places, values, fault, ["Give each subject one value, in every row."])
            warn_of_alike_labels(name, (x for x in values if isinstance(x, str)))
            covariates[column.name] = column.iloc[rows].reset_index(drop=True)
        if self.weight is not None:
            numbers, name = number_column(frame, self.weight), get_column(frame, self.weight).name
            advice: list[Piece] = ["A subject's weight must be the same in all its rows. "]
            advice += ["Weights of single observations are given as ", Option("weight"), "."]
            constant(*pd.factorize(numbers), f"has more than one weight in {quoted(name)}", advice)
            weights = pd.Series(numbers[rows], name=name)
        n, p = len(subjects), len(components)
        axes = Axes.build(n, p, subjects, components, groups, None, clusters, weights)
        table = pd.DataFrame(covariates).set_axis(axes.subjects) if covariates else None
        axes = replace(axes, covariates=table)
        columns = [get_column(frame, name) for name in self.subject]
        if len(columns) > 1:
            axes = replace(axes, subject_names=tuple(column.name for column in columns))
        if self.runs and axes.timeline is None:
            _warn_of_order(columns, codes, subjects)
        return axes.in_runs() if self.runs else axes


def _has_column(frame: Any, name: str) -> bool:
    index = getattr(frame, "index", None)
    levels = getattr(index, "names", None) if isinstance(index, pd.Index) else None
    return name in map(fold, [*column_names(frame), *(levels or [getattr(index, "name", None)])])


def _warn_of_order(columns: "list[pd.Series[Any]]", codes: Array, subjects: pd.Index) -> None:
    """Labels such as the names of months sort into an order that is not that of time."""
    ordered = all(isinstance(column.dtype, pd.CategoricalDtype) for column in columns)
    if not ordered and as_numbers(subjects) is None and (np.diff(pd.unique(codes)) < 0).any():
        warn(
            DataWarning(
                "The subjects' labels were not read as dates, so ",
                Option("cluster", RUNS),
                f" takes them in sorted order: {listed(subjects)}. If that is not their order in "
                "time, label them with numbers, or with dates like 2024-01-31.",
                kind="order_of_runs",
            )
        )


def as_names(names: Any) -> list[Hashable]:
    """None, one column's name, or several, as a list."""
    if names is None:
        return []
    return (
        list(names)
        if pd.api.types.is_list_like(names) and not isinstance(names, tuple)
        else [names]
    )


def column_list(role: str, given: Any) -> list[Hashable]:
    """The distinct columns that an option names."""
    is_data = isinstance(given, pd.DataFrame | Mapping)
    if is_data or not all(map(pd.api.types.is_hashable, names := as_names(given))):
        raise InputError(Option(role), f" must name columns, not be a {type(given).__name__}.")
    return list(dict.fromkeys(names))


def check_single_names(**roles: Any) -> None:
    for role, name in roles.items():
        if not pd.api.types.is_hashable(name):
            raise InputError(
                Option(role), f" must be the name of one column, not a {type(name).__name__}."
            )
