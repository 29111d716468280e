"""Choosing how many intervals of [0, 1] a panel needs."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from wasscov._distributions.levels import DEFAULT_RESOLUTION, level_edges
from wasscov._moments.residuals import Residuals
from wasscov._panel.axes import Axes
from wasscov._utils.errors import EstimationWarning, warn
from wasscov._utils.memory import require_memory
from wasscov._utils.messages import Option, quoted
from wasscov._utils.types import Array
from wasscov._utils.validation import check_count

_TOLERATED_LOSS = 0.007
_REPORTED_LOSS = 0.01
_FINEST = 8192
_LARGEST_REFINED_PANEL = 2**28  # numbers: 2 GiB


def require_panel_memory(n: int, p: int, resolution: int | None) -> None:
    m = DEFAULT_RESOLUTION if resolution is None else check_count("resolution", resolution, 4)
    require_memory(
        float(n) * p * m,
        f"A panel of {n:,} subjects × {p:,} components",
        "Check that neither the subject nor the component is an id of single rows.",
    )


@dataclass(frozen=True, eq=False)
class Resolution:
    """The number of intervals: the one that was ``asked`` for, or else the one ``reached``."""

    axes: Axes
    asked: int | None
    reached: int = DEFAULT_RESOLUTION

    def __post_init__(self) -> None:
        require_panel_memory(*self.axes.shape, self.asked)

    @property
    def edges(self) -> Array:
        return level_edges(int(self.asked or self.reached))

    def refined(self, quantiles: Array) -> Self | None:
        """A finer resolution, if these quantile functions lose much variance and there is room."""
        if self.asked is not None:
            return None
        loss, m = _lost_share(quantiles, self.edges), self.reached
        finest = min(_FINEST, _LARGEST_REFINED_PANEL // quantiles[..., 0].size)
        # What a jump loses is in proportion to the width of its interval.
        while m < self.reached * loss.max() / _TOLERATED_LOSS and 2 * m <= finest:
            m *= 2
        if m > self.reached:
            return replace(self, reached=m)
        if loss.max() > _REPORTED_LOSS:
            warn(
                EstimationWarning(
                    f"With {m} intervals a quantile function, the variance of component "
                    f"{quoted(self.axes.components[int(loss.argmax())])} may be {loss.max():.0%} "
                    "too low, because its quantile functions jump. Pass a larger ",
                    Option("resolution"),
                    ".",
                )
            )
        return None


def _lost_share(quantiles: Array, edges: Array) -> Array:
    """Estimate the share of each component's variance that lies within intervals.

    A jump J, a share u of the way into an interval of width w, hides u(1 − u)J²w. That is w
    times the product of the steps from the interval's mean to its neighbours' means. The
    product is negative where all subjects jump in the same interval, which is as bad.
    """
    widths = np.diff(edges)
    centred = Residuals.centred(quantiles, widths)
    floor = centred.round_off * len(quantiles)

    def sums(batch: slice) -> Array:
        x = centred.values(batch)
        steps = np.diff(x, axis=2)
        found = np.zeros((2, *x.shape[1:]))
        found[0, :, 1:-1] = np.einsum("ijm,ijm->jm", steps[..., 1:], steps[..., :-1])
        found[1] = np.einsum("ijm,ijm->jm", x, x)
        return found

    hidden, seen = centred.total(sums)
    variance = seen @ widths
    share = np.zeros_like(variance)
    return np.asarray(np.divide(np.abs(hidden) @ widths, variance, share, where=variance > floor))
