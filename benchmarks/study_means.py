"""The power of `compare_means` beside t-tests, and noise in `decompose` and `modes`."""

from dataclasses import dataclass

import numpy as np
from scipy import stats
from tables import print_table

import wasscov as wc

RESAMPLES, COMPONENTS, OBSERVATIONS = 199, 3, 50


@dataclass(frozen=True)
class MeansCell:
    """The first 20 of 80 subjects have their distributions ``stretched`` or ``shifted``."""

    stretched: float = 1.0
    shifted: float = 0.0

    def run(self, rng):
        n, first = 80, np.arange(80) < 20
        locations = 0.35 * (rng.normal(size=(n, 1, 1)) + rng.normal(size=(n, COMPONENTS, 1)))
        scales = np.exp(0.15 * rng.normal(size=(n, COMPONENTS, 1)))
        cells = locations + scales * rng.normal(size=(n, COMPONENTS, OBSERVATIONS))
        centred = cells - cells.mean(axis=2, keepdims=True)
        cells[first] += (self.stretched - 1) * centred[first] + self.shifted
        panel = wc.from_samples(cells, estimator="empirical", resolution=64, groups=~first)
        found, averages = (
            wc.compare_means(panel, n_resamples=RESAMPLES, rng=rng),
            cells.mean(axis=2),
        )
        welch = stats.ttest_ind(averages[first], averages[~first], equal_var=False)
        return {
            "overall": found.pvalue <= 0.05,
            "t-tests of the averages": welch.pvalue.min() <= 0.05 / COMPONENTS,
        }


@dataclass(frozen=True)
class VariationCell:
    """The parts and shares from 50 observations of 200 subjects, beside those from 4,000."""

    shape: str

    def run(self, rng):
        locations = 0.25 * (rng.normal(size=(200, 2, 1)) + rng.normal(size=(200, 1, 1)))
        scales = np.exp(0.12 * rng.normal(size=(200, 2, 1)))
        exact, drawn = stats.norm.ppf((np.arange(4000) + 0.5) / 4000), rng.normal(size=(200, 2, 50))
        found = {}
        for name, z in (("truth", exact), ("plain", drawn), ("debias=True", drawn)):
            cells = locations + scales * (np.exp(0.7 * z) if self.shape == "log-normal" else z)
            if self.shape == "ratings":
                cells = np.digitize(cells, [-1.2, -0.3, 0.5, 1.4])
            panel = wc.from_samples(
                cells, estimator="empirical", resolution=256, debias="=" in name
            )
            parts, shares = wc.covariance(panel).decompose(), wc.modes(panel).explained
            for part in ("location", "spread", "shape"):
                found[name, part] = np.diag(getattr(parts, part)).mean()
            found |= {(name, f"mode {k}"): share for k, share in shares.items()}
        return found


POWER_CELLS = {
    "standard deviations × 1.3": MeansCell(stretched=1.3),
    "shifted by 0.3": MeansCell(shifted=0.3),
}


def power_table(evaluate):
    results = list(evaluate(POWER_CELLS.values()))
    rows = [
        [name, *(f"{rate:.3f}" for rate in found.values())]
        for name, found in zip(POWER_CELLS, results, strict=True)
    ]
    print_table("Means: power (20, 60)", ["case", *results[0]], rows)


def variation_table(evaluate):
    shapes, columns = ["normal", "ratings", "log-normal"], ["location", "spread", "shape"]
    columns += ["mode 1", "mode 2", "mode 3"]
    rows = [
        [shape, name, *(f"{found[name, column]:.3f}" for column in columns)]
        for shape, found in zip(shapes, evaluate(map(VariationCell, shapes)), strict=True)
        for name in ("truth", "plain", "debias=True")
    ]
    print_table("Noise in the parts and the modes", ["data", "fit", *columns], rows)
