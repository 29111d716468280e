"""The built-in cases: families of smooth densities with closed forms."""

from dataclasses import dataclass

import numpy as np

from wasscov._utils.types import Array

_SUBJECTS, _COMPONENTS = 8, 3


@dataclass(frozen=True)
class Family:
    """Mixtures of beta densities with the shapes ``modes``, over a uniform ``floor``."""

    support: tuple[float, float]
    modes: tuple[tuple[float, float], ...]
    floor: float
    points: int = 257

    def grid(self) -> Array:
        return np.linspace(*self.support, self.points)

    def pdf(self, x: Array) -> Array:
        """Shape (subjects, components, len(x))."""
        from scipy.stats import beta

        low, high = self.support
        # Sines of whole numbers vary like noise, and are the same in every release of NumPy.
        i, j = np.indices((_SUBJECTS, _COMPONENTS, 1))[:2] + 1
        tilt = np.exp(0.2 * np.sin(7 * i) + 0.12 * np.sin(i * (j + 11)))
        spread = np.exp(0.25 * np.sin(3 * i * j))
        shapes = [(2 + (a - 2) * tilt * spread, 2 + (b - 2) / tilt * spread) for a, b in self.modes]
        mixture = np.mean([beta.pdf((x - low) / (high - low), a, b) for a, b in shapes], axis=0)
        return np.asarray((self.floor + (1 - self.floor) * mixture) / (high - low))


CASES = {
    "symmetric": Family((0, 1), ((4, 4),), 0.3),
    "skewed": Family((20, 110), ((8, 3),), 0.2),
    "bimodal": Family((-5, 5), ((5, 12), (14, 5)), 0.2),
    "nearly vanishing": Family((-0.001, 0.002), ((4, 6),), 0.004, points=1025),
}
