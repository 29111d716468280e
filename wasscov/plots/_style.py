"""What all plots share: colours, safe labels, and the layout of one panel a group."""

import textwrap
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from typing import Any, TypeAlias

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.lines import Line2D
from matplotlib.patheffects import AbstractPathEffect, Normal, Stroke

from wasscov._analyses.checks.data import announce, data_cautions, matrix_cautions
from wasscov._analyses.covariance.fit import CovarianceFit
from wasscov._analyses.covariance.kernel import CovarianceKernel
from wasscov._analyses.moments import group_moments, moments_of
from wasscov._moments.covariance import Moments
from wasscov._moments.targets import TargetName, get_target
from wasscov._panel.panel import DensityPanel
from wasscov._utils.errors import InputError, WasscovWarning
from wasscov._utils.messages import spelled
from wasscov._utils.types import Array

Single: TypeAlias = DensityPanel | CovarianceFit | CovarianceKernel
#: One result, a panel with groups, or results by label.
Data: TypeAlias = Single | Mapping[Any, Single]
Target: TypeAlias = TargetName

#: Okabe and Ito's colours, which readers with any common colour blindness can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
_DASHES = ("-", "--", ":", "-.")
DIVERGING = "RdBu_r"
SEQUENTIAL = "viridis"
_MOST_IN_KEY = 14


def text(label: Any, most: int = 30) -> str:
    """A label as plain text: never mathtext, and shortened in the middle if it is long."""
    words = " ".join(spelled(label).split())
    words = "".join(c if c.isprintable() else "?" for c in words)
    if len(words) > most:
        words = words[: most // 2] + "…" + words[len(words) - (most - 1) // 2 :]
    # A legend skips labels that start with an underscore.
    return (" " if words.startswith("_") else "") + words.replace("$", r"\$")


def number(value: float) -> str:
    """Three significant digits, with an exponent only for the very large and the very small."""
    rounded = float(f"{value:.3g}")
    words = f"{rounded:,.0f}" if 1e3 <= abs(rounded) < 1e6 else f"{rounded:.3g}"
    return words.replace("-", "−")


def value_name(sources: Iterable[CovarianceFit | DensityPanel]) -> Hashable:
    """The name of the column that was measured, if all have the same."""
    panels = (own if isinstance(own, DensityPanel) else own.panel for own in sources)
    name, *others = {panel._axes.value_name for panel in panels}
    return None if others else name


def value_label(sources: Iterable[CovarianceFit | DensityPanel], otherwise: Any = None) -> str:
    """What to write on an axis of the data's values."""
    names = [value_name(sources), otherwise if isinstance(otherwise, str) else None, "Value"]
    return text(next(name for name in names if name is not None))


def adjustment(*formulas: str | None) -> list[str]:
    """A note of what the fits were adjusted for, if all were alike."""
    formula, *others = set(formulas)
    return [] if others or formula is None else [f"Adjusted for {text(formula, 40)}"]


def note(ax: Any, *lines: str) -> None:
    """Small print under a plot, for what its reader must know."""
    if lines:
        below: dict[str, Any] = {"xycoords": ("axes fraction", ax.xaxis.label)}
        if ax.name == "3d":
            below = {"xycoords": "axes fraction"}
        ax.annotate(
            "\n".join(lines),
            (0, 0),
            (0, -4),
            textcoords="offset points",
            va="top",
            color="0.25",
            fontsize=8,
            annotation_clip=False,
            **below,
        )


def halo(width: float) -> list[AbstractPathEffect]:
    """A white edge, which sets a line or a word off from what is behind it."""
    return [Stroke(linewidth=width, foreground="white"), Normal()]


def evenly(length: int, count: int) -> Array:
    """At most ``count`` places among ``length``, from the first to the last."""
    return np.linspace(0, length - 1, min(count, length)).round().astype(int)


def title(ax: Axes, label: Any, width: int = 34) -> None:
    if label is not None:
        ax.set_title(textwrap.fill(text(label, 2 * width - 8), width), fontsize="medium")


def line_style(k: int) -> dict[str, Any]:
    return {"color": COLOURS[k % len(COLOURS)], "linestyle": _DASHES[k % len(_DASHES)]}


def line_styles(labels: Sequence[Any], ordered: bool = False) -> dict[Any, dict[str, Any]]:
    """A look for each label. Many lines get colours that run in their order."""
    if len(labels) <= (len(COLOURS) if ordered else _MOST_IN_KEY):
        return {label: line_style(k) for k, label in enumerate(labels)}
    colours = colormaps[SEQUENTIAL](np.linspace(0, 0.92, len(labels)))
    return {label: {"color": tuple(own)} for label, own in zip(labels, colours, strict=True)}


def line_key(axes: Sequence[Axes], looks: Mapping[Any, Any], heading: str | None = None) -> None:
    """A key beside the first row of plots. Of many lines, it shows some along the way."""
    labels = list(looks)
    if len(labels) > _MOST_IN_KEY:
        labels = [labels[k] for k in evenly(len(labels), 9)]
        heading = f"{len(labels)} of {len(looks):,} lines"
    last = max(axes, key=lambda ax: tuple(np.round(ax.get_position(original=True).max, 6)))
    lines = [Line2D([], [], **looks[label]) for label in labels]
    side_legend(last, lines, [*map(text, labels)], title=heading, title_fontsize="small")


def by_label(data: Any) -> dict[Any, Any]:
    """The things to draw by group; the one label is None if there are no groups."""
    if isinstance(data, DensityPanel):
        groups = {None: moments_of(data)} if data.groups is None else group_moments(data)
        announce(data, _cautions(data, groups), again=False)
        return {label: CovarianceFit(data, _given=own) for label, own in groups.items()}
    if isinstance(data, Mapping):
        if not data:
            raise InputError("There is nothing to plot: the mapping is empty.")
        return dict(data)
    return {None: data}


def as_fit(item: Any) -> CovarianceFit:
    if isinstance(item, CovarianceKernel):
        return item.fit
    if isinstance(item, CovarianceFit):
        return item
    if not isinstance(item, DensityPanel):
        raise InputError(f"Expected a DensityPanel, a fit or a kernel, not {type(item).__name__}.")
    fit = CovarianceFit(item)
    announce(item, _cautions(item, {None: fit._moments}), again=False)
    return fit


def fits(data: Data) -> dict[Any, CovarianceFit]:
    return {label: as_fit(item) for label, item in by_label(data).items()}


def matrices(data: Any, target: str) -> dict[Any, pd.DataFrame]:
    get_target(target)
    return {
        label: item if isinstance(item, pd.DataFrame) else getattr(as_fit(item), target)
        for label, item in by_label(data).items()
    }


def _cautions(panel: DensityPanel, groups: Mapping[Any, Moments]) -> Iterator[WasscovWarning]:
    yield from data_cautions(panel, groups)
    for label, moments in groups.items():
        yield from matrix_cautions(panel, moments, label)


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


def share_heights(axes: Sequence[Axes]) -> None:
    limits = np.array([axis.get_ylim() for axis in axes])
    for axis in axes:
        axis.set_ylim(limits.min(), limits.max())


def open_frame(ax: Axes) -> None:
    ax.spines[["top", "right"]].set_visible(False)
