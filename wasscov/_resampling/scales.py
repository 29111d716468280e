"""The scale on which an entry's error is nearest to normal."""

import numpy as np

from wasscov._moments.moments import inverse_sd
from wasscov._resampling.entries import Entries
from wasscov._utils.types import Array

FAR = 50.0  # on the log or Fisher scale, or in standard errors: as good as infinite


class Scale:
    """The log for variances and Fisher's z for correlations, with zero at the estimate.

    With noise correction, both apply to the entry as it is before the variances' noise is
    taken out, since that is what sets its sampling error. Other covariances are only
    standardised.
    """

    def __init__(self, entries: Entries) -> None:
        moments, j, k = entries.moments, entries.rows, entries.columns
        self._estimate, self._unit = entries.estimate, entries.unit
        self._is_log = (j == k) & (entries.target == "covariance")
        self._is_fisher = entries.target == "correlation"
        if self._is_fisher:
            kept = inverse_sd(np.diag(moments.observed)) / inverse_sd(np.diag(moments.covariance))
            self._unit = 1 / (kept[j] * kept[k])
            self._centre = _fisher(self._estimate / self._unit)
        self.standard_error = entries.standard_error * self.slope(np.zeros(len(j)))

    def forward(self, values: Array) -> Array:
        if self._is_fisher:
            return np.asarray(_fisher(values / self._unit) - self._centre)
        change = (values - self._estimate) / self._unit
        change[..., self._is_log] = np.log(np.maximum(1 + change[..., self._is_log], np.exp(-FAR)))
        return np.asarray(change)

    def slope(self, change: Array) -> Array:
        """The derivative of `forward`, where it takes the value ``change``."""
        if self._is_fisher:
            return np.asarray(np.cosh(self._centre + change) ** 2 / self._unit)
        slope = np.ones_like(change)
        slope[..., self._is_log] = np.exp(-change[..., self._is_log])
        return np.asarray(slope / self._unit)

    def inverse(self, change: Array) -> Array:
        if self._is_fisher:
            moved = (np.tanh(self._centre + change) - np.tanh(self._centre)) * self._unit
            return np.asarray(np.clip(self._estimate + moved, -1, 1))
        logged = np.expm1(np.minimum(change, FAR))
        return np.asarray(self._estimate + self._unit * np.where(self._is_log, logged, change))


def _fisher(r: Array) -> Array:
    return np.asarray(np.arctanh(np.clip(r, -1 + 1e-12, 1 - 1e-12)))
