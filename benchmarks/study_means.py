"""The simulation study of `compare_means`, `regress`, `decompose` and `modes`."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import stats
from tables import print_table

import wasscov as wc

RESAMPLES, COMPONENTS, OBSERVATIONS = 199, 3, 50


@cache
def flight_days():
    """Shape (365, 3, 50): quantiles of each day's delays at each airport."""
    cells = wc.datasets.load_flights().groupby(["date", "origin"])["dep_delay"]
    levels = (np.arange(OBSERVATIONS) + 0.5) / OBSERVATIONS
    return cells.quantile(levels).to_numpy().reshape(365, COMPONENTS, OBSERVATIONS)


def subjects(kind, n, rng):
    """Sorted cells, and how far each one's location is from the expected one."""
    if kind == "flights":
        cells = flight_days()[rng.integers(365, size=n)]
        return cells, (cells - flight_days().mean(axis=0)).mean(axis=2, keepdims=True)
    locations = 0.35 * (rng.normal(size=(n, 1, 1)) + rng.normal(size=(n, COMPONENTS, 1)))
    scales = np.exp(0.15 * rng.normal(size=(n, COMPONENTS, 1)))
    cells = np.sort(locations + scales * rng.normal(size=(n, COMPONENTS, OBSERVATIONS)))
    return (np.digitize(cells, [-1.2, -0.3, 0.5, 1.4]) if kind == "ratings" else cells), locations


@dataclass(frozen=True)
class MeansCell:
    """Groups with equal means, unless the first is ``stretched`` or ``shifted``.

    ``spread`` multiplies how much the first group's locations vary. With
    ``confounded``, that group is older, and age shifts and stretches the distributions. Subjects
    come in clusters of about ``cluster_size``, which are ``paired`` if they span the groups.
    """

    sizes: tuple[int, ...]
    kind: str = "normal"
    spread: float = 1.0
    confounded: bool = False
    cluster_size: int = 1
    paired: bool = False
    gaps: float = 0.0
    stretched: float = 1.0
    shifted: float = 0.0

    def data(self, rng):
        groups = np.repeat(range(len(self.sizes)), self.sizes)
        n, first = len(groups), (groups == 0)[:, None, None]
        cells, offsets = subjects(self.kind, n, rng)
        cells = cells + first * (self.spread - 1) * offsets
        centres = cells.mean(axis=2, keepdims=True)
        cells = cells + first * ((self.stretched - 1) * (cells - centres) + self.shifted)
        age = rng.normal(size=n) + self.confounded * (groups == 0)
        if self.confounded:
            cells = cells + age[:, None, None] * np.linspace(0, 1, OBSERVATIONS) / 4
            cells = cells + np.linspace(0, 2, OBSERVATIONS)  # keeps the youngest cells sorted
        clusters = self._clusters(groups, rng)
        if clusters is not None:
            cells = cells + 0.5 * rng.normal(size=(n, COMPONENTS, 1))[clusters]
        cells = np.where(
            rng.random((n, COMPONENTS, 1)) < self.gaps * np.c_[[0, 1, 1]], np.nan, cells
        )
        return cells, {"groups": groups, "clusters": clusters, "covariates": {"age": age}}

    def _clusters(self, groups, rng):
        if self.cluster_size == 1:
            return None
        count = len(groups) // self.cluster_size
        if self.paired and self.cluster_size == len(self.sizes):
            return np.tile(range(count), len(self.sizes))
        if self.paired:
            return rng.integers(count, size=len(groups))
        each = [rng.integers(size // self.cluster_size, size=size) for size in self.sizes]
        return np.unique(np.concatenate(each) + count * groups, return_inverse=True)[1]

    def run(self, rng):
        cells, labels = self.data(rng)
        options = {"estimator": "empirical", "resolution": 64, "missing": "pairwise"}
        panel, adjust = wc.from_samples(cells, **options, **labels), "age" * self.confounded or None
        found = wc.compare_means(panel, adjust=adjust, n_resamples=RESAMPLES, rng=rng)
        verdicts = {
            "overall": found.pvalue <= 0.05,
            "any component": found.components["pvalue_adjusted"].min() <= 0.05,
        }
        if (self.stretched, self.shifted) != (1, 0):
            averages, first = cells.mean(axis=2), labels["groups"] == 0
            welch = stats.ttest_ind(averages[first], averages[~first], equal_var=False)
            return verdicts | {"t-tests of the averages": welch.pvalue.min() <= 0.05 / COMPONENTS}
        return verdicts | coverage(found.bands)


@dataclass(frozen=True)
class RegressionCell:
    """A covariate x with no effect, beside an age that has one and goes with it."""

    n: int
    kind: str = "normal"
    skewed: bool = False
    cluster_size: int = 1

    def run(self, rng):
        cells, offsets = subjects(self.kind, self.n, rng)
        clusters = np.arange(self.n) // self.cluster_size
        x = (rng.exponential if self.skewed else rng.normal)(size=self.n)[clusters]
        age = x + rng.normal(size=self.n)
        cells = cells + (np.abs(x)[:, None, None] / 2) * offsets + age[:, None, None]
        if self.cluster_size > 1:
            cells += 0.5 * rng.normal(size=(self.n, COMPONENTS, 1))[clusters]
        panel = wc.from_samples(
            cells,
            estimator="empirical",
            resolution=64,
            covariates={"x": x, "age": age},
            clusters=clusters if self.cluster_size > 1 else None,
        )
        fit = wc.regress(panel, "x + age", n_resamples=RESAMPLES, rng=rng)

        def bands(joint):
            table = fit.bands(joint=joint)
            table[["low", "high"]] -= (table[["term"]] == "age").to_numpy()
            return table if joint else table[table["term"] == "x"]

        return {
            "overall": fit.tests["pvalue"]["x"] <= 0.05,
            "any component": fit.components["pvalue_adjusted"]["x"].min() <= 0.05,
        } | coverage(bands)


def coverage(bands):
    """How many curves' bands hold zero all along, and whether the joint bands all do."""
    each, joint = (
        (table["low"] <= 1e-9).to_numpy() & (table["high"] >= -1e-9).to_numpy()
        for table in (bands(joint=False), bands(joint=True))
    )
    return {"a band covers": each.reshape(-1, 99).all(axis=1).mean(), "joint bands": joint.all()}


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


NULL_CELLS = {
    "alike (20, 60)": MeansCell((20, 60)),
    "the smaller twice as spread (20, 60)": MeansCell((20, 60), spread=2),
    "the smaller half as spread (20, 60)": MeansCell((20, 60), spread=0.5),
    "three groups, the smallest twice as spread (15, 30, 60)": MeansCell((15, 30, 60), spread=2),
    "confounded by age, and adjusted (20, 60)": MeansCell((20, 60), confounded=True),
    "a fifth of two components missing (20, 60)": MeansCell((20, 60), spread=2, gaps=0.2),
    "ratings (20, 60)": MeansCell((20, 60), "ratings"),
    "flights (20, 60)": MeansCell((20, 60), "flights"),
    "flights, the smaller twice as spread (20, 60)": MeansCell((20, 60), "flights", spread=2),
    "flights, the smaller twice as spread (100, 265)": MeansCell((100, 265), "flights", spread=2),
    "40 uneven clusters, each in one group (60, 100)": MeansCell((60, 100), cluster_size=4),
    "30 pairs": MeansCell((30, 30), cluster_size=2, paired=True),
    "20 uneven clusters across the groups (60, 100)": MeansCell(
        (60, 100), cluster_size=8, paired=True
    ),
    "small (5, 14)": MeansCell((5, 14)),
    "tiny, warns (3, 40)": MeansCell((3, 40), spread=2),
    "10 clusters, each in one group, warns (20, 30)": MeansCell((20, 30), cluster_size=5),
    "`regress`, n = 80": RegressionCell(80),
    "`regress`, exponential covariate, n = 80": RegressionCell(80, skewed=True),
    "`regress`, flights, n = 80": RegressionCell(80, "flights"),
    "`regress`, 40 clusters of 4": RegressionCell(160, cluster_size=4),
}
POWER_CELLS = {
    "standard deviations × 1.2": MeansCell((20, 60), stretched=1.2),
    "standard deviations × 1.3": MeansCell((20, 60), stretched=1.3),
    "shifted by 0.3": MeansCell((20, 60), shifted=0.3),
}


def means_tables(evaluate):
    for title, designs in (("Means: size", NULL_CELLS), ("Means: power (20, 60)", POWER_CELLS)):
        results = list(evaluate(designs.values()))
        rows = [
            [name, *(f"{rate:.3f}" for rate in found.values())]
            for name, found in zip(designs, results, strict=True)
        ]
        print_table(title, ["case", *results[0]], rows)


def variation_table(evaluate):
    shapes, columns = ["normal", "ratings", "log-normal"], ["location", "spread", "shape"]
    columns += ["mode 1", "mode 2", "mode 3"]
    rows = [
        [shape, name, *(f"{found[name, column]:.3f}" for column in columns)]
        for shape, found in zip(shapes, evaluate(map(VariationCell, shapes)), strict=True)
        for name in ("truth", "plain", "debias=True")
    ]
    print_table("Noise in the parts and the modes", ["data", "fit", *columns], rows)
