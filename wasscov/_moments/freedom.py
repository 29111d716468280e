"""The degrees of freedom that covariates, gaps and clusters leave.

A component's residuals are M_j times its cells, where M_j = I − B_j B_jᵀ for the design's basis
B_j, and is zero at absent cells.
"""

from collections.abc import Iterator

import numpy as np

from wasscov._moments.design import Design
from wasscov._utils.types import Array


def kept_share(design: Design, rows: Array) -> Array:
    """Shape (p, p): the multiple of Σ_jk that the mean product over ``rows`` has on average.

    It is tr(M_j P M_k) over the count, where P centres over the rows that have both cells. For all
    n subjects with no gaps or weights, that is the (n − q)/n of least squares.
    """
    p, weights = design.present.shape[1], design.subject_weights[:, None]
    alike = design.present[rows].all() and (design.present == design.present[:, :1]).all()
    kept = slice(1 if alike else p)  # then one component stands for all
    present, own = design.present[rows, kept].astype(float), design.basis[kept, rows]
    # With weights the fit is B/√w times the transpose of B√w, and these are the second factor.
    fitting, weighted = design.basis[kept] * np.sqrt(weights), present * weights[rows]
    pairs, taken = weighted.T @ present, design.leverage[rows, kept].T @ weighted
    # [j, k] is the weighted sum of each factor for component j, over the rows that have cell k.
    left, right = present.T @ fitting[:, rows], weighted.T @ fitting[:, rows]
    overlap, shared = np.empty((2, *pairs.shape))
    for j, basis in enumerate(fitting):
        angles = basis.T @ fitting
        overlap[j] = (angles * (own[j].T @ own)).sum(axis=(1, 2))
        shared[j] = np.einsum("ka,kab,kb->k", left[j], angles, left[:, j])
    fitted, pairs = (left * right).sum(axis=2), np.where(pairs > 0, pairs, np.inf)
    centring = (weighted.T @ weighted - fitted - fitted.T + shared) / pairs
    return np.broadcast_to(
        np.isfinite(pairs) - (taken + taken.T - overlap + centring) / pairs, (p, p)
    )


def spillover(design: Design, rows: Array, units: Array) -> float:
    """The true variance of a sum of products, over the one that takes the units as independent.

    A fit ties residuals together: with a mean for each two subjects, one residual is minus the
    other. For normal data the ratio is ‖M‖² over the part of it that lies within ``units``. That
    is about n/(n − q), or one if the fit is a mean for each unit.
    """
    basis = design.basis[:, rows]
    diagonal = design.present[rows].sum() - 2 * design.leverage[rows].sum()
    within = diagonal + sum(_squared_norm(basis[:, own]) for own in _by_size(units))
    return float((diagonal + _squared_norm(basis)) / max(within, 1e-9))


def cluster_counts(present: Array, units: Array, weights: Array) -> tuple[Array, Array]:
    """The clusters behind each entry, and how many equal ones they are worth.

    With a weight of m behind the entry in each, the second is (Σm)²/Σm².
    """
    p = present.shape[1]
    cells = (present[:, :1] if present.all() else present).astype(float)
    count, squares = np.zeros((2, p, p))
    for members in _by_size(units):
        stack = cells[members]
        for j in range(cells.shape[1]):
            sizes = np.einsum("ui,uik->uk", stack[..., j] * weights[members], stack)
            count[j :: cells.shape[1]] += np.count_nonzero(sizes, axis=0)
            squares[j :: cells.shape[1]] += (sizes**2).sum(axis=0)
    return count, (cells.T * weights @ cells) ** 2 / np.where(squares > 0, squares, 1)


def _by_size(units: Array) -> Iterator[Array]:
    """For each size of unit, the places of the subjects, with a row for each unit."""
    order, sizes = np.argsort(units, kind="stable"), np.bincount(units)
    for size in np.unique(sizes):
        yield order[sizes[units[order]] == size].reshape(-1, size)


def _squared_norm(bases: Array) -> float:
    """The sum of ‖B Bᵀ‖² over a stack, by the smaller of B Bᵀ and Bᵀ B."""
    wide = bases if bases.shape[-2] < bases.shape[-1] else bases.swapaxes(-1, -2)
    return float(((wide @ wide.swapaxes(-1, -2)) ** 2).sum())
