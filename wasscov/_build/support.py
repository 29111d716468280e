"""The ways to declare a support."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from wasscov._panel.labels import locate
from wasscov._utils.errors import InputError
from wasscov._utils.messages import quoted
from wasscov._utils.types import Array


def parse_support(support: Any, components: pd.Index) -> Array:
    """Bounds of shape (p, 2) from None, one pair, a pair for each component, or a mapping."""
    pairs: list[Any] = [support] * len(components)
    if isinstance(support, Mapping):
        pairs = [None] * len(components)
        for label, pair in support.items():
            pairs[locate(components, [label], "component")[0]] = pair
    elif pd.api.types.is_list_like(support):
        items = list(support)
        nested = any(pd.api.types.is_list_like(item) for item in items)
        if nested or all(item is None for item in items):
            pairs = items if nested else [None] * len(components)
        if len(pairs) != len(components):
            raise InputError(f"support has {len(pairs)} pairs, for {len(components)} components.")
    return np.array([_bounds(pair, label) for pair, label in zip(pairs, components, strict=True)])


def _bounds(pair: Any, component: Any) -> tuple[float, float]:
    try:
        low, high = (None, None) if pair is None else pair
        lower = -np.inf if low is None else float(low)
        upper = np.inf if high is None else float(high)
    except (TypeError, ValueError):
        lower = upper = np.nan
    if not lower < upper:
        raise InputError(
            f"The support of component {quoted(component)} must be a pair (lower, upper) with "
            f"lower < upper, and None for an open side; got {pair!r}."
        )
    return lower, upper
