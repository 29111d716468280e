"""The axes on which distributions are drawn, as densities or as quantile curves."""

import numpy as np
from matplotlib.axes import Axes

from wasscov.plots import _style as style

#: Levels at which quantile curves are drawn. Beyond them a curve is steep, and mostly noise.
LEVELS = np.linspace(0.002, 0.998, 499)


def label_curves(ax: Axes, kind: str, value: str, height: str = "Density") -> None:
    """Name the axes of densities or of quantile curves; ``value`` is what was measured."""
    if kind == "density":
        ax.set(xlabel=value, ylabel=height)
        ax.set_ylim(bottom=0)
        ax.margins(x=0)
    else:
        ax.set(xlabel="Quantile level", ylabel=value, xlim=(-0.02, 1.02))
        ax.set_xticks([0, 0.25, 0.5, 0.75, 1], ["0", "0.25", "0.5", "0.75", "1"])
    style.open_frame(ax)
