"""Centred quantile processes, a few subjects at a time, so that no panel is ever copied."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from wasscov._utils.threads import WORKING_SIZE, run_all, spans
from wasscov._utils.types import Array


@dataclass(frozen=True, eq=False)
class Centred:
    """Some ``rows`` of an (n, p, m) array of quantile functions, less their mean."""

    quantiles: Array
    weights: Array
    rows: Array

    @cached_property
    def parts(self) -> list[slice]:
        """Slices of ``rows`` that are small enough to work on at once."""
        _, p, m = self.quantiles.shape
        return spans(len(self.rows), WORKING_SIZE // (p * max(p, m)))

    def total(self, term: Callable[[slice], Array]) -> Array:
        """The sum of ``term`` over the parts, in an order that the threads do not affect."""
        shares = [
            self.parts[own] for own in spans(len(self.parts), max(4, -(-len(self.parts) // 8)))
        ]
        return np.asarray(sum(run_all(lambda own: sum(map(term, own)), shares)))

    @cached_property
    def mean(self) -> Array:
        """The mean quantile functions, of shape (p, m)."""
        # Summing differences keeps the digits when the data lie far from zero.
        first = self.quantiles[self.rows[0]]
        total = self.total(lambda part: self._less(part, first).sum(axis=0))
        return np.asarray(first + total / len(self.rows))

    @cached_property
    def round_off(self) -> Array:
        """For each component, the largest variance that round-off alone could cause."""
        magnitude = np.sqrt(self.mean**2 @ self.weights)
        spread = np.sqrt((self.mean - (self.mean @ self.weights)[:, None]) ** 2 @ self.weights)
        return np.asarray((4 * np.finfo(float).eps * magnitude + 1e-9 * spread) ** 2)

    def values(self, part: slice) -> Array:
        """The centred functions X, of shape (subjects, p, m)."""
        return self._less(part, self.mean)

    def scaled(self, part: slice) -> Array:
        """X times the root of the weights, so that an integral is a dot product."""
        values = self.values(part)
        values *= np.sqrt(self.weights)
        return values

    def _less(self, part: slice, centre: Array) -> Array:
        values = self.quantiles.take(self.rows[part], axis=0)
        values -= centre
        return values
