"""Covariance and correlation matrices."""

from typing import Any, Literal

import numpy as np
import pandas as pd
from matplotlib.patches import Rectangle

from wasscov._analyses.covariance.clustering import cluster
from wasscov._utils.types import Array
from wasscov._utils.validation import check_choice
from wasscov.plots import _style as style
from wasscov.plots._matrix_layout import draw_matrices
from wasscov.plots._shown import Matrices, shown_matrices


def heatmap(data: Matrices, *, target: style.Target = "covariance", ax: Any = None) -> Any:
    """Draw each group's matrix as a heat map, on one scale centred at zero.

    An undefined entry is marked ×, and a correlation estimated beyond ±1 is marked with a
    star. If variances differ more than a thousandfold, the colours are logarithmic.

    Parameters
    ----------
    data : panel, fit, kernel or data frame, a mapping of them by label, or a group test
        A panel with groups is split by group. A data frame is drawn as it is. The result of
        `compare_groups` gives its groups' matrices, adjusted as the test was.
    target : {"covariance", "correlation", "partial_correlation"}
        The matrix.
    ax : Axes, or one for each group, optional
        Where to draw; by default a new figure.

    Returns
    -------
    Axes or ndarray of Axes
        One for each group.

    Examples
    --------
    >>> import wasscov as wc
    >>> panel = wc.datasets.simulate(20, 3, 500, rng=0).panel()
    >>> ax = wc.plots.heatmap(panel, target="partial_correlation")
    """
    return style.returned(draw_matrices(shown_matrices(data, target), target, "heatmap", ax))


def circles(data: Matrices, *, target: style.Target = "covariance", ax: Any = None) -> Any:
    """Draw each group's matrix as the paper does: black if positive, white if negative.

    A circle's area is in proportion to a covariance, or to the square of a correlation. If
    all correlations are beyond ±0.4, a higher power spreads them out. All groups share one
    scale, which the key shows.

    Parameters
    ----------
    data : panel, fit, kernel or data frame, a mapping of them by label, or a group test
        As in `heatmap`.
    target : {"covariance", "correlation", "partial_correlation"}
        The matrix.
    ax : Axes, or one for each group, optional
        Where to draw; by default a new figure.

    Returns
    -------
    Axes or ndarray of Axes
        One for each group.

    Examples
    --------
    >>> import wasscov as wc
    >>> panel = wc.datasets.simulate(20, 3, 500, rng=0).panel()
    >>> ax = wc.plots.circles(panel, target="correlation")
    """
    return style.returned(draw_matrices(shown_matrices(data, target), target, "circles", ax))


def clustered(
    data: Matrices,
    n_clusters: int = 3,
    *,
    kind: Literal["circles", "heatmap"] = "circles",
    ax: Any = None,
) -> Any:
    """Draw each group's correlation matrix in Ward's order, with its clusters outlined.

    A component without correlations comes last, in no cluster. Any other undefined entry
    counts as the mean correlation in finding the order, and is still drawn as undefined.

    Parameters
    ----------
    data : panel, fit, kernel or data frame, a mapping of them by label, or a group test
        As in `heatmap`.
    n_clusters : int
        The number of clusters.
    kind : {"circles", "heatmap"}
        Which of those two functions draws the matrix.
    ax : Axes, or one for each group, optional
        Where to draw; by default a new figure.

    Returns
    -------
    Axes or ndarray of Axes
        One for each group.

    Examples
    --------
    >>> import wasscov as wc
    >>> panel = wc.datasets.simulate(20, 6, 500, rng=0).panel()
    >>> ax = wc.plots.clustered(panel, 2, kind="heatmap")
    """
    check_choice("kind", kind, ("circles", "heatmap"))
    found, blocks = shown_matrices(data, "correlation"), []
    for label, own in found.items():
        order, sizes = _ward_order(own.frame, n_clusters)
        found[label] = own.reordered(order)
        blocks.append(sizes)
    axes = draw_matrices(found, "correlation", kind, ax, every_label=True)
    outline = style.COLOURS[1] if kind == "circles" else "black"
    for axis, sizes in zip(axes, blocks, strict=True):
        for start, size in zip(np.cumsum(sizes) - sizes - 0.5, sizes, strict=True):
            box = Rectangle((start, start), size, size, fill=False, ec=outline, lw=2, zorder=5)
            axis.add_patch(box).set_clip_on(False)
    return style.returned(axes)


def _ward_order(frame: pd.DataFrame, n_clusters: int) -> tuple[Array, Array]:
    """The rows' places in their new order, and the sizes of the clusters."""
    matrix = frame.to_numpy(dtype=float)
    defined = np.isfinite(np.diag(matrix))
    if matrix.shape[0] != matrix.shape[1] or defined.sum() < 2:
        cluster(frame, n_clusters)  # refuses, and says why
    places = np.flatnonzero(defined)
    matrix = matrix[np.ix_(places, places)]
    known = matrix[np.isfinite(matrix) & ~np.eye(len(matrix), dtype=bool)]
    filled = np.nan_to_num(matrix, nan=known.mean() if len(known) else 0)
    clusters = cluster(pd.DataFrame(filled, places, places), n_clusters).clusters
    return np.r_[clusters.index, np.flatnonzero(~defined)], np.bincount(clusters)[1:]
