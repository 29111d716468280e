"""All that a panel knows of its subjects and components, besides their distributions."""

from collections import Counter
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from wasscov._panel.cycle import Cycle
from wasscov._panel.labels import encode
from wasscov._panel.series import RUNS, Timeline, cut_runs, find_timeline
from wasscov._utils.errors import InputError
from wasscov._utils.messages import Piece, listed, quoted
from wasscov._utils.types import Array, Labels
from wasscov._utils.validation import as_floats


@dataclass(frozen=True, eq=False)
class Axes:
    """The labels of a panel. ``value_name`` says what was measured.

    ``weights`` are the subjects' sampling weights, on any scale. In a finished panel all are
    positive; while it is built, a zero marks a subject that will be left out.
    ``subject_names`` are the columns that make up labels such as (year, month), and ``runs``
    says that the clusters are stretches of time.
    """

    subjects: pd.Index
    components: pd.Index
    groups: pd.CategoricalIndex | None
    covariates: pd.DataFrame | None = None
    clusters: pd.CategoricalIndex | None = None
    cycle: Cycle | None = None
    value_name: Hashable = None
    weights: "pd.Series[float] | None" = None
    subject_names: tuple[Hashable, ...] = ()
    runs: bool = False

    @classmethod
    def build(
        cls,
        n: int,
        p: int,
        subjects: Labels,
        components: Labels,
        groups: Labels,
        covariates: Any = None,
        clusters: Labels = None,
        weights: Any = None,
        *,
        lone: bool = False,
    ) -> Self:
        """``lone`` allows a single subject, as one that is held out or predicted."""
        if n == 0 or p == 0:
            raise InputError(f"The data are empty: {n} subjects and {p} components.")
        rows, columns = _unique(subjects, n, "subjects"), _unique(components, p, "components")
        if n == 1 and not lone:
            raise InputError(
                f"There is a single subject ({quoted(rows[0])}); a covariance needs at least two."
            )
        runs = isinstance(clusters, str) and clusters == RUNS
        axes = cls(
            rows,
            columns,
            _categories(groups, rows, "groups"),
            _covariates(covariates, rows),
            None if runs else _categories(clusters, rows, "clusters"),
            weights=_weights(weights, rows),
            subject_names=tuple(subjects.names) if isinstance(subjects, pd.MultiIndex) else (),
        )
        return axes.in_runs() if runs else axes

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.subjects), len(self.components)

    @property
    def weightless(self) -> Array:
        """A mask of the subjects whose weight is zero."""
        if self.weights is None:
            return np.zeros(len(self.subjects), dtype=bool)
        return np.asarray(self.weights == 0)

    @cached_property
    def timeline(self) -> Timeline | None:
        """When the subjects were, if their labels say so."""
        return find_timeline(self.subjects, self.subject_names or [self.subjects.name])

    @property
    def sequence(self) -> Timeline:
        """The `timeline`, or else the subjects one after another."""
        if self.timeline is not None:
            return self.timeline
        runs = self.clusters if self.runs else None
        return Timeline.in_order(np.zeros(len(self.subjects)) if runs is None else runs.codes)

    def seam_by_labels(self, period: str) -> float | None:
        """Without the times of observations, the `Cycle.seam` of subjects that are such periods."""
        return 0.0 if self.timeline is not None and self.timeline.step == period else None

    def in_runs(self, times: Array | None = None) -> Self:
        """With runs as the clusters, by default those of the `sequence`."""
        groups = None if self.groups is None else np.asarray(self.groups.codes)
        numbers = cut_runs(self.sequence.times if times is None else times, groups) + 1
        return replace(self, clusters=pd.CategoricalIndex(numbers, name=RUNS), runs=True)

    def take(self, rows: Array, columns: Array, *, lone: bool = False) -> Self:
        taken = self.build(
            len(rows),
            len(columns),
            self.subjects[rows],
            self.components[columns],
            None if self.groups is None else self.groups[rows],
            None if self.covariates is None else self.covariates.iloc[rows],
            None if self.clusters is None else self.clusters[rows],
            None if self.weights is None else self.weights.iloc[rows],
            lone=lone,
        )
        cycle = self.cycle and replace(self.cycle, spans=self.cycle.spans[columns])
        taken = replace(
            taken, cycle=cycle, value_name=self.value_name, subject_names=self.subject_names
        )
        return taken.in_runs(self.sequence.times[rows]) if self.runs else taken

    def cell(self, flat: int) -> str:
        """Name the cell with this place in row-major order."""
        i, j = divmod(int(flat), len(self.components))
        return f"subject {quoted(self.subjects[i])}, component {quoted(self.components[j])}"

    def error(self, flat: int, *cause: Piece) -> InputError:
        return InputError(f"In {self.cell(flat)}: ", *cause)


def _categories(labels: Labels, subjects: pd.Index, name: str) -> pd.CategoricalIndex | None:
    if labels is None:
        return None
    codes, distinct = encode(_index(_in_order(labels, subjects, name), len(subjects), name))
    return pd.CategoricalIndex(pd.Categorical.from_codes(codes, distinct), name=distinct.name)


def _weights(given: Any, subjects: pd.Index) -> "pd.Series[float] | None":
    if given is None:
        return None
    given = _in_order(given, subjects, "subject_weights")
    values, name = as_floats(given, "Subjects' weights"), getattr(given, "name", None)
    if values.shape != subjects.shape:
        raise InputError(
            f"subject_weights needs one number for each of the {len(subjects)} subjects, not the "
            f"shape {values.shape}."
        )
    column = "" if name is None else f" in {quoted(name)}"
    faults = {"missing": np.isnan(values), "infinite": np.isinf(values), "negative": values < 0}
    for fault, faulty in faults.items():
        if faulty.any():
            raise InputError(
                f"The weight{column} of subject(s) {listed(subjects[faulty])} is {fault}. A "
                "sampling weight is a positive number, or zero to leave the subject out."
            )
    if np.count_nonzero(values) < min(2, len(values)):
        raise InputError(f"Fewer than two subjects have a weight{column} above zero.")
    return pd.Series(values, subjects, name=name, copy=True)


def _in_order(facts: Any, subjects: pd.Index, name: str) -> Any:
    """One fact for each subject. If they are keyed by subject, they take the subjects' order."""
    if hasattr(facts, "to_pandas") and hasattr(facts, "dims"):
        facts = facts.to_pandas()
    if isinstance(facts, Mapping):
        return pd.Series(facts).reindex(subjects)
    if isinstance(facts, pd.Series) and _is_keyed(facts.index, subjects):
        return facts.reindex(subjects)
    if isinstance(facts, pd.Series) and _names_others(facts.index, subjects):
        counts = Counter(facts.index)
        unmatched = [x for x in subjects if counts[x] != 1]
        raise InputError(f"{name} needs exactly one entry for subject(s) {listed(unmatched)}.")
    return facts


def _names_others(index: pd.Index, subjects: pd.Index) -> bool:
    """Whether, taken in its own order, ``index`` would give one subject's fact to another."""
    if pd.api.types.is_numeric_dtype(index):  # these may be only row numbers
        return False
    known = set(subjects)
    return any(x in known and x != own for x, own in zip(index, subjects, strict=False))


def _is_keyed(index: pd.Index, subjects: pd.Index) -> bool:
    """Whether ``index`` says which subject each row is. Default labels say nothing."""
    defaults = [own.equals(pd.RangeIndex(len(own))) for own in (index, subjects)]
    return not any(defaults) and index.is_unique and bool(subjects.isin(index).all())


def _covariates(covariates: Any, subjects: pd.Index) -> pd.DataFrame | None:
    if covariates is None:
        return None
    if not isinstance(covariates, pd.DataFrame | pd.Series | Mapping):
        raise InputError(
            "covariates must be a data frame with a row for each subject, not "
            f"{type(covariates).__name__}."
        )
    try:
        table = pd.DataFrame(covariates)
    except ValueError as error:
        raise InputError(f"covariates must have a row for each subject ({error}).") from None
    if table.columns.has_duplicates:
        repeated = listed(table.columns[table.columns.duplicated()])
        raise InputError(f"covariates has repeated columns: {repeated}.")
    if _is_keyed(table.index, subjects):
        table = table.loc[table.index[table.index.get_indexer(subjects)]]
    elif not pd.api.types.is_integer_dtype(table.index) and subjects.isin(table.index).any():
        unmatched = [x for x in subjects if np.count_nonzero(table.index == x) != 1]
        raise InputError(f"covariates needs exactly one row for subject(s) {listed(unmatched)}.")
    if len(table) != len(subjects):
        raise InputError(
            f"covariates has {len(table)} rows, but there are {len(subjects)} subjects."
        )
    return table.set_axis(subjects).copy()


def _index(labels: Any, count: int, name: str) -> pd.Index:
    if not pd.api.types.is_list_like(labels, allow_sets=False):
        raise InputError(f"{name} must be a sequence of labels, not {labels!r}.")
    keeps_dtype = isinstance(labels, pd.Series | pd.Index | pd.Categorical | np.ndarray)
    if keeps_dtype and labels.ndim != 1:
        raise InputError(f"{name} must be one-dimensional, not of shape {labels.shape}.")
    items = labels if keeps_dtype else list(labels)
    index: pd.Index = pd.Index(items, tupleize_cols=False, copy=True)
    if len(index) != count:
        raise InputError(f"{name} has {len(index)} labels, but the data need {count}.")
    if index.hasnans:
        raise InputError(f"{name} has a missing label at position {index.isna().argmax()}.")
    return index


def _unique(labels: Labels, count: int, name: str) -> pd.Index:
    if labels is None:
        return pd.Index(np.arange(count))
    index = _index(labels, count, name)
    if index.has_duplicates:
        raise InputError(f"{name} has repeated labels: {listed(index[index.duplicated()])}.")
    if isinstance(index, pd.CategoricalIndex):
        index = index.astype(index.categories.dtype)
    return index
