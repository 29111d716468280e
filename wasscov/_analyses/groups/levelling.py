"""Making the groups' sampling noise alike, in a panel whose cells have a common size.

Such a cell is the average of all its subsamples, so a larger cell is still less noisy, and its
group's variances are smaller. Adding back how much the subsamples vary gives the matrix that one
subsample of each cell would give on average. Its expectation is the same for cells of any size.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from wasscov._analyses.moments import group_moments
from wasscov._moments.covariance import Moments
from wasscov._panel.panel import DensityPanel, group_rows, noise_sizes

#: Noise is in proportion to 1/N. Where the groups' means of that differ by less than this share
#: of 1/size, levelling would add far more noise than it evens out.
_NEGLIGIBLE = 0.1


def levelled_groups(panel: DensityPanel, adjust: str | None) -> Mapping[Any, Moments] | None:
    """The groups' moments with the noise of the common size, if that is needed and known."""
    noise, sizes = panel._noise, noise_sizes(panel)
    if noise.subsampling is None or noise.common_size is None or sizes is None:
        return None
    inverse = np.ma.masked_equal(sizes, 0) ** -1
    means = np.array([inverse[rows].mean(axis=0) for rows in group_rows(panel).values()])
    if np.ptp(means, axis=0).max() * noise.common_size < _NEGLIGIBLE:
        return None
    added = replace(noise, correction=noise.subsampling, removed=True)
    return group_moments(replace(panel, _noise=added), adjust)
