"""Standard errors and tests of a matrix's entries, from the Gaussian limit of Theorem 1.

To first order an estimate's error is the mean of the independent units' influence values.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from wasscov._moments.covariance import Moments
from wasscov._moments.scales import Scale
from wasscov._moments.targets import Target
from wasscov._utils.memory import require_memory
from wasscov._utils.threads import WORKING_SIZE, spans
from wasscov._utils.types import Array


@dataclass(frozen=True, eq=False)
class Entries:
    """The entries at (``rows[e]``, ``columns[e]``) of the ``target`` matrix."""

    moments: Moments
    target: Target
    rows: Array
    columns: Array

    @classmethod
    def upper(cls, moments: Moments, target: Target, *, diagonal: bool = True) -> Self:
        return cls(moments, target, *np.triu_indices(moments.p, 0 if diagonal else 1))

    def pick(self, covariances: Array) -> Array:
        """These entries of the target, from a stack of covariance matrices."""
        return np.asarray(self.target.value(covariances)[..., self.rows, self.columns])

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
        """The unit of the influence values."""
        return self.target.unit(self.moments, self.rows, self.columns)

    @cached_property
    def scale(self) -> Scale:
        return self.target.scale(self.moments, self.rows, self.columns)

    @cached_property
    def standard_error(self) -> Array:
        return self._standard_error()

    def _standard_error(self) -> Array:
        squares = sum((values**2).sum(axis=0) for _, values in self._influence_batches())
        error = np.sqrt(squares) / self.moments.n_units * self.unit
        # Two units always contribute equally, and one contributes nothing.
        behind = self.moments.unit_counts[0][self.rows, self.columns]
        return np.where(behind >= 3, error, np.nan)

    @cached_property
    def scaled_error(self) -> Array:
        """The standard error on the `scale` of intervals."""
        return np.asarray(self.standard_error * self.scale.slope(np.zeros(len(self.rows))))

    @cached_property
    def df(self) -> Array:
        """The degrees of freedom of Student's t."""
        return self._df()

    def _df(self) -> Array:
        return self.plain_df

    @cached_property
    def plain_df(self) -> Array:
        """The independent units behind each entry, less those that fits use up."""
        counts = np.minimum(self.moments.effective_divisor, self.moments.unit_counts[1])
        return np.asarray(np.maximum(counts[self.rows, self.columns] - 1 - self._used, 1))

    def influence(self) -> Array:
        """Shape (units, entries), in `unit`s."""
        n, count = self.moments.n_units, len(self.rows)
        what = f"The influence of {n:,} subjects on {count:,} entries"
        require_memory(float(n) * count, what, "Select fewer components.")
        table = np.empty((n, count))
        for batch, values in self._influence_batches():
            table[batch] = values
        return table

    def standardized_influence(self) -> Array:
        """`influence` with a mean square of one for each entry; zero where it does not vary."""
        table = np.nan_to_num(self.influence(), copy=False)
        sd = np.sqrt(np.einsum("ie,ie->e", table, table) / len(table))
        table *= np.divide(1, sd, out=np.zeros_like(sd), where=sd > 1e-12)
        return table

    def ends(self, critical: Array) -> tuple[Array, Array]:
        """The intervals that reach ``critical`` standard errors each way, on the `scale`."""
        reach = critical * self.scaled_error
        return self.scale.inverse(-reach), self.scale.inverse(reach)

    def zero_test(self) -> tuple[Array, Array]:
        """t and p for each entry being zero, on the scale of its interval; NaN on the diagonal."""
        distance = -self.scale.forward(np.zeros(len(self.rows)))
        error = np.where(self.rows == self.columns, np.nan, self.scaled_error)
        return t_test(distance, error, self.df)

    @cached_property
    def _used(self) -> float:
        matrices = (own for _, own in self.moments.unit_matrices())
        return self.target.freedom_used(self.moments.covariance, matrices)

    def _influence_batches(self) -> Iterator[tuple[slice, Array]]:
        sigma, kept = self.moments.covariance, 1 - self._used / self.moments.n_units
        unit = self.unit * np.sqrt(kept) / self.moments.error_factor
        for batch, matrices in self.moments.unit_matrices():
            yield batch, self.target.influence(sigma, matrices, self.rows, self.columns) / unit


def limit_draws(influence: Array, size: int, rng: np.random.Generator) -> Iterator[Array]:
    """Batches of normal vectors whose covariance is that of the rows of ``influence``."""
    n, count = influence.shape
    for batch in spans(size, max(16, 16 * WORKING_SIZE // max(n, count))):
        yield rng.standard_normal((batch.stop - batch.start, n)) @ influence / np.sqrt(n)


def difference_error(a: Entries, b: Entries) -> tuple[Array, Array]:
    """The standard error of a − b, and its degrees of freedom: Welch's, or a paired test's."""
    first, second = a.moments, b.moments
    units = np.union1d(first.unit_labels, second.unit_labels)
    if len(units) == first.n_units + second.n_units:
        error = np.hypot(a.standard_error, b.standard_error)
        share = (a.standard_error / np.where(error > 0, error, np.nan)) ** 2
        return error, 1 / (share**2 / a.df + (1 - share) ** 2 / b.df)
    joint = np.zeros((len(units), len(a.rows)))
    joint[np.searchsorted(units, first.unit_labels)] = _error_terms(a)
    joint[np.searchsorted(units, second.unit_labels)] -= _error_terms(b) * (b.unit / a.unit)
    return np.sqrt((joint**2).sum(axis=0)) * a.unit, np.minimum(a.df, b.df)


def _error_terms(entries: Entries) -> Array:
    """The influence, scaled so that its squares add up to the squared error, widened or not."""
    terms = entries.standardized_influence()
    terms *= entries.standard_error / entries.unit / np.sqrt(len(terms))
    return terms


def t_test(difference: Array, standard_error: Array, df: float | Array) -> tuple[Array, Array]:
    """t statistics and their two-sided p-values; NaN where there is no standard error."""
    from scipy.special import stdtr

    t = difference / np.where(standard_error > 0, standard_error, np.nan)
    return t, 2 * stdtr(df, -np.abs(t))
