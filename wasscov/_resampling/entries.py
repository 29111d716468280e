"""Entries of a covariance or correlation matrix, and each subject's influence on them."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from wasscov._moments.moments import Moments, diagonals, inverse_sd, to_correlation
from wasscov._utils.memory import require_memory
from wasscov._utils.types import Array
from wasscov._utils.validation import check_choice

TARGETS = ("covariance", "correlation")


@dataclass(frozen=True, eq=False)
class Entries:
    """The entries at (``rows[e]``, ``columns[e]``) of the ``target`` matrix."""

    moments: Moments
    target: str
    rows: Array
    columns: Array

    @classmethod
    def upper(cls, moments: Moments, target: str, *, diagonal: bool = True) -> Self:
        check_choice("target", target, TARGETS)
        return cls(moments, target, *np.triu_indices(moments.p, 0 if diagonal else 1))

    def pick(self, covariances: Array) -> Array:
        """These entries of a stack of covariance matrices."""
        matrices = to_correlation(covariances) if self.target == "correlation" else covariances
        return np.asarray(matrices[..., self.rows, self.columns])

    def unpack(self, values: Array) -> Array:
        """Symmetric matrices with these entries, and NaN elsewhere."""
        matrices = np.full((*values.shape[:-1], self.moments.p, self.moments.p), np.nan)
        matrices[..., self.rows, self.columns] = matrices[..., self.columns, self.rows] = values
        return matrices

    @cached_property
    def estimate(self) -> Array:
        return self.pick(self.moments.covariance)

    @cached_property
    def unit(self) -> Array:
        """The unit of the influence values, which keeps their squares from overflowing."""
        if self.target == "correlation":
            return np.ones(len(self.rows))
        sd = np.where(self.moments.varies, np.sqrt(np.diag(self.moments.observed)), 1)
        return np.asarray(sd[self.rows] * sd[self.columns])

    @cached_property
    def standard_error(self) -> Array:
        squares = sum((values**2).sum(axis=0) for _, values in self._influence_parts())
        return np.asarray(np.sqrt(squares) / self.moments.n * self.unit)

    def influence(self) -> Array:
        """Shape (n, entries), in `unit`s. To first order the estimate's error is its mean."""
        n, count = self.moments.n, len(self.rows)
        what = f"The influence of {n:,} subjects on {count:,} entries"
        require_memory(float(n) * count, what, "Select fewer components.")
        table = np.empty((n, count))
        for part, values in self._influence_parts():
            table[part] = values
        return table

    def _influence_parts(self) -> Iterator[tuple[slice, Array]]:
        sigma, j, k = self.moments.covariance, self.rows, self.columns
        scale = inverse_sd(np.diag(sigma))
        for part, matrices in self.moments.subject_matrices():
            if self.target == "covariance":
                yield part, (matrices[:, j, k] - sigma[j, k]) / self.unit
                continue
            own = diagonals(matrices) * scale**2
            values = matrices[:, j, k] * (scale[j] * scale[k])
            values -= self.estimate * (own[:, j] + own[:, k]) / 2
            yield part, values * (j != k)


def two_sided_pvalues(
    difference: Array, standard_error: Array, df: float | Array
) -> tuple[Array, Array]:
    """t statistics and their p-values; NaN where there is no standard error."""
    from scipy.special import stdtr

    t = difference / np.where(standard_error > 0, standard_error, np.nan)
    return t, 2 * stdtr(df, -np.abs(t))


def adjusted(pvalues: Array, method: str) -> Array:
    """statsmodels' multiplicity adjustment, over the p-values that are defined."""
    from statsmodels.stats.multitest import multipletests, multitest_alias

    check_choice("adjustment", method, multitest_alias)
    result, defined = np.full(len(pvalues), np.nan), ~np.isnan(pvalues)
    if defined.any():
        with np.errstate(divide="ignore"):
            result[defined] = multipletests(pvalues[defined], method=method)[1]
    return result
