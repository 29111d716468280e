"""What all plots share: colours, safe labels, and the layout of one panel a group."""

import textwrap
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize

from wasscov._analyses.cautions import announce, data_cautions, matrix_cautions
from wasscov._analyses.covariance import CovarianceFit, covariance
from wasscov._analyses.kernel import CovarianceKernel
from wasscov._analyses.moments import group_moments, moments_of
from wasscov._moments.targets import TargetName, get_target
from wasscov._panel.panel import DensityPanel
from wasscov._utils.errors import InputError
from wasscov._utils.messages import spelled

Single: TypeAlias = DensityPanel | CovarianceFit | CovarianceKernel
#: One result, a panel with groups, or results by label.
Data: TypeAlias = Single | Mapping[Any, Single]
Target: TypeAlias = TargetName

#: Okabe and Ito's colours, which readers with any common colour blindness can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
_DASHES = ("-", "--", ":", "-.")
DIVERGING = "RdBu_r"
SEQUENTIAL = "viridis"


def text(label: Any, most: int = 30) -> str:
    """A label as plain text: never mathtext, and shortened in the middle if it is long."""
    words = " ".join(spelled(label).split())
    words = "".join(c if c.isprintable() else "?" for c in words)
    if len(words) > most:
        words = words[: most // 2] + "…" + words[len(words) - (most - 1) // 2 :]
    # A legend skips labels that start with an underscore.
    return (" " if words.startswith("_") else "") + words.replace("$", r"\$")


def title(ax: Axes, label: Any, width: int = 34) -> None:
    if label is not None:
        ax.set_title(textwrap.fill(text(label, 2 * width - 8), width), fontsize="medium")


def line_style(k: int) -> dict[str, Any]:
    return {"color": COLOURS[k % len(COLOURS)], "linestyle": _DASHES[k % len(_DASHES)]}


def by_label(data: Any) -> dict[Any, Any]:
    """The things to draw by group; the one label is None if there are no groups."""
    if isinstance(data, DensityPanel):
        groups = {None: moments_of(data)} if data.groups is None else group_moments(data)
        cautions = [c for label, own in groups.items() for c in matrix_cautions(data, own, label)]
        announce(data, [*data_cautions(data, groups), *cautions], again=False)
        return {label: CovarianceFit(data, _given=own) for label, own in groups.items()}
    if isinstance(data, Mapping):
        if not data:
            raise InputError("There is nothing to plot: the mapping is empty.")
        return dict(data)
    return {None: data}


def as_fit(item: Any) -> CovarianceFit:
    if isinstance(item, CovarianceKernel):
        return item.fit
    return item if isinstance(item, CovarianceFit) else covariance(item)


def fits(data: Data) -> dict[Any, CovarianceFit]:
    return {label: as_fit(item) for label, item in by_label(data).items()}


def matrices(data: Any, target: str) -> dict[Any, pd.DataFrame]:
    get_target(target)
    return {
        label: item if isinstance(item, pd.DataFrame) else getattr(as_fit(item), target)
        for label, item in by_label(data).items()
    }


def panels(
    ax: Any, count: int, size: tuple[float, float], columns: int = 3, **subplot: Any
) -> list[Axes]:
    """The user's axes, or ``count`` new ones of ``size`` inches each."""
    if ax is not None:
        given = list(np.ravel(ax))
        if len(given) != count:
            raise InputError(f"This plot needs {count} axes, but ax has {len(given)}.")
        return given
    rows = -(-count // columns)
    columns = -(-count // rows)
    figure = plt.figure(figsize=(size[0] * columns + 0.9, size[1] * rows), layout="constrained")
    return [figure.add_subplot(rows, columns, k + 1, **subplot) for k in range(count)]


def returned(axes: Sequence[Axes]) -> Any:
    """One Axes, or an array of several, as ``plt.subplots`` would give."""
    return axes[0] if len(axes) == 1 else np.array(axes, dtype=object)


def centred_scale(values: Sequence[Any], target: str) -> Normalize:
    """One scale for all groups, symmetric about zero."""
    largest = max(np.nan_to_num(np.abs(np.asarray(v, dtype=float))).max() for v in values)
    limit = max(largest, 1.0) if get_target(target).unitless else largest or 1.0
    return Normalize(-limit, limit)


def colour_bar(
    axes: Sequence[Axes], scale: Normalize, cmap: str, label: str, **options: Any
) -> None:
    mappable = ScalarMappable(scale, cmap)
    axes[0].figure.colorbar(mappable, ax=list(axes), label=label, shrink=0.8, **options)


def side_legend(ax: Axes, handles: Sequence[Artist], labels: Sequence[str], **options: Any) -> None:
    ax.legend(
        handles,
        labels,
        loc="center left",
        bbox_to_anchor=(1.02, 0.5),
        frameon=False,
        fontsize="small",
        **options,
    )


def open_frame(ax: Axes) -> None:
    ax.spines[["top", "right"]].set_visible(False)
