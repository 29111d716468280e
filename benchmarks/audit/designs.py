"""What a design is, and how one is drawn."""

from dataclasses import dataclass, fields, replace

import numpy as np

from audit.populations import REAL, SHAPES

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
    #: In what the first group differs: "means", "scale", "tails", "sizes" or "gaps". Or in what
    #: the first set of components does: "component means" or "component sizes".
    difference: str | None = None
    #: Whether some subjects lie further from the mean than others, in all components at once.
    volatile: bool = False
    #: The chance that a cell is missing.
    gaps: float = 0.0
    clusters: str | None = None
    #: The autocorrelation of subjects that follow each other in time. Groups are then stretches.
    series: float = 0.0
    #: Whether the subjects are labelled by date, which has wasscov look for a series.
    dated: bool = False
    #: Whether a subject's chance of being drawn depends on its distributions, as its weight says.
    survey: bool = False
    #: A formula of the covariates that move the subjects.
    covariates: str | None = None
    #: Whether the components' units differ, by up to a factor of 1,000.
    mixed_units: bool = False
    estimator: str = "empirical"
    kernel: bool = False
    #: Whether the analyses are of each component less the next.
    contrasts: bool = False
    target: str = "covariance"
    distance: str = "log"
    #: Whether the bands of all components are to hold their curves together.
    joint: bool = False
    #: Whether `wc.analyze` chooses the methods, and so must find a series by itself.
    report: bool = False
    #: It makes the population and all data sets.
    seed: tuple[int, ...] = (0, 0)

    @property
    def worth(self):
        """About how many independent units of equal weight there are."""
        return self.units * (1 - self.series) / (1 + self.series) * (0.75 if self.survey else 1)

    @property
    def smallest_group(self):
        """Its `worth`."""
        return self.worth if self.clusters in WITHIN else self.worth / sum(self.groups)

    @property
    def smallest_cell(self):
        return self.observations // 2 ** (self.ragged + ("sizes" in (self.difference or "")))

    @property
    def facts(self):
        """The first three, and each other one that is not the default."""
        facts = [(f.name, getattr(self, f.name), f.default) for f in fields(self)[3:-1]]
        told = [name if x is True else f"{name}={x}" for name, x, usual in facts if x != usual]
        return [self.population, f"{self.units} units", f"{self.components} components", *told]


def draw_design(seed, number):
    """Even numbers are simulated, and odd ones real. The options are as the manual advises."""
    rng = np.random.default_rng([seed, number])
    # These stay, so that a costly design gives way to a smaller one, and not to an easier one.
    population = str(rng.choice(list(REAL if number % 2 else SHAPES)))
    sampled = population != "life tables" and rng.random() < 0.8
    observations = int(rng.choice([16, 32, 56, 112, 224])) if sampled else None
    blocks = (None, None, "rows", "days", "days", "runs")[rng.integers(6)] if sampled else None
    series = float(rng.choice([0.4, 0.7])) if rng.random() < 0.12 else 0.0
    while _cost(design := _draw(population, observations, blocks, series, rng)) > _MOST_COST:
        pass
    return replace(design, joint=bool(rng.random() < 0.3), seed=(seed, number))


def _cost(design):
    """Cells, times how often the noise correction estimates each, as docs/noise.md has it."""
    subjects = design.units * np.mean(CLUSTER_SIZES[design.clusters])
    deals = 2 if (design.days or 0) <= 4 or subjects >= 128 else 8 if subjects >= 32 else 32
    if design.observations is None:
        return subjects * design.components
    smoothing = 1 if design.estimator == "empirical" else 2
    return subjects * design.components * deals * (smoothing + design.observations / 100)


def _draw(population, observations, blocks, series, rng):
    def pick(*choices):
        return choices[rng.integers(len(choices))]

    def chance(share):
        return bool(rng.random() < share)

    clusters = pick(*list(CLUSTER_SIZES)[1:]) if chance(0.4) and not series else None
    units = pick(16, 24, 40, 60) if clusters else pick(15, 24, 40, 60, 100, 200)
    units = pick(100, 200, 365) if series else units
    sampled = observations is not None
    p = pick(2, 2, 3, 3, 4, 4, 6, 12, 24)
    days = pick(*(d for d in (4, 8, 8, 14) if observations % d == 0)) if blocks == "days" else None

    groups = pick((1, 1), (1, 1), (1, 2), (1, 3), (1, 1, 1), (1, 2, 2))
    if clusters in ("pairs", "periods") or units < 24 or (series and units < 200):
        groups = pick((1, 1), (1, 2))
    differences = [None, None, None, "means", "scale", "tails", "gaps", "component means"]
    differences += ["sizes"] * sampled + ["component sizes"] * 3 * (sampled and not blocks)
    difference = pick(*differences)
    of_components = (difference or "").startswith("component")
    gaps = pick(0.1, 0.25) if chance(0.2) else 0.0
    smallest_group = units if clusters in WITHIN else units / sum(groups)
    if smallest_group < 12:  # with gaps, some entry would have too few subjects, and be refused
        gaps, difference = 0.0, None if difference == "gaps" else difference
    kernel = p > 3 and chance(0.4)
    contrasts = p > 2 and not (kernel or of_components) and chance(0.25)
    weighted = sampled and blocks != "rows" and chance(0.15)

    invertible = smallest_group >= 3 * p and not (gaps or difference == "gaps" or kernel)
    estimators = ["empirical"] * 2
    if sampled and population != "ratings":
        estimators += ["boundary_kde", "boundary_kde", "panaretos"]
    if sampled and blocks in (None, "rows") and not weighted:
        estimators += ["common_size"] * (10 if "sizes" in (difference or "") else 1)
    return Design(
        population=population,
        units=units,
        components=p,
        linked=p // 2 if of_components else pick(1, 2, max(2, p // 2), p),
        observations=observations,
        ragged=sampled and chance(0.3),
        blocks=blocks,
        days=days,
        pattern=blocks in ("days", "runs") and chance(0.5),
        weighted=weighted,
        groups=groups,
        difference=difference,
        volatile=difference != "tails" and chance(0.15),
        gaps=gaps,
        clusters=clusters,
        series=series,
        dated=bool(series) or (not clusters and chance(0.2)),
        survey=not series and chance(0.2),
        covariates=pick(None, None, None, "age", "age + C(site)"),
        mixed_units=not (kernel or contrasts or of_components) and chance(0.25),
        estimator=pick(*estimators),
        kernel=kernel,
        contrasts=contrasts,
        target=pick(
            "covariance", "covariance", "correlation", *["partial_correlation"] * invertible
        ),
        distance=pick("sqrt", *["log"] * 4 * invertible, *["frobenius"] * chance(0.2)),
        report=chance(0.4 if series else 0.12),
    )
