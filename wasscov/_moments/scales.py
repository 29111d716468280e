"""The scales on which an entry's error is nearest to normal, with zero at the estimate."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from wasscov._utils.types import Array

FAR = 50.0  # on the log or Fisher scale, or in standard errors: as good as infinite


class Scale(Protocol):
    def forward(self, values: Array) -> Array:
        """How far ``values`` are from the estimates."""

    def slope(self, change: Array) -> Array:
        """The derivative of `forward`, where it takes the value ``change``."""

    def inverse(self, change: Array) -> Array:
        """The values that are ``change`` from the estimates."""


@dataclass(frozen=True, eq=False)
class LogScale:
    """The log for the entries that are variances; the others are only divided by ``unit``."""

    estimate: Array
    unit: Array
    is_variance: Array

    def forward(self, values: Array) -> Array:
        change, logged = (values - self.estimate) / self.unit, self.is_variance
        change[..., logged] = np.log(np.maximum(1 + change[..., logged], np.exp(-FAR)))
        return np.asarray(change)

    def slope(self, change: Array) -> Array:
        slope = np.ones_like(change)
        slope[..., self.is_variance] = np.exp(-change[..., self.is_variance])
        return np.asarray(slope / self.unit)

    def inverse(self, change: Array) -> Array:
        logged = np.expm1(np.minimum(change, FAR))
        return np.asarray(self.estimate + self.unit * np.where(self.is_variance, logged, change))


class FisherScale:
    """Fisher's z, for correlations whose estimates can reach ±``bound``."""

    def __init__(self, estimate: Array, bound: Array) -> None:
        self._estimate, self._bound = estimate, bound
        self._centre = _fisher(estimate / bound)

    def forward(self, values: Array) -> Array:
        return np.asarray(_fisher(values / self._bound) - self._centre)

    def slope(self, change: Array) -> Array:
        return np.asarray(np.cosh(self._centre + change) ** 2 / self._bound)

    def inverse(self, change: Array) -> Array:
        moved = (np.tanh(self._centre + change) - np.tanh(self._centre)) * self._bound
        return np.asarray(np.clip(self._estimate + moved, -1, 1))


def _fisher(r: Array) -> Array:
    return np.asarray(np.arctanh(np.clip(r, -1 + 1e-12, 1 - 1e-12)))
