"""Moments along given directions, with the noise that lies along them removed."""

from dataclasses import replace

import numpy as np

from wasscov._moments.covariance import Moments
from wasscov._noise.correction import Correction
from wasscov._noise.directions import noise_directions
from wasscov._noise.record import Noise
from wasscov._utils.errors import InputError
from wasscov._utils.threads import WORKING_SIZE, spans
from wasscov._utils.types import Array


def removed_noise(noise: Noise) -> tuple[Correction, Array] | None:
    """The correction that is to be applied, if any, and its resolved scatter."""
    if not noise.removed or noise.correction is None:
        return None
    if noise.correction.resolved is None:
        raise InputError(
            "This panel was saved by a release that recorded how much noise there is, but not in "
            "which directions. Build it again from the samples."
        )
    return noise.correction, noise.correction.resolved


def moments_along(moments: Moments, noise: Noise, edges: Array, directions: Array) -> Moments:
    """The moments of ∫ X_j(t) d_j(t) dt, for ``directions`` d of shape (p, m).

    The scatter that is counted is that along the part of d which the `noise_directions` span.
    """
    weights, directions = np.diff(edges), directions * moments.varies[:, None]

    def project(curves: Array) -> Array:
        # Taking the mean off first keeps the digits of data far from zero.
        mean, kernel = moments.residuals.mean, directions * weights
        batches = spans(len(curves), WORKING_SIZE // mean.size)
        return np.vstack([np.einsum("ijm,jm->ij", curves[b] - mean, kernel) for b in batches])[
            ..., None
        ]

    residuals = moments.residuals
    residuals = replace(residuals, curves=project(residuals.curves), weights=np.ones(1))
    clusters, corrected = moments.unit_labels[moments.units], None
    if found := removed_noise(noise):
        correction, resolved = found
        own = directions * np.sqrt(weights) @ noise_directions(edges, resolved.shape[-1])
        form = "ijab,ja,jb->ij" if resolved.ndim == 4 else "ijakb,ja,kb->ijk"
        curves, scatter = (
            tuple(map(project, correction.curves)),
            np.einsum(form, resolved, own, own),
        )
        corrected = Correction(correction.coefficients, curves, scatter).subject_matrices(residuals)
    return Moments(residuals, corrected, clusters)
