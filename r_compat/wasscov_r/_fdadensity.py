"""The same densities through fdadensity's functions and through `wasscov.transforms`."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

import wasscov as wc
from wasscov import transforms as tr
from wasscov._distributions.levels import level_edges
from wasscov._utils.types import Array
from wasscov_r._bridge import call

#: The transforms are checked on this many densities; the covariance on all.
_CURVES = 3
_COVARIANCE_LEVELS = 4001

_COVARIANCE = """function(densities, x, t) {
  # The axes of q are level, subject and component.
  q <- apply(densities, 1:2, function(f) fdadensity::dens2quantile(f, x, t))
  centred <- sweep(q, c(1, 3), apply(q, c(1, 3), mean))
  weights <- (c(diff(t), 0) + c(0, diff(t))) / 2
  crossprod(matrix(centred * sqrt(weights), ncol = dim(q)[3])) / dim(q)[2]
}"""


@dataclass(frozen=True, eq=False)
class Inputs:
    """What both sides are given. Curves are rows."""

    densities: Array  # (n, p, points)
    x: Array

    def halved(self) -> "Inputs":
        """The same on every second point, which shows each side's discretisation error."""
        return Inputs(self.densities[..., ::2], self.x[::2])

    def curves(self) -> Array:
        """The densities on which the transforms are checked."""
        cells = self.densities.reshape(-1, len(self.x))
        return tr.normalise(
            cells[np.unique(np.linspace(0, len(cells) - 1, _CURVES).astype(int))], self.x
        )

    def named(self) -> dict[str, Any]:
        """The levels t crowd toward 0 and 1, as even ones miss a steep quantile density."""
        f, t, length = self.curves(), level_edges(len(self.x) - 1), np.ptp(self.x)
        # Quantile densities exist only for positive densities.
        positive = tr.regularise(f, self.x, 0.001 / length)
        q = tr.density_to_quantile_density(positive, self.x, t)
        # fdadensity insists that the trapezoid rule gives q the support's length.
        spanning = q * (length / np.trapezoid(q, t))[:, None]
        unscaled = f * np.arange(2, len(f) + 2)[:, None]
        given = {
            "f": f,
            "positive": positive,
            "q": spanning,
            "lqd": np.log(q),
            "unscaled": unscaled,
        }
        return given | {"x": self.x, "t": t, "alpha": 0.5 / length}


@dataclass(frozen=True)
class Counterpart:
    """``r`` is an R expression in the names of `Inputs.named`, and ``ours`` takes them too.

    ``scale`` says what differences are relative to. ``exact`` means no discretisation.
    """

    r: str
    ours: Callable[[dict[str, Any]], Array]
    scale: str = "peak"
    exact: bool = False


COUNTERPARTS = {
    "dens2quantile": Counterpart(
        "rows(f, fdadensity::dens2quantile, x, t)",
        lambda a: tr.density_to_quantile(a["f"], a["x"], a["t"]),
        "support",
    ),
    "dens2qd": Counterpart(
        "rows(positive, fdadensity::dens2qd, x, t)",
        lambda a: tr.density_to_quantile_density(a["positive"], a["x"], a["t"]),
        "itself",
    ),
    "qd2dens": Counterpart(
        "rows(q, fdadensity::qd2dens, t, x)",
        lambda a: tr.quantile_density_to_density(a["q"], a["x"], a["t"]),
    ),
    "dens2lqd": Counterpart(
        "rows(positive, fdadensity::dens2lqd, x, lqdSup = t)",
        lambda a: tr.density_to_lqd(a["positive"], a["x"], a["t"]),
        "one",
    ),
    "lqd2dens": Counterpart(
        "rows(lqd, fdadensity::lqd2dens, t, x)",
        lambda a: tr.lqd_to_density(a["lqd"], a["x"], a["t"]),
    ),
    "lqd2quantile": Counterpart(
        "rows(lqd, fdadensity::lqd2quantile, t, x[1])",
        lambda a: tr.lqd_to_quantile(a["lqd"], a["t"], a["x"][0]),
        "support",
    ),
    "getWFmean": Counterpart(
        "fdadensity::getWFmean(positive, x, qdSup = t)",
        lambda a: tr.wasserstein_mean(a["positive"], a["x"]),
    ),
    "normaliseDensities": Counterpart(
        "fdadensity::normaliseDensities(unscaled, x)",
        lambda a: tr.normalise(a["unscaled"], a["x"]),
        exact=True,
    ),
    "RegulariseByAlpha": Counterpart(
        "rows(f, fdadensity::RegulariseByAlpha, x = x, alpha = alpha)",
        lambda a: tr.regularise(a["f"], a["x"], a["alpha"]),
        exact=True,
    ),
    "DeregulariseByAlpha": Counterpart(
        "rows(positive, fdadensity::DeregulariseByAlpha, x = x)",
        lambda a: tr.deregularise(a["positive"], a["x"]),
        exact=True,
    ),
}


def our_outputs(inputs: Inputs) -> dict[str, Array]:
    named = inputs.named()
    found = {name: counterpart.ours(named) for name, counterpart in COUNTERPARTS.items()}
    panel = wc.from_densities(tr.normalise(inputs.densities, inputs.x), inputs.x)
    return found | {"covariance": wc.covariance(panel).covariance.to_numpy()}


def r_outputs(inputs: Inputs) -> dict[str, Array]:
    named, found = inputs.named(), {}
    for name, counterpart in COUNTERPARTS.items():
        rows = "rows <- function(curves, fun, ...) t(apply(curves, 1, function(y) fun(y, ...)))"
        found[name] = call(f"function(a) with(a, {{ {rows}; {counterpart.r} }})", named)
    # Levels that crowd toward 0 and 1 follow the quantile functions where they are steep.
    levels = (1 - np.cos(np.linspace(0, np.pi, _COVARIANCE_LEVELS))) / 2
    covariance = call(_COVARIANCE, tr.normalise(inputs.densities, inputs.x), inputs.x, levels)
    return found | {"covariance": covariance}


def difference(name: str, first: Array, second: Array, inputs: Inputs) -> float:
    """The largest difference, relative to the quantity's own scale."""
    from scipy.integrate import cumulative_trapezoid

    if name == "covariance":
        sd = np.sqrt(np.diag(second))
        return float(np.max(np.abs(first - second) / np.maximum(np.outer(sd, sd), 1e-300)))
    if name == "dens2quantile":
        # Compare levels F(Q), as Q itself is a matter of convention wherever a density is zero.
        cdfs = cumulative_trapezoid(inputs.curves(), inputs.x, initial=0)
        ours, theirs = (
            np.array([np.interp(q, inputs.x, cdf) for q, cdf in zip(side, cdfs, strict=True)])
            for side in (first, second)
        )
        return float(np.abs(ours - theirs).max())
    peak = np.abs(second).max(axis=-1, keepdims=True)
    scales = {"peak": peak, "support": np.ptp(inputs.x), "itself": np.abs(second), "one": 1.0}
    return float(np.max(np.abs(first - second) / scales[COUNTERPARTS[name].scale]))


def with_errors(
    side: Callable[[Inputs], dict[str, Array]], inputs: Inputs
) -> dict[str, tuple[Array, float]]:
    """Each output, and how far it moves when the grid is halved.

    For a method of first order or better, that move is at least the error on the full grid.
    """
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "These levels miss")  # the errors below say so too
        fine, coarse, found = side(inputs), side(inputs.halved()), {}
    for name, values in fine.items():
        shared = values if name == "covariance" else values[..., ::2]
        found[name] = values, difference(name, coarse[name], shared, inputs)
    return found
