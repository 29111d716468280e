"""What a design is, and how one is drawn."""

from dataclasses import dataclass, fields

import numpy as np

from audit.populations import REAL, SHAPES

QUESTIONS = ("estimates", "matrices", "means")
#: The sizes of a design's clusters repeat these. Those of `WITHIN` hold subjects of each group.
CLUSTER_SIZES = {
    None: (1,),
    "families": (3,),
    "uneven": (1, 2, 1, 8, 3),
    "pairs": (2,),
    "periods": (9, 7, 5),
    "sites": (4, 9, 6),
}
WITHIN = ("pairs", "periods", "sites")
#: Time allows no higher `_cost`.
_MOST_COST = 1500


@dataclass(frozen=True)
class Design:
    """A population, a way to sample it, and the options of the analysis."""

    #: Which checks are run for longest: those of "estimates", "matrices" or "means".
    question: str = "estimates"
    population: str = "normal"
    #: Independent subjects, or clusters.
    units: int = 60
    components: int = 3
    #: Components come in independent sets of this many, so that some entries are truly zero.
    linked: int = 2
    #: In a cell. None: the cell is all that there is.
    observations: int | None = None
    #: Whether some subjects have only half as many observations, or days, as others.
    ragged: bool = False
    #: "rows" share noise between components, "days" are named blocks, "runs" one long series.
    blocks: str | None = None
    days: int | None = None
    #: Whether the blocks, or the runs, differ in the same way for all subjects.
    pattern: bool = False
    #: Whether high observations are drawn more often, and weighted to make up for it.
    weighted: bool = False
    #: The groups' shares of the subjects.
    groups: tuple[int, ...] = (1, 1)
    #: In what the first group differs: "means", "scale", "tails", "sizes" or "gaps".
    difference: str | None = None
    #: Whether some subjects lie further from the mean than others, in all components at once.
    volatile: bool = False
    #: The chance that a cell is missing.
    gaps: float = 0.0
    clusters: str | None = None
    #: A formula of the covariates that move the subjects.
    covariates: str | None = None
    #: Whether the components' units differ, by up to a factor of 1,000.
    mixed_units: bool = False
    estimator: str = "empirical"
    kernel: bool = False
    target: str = "covariance"
    distance: str = "log"
    #: It makes the population and all data sets.
    seed: tuple[int, ...] = (0, 0)

    @property
    def smallest_group(self):
        """Its independent units."""
        return self.units if self.clusters in WITHIN else self.units / sum(self.groups)

    def __str__(self):
        """The first four facts, and each other one that is not the default."""
        head = (
            f"{self.question}: {self.population}, {self.units} units, {self.components} components"
        )
        facts = [(f.name, getattr(self, f.name), f.default) for f in fields(self)[4:-1]]
        told = [name if x is True else f"{name}={x}" for name, x, usual in facts if x != usual]
        return ", ".join([head, *told])


def draw_design(seed, number):
    """Even numbers are simulated, and odd ones real. The options are as the manual advises."""
    rng = np.random.default_rng([seed, number])
    # These stay, so that a costly design gives way to a smaller one, and not to an easier one.
    population = str(rng.choice(list(REAL if number % 2 else SHAPES)))
    sampled = population != "life tables" and rng.random() < 0.8
    observations = int(rng.choice([16, 32, 56, 112, 224])) if sampled else None
    blocks = (None, None, "rows", "days", "days", "runs")[rng.integers(6)] if sampled else None
    while _cost(design := _draw(seed, number, population, observations, blocks, rng)) > _MOST_COST:
        pass
    return design


def _cost(design):
    """Cells, times how often the noise correction estimates each, as docs/noise.md has it."""
    subjects = design.units * np.mean(CLUSTER_SIZES[design.clusters])
    deals = 2 if (design.days or 0) <= 4 or subjects >= 128 else 8 if subjects >= 32 else 32
    smoothing = 1 if design.estimator == "empirical" else 2
    return subjects * design.components * deals * (smoothing + (design.observations or 0) / 100)


def _draw(seed, number, population, observations, blocks, rng):
    def pick(*choices):
        return choices[rng.integers(len(choices))]

    def chance(share):
        return bool(rng.random() < share)

    clusters = pick(*list(CLUSTER_SIZES)[1:]) if chance(0.4) else None
    units = pick(16, 24, 40, 60) if clusters else pick(15, 24, 40, 60, 100, 200)
    sampled = observations is not None
    p = pick(2, 2, 3, 3, 4, 4, 6, 12, 24)
    days = pick(*(d for d in (4, 8, 8, 14) if observations % d == 0)) if blocks == "days" else None

    groups = pick((1, 1), (1, 1), (1, 2), (1, 3), (1, 1, 1), (1, 2, 2))
    if clusters in ("pairs", "periods") or units < 24:
        groups = pick((1, 1), (1, 2))
    difference = pick(None, None, None, "means", "scale", "tails", "gaps", *["sizes"] * sampled)
    gaps = pick(0.1, 0.25) if chance(0.2) else 0.0
    kernel = p > 3 and chance(0.4)

    smallest_group = units if clusters in WITHIN else units / sum(groups)
    invertible = smallest_group >= 3 * p and not (gaps or difference == "gaps" or kernel)
    discrete = population == "ratings"
    return Design(
        question=QUESTIONS[number // 2 % 3],
        population=population,
        units=units,
        components=p,
        linked=pick(1, 2, max(2, p // 2), p),
        observations=observations,
        ragged=sampled and chance(0.3),
        blocks=blocks,
        days=days,
        pattern=blocks in ("days", "runs") and chance(0.5),
        weighted=sampled and chance(0.15),
        groups=groups,
        difference=difference,
        volatile=difference != "tails" and chance(0.15),
        gaps=gaps,
        clusters=clusters,
        covariates=pick(None, None, None, "age", "age + C(site)"),
        mixed_units=not kernel and chance(0.25),
        estimator=(
            pick("boundary_kde", "boundary_kde", "empirical", "empirical", "panaretos")
            if sampled and not discrete
            else "empirical"
        ),
        kernel=kernel,
        target=pick(
            "covariance", "covariance", "correlation", *["partial_correlation"] * invertible
        ),
        distance=pick("sqrt", *["log"] * 4 * invertible, *["frobenius"] * chance(0.2)),
        seed=(seed, number),
    )
