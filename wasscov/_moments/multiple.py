"""P-values of correlations that are right far out in the tail, where Holm's method reads them.

A correlation that is large by chance also has a small standard error, so the Gaussian limit is far
too sure of it. Student's test is exact for normal numbers, and is used here with the number of
normal subjects that the data are worth. That count is wasscov's own.
"""

import numpy as np

from wasscov._moments.entries import Entries, difference_error, t_test
from wasscov._moments.widening import WidenedEntries
from wasscov._utils.types import Array


def zero_test(entries: Entries) -> tuple[Array, Array]:
    """t and p for each entry being zero; NaN on the diagonal."""
    t, pvalues = entries.zero_test()
    if not entries.target.unitless:
        return t, pvalues
    z, df = -entries.scale.forward(np.zeros(len(t))), _normal_df(entries)
    t, pvalues = t_test(np.sinh(z), np.where(np.isnan(t), np.nan, df**-0.5), df)  # r/√(1 − r²)
    if not entries.target.needs_inverse:
        return t, pvalues
    # An inverse fits the extreme subjects so closely that only leaving them out shows them.
    jackknifed, cautious = WidenedEntries.of(entries).zero_test()
    return np.where(cautious > pvalues, jackknifed, t), np.maximum(cautious, pvalues)


def difference_test(a: Entries, b: Entries) -> tuple[Array, Array]:
    """t and p for a − b being zero.

    For correlations, p is the larger of two on Fisher's scale: the jackknife's, and that of normal
    numbers. Partial correlations have the jackknife's errors throughout, which is enough.
    """
    if a.target.needs_inverse:
        a, b = WidenedEntries.of(a), WidenedEntries.of(b)
    t, pvalues = t_test(a.estimate - b.estimate, *difference_error(a, b))
    if a.target.needs_inverse or not a.target.unitless:
        return t, pvalues
    a, b = WidenedEntries.of(a), WidenedEntries.of(b)
    (error, df), apart = difference_error(a, b), np.hypot(a.standard_error, b.standard_error)
    pairing, middle = error / np.where(apart > 0, apart, np.nan), (a.estimate + b.estimate) / 2
    z = b.scale.forward(middle) - a.scale.forward(middle)
    normal = np.sqrt(sum(1 / np.maximum(_normal_df(x) - 1, 1e-9) for x in (a, b)))
    jackknifed = np.hypot(a.scaled_error, b.scaled_error)
    return t, np.maximum(
        t_test(z, jackknifed * pairing, df)[1], t_test(z, normal * pairing, np.inf)[1]
    )


def _normal_df(entries: Entries) -> Array:
    """Each correlation's degrees of freedom: n − 2, if each cell is one normal number.

    A product of two standard normal numbers has the variance 1 + r². If the units' products have
    κ times that, n units are worth n/κ. A small sample shows too small a κ, so it has a floor.
    """
    moments, target, j, k = entries.moments, entries.target, entries.rows, entries.columns
    sigma, (sizes, overlaps, squares) = moments.covariance, np.zeros((3, len(j)))
    for products in moments.unit_products():
        x = target.paired_up(sigma, products)
        sizes += (x[:, j, j] * x[:, k, k]).sum(axis=0)
        overlaps += (x[:, j, k] ** 2).sum(axis=0)
    for _, matrices in moments.unit_matrices():
        squares += (target.paired_up(sigma, matrices - sigma)[:, j, k] ** 2).sum(axis=0)
    seen, true = (target.paired_up(sigma, x) for x in (moments.observed, sigma))
    worth = moments.unit_counts[1][j, k]
    kurtosis = squares * worth / moments.n_units**2 / (seen[j, j] * seen[k, k] + true[j, k] ** 2)
    # Cells that vary in d ways are worth d numbers, and their mean squared cosine is then 1/d.
    cosines = np.maximum(overlaps / np.where(sizes > 0, sizes, np.nan), 1e-12)
    # Subjects who differ in scale raise every pair's κ, so all pairs together show that best.
    ratios = (kurtosis / cosines)[(j != k) & np.isfinite(kurtosis / cosines)]
    floor = cosines * max(ratios.mean() if len(ratios) else 1, 1)
    return np.asarray(np.maximum((entries.plain_df + 1) / np.maximum(kurtosis, floor) - 2, 1))
