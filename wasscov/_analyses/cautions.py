"""Warnings about a covariance matrix itself."""

import numpy as np

from wasscov._moments.moments import Moments, to_correlation
from wasscov._moments.noise_share import noise_share
from wasscov._utils.errors import MatrixWarning, NoiseWarning, warn
from wasscov._utils.messages import Option, listed

_LARGE_NOISE = 0.1


def warn_about_matrix(moments: Moments) -> None:
    components = moments.panel.components
    if not moments.varies.all():
        warn(
            MatrixWarning(
                f"Component(s) {listed(components[~moments.varies])} do not vary between "
                "subjects, "
                "so their correlations are NaN."
            )
        )
    warn_about_noise(moments)
    if not moments.panel.debiased:
        return
    positive = np.diag(moments.covariance) > 0
    if (swamped := moments.varies & ~positive).any():
        warn(
            MatrixWarning(
                f"After noise correction the variance of component(s) {listed(components[swamped])} "
                "is not positive: they vary no more than their noise. The matrix is indefinite, "
                "and their correlations are NaN."
            )
        )
    scaled = to_correlation(moments.covariance)[np.ix_(positive, positive)]
    if positive.any() and np.linalg.eigvalsh(scaled)[0] < -1e-10:
        clipped = " Correlations beyond ±1 were clipped." if np.abs(scaled).max() > 1 else ""
        warn(
            MatrixWarning(
                "The noise-corrected matrix is indefinite (smallest eigenvalue "
                f"{np.linalg.eigvalsh(moments.covariance)[0]:.3g}). Its entries are still valid "
                f"estimates; nearest_psd() gives the closest covariance matrix.{clipped}"
            )
        )


def warn_about_noise(*samples: Moments) -> None:
    """Warn once if uncorrected noise is large in any of these sets of subjects."""
    panel = samples[0].panel
    if panel.debiased:
        return
    shares = [share for share in map(noise_share, samples) if share is not None]
    if shares and (worst := np.max(shares, axis=0)).max() > _LARGE_NOISE:
        warn(
            NoiseWarning(
                f"Sampling noise looks to be over a tenth (up to about {min(worst.max(), 1):.0%}) "
                "of the variance of component(s) "
                f"{listed(panel.components[worst > _LARGE_NOISE])}. It inflates variances and "
                "shrinks correlations; use ",
                Option("debias", True),
                " to remove it.",
            )
        )
