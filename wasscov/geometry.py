"""The Wasserstein geometry of distributions on the line (section 2.1 and 2.2 of the paper).

Examples
--------
>>> from wasscov import Distribution
>>> f, g = Distribution([0, 1], [0, 1]), Distribution([0, 1], [3, 4])
>>> round(distance(f, g), 12)
3.0
>>> shift = transport_map(f, g)
>>> float(shift(0.5)), round(inner_product(shift, shift, f), 12)
(3.5, 9.0)
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from wasscov._distributions.distribution import Distribution
from wasscov._utils.errors import InputError
from wasscov._utils.types import Array
from wasscov._utils.validation import as_floats

__all__ = ["distance", "inner_product", "parallel_transport", "transport_map"]

_Map = Callable[[ArrayLike], Array]
#: The two-point Gauss rule on [0, 1], exact for the square of a linear function.
_GAUSS_NODES = 0.5 + np.array([-0.5, 0.5]) / np.sqrt(3)
_QUADRATURE_PIECES = 2**14


def distance(f: Distribution, g: Distribution) -> float:
    """The 2-Wasserstein distance (not its square), exact up to round-off.

    Parameters
    ----------
    f, g : Distribution
        The two distributions.

    Returns
    -------
    float
        The root of ∫ (F⁻¹(t) − G⁻¹(t))² dt, in the units of the data.

    References
    ----------
    A. Petersen and H.-G. Müller, "Wasserstein covariance for multiple random densities",
    Biometrika 106 (2019), section 2.1.
    """
    levels = np.union1d(f.levels, g.levels)
    widths = np.diff(levels)
    t = levels[:-1, None] + widths[:, None] * _GAUSS_NODES
    return float(np.sqrt(widths @ ((f.quantile(t) - g.quantile(t)) ** 2).mean(axis=1)))


def transport_map(source: Distribution, target: Distribution) -> _Map:
    """The optimal map T = G⁻¹∘F that carries ``source`` to ``target``.

    Parameters
    ----------
    source, target : Distribution
        The distributions with the distribution functions F and G.

    Returns
    -------
    callable
        T, which takes an array of points and returns where they go.

    Raises
    ------
    InputError
        If ``source`` has point masses, which no map can split.
    """
    point_like = np.diff(source.values) <= 1e-14 * np.ptp(source.values)
    atoms = np.diff(source.levels)[point_like].sum()
    if atoms > 1e-6:
        raise InputError(
            f"A transport map needs a source with a density, but {atoms:.2%} of this one's "
            "mass is on single points. Use a smoothing estimator."
        )
    return lambda u: target.quantile(source.cdf(u))


def parallel_transport(tangent: _Map, source: Distribution, target: Distribution) -> _Map:
    """Move a map from the tangent space at ``source`` to the one at ``target``.

    The result is ``tangent∘S − S + id``, with S the optimal map from ``target`` to ``source``.

    Parameters
    ----------
    tangent : callable
        A map of the line, such as a `transport_map` from ``source``.
    source, target : Distribution
        Where the map starts and ends. ``target`` must have a density.

    Returns
    -------
    callable
        The moved map, which takes and returns arrays of points.

    References
    ----------
    A. Petersen and H.-G. Müller, "Wasserstein covariance for multiple random densities",
    Biometrika 106 (2019), section 2.2.
    """
    back = transport_map(target, source)

    def moved(u: ArrayLike) -> Array:
        at_source = back(u)
        return np.asarray(tangent(at_source) - at_source + as_floats(u, "u"))

    return moved


def inner_product(first: _Map, second: _Map, base: Distribution) -> float:
    """∫ (first(u) − u)(second(u) − u) f(u) du, with f the density of ``base``.

    Parameters
    ----------
    first, second : callable
        Maps of the line, such as those from `transport_map`.
    base : Distribution
        The distribution in whose tangent space they lie.

    Returns
    -------
    float
        The inner product, by Gauss quadrature.

    References
    ----------
    A. Petersen and H.-G. Müller, "Wasserstein covariance for multiple random densities",
    Biometrika 106 (2019), section 2.1.
    """
    mass, widths = np.diff(base.levels), np.diff(base.values)
    cuts = max(4, -(-_QUADRATURE_PIECES // len(mass)))
    shares = ((np.arange(cuts)[:, None] + _GAUSS_NODES) / cuts).ravel()
    u = (base.values[:-1, None] + widths[:, None] * shares).ravel()
    product = (first(u) - u) * (second(u) - u)
    return float(mass @ product.reshape(len(mass), -1).mean(axis=1))
