"""The covariance operator of all components jointly, less the noise if that is to be removed.

Its block (j, k) is the surface C_jk(s, t), whose trace is Σ_jk. It is applied but never formed.
The correction is exact between the `noise_directions`, which are smooth, so it adds no roughness
to the modes. The rest of it is spread as the rest of the observed variation is.
"""

from dataclasses import replace

import numpy as np

from wasscov._moments.covariance import Moments
from wasscov._moments.residuals import Residuals
from wasscov._noise.along import removed_noise
from wasscov._noise.directions import noise_directions
from wasscov._noise.record import Noise
from wasscov._utils.memory import require_memory
from wasscov._utils.types import Array


class CovarianceOperator:
    """Acts on curves of shape (p, m), scaled so that an integral is a dot product.

    Attributes
    ----------
    residuals : ndarray of shape (p, n, m)
        The observed ones, scaled in the same way.
    """

    def __init__(self, moments: Moments, noise: Noise, edges: Array) -> None:
        observed, (_, p, m) = moments.residuals, moments.residuals.curves.shape
        require_memory(2.0 * observed.curves.size, "The modes", "Select fewer subjects.")
        self._shares = np.outer(moments.varies, moments.varies) / moments.weighted_divisor
        self._present, self._pairs = observed.present.T.astype(float), moments.pair_weights
        self._weights = moments.subject_weights
        self.residuals, self._correction = np.empty((p, moments.n, m)), None
        for batch in observed.batches:
            self.residuals[:, batch] = observed.scaled(batch).swapaxes(0, 1)
        if (found := removed_noise(noise)) is None:
            return
        correction, resolved = found
        self._directions = noise_directions(edges, resolved.shape[-1])
        kept = np.sqrt((1 - observed.design.leverage) * self._weights[:, None]) * observed.present
        if resolved.ndim == 4:
            total = np.einsum(
                "jab,jk->jakb", np.einsum("ijab,ij->jab", resolved, kept**2), np.eye(p)
            )
        else:
            total = np.einsum("ijakb,ij,ik->jakb", resolved, kept, kept)
        own, *others = correction.coefficients
        total += (own - 1) * self._products(observed)
        for coefficient, curves in zip(others, correction.curves, strict=True):
            total += coefficient * self._products(replace(observed, curves=curves))
        self._correction = total * self._shares[:, None, :, None]

        rest = np.diag(moments.covariance - moments.observed) - np.einsum(
            "jaja->j", self._correction
        )
        seen = np.array([(self._weights @ self._beyond(x) ** 2).sum() for x in self.residuals])
        self._rest = rest * moments.varies / np.where(seen > 0, seen, np.inf)

    def __call__(self, curves: Array) -> Array:
        parts = self._project(curves)
        # Each block is centred on the subjects who have both of its cells.
        means = self._present * self._weights @ parts.T / self._pairs
        found = self._combine(self._shares @ parts - self._shares * means @ self._present)
        if self._correction is not None:
            found += np.tensordot(self._correction, curves @ self._directions) @ self._directions.T
            beyond = self._rest[:, None] * self._project(self._beyond(curves))
            found += self._beyond(self._combine(beyond))
        return found

    def _project(self, curves: Array) -> Array:
        return np.asarray((self.residuals @ curves[..., None])[..., 0])

    def _combine(self, weights: Array) -> Array:
        return np.asarray(((weights * self._weights)[:, None] @ self.residuals)[:, 0])

    def _beyond(self, curves: Array) -> Array:
        return np.asarray(curves - curves @ self._directions @ self._directions.T)

    def _products(self, residuals: Residuals) -> Array:
        found = np.vstack([residuals.scaled(own) @ self._directions for own in residuals.batches])
        return np.tensordot(found * self._weights[:, None, None], found, axes=(0, 0))
