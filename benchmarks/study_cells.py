"""The designs of the simulation study. A cell's ``run`` judges one seeded data set."""

import warnings
from dataclasses import dataclass

import numpy as np
from noisy_designs import noisy_samples

import wasscov as wc

RESAMPLES = 199
#: Evenly spread observations, which every cell shifts and scales: distributions without noise.
STANDARD = np.array([-3, -1, 1, 3]) / np.sqrt(5)


def exact_panel(locations, scales, **labels):
    cells = locations[..., None] + scales[..., None] * STANDARD
    return wc.from_samples(cells, estimator="empirical", resolution=16, **labels)


@dataclass(frozen=True)
class Group:
    n: int
    correlation: float = 0.5
    scale: float = 1.0
    tail_df: float | None = None
    observations: int | None = None  # None: the distributions are known
    missing: float = 0.0  # the chance that a cell is absent

    def simulate(self, p, rng):
        return wc.datasets.simulate(
            self.n,
            p,
            self.observations or 1,
            correlation=self.correlation,
            tail_df=self.tail_df,
            rng=rng,
        )


@dataclass(frozen=True)
class GroupCell:
    """Whether each method rejects at 5%, and whether it warns."""

    groups: tuple[Group, ...]
    target: str = "covariance"
    distance: str = "log"
    p: int = 5
    debias: bool = False

    @property
    def methods(self):
        extra = ["standardized"] if self.target == "correlation" else []
        return ["pooled", "permutation", "robust", *extra, "auto"]

    def panel(self, rng):
        data = [(group.scale, group.simulate(self.p, rng)) for group in self.groups]
        labels = np.repeat(np.arange(len(data)), [group.n for group in self.groups])
        if self.groups[0].observations:
            samples = [row for scale, d in data for row in scale * d.samples]
            options = {"estimator": "empirical", "debias": self.debias, "resolution": 128}
            return wc.from_samples(samples, groups=labels, **options)
        locations = np.vstack([scale * d.locations for scale, d in data])
        scales = np.vstack([scale * d.scales for scale, d in data])
        chances = np.array([group.missing for group in self.groups])[labels, None]
        if chances.any():
            locations[rng.random(locations.shape) < chances] = np.nan
        return exact_panel(locations, scales, groups=labels, missing="pairwise")

    def run(self, rng, methods=None):
        panel, found = self.panel(rng), {}
        options = {"target": self.target, "distance": self.distance, "n_resamples": RESAMPLES}
        for method in methods or self.methods:
            # With a stream of its own, a run of "auto" alone gives the table's column.
            own = rng.spawn(1)[0] if method == "auto" else rng
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always")
                try:
                    test = wc.compare_groups(panel, method=method, rng=own, **options)
                except wc.InputError:
                    found[f"{method} refuses"] = True
                    continue
            found[f"{method} refuses"] = False
            found[method] = test.pvalue <= 0.05
            found[f"{method} warns"] = any(doubts_the_method(w.message) for w in caught)
        return found


def doubts_the_method(warning):
    return isinstance(warning, wc.exceptions.InferenceWarning) and any(
        option.name == "method" for option in warning.options
    )


@dataclass(frozen=True)
class NoiseCell:
    """Bias and coverage with N = 50 observations a cell and n = 200."""

    estimator: str
    debias: bool
    shape: str = "normal"
    location_sd: float = 0.35

    def run(self, rng):
        samples, truth = noisy_samples(self.shape, 200, self.location_sd, rng)
        fit = wc.covariance(wc.from_samples(samples, estimator=self.estimator, debias=self.debias))
        correlation = truth[0, 1] / truth[0, 0]
        return {
            "variance bias": np.diag(fit.covariance / truth).mean() - 1,
            "covariance bias": fit.covariance.loc[0, 1] / truth[0, 1] - 1,
            "correlation bias": fit.correlation.loc[0, 1] / correlation - 1,
            "variance covered": np.diag(covered(fit.confidence_interval(), truth)).mean(),
            "covariance covered": covered(fit.confidence_interval(), truth)[0, 1],
            "correlation covered": covered(
                fit.confidence_interval(target="correlation"), correlation
            )[0, 1],
        }


@dataclass(frozen=True)
class RateInSubjects:
    """The squared errors of Theorems 1 and 2 when the distributions are known."""

    n: int

    def run(self, rng):
        data = Group(self.n).simulate(3, rng)
        matrix = wc.covariance(exact_panel(data.locations, data.scales)).covariance
        # Brownian locations have the Lipschitz kernel min(y, z); p grows with n as assumed.
        index = np.linspace(0, 1, self.n // 5 + 1)
        steps = rng.normal(size=(self.n, len(index))) * np.sqrt(np.diff(index, prepend=0))
        scales = np.ones_like(steps)
        surface = wc.kernel(exact_panel(steps.cumsum(axis=1), scales, components=index))
        y = (np.arange(97)[:, None] + 0.5) / 97
        return {
            "matrix": ((matrix - data.covariance) ** 2).to_numpy().sum(),
            "kernel": ((surface(y, y.T) - np.minimum(y, y.T)) ** 2).mean(),
        }


@dataclass(frozen=True)
class RateInObservations:
    """The squared errors that estimating the densities adds, for the same 20 subjects."""

    observations: int
    estimator: str

    def run(self, rng):
        # Densities 1 + a(2x − 1) on [0, 1]: bounded away from zero, as the theory asks.
        index = np.linspace(0, 1, 3)
        tilt = 0.4 * (rng.uniform(-1, 1, (20, 2)) @ [np.ones(3), index])[..., None]

        def quantile(t):
            return 2 * t / (1 - tilt + np.sqrt((1 - tilt) ** 2 + 4 * tilt * t))

        samples = quantile(rng.random((20, 3, self.observations)))
        options = {"components": index, "resolution": 128}
        found = wc.from_samples(samples, estimator=self.estimator, support=(0, 1), **options)
        truth = wc.from_quantiles(quantile(np.linspace(0, 1, 201)), **options)
        first, second, y = wc.kernel(found), wc.kernel(truth), (np.arange(20)[:, None] + 0.5) / 20
        return {
            "density": ((found.quantiles - truth.quantiles) ** 2 @ found.weights).mean(),
            "matrix": ((first.fit.covariance - second.fit.covariance) ** 2).to_numpy().sum(),
            "kernel": ((first(y, y.T) - second(y, y.T)) ** 2).mean(),
        }


def covered(interval, truth):
    return ((interval.low <= truth) & (truth <= interval.high)).to_numpy()


def average(cell, runs, seed=0, **options):
    """Each verdict's mean over the runs that gave it."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", wc.WasscovWarning)
        results = [cell.run(np.random.default_rng([seed, k]), **options) for k in range(runs)]
    names = dict.fromkeys(name for result in results for name in result)
    return {name: np.mean([r[name] for r in results if name in r]) for name in names}


def slope(sizes, squared_errors):
    """The log-log slope of the root mean squared error."""
    return np.polyfit(np.log(sizes), np.log(squared_errors) / 2, 1)[0]


CORRELATION = {"target": "correlation"}
UNEQUAL_N = Group(100, observations=30), Group(100, observations=300)
NULL_CELLS = {
    "alike (50, 150)": GroupCell((Group(50), Group(150))),
    "alike (10, 30)": GroupCell((Group(10), Group(30))),
    "t₆ tails in the smaller (50, 150)": GroupCell((Group(50, tail_df=6), Group(150))),
    "t₆ tails in the larger (50, 150)": GroupCell((Group(50), Group(150, tail_df=6))),
    "correlation, the smaller's scale × 4 (30, 90)": GroupCell(
        (Group(30, scale=4), Group(90)), **CORRELATION
    ),
    "alike (5, 14), p = 24, `sqrt`": GroupCell((Group(5), Group(14)), p=24, distance="sqrt"),
    "t₆ tails in the smaller (15, 45)": GroupCell((Group(15, tail_df=6), Group(45))),
    "30% of the smaller's cells missing (50, 150), `sqrt`": GroupCell(
        (Group(50, missing=0.3), Group(150)), distance="sqrt"
    ),
    "30 observations against 300 (100, 100)": GroupCell(UNEQUAL_N, p=3),
    "the same, with `debias=True`": GroupCell(UNEQUAL_N, p=3, debias=True),
}
POWER_CELLS = {
    "correlation 0.75 against 0.5, the smaller's scale × 4 (30, 90)": GroupCell(
        (Group(30, 0.75, scale=4), Group(90)), **CORRELATION
    ),
}
