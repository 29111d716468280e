"""What is known of each subject: the covariates that the flags name, and ``--groups-from``."""

from argparse import Namespace
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

import pandas as pd

from wasscov._analyses.formula_syntax import parse_formula, used_names
from wasscov._build.columns import get_column
from wasscov._cli.input_flags import named_columns
from wasscov._io.request import Request
from wasscov._io.source import as_path
from wasscov._io.table import read_numbered
from wasscov._utils.errors import InputError
from wasscov._utils.messages import Option, listed, quoted
from wasscov._utils.text import fold


def covariate_names(options: Namespace) -> list[str]:
    """Those that were listed, and those that a formula uses besides the group and the cluster."""
    formulas = [getattr(options, flag, None) for flag in ("adjust", "regress")]
    used = [name for formula in formulas if formula for name in _variables(formula)]
    whole = ["group", "covariates", *["cluster"] * isinstance(options.cluster, str)]
    known = set(map(fold, named_columns(options, whole)))
    extra = [name for name in dict.fromkeys(used) if fold(name) not in known]
    return [*named_columns(options, ["covariates"]), *extra]


def _variables(formula: str) -> list[str]:
    """No names for a faulty formula: the analysis says what is wrong with it."""
    from formulaic.errors import FormulaicError

    try:
        parsed = parse_formula(formula)
    except (FormulaicError, SyntaxError, InputError):
        return []
    try:
        return used_names(parsed)
    except SyntaxError:
        return []


def _read(path: Path, request: Request, options: Namespace) -> pd.DataFrame:
    """The reading flags describe the data, and settle this file only where it is ambiguous."""
    try:
        return read_numbered(path, request)
    except InputError as error:
        for name in {"decimal", "encoding"} & {option.name for option in error.options}:
            if getattr(request, name) is None and (given := getattr(options, name)):
                return _read(path, replace(request, **{name: given}), options)
        raise


def as_text(column: "pd.Series[Any]") -> "pd.Series[str]":
    """Labels as a person would type them, whatever type a binary file gave them."""
    codes, labels = pd.factorize(column)
    texts = pd.Series(labels).astype(str)
    texts = texts.str.removesuffix(".0") if column.dtype.kind == "f" else texts
    return pd.Series(texts.array.take(codes, allow_fill=True), column.index, name=column.name)


@dataclass(frozen=True, eq=False)
class SubjectTable:
    """The ``facts`` of a file, indexed by those of the subject's columns that it has, as text.

    The ``required`` facts are labels, which no subject may lack.
    """

    path: Path
    facts: pd.DataFrame
    required: dict[str, str]

    @classmethod
    def read(cls, options: Namespace) -> Self:
        path, subject = options.groups_from, named_columns(options, ["subject"])
        roles = {x: role for role in ("group", "cluster") for x in named_columns(options, [role])}
        weight = named_columns(options, ["subject_weight"])
        wanted = list(dict.fromkeys([*roles, *weight, *covariate_names(options)]))
        if not wanted:
            raise InputError(
                Option("groups_from"), " needs ", Option("group"), ", ", Option("cluster"), ", ",
                Option("subject_weight"), " or ", Option("covariates"),
                ", the names of its columns to use.",
            )  # fmt: skip
        as_typed = [x for x in options.labels or () if x in wanted]
        request = Request(
            columns=wanted,
            labels=[*subject, *roles, *as_typed],
            numbers=weight,
            may_lack=[*wanted, *subject] if len(subject) > 1 else set(wanted) - set(subject),
            na_values=options.na_values,
            table=options.groups_table,
            table_option="groups_table",
        )
        table = _read(as_path(path), request, options)
        present = set(map(fold, table.columns))
        keys = [name for name in subject if fold(name) in present]
        supplied = [name for name in wanted if fold(name) in present and name not in keys]
        for found, names in ((keys, subject), (supplied, wanted)):
            if not found:
                raise InputError(f"{path} has no column {' or '.join(map(quoted, names))}.")
        columns = {name: as_text(get_column(table, name)) for name in keys}
        rows = pd.DataFrame(columns | {name: get_column(table, name) for name in supplied})
        rows = rows.dropna(subset=keys).drop_duplicates()
        if (twice := rows.duplicated(keys)).any():
            who = listed(rows.loc[twice, keys].iloc[0])
            raise InputError(f"In {path}, the subject {who} has several rows, which disagree.")
        required = {name: role for name, role in roles.items() if name in supplied}
        facts = rows[supplied].astype(dict.fromkeys(required, object))
        return cls(path, facts.set_axis(pd.MultiIndex.from_frame(rows[keys])), required)

    def add_to(self, frame: pd.DataFrame) -> pd.DataFrame:
        keys = [as_text(get_column(frame, name)) for name in self.facts.index.names]
        subjects = pd.MultiIndex.from_arrays(keys)
        places = self.facts.index.get_indexer(subjects)
        empty = self.facts.isna()
        gaps = [(role, empty[name].to_numpy()[places]) for name, role in self.required.items()]
        for what, gap in gaps or [("row", places < 0)]:
            if (lacking := gap | (places < 0)).any():
                who = listed(x[0] if len(x) == 1 else x for x in subjects[lacking].unique())
                raise InputError(f"{self.path} gives no {what} for the subject(s) {who}.")
        return frame.assign(**{str(x): own.array.take(places) for x, own in self.facts.items()})
