"""The degrees of freedom that covariates, gaps and clusters leave.

A component's residuals are M_j times its cells, where M_j = I − B_j B_jᵀ for the design's basis
B_j, and is zero at absent cells.
"""

from collections.abc import Iterator

import numpy as np

from wasscov._moments.design import Design
from wasscov._utils.types import Array


def residual_freedom(design: Design, rows: Array) -> Array:
    """Shape (p, p): the multiple of Σ_jk that the sum of products over ``rows`` has on average.

    It is tr(M_j P M_k), where P centres over the rows that have both cells. For all n subjects
    with no gaps, that is the n − q of least squares.
    """
    present, leverage = design.present[rows].astype(float), design.leverage[rows]
    pairs, taken = present.T @ present, leverage.T @ present
    if design.present[rows].all() and (design.present == design.present[:, :1]).all():
        return np.asarray(pairs - taken)
    own = design.basis[:, rows]
    totals = present.T @ own  # [j, k] is the sum of B_j over the rows that have cell k
    overlap, shared = np.empty((2, *pairs.shape))
    for j, basis in enumerate(design.basis):
        angles = basis.T @ design.basis
        overlap[j] = (angles * (own[j].T @ own)).sum(axis=(1, 2))
        shared[j] = np.einsum("ka,kab,kb->k", totals[j], angles, totals[:, j])
    fitted = (totals**2).sum(axis=2)
    centring = (pairs - fitted - fitted.T + shared) / np.maximum(pairs, 1)
    return np.asarray(pairs - taken - taken.T + overlap - centring)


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


def cluster_counts(present: Array, units: Array) -> tuple[Array, Array]:
    """The clusters behind each entry, and how many equal ones they are worth.

    With m subjects behind the entry in each, the second is (Σm)²/Σm².
    """
    p = present.shape[1]
    cells = (present[:, :1] if present.all() else present).astype(float)
    count, squares = np.zeros((2, p, p))
    for members in _by_size(units):
        stack = cells[members]
        for j in range(cells.shape[1]):
            sizes = np.einsum("ui,uik->uk", stack[..., j], stack)
            count[j :: cells.shape[1]] += np.count_nonzero(sizes, axis=0)
            squares[j :: cells.shape[1]] += (sizes**2).sum(axis=0)
    return count, (cells.T @ cells) ** 2 / np.maximum(squares, 1)


def _by_size(units: Array) -> Iterator[Array]:
    """For each size of unit, the places of the subjects, with a row for each unit."""
    order, sizes = np.argsort(units, kind="stable"), np.bincount(units)
    for size in np.unique(sizes):
        yield order[sizes[units[order]] == size].reshape(-1, size)


def _squared_norm(bases: Array) -> float:
    """The sum of ‖B Bᵀ‖² over a stack, by the smaller of B Bᵀ and Bᵀ B."""
    wide = bases if bases.shape[-2] < bases.shape[-1] else bases.swapaxes(-1, -2)
    return float(((wide @ wide.swapaxes(-1, -2)) ** 2).sum())
