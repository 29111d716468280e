"""Formulas of a panel's covariates, through formulaic."""

import math
import numbers
import re
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from keyword import iskeyword
from typing import Any

import numpy as np
import pandas as pd

from wasscov._analyses.formula_syntax import (
    KEYWORD_SUFFIX,
    as_typed,
    parse_formula,
    quantities,
    used_names,
)
from wasscov._panel.panel import DensityPanel
from wasscov._utils.errors import InputError
from wasscov._utils.memory import require_memory
from wasscov._utils.messages import Option, listed, quoted
from wasscov._utils.types import Array
from wasscov._utils.validation import unknown

_PLAIN_TYPES = {np.dtype(np.float64), np.dtype(np.int64)}
_FEWER = "Leave out some terms; a covariate of text has a column for each of its labels."


@dataclass(frozen=True, eq=False)
class Model:
    """A formula's ``matrix``, with a constant first, and the ``table`` that it was made from.

    A sum of numeric covariates is its ``summands``. It needs formulaic only if asked for `spec`.
    """

    matrix: Array
    table: pd.DataFrame
    summands: Sequence[str] = ()
    _spec: Any = None

    @cached_property
    def spec(self) -> Any:
        return self._spec or _parsed_model(self.table.copy(), "+".join(self.summands)).spec

    @property
    def column_names(self) -> list[str]:
        if self.summands:
            return ["Intercept", *self.summands]
        return [as_typed(name) for name in self.spec.column_names]

    @property
    def terms(self) -> dict[str, list[int]]:
        """The places of each term's columns."""
        if self.summands:
            return {name: [k] for k, name in enumerate(["1", *self.summands])}
        return {as_typed(term): places for term, places in self.spec.term_indices.items()}


def build_model(panel: DensityPanel, formula: str) -> Model:
    """The columns that ``formula`` makes of the covariates, the groups and the clusters."""
    if not isinstance(formula, str):
        raise InputError(f"A formula must be text, such as 'age + C(site)'; not {formula!r}.")
    table, summands = variables(panel), [name.strip() for name in formula.split("+")]
    if (columns := plain_columns(table, summands)) is None:
        model = _parsed_model(table, formula)
    else:
        model = Model(np.insert(columns, 0, 1, axis=1), table, summands)
    check_rank(model.matrix, model.column_names)
    return model


def plain_columns(table: pd.DataFrame, names: Sequence[str]) -> Array | None:
    """These distinct columns, if all hold finite numbers that need no conversion."""
    types = dict(zip(table.columns, table.dtypes, strict=True))
    are_plain = all(x.isidentifier() and types.get(x) in _PLAIN_TYPES for x in names)
    if not (names and are_plain and len(set(names)) == len(names) and table.columns.is_unique):
        return None
    used = table if list(types) == list(names) else table[list(names)]
    columns = used.to_numpy(float)
    return columns if np.isfinite(columns).all() else None


def _parsed_model(table: pd.DataFrame, formula: str) -> Model:
    from formulaic.errors import FormulaicError

    try:
        parsed = parse_formula(formula)
        if "1" not in map(str, parsed):
            raise InputError(f"The formula {formula!r} leaves out the constant, which is needed.")
        used, numeric = used_names(parsed), quantities(parsed)
        _check_variables(table, used)
        for name in used:
            table[name] = plain_covariate(table[name], name in numeric)
        _check_size(parsed, table)
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
            columns = parsed.get_model_matrix(
                formula_columns(table), na_action="ignore", context={}
            )
        matrix = np.asarray(columns, dtype=float)
    except InputError:
        raise
    except (FormulaicError, SyntaxError, TypeError, ValueError) as error:
        reason = as_typed(error).strip().partition("\n")[0]
        raise InputError(
            f"The formula {formula!r} cannot be used: {reason} The covariates are "
            f"{listed(table.columns, 12)}."
        ) from None
    model = Model(matrix, table, _spec=columns.model_spec)
    names = model.column_names
    if len(bad := np.argwhere(~np.isfinite(matrix))):
        i, k = bad[0]
        raise InputError(f"The term {names[k]} is not finite for subject {quoted(table.index[i])}.")
    for term, places in model.terms.items():
        if not places:
            raise InputError(f"The term {term} is the same for all subjects. Leave it out.")
    return model


def plain_covariate(column: "pd.Series[Any]", quantity: bool) -> "pd.Series[Any]":
    """A column in a type that depends on its values, and not on how they were stored.

    A ``quantity`` is float64, since integers wrap around, and truth values add as "or".
    """
    if isinstance(column.dtype, pd.CategoricalDtype):
        return column.cat.remove_unused_categories()
    if column.hasnans or column.dtype.kind in "mM":
        return column
    if column.dtype.kind == "f":
        return pd.Series(_widened(column.to_numpy()), column.index)
    values = column.astype(object)
    if not all(isinstance(x, numbers.Real | Decimal | np.bool_) for x in values):
        return values.infer_objects()
    if quantity:
        return values.astype(float)
    return values.map(lambda x: x.item() if isinstance(x, np.generic) else _without_decimal(x))


def _widened(floats: Array) -> Array:
    """A float32 holds 0.1 as 0.100000001, which must not count as over 0.1."""
    if floats.itemsize >= 8:
        return floats.astype(float)
    typed = floats.astype(str).astype(float)
    return typed if all(x == float(f"{x:.6g}") for x in typed) else floats.astype(float)


def _without_decimal(number: Any) -> Any:
    if not isinstance(number, Decimal):
        return number
    return int(number) if float(number).is_integer() else float(number)


def formula_columns(table: pd.DataFrame) -> pd.DataFrame:
    """The table as formulaic needs it."""
    copies = {name + KEYWORD_SUFFIX: table[name] for name in filter(iskeyword, table.columns)}
    return table.assign(**copies).reset_index(drop=True)


def check_rank(matrix: Array, names: list[str], besides: str = "") -> None:
    """Refuse a column that those before it determine. The first column is the constant."""
    n, q = matrix.shape
    if n <= q:
        raise InputError(
            f"The formula{besides} makes {q} columns, which fit {n} subjects exactly. {_FEWER}"
        )
    centred = matrix[:, 1:] - matrix[:, 1:].mean(axis=0)
    norms = np.linalg.norm(centred, axis=0)
    varies = norms > 1e-12 * np.linalg.norm(matrix[:, 1:], axis=0)
    r = np.asarray(np.linalg.qr(centred * varies / np.where(varies, norms, 1), mode="r"))
    if (redundant := np.abs(np.diag(r)) < 1e-7).any():
        k = int(redundant.argmax())
        if not varies[k]:
            raise InputError(f"The term {names[k + 1]} is the same for all subjects. Leave it out.")
        uses = np.abs(np.linalg.solve(r[:k, :k], r[:k, k])) > 1e-6
        others = ", ".join(dict.fromkeys(np.array(names[1 : k + 1])[uses]))
        raise InputError(
            f"The term {names[k + 1]} is collinear with {others}, so their effects cannot be told "
            "apart. Leave one out of the formula."
        )


def _check_size(parsed: Any, table: pd.DataFrame) -> None:
    """Count the columns that labels must make, as crossing them can take all memory."""

    def width(factor: str) -> int:
        call = re.fullmatch(r"C\(`?([^,`]+)`?(,.*)?\)", factor)
        column = table.get(call[1] if call else factor)
        if column is None or (not call and pd.api.types.is_numeric_dtype(column)):
            return 1
        return int(column.nunique()) - 1

    n = len(table)
    q = sum(math.prod(width(as_typed(factor.expr)) for factor in term.factors) for term in parsed)
    if n <= q:
        raise InputError(
            f"The formula makes at least {q:,} columns, which fit {n:,} subjects exactly. {_FEWER}"
        )
    require_memory(6.0 * n * q, f"A formula of {q:,} columns for {n:,} subjects", _FEWER)


def variables(panel: DensityPanel) -> pd.DataFrame:
    table = pd.DataFrame(index=panel.subjects) if panel.covariates is None else panel.covariates
    for default, labels in (("group", panel.groups), ("cluster", panel.clusters)):
        if labels is not None and (name := labels.name or default) not in table:
            table[name] = labels.array
    table.columns = pd.Index(list(map(str, table.columns)), dtype=object)
    return table


def _check_variables(table: pd.DataFrame, names: list[str]) -> None:
    for name in sorted(names):
        if name not in table:
            cause = unknown("covariate", name, table.columns)
            if table.columns.empty:
                cause = InputError(f"No covariate {name!r}: the panel has none.")
            raise InputError(
                *cause.pieces, " A panel has those given as ", Option("covariates"), "."
            )
        if table[name].hasnans:
            raise InputError(
                f"The covariate {name!r} is missing for subject(s) "
                f"{listed(table.index[table[name].isna()])}. Fill it in, or leave them out."
            )
        if table[name].dtype.kind in "mM":
            raise InputError(f"The covariate {name!r} holds times. Give it as numbers or labels.")
