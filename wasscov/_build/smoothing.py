"""Boundary-aware smoothing of a histogram."""

import numpy as np

from wasscov._distributions.distribution import Distribution
from wasscov._utils.errors import InputError
from wasscov._utils.messages import Option

_STEPS = 32  # at least this many lattice steps in a bandwidth
_MOST_STEPS = 2**20


def smooth_histogram(
    histogram: Distribution, ends: tuple[float, float], bandwidth: float
) -> Distribution:
    """Convolve with an Epanechnikov kernel, reflected at the ``ends``.

    Reflection keeps a flat histogram flat, and also keeps the mass of a peak at an end, such as
    infant deaths, which dividing by the kernel's mass inside would lose.
    """
    length = ends[1] - ends[0]
    steps = int(np.ceil(_STEPS * max(length / bandwidth, 16)))
    if steps > _MOST_STEPS:
        raise InputError(
            f"the bandwidth {bandwidth:g} is too small for bins that span {length:g}. "
            "For no smoothing, leave ",
            Option("bandwidth"),
            " out; for life tables, use ",
            Option("bandwidth", 0),
            ".",
        )
    lattice = np.linspace(*ends, steps + 1)
    half_width = bandwidth / length * steps
    reach = min(int(np.ceil(half_width)), steps)
    u = np.clip(np.arange(-reach - 0.5, reach + 1) / half_width, -1, 1)
    kernel = np.diff(u - u**3 / 3)
    mass = np.maximum(np.diff(histogram.cdf(lattice)), 0)
    smoothed = np.convolve(np.pad(mass, reach, mode="symmetric"), kernel, mode="valid")
    return Distribution.from_histogram(smoothed, lattice)
