"""A panel's labels and covariates as JSON."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from wasscov._panel.axes import Axes
from wasscov._panel.cycle import PERIODS, Cycle
from wasscov._panel.label_codec import decode_index, encode_index
from wasscov._utils.errors import InputError


def encode_axes(axes: Axes) -> dict[str, Any]:
    covariates, cycle = axes.covariates, axes.cycle
    return {
        "subjects": encode_index(axes.subjects),
        "components": encode_index(axes.components),
        "groups": None if axes.groups is None else _encode_column(axes.groups),
        "clusters": None if axes.clusters is None else _encode_column(axes.clusters),
        "covariates": None
        if covariates is None
        else [_encode_column(x) for _, x in covariates.items()],
        "cycle": cycle and vars(cycle) | {"spans": cycle.spans.tolist()},
        "value_name": None if axes.value_name is None else str(axes.value_name),
        "subject_names": [None if name is None else str(name) for name in axes.subject_names],
        "runs": axes.runs,
        "subject_weights": None if axes.weights is None else _encode_column(axes.weights),
    }


def decode_axes(stored: dict[str, Any]) -> Axes:
    subjects, components = decode_index(stored["subjects"]), decode_index(stored["components"])
    groups, clusters = (
        None if stored[k] is None else pd.Index(_decode_column(stored[k]), tupleize_cols=False)
        for k in ("groups", "clusters")
    )
    covariates = None
    if stored["covariates"] is not None:
        columns = {own.name: own for own in map(_decode_column, stored["covariates"])}
        covariates = pd.DataFrame(columns, pd.RangeIndex(len(subjects)))
    n, p = len(subjects), len(components)
    if (weights := stored["subject_weights"]) is not None:
        weights = _decode_column(weights)
    try:
        axes = Axes.build(
            n, p, subjects, components, groups, covariates, clusters, weights, lone=True
        )
    except InputError as error:
        raise ValueError(error) from error  # it is the file that is at fault
    if axes.weightless.any():
        raise ValueError("invalid subject_weights")
    if (cycle := stored["cycle"]) is not None:
        # Version 2 did not record the seam.
        seam = cycle["seam"] if "seam" in cycle else axes.seam_by_labels(cycle["period"])
        cycle = Cycle(cycle["period"], np.array(cycle["spans"], dtype=float), seam)
        if (
            cycle.period not in PERIODS
            or cycle.spans.shape != (p, 2)
            or not np.isfinite(cycle.spans).all()
            or not (seam is None or 0 <= seam < PERIODS[cycle.period][1])
        ):
            raise ValueError("invalid cycle")
    if stored["runs"] and clusters is None:
        raise ValueError("invalid runs")
    return replace(
        axes,
        cycle=cycle,
        value_name=stored["value_name"],
        subject_names=tuple(stored["subject_names"]),
        runs=stored["runs"],
    )


def _encode_column(column: "pd.Series[Any] | pd.Index") -> dict[str, Any]:
    """The distinct values, and each subject's place among them; −1 for a missing one."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        categorical = pd.Categorical(column)
        codes, labels = categorical.codes, categorical.categories
        kind = "ordered" if categorical.ordered else "categories"
    else:
        (codes, labels), kind = pd.factorize(pd.Series(column)), "values"
    return encode_index(pd.Index(labels).rename(column.name)) | {
        "codes": codes.tolist(),
        "kind": kind,
    }


def _decode_column(stored: dict[str, Any]) -> "pd.Series[Any]":
    labels, kind = decode_index(stored), stored.get("kind", "categories")
    if kind == "values":
        return pd.Series(labels).reindex(stored["codes"]).reset_index(drop=True)
    categorical = pd.Categorical.from_codes(stored["codes"], labels.rename(None), kind == "ordered")
    return pd.Series(categorical, name=labels.name)
