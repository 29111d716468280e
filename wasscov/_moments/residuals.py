"""Quantile functions less their fit: the paper's X^c, when the fit is their mean.

They are made a few subjects at a time, so that no panel is ever copied.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from wasscov._moments.design import Design, mean_one
from wasscov._utils.threads import WORKING_SIZE, run_all, spans
from wasscov._utils.types import Array


@dataclass(frozen=True, eq=False)
class Residuals:
    """Some ``rows`` of ``curves``, of shape (n, p, m), less their fit on ``design``.

    ``weights`` integrate over the last axis. An absent cell's residual is zero.
    """

    curves: Array
    weights: Array
    design: Design
    rows: Array

    @classmethod
    def centred(cls, curves: Array, weights: Array, rows: Array | None = None) -> Self:
        """About the mean of ``rows`` (by default all); a cell of NaN is absent."""
        design = Design.centring(~np.isnan(curves[..., 0]), rows)
        return cls(curves, weights, design, np.arange(len(curves)) if rows is None else rows)

    @cached_property
    def present(self) -> Array:
        """Shape (rows, p)."""
        return np.asarray(self.design.present[self.rows])

    @cached_property
    def subject_weights(self) -> Array:
        """Those of ``rows``, with a mean of one."""
        return mean_one(self.design.subject_weights[self.rows], len(self.rows))

    @cached_property
    def batches(self) -> list[slice]:
        """Slices of ``rows`` that are small enough to work on at once."""
        return self._batches(len(self.rows))

    @cached_property
    def mean(self) -> Array:
        """The Wasserstein means (4), as mean quantile functions of shape (p, m)."""
        rows, origin = self.rows, self._origin
        total = _sum(lambda own: self.summed(own, self._less(rows[own], origin)), self.batches)
        return np.asarray(origin + total / (self.subject_weights @ self.present)[:, None])

    @cached_property
    def round_off(self) -> Array:
        """For each component, the largest variance that round-off alone could cause."""
        magnitude = np.sqrt(self.mean**2 @ self.weights)
        spread = np.sqrt((self.mean - (self.mean @ self.weights)[:, None]) ** 2 @ self.weights)
        if not self.design.only_centres:
            explained = (self._coordinates**2).sum(axis=1) @ self.weights
            spread += np.sqrt(explained / len(self.design.rows))
        return np.asarray((4 * np.finfo(float).eps * magnitude + 1e-9 * spread) ** 2)

    @cached_property
    def pair_offsets(self) -> Array:
        """Shape (p, p): ∫ m_jk m_kj dt, for m_jk the mean of X_j where cell k is present too.

        Taking it from a mean product centres both components on the subjects who have both.
        """
        _, p, m = self.curves.shape
        present = self.present * self.subject_weights[:, None]
        total = np.zeros((p, p))
        # All the m_jk can be larger than the panel, so they are made for a few levels at a time.
        for levels in spans(m, min(m // 4, 32 * WORKING_SIZE // p**2)):
            part = replace(
                self, curves=self.curves[..., levels].copy(), weights=self.weights[levels]
            )
            sums = sum(np.tensordot(present[own], part.scaled(own), (0, 0)) for own in part.batches)
            total += np.einsum("kjt,jkt->jk", sums, sums)
        pairs = present.T @ self.present
        return np.asarray(total / np.where(pairs > 0, pairs, 1) ** 2 * (1 - np.eye(p)))

    def values(self, batch: slice) -> Array:
        """The residuals X, of shape (subjects, p, m)."""
        rows = self.rows[batch]
        if self.design.only_centres:
            return self._less(rows, self.mean)
        values = self._less(rows, self._origin)
        columns = self.design.basis[:, rows] / np.sqrt(self.design.subject_weights[rows, None])
        values -= (columns @ self._coordinates).swapaxes(0, 1)
        values[~self.present[batch]] = 0
        return values

    def scaled(self, batch: slice) -> Array:
        """X times the root of the weights, so that an integral is a dot product."""
        values = self.values(batch)
        values *= np.sqrt(self.weights)
        return values

    def summed(self, batch: slice, values: Array) -> Array:
        """The weighted sum of ``values``, which has a row for each subject of the batch."""
        return np.tensordot(self.subject_weights[batch], values, 1)

    def total(self, term: Callable[[slice], Array]) -> Array:
        """The sum of ``term`` over the batches."""
        _ = self.round_off  # the fit is made once, before the threads need it
        return _sum(term, self.batches)

    @cached_property
    def _origin(self) -> Array:
        """One cell of each component. Differences from it keep the digits of data far from 0."""
        first = self.rows[self.present.argmax(axis=0)]
        return np.asarray(self.curves[first, np.arange(len(first))])

    @cached_property
    def _coordinates(self) -> Array:
        """Shape (p, q, m): the fit, in the design's basis."""
        rows, basis, origin = self.design.rows, self.design.basis, self._origin
        weights = self.design.subject_weights

        def term(batch: slice) -> Array:
            values = self._less(rows[batch], origin).swapaxes(0, 1)
            columns = basis[:, rows[batch]] * np.sqrt(weights[rows[batch], None])
            return np.asarray(columns.swapaxes(1, 2) @ values)

        return _sum(term, self._batches(len(rows)))

    def _batches(self, count: int) -> list[slice]:
        _, p, m = self.curves.shape
        return spans(count, WORKING_SIZE // (p * max(p, m)))

    def _less(self, rows: Array, centre: Array) -> Array:
        values = self.curves.take(rows, axis=0)
        values -= centre
        values[~self.design.present[rows]] = 0
        return values


def _sum(term: Callable[[slice], Array], batches: list[slice]) -> Array:
    """Add in an order that the number of threads does not affect."""
    shares = [batches[own] for own in spans(len(batches), max(4, -(-len(batches) // 8)))]
    return np.asarray(sum(run_all(lambda own: sum(map(term, own)), shares)))
