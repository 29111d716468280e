"""Distributions that a model gives, and the rows of covariates that they are asked for."""

import re
import warnings
from collections.abc import Mapping
from copy import deepcopy
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import is_numeric_dtype

from wasscov._analyses.formula import Model, formula_columns, plain_columns, plain_covariate
from wasscov._analyses.formula_syntax import as_typed, quantities, used_names
from wasscov._panel.panel import DensityPanel, present_cells
from wasscov._utils.errors import InputError
from wasscov._utils.messages import listed, quoted
from wasscov._utils.types import Array


def panel_like(
    panel: DensityPanel,
    quantiles: Array,
    subjects: pd.Index,
    covariates: pd.DataFrame | None = None,
) -> DensityPanel:
    """Exact distributions of other ``subjects``, in the components of ``panel``."""
    axes = replace(panel._axes, subjects=subjects, groups=None, covariates=covariates)
    axes = replace(axes, clusters=None, runs=False, weights=None)
    return DensityPanel(quantiles=quantiles, edges=panel.edges, support=panel.support, _axes=axes)


def as_rows(frame: Any) -> pd.DataFrame:
    """A copy of a data frame or a mapping of columns, with a label of its own for each row."""
    if isinstance(frame, Mapping):
        scalars = not any(map(pd.api.types.is_list_like, frame.values()))
        try:
            frame = pd.DataFrame([frame] if scalars else frame)
        except ValueError as error:
            raise InputError(f"The columns do not make a table: {error}.") from None
    if not isinstance(frame, pd.DataFrame) or not len(frame):
        raise InputError(
            "predict needs a pandas data frame, or a mapping of columns, with at least one row."
        )
    if frame.index.has_duplicates or frame.index.to_flat_index().hasnans:
        return frame.reset_index(drop=True)
    return frame.set_axis(frame.index.to_flat_index()).copy()


def columns_for(model: Model, rows: pd.DataFrame) -> Array:
    """The formula's columns but the constant, with the labels, knots and centres of its fit."""
    if (columns := plain_columns(rows, model.summands)) is not None:
        return columns
    table, names = _covariates(model, rows), model.column_names
    matrix = _evaluate(model, table)
    if len(bad := np.argwhere(~np.isfinite(matrix))):
        i, k = bad[0]
        raise InputError(f"The term {names[k]} is not finite in row {quoted(table.index[i])}.")
    # formulaic remembers the centre of center(age), but would take a new one for age - age.mean().
    together = _evaluate(model, pd.concat([_covariates(model, model.table), table]))
    moved = np.abs(together - np.vstack([model.matrix, matrix]))
    if not (same := (moved <= 1e-9 * np.abs(together).max(axis=0)).all(axis=0)).all():
        raise InputError(
            f"The term {names[same.argmin()]} depends on all the rows, so it would mean something "
            "else in these. Write it with center(), scale() or a fixed number, and fit again."
        )
    return matrix[:, 1:]


def extended_fit(
    panel: DensityPanel,
    model: Model,
    fitted: Array,
    subjects: pd.Index,
    columns: Array,
    wanted: Array,
) -> Array:
    """Carry ``fitted`` values, of shape (k, n, p), to other subjects with these ``columns``."""
    centre, scale = model.matrix[:, 1:].mean(axis=0), model.matrix[:, 1:].std(axis=0)
    old, new = (
        np.insert((x - centre) / scale, 0, 1, axis=1) for x in (model.matrix[:, 1:], columns)
    )
    extended = np.empty((len(fitted), *wanted.shape))
    for j, rows in enumerate(present_cells(panel).T):
        inverse = np.linalg.pinv(old[rows], 1e-9)
        beyond = np.linalg.norm(new - new @ (inverse @ old[rows]), axis=1)
        if (unknown := wanted[:, j] & (beyond > 1e-7 * np.linalg.norm(new, axis=1))).any():
            raise InputError(
                f"No subject with covariates like those of {listed(subjects[unknown])} had "
                f"component {quoted(panel.components[j])} in the fit, so their effect is unknown."
            )
        extended[..., j] = fitted[:, rows, j] @ inverse.T @ new.T
    return extended


def _covariates(model: Model, rows: pd.DataFrame) -> pd.DataFrame:
    """Those that the formula uses, each of the kind that it was in the fit."""
    given, states = rows.rename(columns=str), model.spec.encoder_state
    labelled = {as_typed(name) for name, (kind, _) in states.items() if kind.value == "categorical"}
    table, numeric = pd.DataFrame(index=given.index), quantities(model.spec.formula)
    for name in used_names(model.spec.formula):
        if list(given.columns).count(name) != 1:
            raise InputError(
                f"The formula needs one column {name!r}; the frame has {listed(given.columns, 12)}."
            )
        if given[name].hasnans:
            missing = listed(given.index[given[name].isna()])
            raise InputError(f"The covariate {name!r} is missing in row(s) {missing}.")
        # Labels in the fit must not become quantities here, nor quantities labels.
        values = given[name]
        if name in labelled or isinstance(values.dtype, pd.CategoricalDtype):
            values = values.astype(object)
        table[name] = values if name in labelled else plain_covariate(values, name in numeric)
        if is_numeric_dtype(model.table[name]) and not is_numeric_dtype(table[name]):
            raise InputError(
                f"The covariate {name!r} held numbers or truth values in the fit, but here it has "
                f"{listed(values.unique())}."
            )
    return table


def _evaluate(model: Model, table: pd.DataFrame) -> Array:
    from formulaic.errors import DataMismatchWarning, FormulaicError

    # formulaic writes what it sees into the state, even when it then fails.
    spec = model.spec.update(encoder_state=deepcopy(model.spec.encoder_state))
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)
            # formulaic would give a label that it has not seen the first label's effect.
            warnings.simplefilter("error", DataMismatchWarning)
            matrix = spec.get_model_matrix(formula_columns(table), context={})
            return np.asarray(matrix, dtype=float)
    except (FormulaicError, DataMismatchWarning, TypeError, ValueError) as error:
        reason = as_typed(error).strip().partition("\n")[0].partition(" They are being")[0]
        reason = re.sub(r"np\.\w+\((.*?)\)", r"\1", reason)
        raise InputError(f"These rows are not like the panel's covariates. {reason}") from None
