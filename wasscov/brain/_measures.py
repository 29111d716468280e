"""Two measures of how a hub's voxels move together."""

from typing import Any, Literal

import numpy as np

from wasscov._utils.types import Array
from wasscov._utils.validation import check_positive, unknown
from wasscov.brain._scan import Scan

#: How many coordinates may differ from the seed's: voxels that share a face, edge or corner.
_NEIGHBOURHOODS = {7: 1, 19: 2, 27: 3}


def hub_correlations(
    image: Any,
    seeds: Any,
    radius: float,
    *,
    units: Literal["voxel", "mm"],
    mask: Any = None,
    affine: Any = None,
) -> list[Array]:
    """For one subject, the correlations over time of each hub's voxels with its seed voxel.

    A list of these results, one a subject, is ready for `wasscov.from_samples`.

    Parameters
    ----------
    image : path of a NIfTI file, nibabel image, or array of shape (x, y, z, time)
    seeds : array of shape (p, 3), or mapping from name to (x, y, z)
        The seed is the voxel nearest to each point.
    radius : float
        A hub is the voxels whose centres are at most this far from the seed's, without the
        seed itself. Constant and NaN voxels are left out, with a warning.
    units : {"voxel", "mm"}
        The units of ``seeds`` and ``radius``. Voxels count from zero.
    mask : path, nibabel image or array of shape (x, y, z), optional
        Only voxels where it is not zero are used.
    affine : array of shape (4, 4), optional
        From voxels to millimetres, in place of the image's own.

    Returns
    -------
    list of ndarray
        One vector for each seed.

    Examples
    --------
    >>> scan = np.random.default_rng(0).normal(size=(9, 9, 9, 40))
    >>> [len(hub) for hub in hub_correlations(scan, [(4, 4, 4), (0, 0, 0)], 1, units="voxel")]
    [6, 3]
    """
    limit = check_positive("radius", radius) * (1 + 1e-6)  # affines are stored as float32
    scan = Scan(image, seeds, units, mask, affine)
    steps = scan.affine[:3, :3]
    reach = np.minimum(limit * np.linalg.norm(np.linalg.inv(steps), axis=1), scan.shape).astype(int)
    hubs = scan.hubs(reach, lambda offsets: np.linalg.norm(offsets @ steps.T, axis=1) <= limit)
    return [np.clip(_unit(hub.neighbours) @ _unit(hub.seed), -1, 1) for hub in hubs]


def regional_homogeneity(
    image: Any,
    seeds: Any,
    *,
    units: Literal["voxel", "mm"],
    size: Literal[7, 19, 27] = 27,
    mask: Any = None,
    affine: Any = None,
) -> Array:
    """For one subject, Kendall's W of each seed voxel and its immediate neighbours.

    Tied time points get their mean rank, and W has the usual correction for ties.

    Parameters
    ----------
    image, seeds, units, mask, affine
        As in `hub_correlations`.
    size : {7, 19, 27}
        The seed with the voxels that share a face, also an edge, or also a corner with it.

    Returns
    -------
    ndarray of shape (p,)
    """
    from scipy.stats import rankdata

    if size not in _NEIGHBOURHOODS:
        raise unknown("size", size, _NEIGHBOURHOODS)
    scan, found = Scan(image, seeds, units, mask, affine), []
    for hub in scan.hubs(np.ones(3, int), lambda o: np.abs(o).sum(axis=1) <= _NEIGHBOURHOODS[size]):
        ranks = rankdata(np.vstack([hub.seed, hub.neighbours]), axis=1)
        ranks -= ranks.mean()
        found.append((ranks.sum(axis=0) ** 2).sum() / (len(ranks) * (ranks**2).sum()))
    return np.array(found)


def _unit(signals: Array) -> Array:
    centred = signals - signals.mean(axis=-1, keepdims=True)
    return np.asarray(centred / np.linalg.norm(centred, axis=-1, keepdims=True))
