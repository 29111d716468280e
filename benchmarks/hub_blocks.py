"""How much of a hub's noise its spatial blocks remove, in smooth simulated scans.

Each subject is scanned twice with the same signal and fresh noise. The covariance between the two
scans is free of noise, and is what the variances are compared with.
"""

import warnings

import numpy as np
from scipy.ndimage import gaussian_filter
from tables import print_table

import wasscov as wc

SUBJECTS, VOLUMES, RADIUS, RUNS = 60, 60, 4, 40
HUB = {"seeds": [(RADIUS,) * 3], "radius": RADIUS, "units": "voxel"}


def scan(signal, noisy_seed, rng):
    """The signal in every voxel, and noise smoothed with a standard deviation of one voxel."""
    white = rng.normal(size=(*[2 * RADIUS + 5] * 3, VOLUMES))
    noise = gaussian_filter(white, (1, 1, 1, 0), mode="wrap")[2:-2, 2:-2, 2:-2]
    noise[RADIUS, RADIUS, RADIUS] *= noisy_seed
    return signal + noise / noise.std()


def variances(noisy_seed, rng):
    strengths = 0.7 * np.exp(0.15 * rng.normal(size=(SUBJECTS, 1)))
    signals = strengths * rng.normal(size=(SUBJECTS, VOLUMES))
    first, second = (
        np.array([wc.brain.hub_correlations(scan(x, noisy_seed, rng), **HUB) for x in signals])
        for _ in range(2)
    )
    (wedges,) = wc.brain.hub_blocks(scan(signals[0], noisy_seed, rng), **HUB)
    a, b = (np.sort(x) - np.sort(x).mean(axis=0) for x in (first, second))
    found = [(a * b).mean()]
    for options in ({}, {"debias": True}, {"debias": True, "blocks": wedges}):
        panels = (wc.from_samples(x, estimator="empirical", **options) for x in (first, second))
        found.append(np.mean([wc.covariance(panel).covariance for panel in panels]))
    return found


def biases():
    rng, rows = np.random.default_rng(0), []
    for name, noisy_seed in (("has no noise", False), ("is as noisy as the others", True)):
        truth, *found = np.mean([variances(noisy_seed, rng) for _ in range(RUNS)], axis=0)
        rows.append([name, *(f"{x / truth - 1:+.0%}" for x in found)])
    print_table(
        "Bias of a variance", ["the seed voxel", "no correction", "voxels", "`hub_blocks`"], rows
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore", wc.WasscovWarning)
    biases()
