"""The ways to declare a support, and what it means for distributions that are given."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from wasscov._distributions.distribution import Distribution
from wasscov._panel.labels import locate
from wasscov._utils.errors import InputError
from wasscov._utils.messages import Option, quoted
from wasscov._utils.types import Array


def parse_support(support: Any, components: pd.Index) -> Array:
    """Bounds of shape (p, 2) from None, one pair, a pair for each component, or a mapping."""
    pairs: list[Any] = [support] * len(components)
    if isinstance(support, Mapping):
        # A defaultdict has bounds also for the components that it does not name.
        default = getattr(support, "default_factory", None)
        pairs = [default and default()] * len(components)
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


def check_inside(distribution: Distribution, bounds: Array) -> None:
    """Refuse mass outside the bounds, beyond the round-off of a computed grid."""
    (low, high), (lower, upper) = distribution.support, bounds
    slack = 1e-9 * (high - low)
    if low < lower - slack or high > upper + slack:
        raise InputError(
            f"the distribution runs from {low:.10g} to {high:.10g}, which is outside the support "
            f"[{lower:.10g}, {upper:.10g}]."
        )


def close_open_bins(counts: Array, edges: Array, bounds: Array) -> tuple[Array, Array]:
    """Move an infinite outer edge to the support's bound. An empty open bin needs none."""
    if len(edges) != len(counts) + 1 or not np.isinf(edges).any() or not counts.sum() > 0:
        return counts, edges
    edges = edges.astype(float)
    for end, inner, side in ((0, 1, "lower"), (-1, -2, "upper")):
        outward = -1 if end == 0 else 1
        if edges[end] != outward * np.inf:
            continue
        name = f"the open bin {'below' if end == 0 else 'above'} {edges[inner]:.10g}"
        if np.isfinite(bounds[end]) and outward * (bounds[end] - edges[inner]) > 0:
            edges[end] = bounds[end]
        elif not counts[end]:
            counts, edges = np.delete(counts, end), np.delete(edges, end)
        elif np.isfinite(bounds[end]):
            raise InputError(f"{name} has mass, but the support ends at {bounds[end]:.10g}.")
        else:
            raise InputError(
                f"{name} holds {100 * counts[end] / counts.sum():.3g}% of the mass, and its {side} "
                "edge is infinite. Give ",
                Option("support"),
                f" a finite {side} bound that you can defend, and try others: the result depends "
                "on where the bin is closed, often severalfold.",
            )
    return counts, edges
