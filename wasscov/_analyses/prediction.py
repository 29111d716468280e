"""Distributions that a model gives, and the rows of covariates that they are asked for."""

import warnings
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from wasscov._analyses.formula import Model, used_names
from wasscov._panel.panel import DensityPanel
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
    axes = replace(
        panel._axes, subjects=subjects, groups=None, covariates=covariates, clusters=None
    )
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
    from formulaic.errors import DataMismatchWarning, FormulaicError

    table, states = rows.rename(columns=str), model.spec.encoder_state
    labelled = {name for name, (kind, _) in states.items() if kind.value == "categorical"}
    for name in used_names(model.spec.formula):
        if list(table.columns).count(name) != 1:
            raise InputError(
                f"The formula needs one column {name!r}; the frame has {listed(table.columns, 12)}."
            )
        if table[name].hasnans:
            missing = listed(table.index[table[name].isna()])
            raise InputError(f"The covariate {name!r} is missing in row(s) {missing}.")
        # Numbers that were labels in the fit must not become quantities here.
        values = table[name].astype(object)
        table[name] = values if name in labelled else values.infer_objects()
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)
            # formulaic would give a label that it has not seen the first label's effect.
            warnings.simplefilter("error", DataMismatchWarning)
            matrix = np.asarray(model.spec.get_model_matrix(table, context={}), dtype=float)
    except (FormulaicError, DataMismatchWarning, TypeError, ValueError) as error:
        reason = str(error).strip().partition("\n")[0].partition(" They are being")[0]
        raise InputError(f"These rows are not like the panel's covariates. {reason}") from None
    if len(bad := np.argwhere(~np.isfinite(matrix))):
        i, k = bad[0]
        raise InputError(
            f"The term {model.spec.column_names[k]} is not finite in row {quoted(table.index[i])}."
        )
    return matrix[:, 1:]
