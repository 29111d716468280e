"""xarray's arrays, read by the names of their dimensions."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from wasscov._utils.errors import DataWarning, InputError, warn
from wasscov._utils.messages import listed, quoted
from wasscov._utils.text import fold

#: The names that tell what an xarray dimension is, in the order of the axes of ``samples``.
_DIMENSIONS = {
    "subject": "subject|participant|patient|person|individual|id",
    "component": "component|channel|region|hub|variable",
    "observation": "observation|obs|reading|event|draw|voxel|value|bin|level|quantile",
}


def _roles(dimensions: Sequence[Any]) -> dict[str, Any]:
    named = {}
    for role, words in _DIMENSIONS.items():
        fitting = [d for d in dimensions if re.fullmatch(f"({words})(s|_?id)?", fold(d))]
        exact = [d for d in fitting if fold(d).startswith(role)]
        if len(exact or fitting) == 1:
            named[role] = (exact or fitting)[0]
    return named


def named_frame(array: Any) -> Any:
    """One subject's xarray with a column for each component; or bare, if its names do not say."""
    named = _roles(array.dims)
    if "component" in named:
        return array.transpose(..., named["component"]).to_pandas()
    if "observation" in named:
        return array.transpose(named["observation"], ...).to_pandas()
    return np.asarray(array)


def as_array(data: Any) -> Any:
    """A dataset's variables are its components."""
    return data.to_dataarray("component") if hasattr(data, "data_vars") else data


def by_dimension(array: Any) -> tuple[Any, Any, Any]:
    array = as_array(array)
    if array.ndim != 3:
        raise InputError(
            "The array needs three dimensions (subject, component, observation), but has "
            f"{listed(array.dims)}."
        )
    named = _roles(array.dims)
    others = (d for d in array.dims if d not in named.values())
    order = [named[role] if role in named else next(others) for role in _DIMENSIONS]
    if len(named) < 2:
        warn(
            DataWarning(
                "The names of the array's dimensions do not say which is which. "
                f"{quoted(order[0])} is taken as the subjects, {quoted(order[1])} as the "
                f"components and {quoted(order[2])} as the observations. To settle it, rename "
                "them 'subject', 'component' and 'observation'."
            )
        )
    indexes = getattr(array, "indexes", {})
    subjects, components = (indexes[d].to_flat_index() if d in indexes else None for d in order[:2])
    return array.transpose(*order).data, subjects, components
