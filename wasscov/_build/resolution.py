"""Choosing how many intervals of [0, 1] a panel needs."""

from collections.abc import Callable
from dataclasses import dataclass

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


@dataclass(frozen=True, eq=False)
class Resolved:
    quantiles: Array
    edges: Array


def require_panel_memory(n: int, p: int, resolution: int | None) -> None:
    m = DEFAULT_RESOLUTION if resolution is None else check_count("resolution", resolution, 4)
    require_memory(
        float(n) * p * m,
        f"A panel of {n:,} subjects × {p:,} components",
        "Check that neither the subject nor the component is an id of single rows.",
    )


def resolve(build: Callable[[Array], Array], axes: Axes, resolution: int | None) -> Resolved:
    """Call ``build(edges)``, on finer intervals if need be, until little variance is lost."""
    n, p = axes.shape
    require_panel_memory(n, p, resolution)
    m = resolution or DEFAULT_RESOLUTION
    finest = resolution or min(_FINEST, _LARGEST_REFINED_PANEL // (n * p))
    while True:
        edges = level_edges(m)
        quantiles = build(edges)
        loss = _lost_share(quantiles, edges)
        if loss.max() <= _TOLERATED_LOSS or 2 * m > finest:
            break
        del quantiles
        # What a jump loses is in proportion to the width of its interval.
        wanted = m * loss.max() / _TOLERATED_LOSS
        while m < wanted and 2 * m <= finest:
            m *= 2
    if resolution is None and loss.max() > _REPORTED_LOSS:
        warn(
            EstimationWarning(
                f"With {m} intervals a quantile function, the variance of component "
                f"{quoted(axes.components[int(loss.argmax())])} may be {loss.max():.0%} too low, "
                "because its quantile functions jump. Pass a larger ",
                Option("resolution"),
                ".",
            )
        )
    return Resolved(quantiles, edges)


def _lost_share(quantiles: Array, edges: Array) -> Array:
    """Estimate the share of each component's variance that lies within intervals.

    A jump J, a share u of the way into an interval of width w, hides u(1 − u)J²w. That is w
    times the product of the steps from the interval's mean to its neighbours' means. The
    product is negative where all subjects jump in the same interval, which is as bad.
    """
    widths = np.diff(edges)
    centred = Residuals.centred(quantiles, widths)
    floor = centred.round_off * len(quantiles)

    def sums(part: slice) -> Array:
        x = centred.values(part)
        steps = np.diff(x, axis=2)
        found = np.zeros((2, *x.shape[1:]))
        found[0, :, 1:-1] = np.einsum("ijm,ijm->jm", steps[..., 1:], steps[..., :-1])
        found[1] = np.einsum("ijm,ijm->jm", x, x)
        return found

    hidden, seen = centred.total(sums)
    variance = seen @ widths
    share = np.zeros_like(variance)
    return np.asarray(np.divide(np.abs(hidden) @ widths, variance, share, where=variance > floor))
