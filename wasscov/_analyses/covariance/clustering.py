"""Ward clustering of components."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from wasscov._analyses.covariance.fit import CovarianceFit
from wasscov._utils.errors import InputError
from wasscov._utils.messages import listed
from wasscov._utils.types import Array
from wasscov._utils.validation import check_count


@dataclass(frozen=True, eq=False)
class Clustering:
    """The result of `cluster`.

    Attributes
    ----------
    correlation : DataFrame
        The matrix, reordered so that each cluster is a block on the diagonal.
    clusters : Series
        Each component's cluster, numbered from one, in the same order.
    linkage : ndarray
        The tree in SciPy's format, with the components numbered in their original order.
    """

    correlation: pd.DataFrame
    clusters: "pd.Series[int]"
    linkage: Array


def cluster(correlation: CovarianceFit | pd.DataFrame, n_clusters: int = 3) -> Clustering:
    """Group and reorder the components of a correlation matrix by Ward's criterion.

    The distance is √{2(1 − r)}: the Euclidean one between standardised components, which is
    the kind that Ward's criterion needs.

    Parameters
    ----------
    correlation : CovarianceFit or DataFrame
        A fit, or a correlation matrix with no NaN.
    n_clusters : int
        The number of clusters of components.

    Returns
    -------
    Clustering
        The reordered matrix, each component's cluster, and the tree.

    Examples
    --------
    >>> r = pd.DataFrame([[1, 0.1, 0.9], [0.1, 1, 0.2], [0.9, 0.2, 1]], list("abc"), list("abc"))
    >>> cluster(r, 2).clusters.to_dict()
    {'b': 1, 'a': 2, 'c': 2}
    """
    from scipy.cluster import hierarchy

    frame = pd.DataFrame(
        correlation.correlation if isinstance(correlation, CovarianceFit) else correlation
    )
    matrix = frame.to_numpy(dtype=float)
    p = len(matrix)
    if p < 2 or matrix.shape != (p, p):
        raise InputError(
            f"Clustering needs a square matrix of two or more rows, not {matrix.shape}."
        )
    if (undefined := np.isnan(np.diag(matrix))).any():
        raise InputError(
            f"The correlations of {listed(frame.index[undefined])} are NaN; drop them."
        )
    if len(gaps := np.argwhere(np.isnan(matrix))):
        raise InputError(
            f"The correlation of {listed(frame.index[gaps[0]])} is NaN, as when too few subjects "
            "have both. Leave out one of the two."
        )
    symmetric = np.allclose(matrix, matrix.T) and np.allclose(np.diag(matrix), 1)
    if not symmetric or np.abs(matrix).max() > 1 + 1e-9:
        raise InputError("Clustering needs a correlation matrix: symmetric, with a unit diagonal.")
    if check_count("n_clusters", n_clusters) > p:
        raise InputError(f"Cannot make {n_clusters} clusters of {p} components.")
    distances = np.sqrt(2 * np.maximum(1 - matrix[np.triu_indices(p, 1)], 0))
    tree = hierarchy.linkage(distances, method="ward")
    order = hierarchy.leaves_list(tree)
    # Undo the last merges one at a time, so that tied heights still give n_clusters.
    blocks = [hierarchy.to_tree(tree)]
    while len(blocks) < n_clusters:
        k = max(range(len(blocks)), key=lambda b: blocks[b].id)
        blocks[k : k + 1] = [node for node in (blocks[k].left, blocks[k].right) if node]
    numbers = np.repeat(np.arange(1, n_clusters + 1), [block.count for block in blocks])
    reordered = frame.iloc[order, order]
    return Clustering(reordered, pd.Series(numbers, reordered.index, name="cluster"), tree)
