"""Panels of one location-scale family, for which the analyses have closed forms."""

import warnings

import numpy as np

import wasscov as wc


def family(locations, scales=1.0, **labels):
    """Cells with these averages and standard deviations, exactly. A location of NaN is a gap."""
    locations = np.reshape(locations, (len(locations), -1))
    cells = locations[..., None] + np.asarray(scales)[..., None] * [-1, 1]
    with warnings.catch_warnings(action="ignore", category=wc.WasscovWarning):
        return wc.from_samples(
            cells, estimator="empirical", resolution=16, missing="pairwise", **labels
        )
