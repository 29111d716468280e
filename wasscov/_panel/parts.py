"""What a panel keeps of the estimates from random halves and quarters of its cells.

With Σ(N) the matrix from N observations a cell, the corrected matrix is

    4 Σ(N) − 4 Σ(N/2) + Σ(N/4).

That is Richardson's extrapolation, twice: it cancels a bias of order 1/N, and one of order
log(N)/N, which unbounded tails cause. Subtracting only each cell's sampling variance would
overshoot, by a third on ratings, since noise also blurs the differences between subjects.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from wasscov._utils.types import Array

WHOLE, HALVES, QUARTERS = 4, -4, 1


@dataclass(frozen=True, eq=False)
class Parts:
    """Enough to find Σ(N/2) and Σ(N/4) for any set of subjects.

    ``halves`` and ``quarters``, of shape (n, p, m), are the mean quantile functions of those
    parts. ``scatter`` is what the parts' variance about those means adds to the formula, for each
    cell (n, p), or as each subject's matrix (n, p, p) where the observations are paired.
    """

    halves: Array
    quarters: Array
    scatter: Array

    def take(self, rows: Array, columns: Array) -> Self:
        cells = np.ix_(rows, columns)
        entries = cells if self.scatter.ndim == 2 else np.ix_(rows, columns, columns)
        return type(self)(self.halves[cells], self.quarters[cells], self.scatter[entries])
