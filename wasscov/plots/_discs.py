"""A matrix as circles: black if positive, white if negative."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.collections import EllipseCollection

from wasscov._utils.types import Array
from wasscov.plots import _style as style

_FULL = 0.9
#: The weakest of a set of high correlations gets this share of the full diameter.
_WEAKEST = 0.4


@dataclass(frozen=True)
class DiscScale:
    """A diameter is (|entry| / limit) ** power. ``keys`` are the entries shown in the key."""

    limit: float
    power: float
    keys: tuple[float, ...]

    @classmethod
    def of(cls, matrices: Sequence[Array], limit: float, unitless: bool) -> Self:
        entries = np.concatenate([matrix[np.isfinite(matrix)] for matrix in matrices])
        weakest = min(np.abs(entries).min(initial=limit) / limit, 0.999)
        if unitless and weakest > _WEAKEST:
            steps = ticker.MaxNLocator(4, steps=[1, 2, 5, 10]).tick_values(weakest * limit, limit)
            keys = [x for x in steps[::-1] if x <= limit * (1 + 1e-9)]
            power = np.log(_WEAKEST) / np.log(weakest)
        elif unitless:
            keys, power = [1, 0.75, 0.5, 0.25], 1
        else:
            steps = ticker.MaxNLocator(4).tick_values(0, limit)
            top = max(x for x in steps if x <= limit * (1 + 1e-9))
            keys, power = [top, top / 2, top / 10], 0.5
        negative = [-keys[len(keys) // 2]] if (entries < 0).any() else []
        return cls(limit, float(power), (*keys, *negative))

    def diameters(self, entries: Array) -> Array:
        return np.asarray(_FULL * (np.abs(entries) / self.limit) ** self.power)


def draw_discs(ax: Axes, matrix: Array, scale: DiscScale) -> None:
    rows, columns = np.nonzero(np.isfinite(matrix))
    _add_discs(ax, columns, rows, matrix[rows, columns], scale)
    ax.set(xlim=(-0.5, matrix.shape[1] - 0.5), ylim=(len(matrix) - 0.5, -0.5), aspect="equal")
    ax.set_facecolor("0.8")


def draw_key(ax: Axes, scale: DiscScale, p: int, label: str) -> None:
    """Circles beside a matrix of ``p`` columns, in its own units so that the sizes match."""
    values = np.array(scale.keys)[style.evenly(len(scale.keys), p)]
    gap = max(1, p / 14)
    y = (p - 1) / 2 + gap * (np.arange(len(values)) - (len(values) - 1) / 2)
    x = p - 0.5 + 0.7 * gap
    _add_discs(ax, np.full(len(values), x), y, values, scale).set(clip_on=False, in_layout=False)
    for height, value in zip(y, values, strict=True):
        words = f"{value:.4g}".replace("-", "−")
        ax.text(x + 0.6 * gap, height, words, va="center", fontsize="small")
    heading = label.replace(" of ", "\nof ", 1).replace("Partial ", "Partial\n")
    ax.text(x - 0.5 * gap, y[0] - 0.5 * gap, heading, va="bottom", fontsize="small")


def _add_discs(ax: Axes, x: Any, y: Any, entries: Array, scale: DiscScale) -> EllipseCollection:
    diameters = scale.diameters(entries)
    discs = EllipseCollection(
        diameters,
        diameters,
        0,
        units="xy",
        offsets=np.column_stack([x, y]),
        offset_transform=ax.transData,
        facecolors=np.where(entries > 0, "black", "white").tolist(),
        edgecolors="black",
        linewidths=0.4,
    )
    ax.add_collection(discs, autolim=False)
    return discs
