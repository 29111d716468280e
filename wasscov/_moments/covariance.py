"""The Wasserstein covariance matrix (10), and each subject's share in it.

With X_i subject i's p centred quantile functions,

    G_i = ∫ X_i(t) X_i(t)ᵀ dt   and   Σ = (1/n) Σ_i G_i.

Where cells are absent, each entry is the covariance of the subjects who have both of its cells.
Covariates lower the divisor n by the degrees of freedom that their fit uses. With sampling weights,
every mean over subjects is a weighted one.
"""

from collections.abc import Callable, Iterable, Iterator
from functools import cached_property

import numpy as np

from wasscov._distributions.levels import interpolate
from wasscov._moments.design import Design, effective_number
from wasscov._moments.freedom import cluster_counts, kept_share, spillover
from wasscov._moments.matrices import diagonals
from wasscov._moments.residuals import Residuals
from wasscov._utils.memory import require_memory
from wasscov._utils.threads import WORKING_SIZE, spans
from wasscov._utils.types import Array

#: An entry of an incomplete panel that rests on fewer subjects is undefined.
FEWEST_PAIRS = 3


def products(residuals: Residuals, batch: slice) -> Array:
    """G_i for a batch of subjects."""
    x = residuals.scaled(batch)
    return np.asarray(x @ x.swapaxes(1, 2))


class Moments:
    """The second moments of some subjects' residuals.

    Parameters
    ----------
    residuals : Residuals
    corrected : callable, optional
        Gives a batch's G_i less their sampling noise, in place of `products`.
    clusters : ndarray of shape (subjects,), optional
        Equal for subjects who are not independent of each other.

    Attributes
    ----------
    pairs : ndarray of shape (p, p)
        The subjects behind each entry.
    subject_weights : ndarray of shape (subjects,)
        With a mean of one.
    units, unit_labels : ndarray
        The independent units are the clusters, or else the subjects. These are each subject's
        unit, counted from zero, and each unit's cluster or row.
    """

    def __init__(
        self,
        residuals: Residuals,
        corrected: Callable[[slice], Array] | None = None,
        clusters: Array | None = None,
    ) -> None:
        self.residuals, self._corrected = residuals, corrected
        self.n, self.p = residuals.present.shape
        require_memory(
            6.0 * self.p**2,
            f"A covariance matrix of {self.p:,} components",
            "Check that the component is not an id of single rows.",
        )
        self.debiased = corrected is not None
        self.complete = bool(residuals.present.all())
        present = residuals.present.astype(float)
        self.pairs = present.T @ present
        self.subject_weights = residuals.subject_weights
        self.weighted = bool(np.ptp(self.subject_weights))
        self.unit_labels, self.units = residuals.rows, np.arange(self.n)
        if clusters is not None:
            self.unit_labels, self.units = np.unique(clusters, return_inverse=True)
        self.n_units = len(self.unit_labels)
        self._squares = np.empty((self.n, self.p))
        self._kept: dict[int, Array] = {}

    @cached_property
    def pair_weights(self) -> Array:
        """The weight behind each entry; without weights, `pairs`."""
        return self._by_pair(self.subject_weights)

    @cached_property
    def effective_pairs(self) -> Array:
        """How many subjects of equal weight those behind each entry are worth."""
        squares = self._by_pair(self.subject_weights**2)
        return np.asarray(self.pair_weights**2 / np.where(squares > 0, squares, 1))

    @cached_property
    def unit_sampling_weights(self) -> Array:
        """The mean weight of each unit's subjects."""
        return np.asarray(np.bincount(self.units, self.subject_weights) / np.bincount(self.units))

    @cached_property
    def effective_units(self) -> int:
        """`n_units`, less what unequal weights cost."""
        return round(effective_number(self.unit_sampling_weights))

    @cached_property
    def sum_of_products(self) -> Array:
        """The weighted sum of the subjects' `products`."""
        own = self.residuals
        return own.total(lambda batch: own.summed(batch, self._products(batch)))

    @cached_property
    def squared_distances(self) -> Array:
        """Shape (subjects, p): ∫ X_ij(t)² dt, which `sum_of_products` finds on its way."""
        _ = self.sum_of_products
        return self._squares

    @cached_property
    def observed(self) -> Array:
        """Σ before any noise correction."""
        offsets = 0 if self.complete else self.pair_weights * self.residuals.pair_offsets
        return self._average((self.sum_of_products - offsets) * self._restoring)

    @cached_property
    def covariance(self) -> Array:
        """Σ, less the noise if that is to be removed."""
        if not self.debiased:
            return np.asarray(self.observed * np.outer(self.varies, self.varies) + 0.0)
        sums = (self.residuals.summed(*each) for each in self.subject_matrices())
        return self._average(np.asarray(sum(sums)))

    @cached_property
    def varies(self) -> Array:
        """Whether each component's variance is more than round-off."""
        return np.asarray(np.diag(self.observed) > self.residuals.round_off)

    @cached_property
    def inflation(self) -> Array:
        """The factor on each component's residuals that gives back what covariates took."""
        return np.asarray(np.sqrt(np.diag(self._restoring)))

    @cached_property
    def divisor(self) -> Array:
        """Shape (p, p): what each entry's sum of products is divided by.

        It is n − k with k columns of covariates, and always one more than an unbiased estimate's.
        """
        design = self.residuals.design
        if design.only_centres:
            return np.asarray(self.pairs)
        mean_takes = 1 / np.maximum(self.effective_pairs, 1)
        share = np.maximum(kept_share(design, self.residuals.rows), 0) + mean_takes
        return np.asarray(np.maximum(self.pairs, 1) * share)

    @cached_property
    def effective_divisor(self) -> Array:
        """`divisor`, counted in subjects of equal weight. It is one if the fit is exact."""
        return np.asarray(self.divisor * (self.effective_pairs / np.maximum(self.pairs, 1)))

    @cached_property
    def weighted_divisor(self) -> Array:
        """`divisor`, for a weighted sum."""
        return np.asarray(self.divisor * (self.pair_weights / np.maximum(self.pairs, 1)))

    @cached_property
    def error_factor(self) -> float:
        """What standard errors must be multiplied by, as a fit ties the residuals together."""
        design, rows = self.residuals.design, self.residuals.rows
        if design.only_centres:
            return 1.0
        fitted, centred = (
            spillover(own, rows, self.units)
            for own in (design, Design.centring(design.present, rows, design.subject_weights))
        )
        return float(np.sqrt(max(fitted / centred, 1)))

    @cached_property
    def unit_counts(self) -> tuple[Array, Array]:
        """Shapes (p, p): the units behind each entry, and how many equal ones they are worth."""
        if self.n_units == self.n:
            return self.pairs, self.effective_pairs
        return cluster_counts(self.residuals.present, self.units, self.subject_weights)

    def subject_matrices(self, *, recentre: bool = True) -> Iterator[tuple[slice, Array]]:
        """The G_i that `covariance` averages, by batches; zero where a cell is absent.

        Unless they are to ``recentre`` each entry on its own subjects, they are plain products.
        """
        factor = self._restoring * np.outer(self.varies, self.varies)
        for batch in self.residuals.batches:
            matrices = (self._corrected or self._products)(batch)
            if recentre and not self.complete:
                matrices -= self._both(batch) * self.residuals.pair_offsets
            if (factor != 1).any():
                matrices *= factor
            yield batch, matrices

    def unit_matrices(self) -> Iterator[tuple[slice, Array]]:
        """One matrix for each independent unit, by batches, of which Σ is the plain mean.

        Their covariance is that of Theorem 1's limit. Without gaps, clusters or weights, it is G_i.
        """
        if self.n_units == self.n and (self.units == np.arange(self.n)).all():
            for batch, matrices in self.subject_matrices():
                if self.weighted or not self.complete:
                    matrices = self.covariance + self.n * self._contributions(batch, matrices)
                yield batch, matrices
            return
        for batch in spans(self.n_units, WORKING_SIZE // self.p**2):
            yield batch, self.covariance + self.n_units * self._cluster_contributions[batch]

    def unit_products(self) -> Iterator[Array]:
        """Batches of each unit's weighted sum of plain `products`; all are semidefinite."""
        residuals, weights = self.residuals, self.subject_weights[:, None, None]
        batches = ((own, self._products(own) * weights[own]) for own in residuals.batches)
        if self.n_units == self.n:
            yield from (matrices for _, matrices in batches)
        else:
            yield self._by_unit(batches)

    def unit_weights(self, counts: Array) -> Array:
        """From how often each subject is in some resamples, each unit's share of them."""
        own = counts[:, np.unique(self.units, return_index=True)[1]]
        return np.asarray(own / np.maximum(own.sum(axis=1, keepdims=True), 1))

    def cross_covariance(self, j: int, k: int, levels: Array, s: Array, t: Array) -> Array:
        """The surface C_jk(s, t) of section 3.2, from curves that are known at ``levels``."""
        surface, first, second = np.zeros((len(s), len(t))), np.zeros(len(s)), np.zeros(len(t))
        for batch in self.residuals.batches:
            both = self.residuals.present[batch][:, [j, k]].all(axis=1, keepdims=True)
            values = self.residuals.values(batch)
            x, y = (both * interpolate(values[:, c], levels, at) for c, at in ((j, s), (k, t)))
            weights = self.subject_weights[batch]
            surface += x.T * weights @ y
            first, second = first + weights @ x, second + weights @ y
        count = self._counts[j, k]
        return np.asarray(
            (surface - np.outer(first, second) / count) * self._restoring[j, k] / count
        )

    @cached_property
    def _restoring(self) -> Array:
        return np.asarray(self.pairs / np.maximum(self.divisor, 1))

    @cached_property
    def _counts(self) -> Array:
        enough = (self.pairs >= min(FEWEST_PAIRS, self.n)) & (self.effective_divisor > 1 + 1e-9)
        return np.where(enough, self.pair_weights, np.nan)

    def _by_pair(self, values: Array) -> Array:
        if not self.weighted:
            return np.asarray(self.pairs)
        return np.asarray(self.residuals.present.T * values @ self.residuals.present)

    def _products(self, batch: slice) -> Array:
        """`products`, which cost a pass over the panel, and so are kept if they are few."""
        if batch.start in self._kept:
            return self._kept[batch.start].copy()
        matrices = products(self.residuals, batch)
        self._squares[batch] = diagonals(matrices)
        if self.n * self.p**2 <= 2 * WORKING_SIZE:
            self._kept[batch.start] = matrices.copy()
        return matrices

    def _both(self, batch: slice) -> Array:
        present = self.residuals.present[batch]
        return np.asarray(present[:, :, None] & present[:, None, :])

    def _average(self, total: Array) -> Array:
        return np.asarray((total + total.T) / (2 * self._counts))

    def _contributions(self, batch: slice, matrices: Array) -> Array:
        """To first order, what each of these subjects adds to the error of Σ."""
        deviations = (matrices - self._both(batch) * self.covariance) / self._counts
        return np.asarray(deviations * self.subject_weights[batch, None, None])

    @cached_property
    def _cluster_contributions(self) -> Array:
        batches = self.subject_matrices()
        return self._by_unit((batch, self._contributions(batch, x)) for batch, x in batches)

    def _by_unit(self, batches: Iterable[tuple[slice, Array]]) -> Array:
        what = f"The matrices of {self.n_units:,} clusters"
        require_memory(float(self.n_units) * self.p**2, what, "Select fewer components.")
        sums = np.zeros((self.n_units, self.p, self.p))
        for batch, matrices in batches:
            np.add.at(sums, self.units[batch], matrices)
        return sums
