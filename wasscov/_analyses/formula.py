"""Formulas of a panel's covariates, through formulaic."""

import ast
import re
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from wasscov._panel.panel import DensityPanel
from wasscov._utils.errors import InputError
from wasscov._utils.messages import Option, listed, quoted
from wasscov._utils.types import Array
from wasscov._utils.validation import unknown

_QUOTED = re.compile(r"""`([^`]*)`|\bQ\(["']([^"']*)["']\)""")


@dataclass(frozen=True, eq=False)
class Model:
    """A formula's ``matrix``, with a constant first, its formulaic ``spec``, and its ``table``."""

    matrix: Array
    spec: Any
    table: pd.DataFrame


def build_model(panel: DensityPanel, formula: str) -> Model:
    """The columns that ``formula`` makes of the covariates, the groups and the clusters."""
    import formulaic
    from formulaic.errors import FormulaicError

    if not isinstance(formula, str):
        raise InputError(f"A formula must be text, such as 'age + C(site)'; not {formula!r}.")
    table = _variables(panel)
    try:
        parsed = formulaic.Formula(formula.strip().removeprefix("~"))
        if not isinstance(parsed, formulaic.SimpleFormula):
            raise InputError(f"The formula {formula!r} must be one list of terms, with no ~ or |.")
        if "1" not in map(str, parsed):
            raise InputError(f"The formula {formula!r} leaves out the constant, which is needed.")
        _check_variables(table, used_names(parsed))
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
            columns = parsed.get_model_matrix(table, na_action="ignore", context={})
        matrix = np.asarray(columns, dtype=float)
    except InputError:
        raise
    except (FormulaicError, SyntaxError, TypeError, ValueError) as error:
        reason = str(error).strip().partition("\n")[0]
        raise InputError(
            f"The formula {formula!r} cannot be used: {reason} The covariates are "
            f"{listed(table.columns, 12)}."
        ) from None
    names = columns.model_spec.column_names
    if len(bad := np.argwhere(~np.isfinite(matrix))):
        i, k = bad[0]
        raise InputError(f"The term {names[k]} is not finite for subject {quoted(table.index[i])}.")
    for term, places in columns.model_spec.term_indices.items():
        if not places:
            raise InputError(f"The term {term} is the same for all subjects. Leave it out.")
    check_rank(matrix, names)
    return Model(matrix, columns.model_spec, table)


def used_names(parsed: Any) -> list[str]:
    """The columns in a formula. formulaic's own list misses those in center(a), and cuts a.b."""
    names = set()
    for factor in (factor for term in parsed for factor in term.factors):
        if factor.eval_method.value == "lookup":
            names.add(factor.expr)
        elif factor.eval_method.value == "python":
            names |= _names_in_code(factor.expr)
    return sorted(names)


def _names_in_code(code: str) -> set[str]:
    from formulaic.transforms import TRANSFORMS

    nodes = list(ast.walk(ast.parse(_QUOTED.sub("(0)", code).strip())))
    if any(isinstance(node, ast.BitXor) for node in nodes):
        raise InputError(f"In {code}, write ** for a power: ^ is Python's exclusive or.")
    calls = [node for node in nodes if isinstance(node, ast.Call)]
    functions, firsts = [call.func for call in calls], [x for call in calls for x in call.args[:1]]
    return {"".join(quotation) for quotation in _QUOTED.findall(code)} | {
        node.id
        for node in nodes
        if isinstance(node, ast.Name)
        and node not in functions
        and node.id not in ("float", "int", "str")
        and (node.id not in TRANSFORMS or node in firsts)
    }


def check_rank(matrix: Array, names: list[str], besides: str = "") -> None:
    """Refuse a column that those before it determine. The first column is the constant."""
    n, q = matrix.shape
    if n <= q:
        raise InputError(
            f"The formula{besides} makes {q} columns, which fit {n} subjects exactly. Leave out "
            "some terms; a covariate of text has a column for each of its labels."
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


def _variables(panel: DensityPanel) -> pd.DataFrame:
    table = pd.DataFrame(index=panel.subjects) if panel.covariates is None else panel.covariates
    for default, labels in (("group", panel.groups), ("cluster", panel.clusters)):
        if labels is not None and (name := labels.name or default) not in table:
            table[name] = labels.array
    for name, column in table.items():
        if isinstance(column.dtype, pd.CategoricalDtype):
            table[name] = column.cat.remove_unused_categories()
        elif not pd.api.types.is_numeric_dtype(column) and column.dtype.kind not in "mM":
            table[name] = column.astype(object).infer_objects()
    return table.rename(columns=str)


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
