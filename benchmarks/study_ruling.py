"""How often clean data get the warning that a few subjects rule a variance."""

import warnings
from dataclasses import dataclass

import numpy as np
from study_real import days
from tables import print_table

import wasscov as wc


def _levels(n, rng):
    return 0.5 * (rng.normal(size=(n, 1, 1)) + rng.normal(size=(n, 3, 1))) / np.sqrt(2)


#: Three components of n subjects. Simulated cells have 50 observations.
POPULATIONS = {
    "normal": lambda n, rng: _levels(n, rng) + rng.normal(size=(n, 3, 50)),
    "exponential": lambda n, rng: np.exp(_levels(n, rng)) * rng.exponential(size=(n, 3, 50)),
    "log-normal": lambda n, rng: np.exp(_levels(n, rng) + rng.normal(size=(n, 3, 50))),
    "t₄ observations": lambda n, rng: _levels(n, rng) + rng.standard_t(4, (n, 3, 50)),
    "the flights' days": lambda n, rng: rng.choice(days(), n, replace=False),
}


@dataclass(frozen=True)
class RulingCell:
    """Whether a panel warns as it is, and whether codes put into it are named."""

    population: str
    n: int

    def run(self, rng):
        clean = POPULATIONS[self.population](self.n, rng)
        coded = clean.copy()
        coded[rng.choice(self.n, 2, replace=False), 0, 0] = 9999
        return {"clean": bool(ruling(clean)), "coded": any("9999" in m for m in ruling(coded))}


def ruling(samples):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        wc.covariance(wc.from_samples(samples, estimator="empirical", resolution=64))
    return [str(w.message) for w in caught if w.category is wc.exceptions.InfluenceWarning]


def ruling_table(evaluate):
    sizes = (10, 30, 100)
    rows = [
        [
            name,
            *(
                f"{x['clean']:.3f}, {x['coded']:.3f}"
                for x in evaluate(RulingCell(name, n) for n in sizes)
            ),
        ]
        for name in POPULATIONS
    ]
    print_table("Ruling subjects: clean, coded", ["", *(f"n = {n}" for n in sizes)], rows)
