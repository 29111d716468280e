"""Two measures of how a hub's voxels move together, and its spatial blocks."""

from collections.abc import Iterator
from typing import Any, Literal

import numpy as np

from wasscov._utils.types import Array
from wasscov._utils.validation import check_positive, unknown
from wasscov.brain._scan import Hub, Scan

#: How many coordinates may differ from the seed's: voxels that share a face, edge or corner.
_NEIGHBOURHOODS = {7: 1, 19: 2, 27: 3}
#: The normals of two planes through the seed, tilted a little so that no voxel lies on one.
_CUTS = np.array([[1, 1e-3, 1e-6], [-1e-3, 1, 1e-6]])


def hub_correlations(
    image: Any,
    seeds: Any,
    radius: float,
    *,
    units: Literal["voxel", "mm"],
    mask: Any = None,
    affine: Any = None,
    skip: int = 0,
) -> list[Array]:
    """For one subject, the correlations over time of each hub's voxels with its seed voxel.

    A list of these results, one a subject, is ready for `wasscov.from_samples`.

    Parameters
    ----------
    image : path of a NIfTI file, nibabel image, or array of shape (x, y, z, time)
        The subject's preprocessed scan.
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
    skip : int
        How many volumes to leave out at the start. A warning says if the first ones stand out in
        brightness, as they do before the scanner reaches a steady state.

    Returns
    -------
    list of ndarray
        One vector for each seed.

    References
    ----------
    A. Petersen and H.-G. Müller, "Wasserstein covariance for multiple random densities",
    Biometrika 106 (2019), section 4.1.

    Examples
    --------
    >>> scan = np.random.default_rng(0).normal(size=(9, 9, 9, 40))
    >>> [len(hub) for hub in hub_correlations(scan, [(4, 4, 4), (0, 0, 0)], 1, units="voxel")]
    [6, 3]
    """
    hubs = _balls(Scan(image, seeds, units, mask, affine, skip), radius)
    return [np.clip(_unit(hub.neighbours) @ _unit(hub.seed), -1, 1) for hub in hubs]


def hub_blocks(
    image: Any,
    seeds: Any,
    radius: float,
    *,
    units: Literal["voxel", "mm"],
    mask: Any = None,
    affine: Any = None,
    skip: int = 0,
) -> list[Array]:
    """For one subject, the spatial block of each value that `hub_correlations` gives.

    Voxels side by side share their noise, so ``debias=True`` must keep them together. Each hub is
    cut into four wedges that meet at the seed, like the quarters of an apple, so that all have
    near and far voxels in the same proportion. The noise in the seed's own series is common to
    all four, and stays in the result.

    Parameters
    ----------
    image : path of a NIfTI file, nibabel image, or array of shape (x, y, z, time)
        The subject's preprocessed scan.
    seeds : array of shape (p, 3), or mapping from name to (x, y, z)
        The seed is the voxel nearest to each point.
    radius : float
        The hubs' radius. Like all the arguments, it must be that given to `hub_correlations`.
    units : {"voxel", "mm"}
        The units of ``seeds`` and ``radius``.
    mask : path, nibabel image or array of shape (x, y, z), optional
        Only voxels where it is not zero are used.
    affine : array of shape (4, 4), optional
        From voxels to millimetres, in place of the image's own.
    skip : int
        How many volumes to leave out at the start.

    Returns
    -------
    list of ndarray
        For each seed, a label from 0 to 3 for each voxel. A list of these results, one a subject,
        is the ``blocks`` of `wasscov.from_samples`.

    Examples
    --------
    >>> scan = np.random.default_rng(0).normal(size=(9, 9, 9, 40))
    >>> (labels,) = hub_blocks(scan, [(4, 4, 4)], 3, units="voxel")
    >>> sorted(np.bincount(labels).tolist())
    [29, 29, 32, 32]
    """
    hubs = _balls(Scan(image, seeds, units, mask, affine, skip), radius)
    return [(hub.offsets @ _CUTS.T > 0) @ np.array([1, 2]) for hub in hubs]


def regional_homogeneity(
    image: Any,
    seeds: Any,
    *,
    units: Literal["voxel", "mm"],
    size: Literal[7, 19, 27] = 27,
    mask: Any = None,
    affine: Any = None,
    skip: int = 0,
) -> Array:
    """For one subject, Kendall's W of each seed voxel and its immediate neighbours.

    Tied time points get their mean rank, and W has the usual correction for ties.

    Parameters
    ----------
    image : path of a NIfTI file, nibabel image, or array of shape (x, y, z, time)
        The subject's preprocessed scan.
    seeds : array of shape (p, 3), or mapping from name to (x, y, z)
        The seed is the voxel nearest to each point.
    units : {"voxel", "mm"}
        The units of ``seeds``. Voxels count from zero.
    size : {7, 19, 27}
        The seed with the voxels that share a face, also an edge, or also a corner with it.
    mask : path, nibabel image or array of shape (x, y, z), optional
        Only voxels where it is not zero are used.
    affine : array of shape (4, 4), optional
        From voxels to millimetres, in place of the image's own.
    skip : int
        How many volumes to leave out at the start.

    Returns
    -------
    ndarray of shape (p,)
        Each seed's W, from 0 (no agreement) to 1 (the same ranks in every voxel).

    References
    ----------
    Y. Zang, T. Jiang, Y. Lu, Y. He and L. Tian, "Regional homogeneity approach to fMRI data
    analysis", NeuroImage 22 (2004).

    Examples
    --------
    >>> alike = np.broadcast_to([0.0, 2, 1, 3], (3, 3, 3, 4))
    >>> regional_homogeneity(alike, [(1, 1, 1)], units="voxel").tolist()
    [1.0]
    """
    from scipy.stats import rankdata

    if size not in _NEIGHBOURHOODS:
        raise unknown("size", size, _NEIGHBOURHOODS)
    scan, found = Scan(image, seeds, units, mask, affine, skip), []
    for hub in scan.hubs(np.ones(3, int), lambda o: np.abs(o).sum(axis=1) <= _NEIGHBOURHOODS[size]):
        ranks = rankdata(np.vstack([hub.seed, hub.neighbours]), axis=1)
        ranks -= ranks.mean()
        found.append((ranks.sum(axis=0) ** 2).sum() / (len(ranks) * (ranks**2).sum()))
    return np.array(found)


def _balls(scan: Scan, radius: float) -> Iterator[Hub]:
    limit = check_positive("radius", radius) * (1 + 1e-6)  # affines are stored as float32
    steps = scan.affine[:3, :3]
    reach = np.minimum(limit * np.linalg.norm(np.linalg.inv(steps), axis=1), scan.shape).astype(int)
    return scan.hubs(reach, lambda offsets: np.linalg.norm(offsets @ steps.T, axis=1) <= limit)


def _unit(signals: Array) -> Array:
    centred = signals - signals.mean(axis=-1, keepdims=True)
    return np.asarray(centred / np.linalg.norm(centred, axis=-1, keepdims=True))
