"""The directions along which noise is measured, so that it can be found along any curve later."""

import math

import numpy as np

from wasscov._distributions.levels import midpoints
from wasscov._utils.types import Array

_FEWEST, _MOST, _NUMBERS_A_CELL = 2, 8, 256


def direction_count(width: int, m: int) -> int:
    """Fewer where ``width`` cells share their noise, as each pair of them needs its own record."""
    return min(max(math.isqrt(_NUMBERS_A_CELL // width), _FEWEST), _MOST, m)


def noise_directions(edges: Array, count: int) -> Array:
    """Shape (m, count): polynomials in the normal quantile function, times the weights' root.

    They are orthonormal. The first is location; for normal data the rest are spread, skewness and
    so on, which are the principal directions of a sample's noise.
    """
    from scipy.special import ndtri

    powers = np.polynomial.hermite_e.hermevander(ndtri(midpoints(edges)), count - 1)
    q, r = np.linalg.qr(powers * np.sqrt(np.diff(edges))[:, None])
    return np.asarray(q * np.sign(np.diag(r)))
