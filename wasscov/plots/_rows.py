"""The layout with a row for each of some results, and a column for each component."""

from collections.abc import Sequence
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from wasscov._panel.labels import locate
from wasscov._panel.panel import DensityPanel
from wasscov._utils.errors import InputError
from wasscov._utils.types import Array
from wasscov.plots import _style as style

_COLUMNS, _MOST_AXES = 6, 240


def check_result(result: Any, kind: type, maker: str) -> None:
    if not isinstance(result, kind):
        raise InputError(f"This plot needs the result of {maker}, not a {type(result).__name__}.")


def chosen(labels: pd.Index, components: Any) -> pd.Index:
    """The components to draw, in the panel's order; by default all."""
    if components is None:
        return labels
    places = sorted(set(places_of(labels, components)))
    if not places:
        raise InputError("There is nothing to plot: components is empty.")
    return labels[places]


def places_of(labels: pd.Index, components: Any) -> Array:
    """Where one component is, or each of several."""
    single = not pd.api.types.is_list_like(components) or (
        isinstance(components, tuple) and components in labels
    )
    return np.asarray(locate(labels, [components] if single else components, "component"))


def with_value_name(words: str, panel: DensityPanel) -> str:
    name = style.value_name([panel])
    return words if name is None else f"{words}\n({style.text(name, 22)})"


def grid(ax: Any, rows: Sequence[str], components: pd.Index, xlabel: str) -> list[list[Axes]]:
    """Labelled axes by row and component. Many components wrap, and each row starts a line."""
    p, count = len(components), len(rows) * len(components)
    lines = -(-p // _COLUMNS)
    columns = -(-p // lines)
    if ax is not None or p == 1:
        axes = style.panels(ax, count, (3.0, 2.4), 4)
    elif count > _MOST_AXES:
        raise InputError(f"This plot would have {count:,} panels. Select fewer components or rows.")
    else:
        size = (2.3 * columns + 0.4, 1.95 * lines * len(rows) + 0.5)
        figure = plt.figure(figsize=size, layout="constrained")
        cells = figure.add_gridspec(lines * len(rows), columns)
        places = [k * lines * columns + j for k in range(len(rows)) for j in range(p)]
        axes = [figure.add_subplot(cells[place]) for place in places]
    for place, axis in enumerate(axes):
        k, j = divmod(place, p)
        style.title(axis, components[j], 24)
        style.open_frame(axis)
        axis.tick_params(labelsize="small")
        if j % columns == 0 or ax is not None:
            axis.set_ylabel(rows[k], fontsize="small")
        if (k == len(rows) - 1 and j >= p - columns) or p == 1 or ax is not None:
            axis.set_xlabel(xlabel, fontsize="small")
    return [axes[k * p :][:p] for k in range(len(rows))]
