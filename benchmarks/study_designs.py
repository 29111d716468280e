"""Coverage and size with gaps, covariates and clusters, and for partial correlations.

The distributions are known exactly, so that only the design is on trial.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from study_cells import RESAMPLES, STANDARD
from tables import print_table

import wasscov as wc

SCALE_SD = 0.15
INTERVALS = ("asymptotic", "widened", "bootstrap")


@dataclass(frozen=True)
class Study:
    """Locations and scales that are normal, with one correlation between all components.

    The subjects come in clusters, whose sizes repeat ``sizes``, and which share ``icc`` of their
    variance. Age and site move the locations, by more in the first group. The groups are made of
    whole clusters, unless they lie ``within`` each; the first ``singles`` subjects are alone.
    """

    n: int
    p: int = 3
    correlation: float = 0.5
    missing: float = 0.0
    sites: int = 0
    sizes: tuple[int, ...] = (1,)
    icc: float = 0.0
    within: bool = False
    singles: int = 0
    heeded: bool = True  # whether the analysis is told of the covariates and clusters
    target: str = "covariance"

    @property
    def matrix(self):
        return np.where(np.eye(self.p), 1, self.correlation)

    @property
    def adjust(self):
        return "age + C(site)" if self.sites and self.heeded else None

    def clusters(self):
        sizes = [1] * self.singles + list(np.resize(self.sizes, self.n))
        return np.repeat(np.arange(len(sizes)), sizes)[: self.n]

    def panel(self, rng):
        clusters = self.clusters()
        first = np.arange(self.n) % 2 == 0 if self.within else clusters < clusters[self.n // 3]
        own, shared = rng.normal(size=(2, 2, self.n, self.p)) @ np.linalg.cholesky(self.matrix).T
        locations, scales = np.sqrt(1 - self.icc) * own + np.sqrt(self.icc) * shared[:, clusters]
        age = rng.normal(first, 1 + first)
        site = rng.permutation(self.n) % max(self.sites, 1)
        if self.sites:
            locations += age[:, None] + rng.normal(size=(self.sites, self.p))[site]
        cells = locations[..., None] + (1 + SCALE_SD * scales[..., None]) * STANDARD
        kept = rng.random((self.n, self.p)) >= self.missing
        return wc.from_samples(
            np.where(kept[..., None], cells, np.nan),
            estimator="empirical",
            resolution=16,
            missing="pairwise",
            groups=first,
            covariates=pd.DataFrame({"age": age, "site": site}),
            clusters=clusters if self.icc and self.heeded else None,
        )


@dataclass(frozen=True)
class Coverage:
    """Whether 95% intervals cover, and whether a true zero is rejected at 5%."""

    study: Study

    def run(self, rng):
        study, found = self.study, {}
        fit = wc.covariance(study.panel(rng), adjust=study.adjust)
        r, sigma = study.correlation, (1 + SCALE_SD**2) * study.matrix
        truths = {"covariance": sigma, "correlation": study.matrix}
        if study.target == "partial_correlation":
            truths = {study.target: np.where(np.eye(study.p), 1, r / (1 + (study.p - 2) * r))}
        pairs = np.triu_indices(study.p, 1)
        for target, truth in truths.items():
            for method in INTERVALS:
                ends = fit.confidence_interval(
                    0.95, target, method=method, n_resamples=RESAMPLES, rng=rng
                )
                covered = ((ends.low <= truth) & (truth <= ends.high)).to_numpy()
                if target == "covariance":
                    found["variance", method] = np.diag(covered).mean()
                found[target.removeprefix("partial_"), method] = covered[pairs].mean()
        null = wc.covariance(replace(study, correlation=0).panel(rng), adjust=study.adjust)
        found["zero"] = (null.test_zero(target=study.target)["pvalue"] <= 0.05).mean()
        return found


@dataclass(frozen=True)
class Size:
    """Whether each method rejects at 5%, for groups that have one matrix."""

    study: Study

    def run(self, rng, methods=("pooled", "robust", "auto")):
        study, found = self.study, {}
        panel = study.panel(rng)
        options = {"target": study.target, "adjust": study.adjust, "n_resamples": RESAMPLES}
        for method in methods:
            try:
                test = wc.compare_groups(panel, method=method, rng=rng, **options)
            except wc.InputError:
                continue
            found[method] = test.pvalue <= 0.05
        if len(found) < len(methods):
            return found | {"refused": True}
        return found | {"refused": False, "entries": (test.entries["pvalue"] <= 0.05).mean()}


PARTIAL = {"target": "partial_correlation"}
STUDIES = {
    "plain (200)": Study(200),
    "30% missing (200)": Study(200, missing=0.3),
    "30% missing (100)": Study(100, missing=0.3),
    "age and 4 sites, ignored (200)": Study(200, sites=4, heeded=False),
    "age and 4 sites (200)": Study(200, sites=4),
    "age and 40 sites (200)": Study(200, sites=40),
    "100 clusters of 4, ignored": Study(400, sizes=(4,), icc=0.7, heeded=False),
    "100 clusters of 4": Study(400, sizes=(4,), icc=0.7),
    "100 clusters of 1 to 10": Study(400, sizes=(1, 2, 3, 10), icc=0.7),
    "100 subjects alone against 50 clusters of 4": Study(300, sizes=(4,), icc=0.7, singles=100),
    "20 clusters of 10": Study(200, sizes=(10,), icc=0.3),
    "100 pairs, one in each group": Study(200, sizes=(2,), icc=0.7, within=True),
    "30 clusters of 10, half in each group": Study(300, sizes=(10,), icc=0.3, within=True),
    "30% missing, age and 4 sites, 100 clusters of 4": Study(
        400, missing=0.3, sites=4, sizes=(4,), icc=0.7
    ),
    "correlations (30)": Study(30, target="correlation"),
    "correlations (90)": Study(90, target="correlation"),
    "partial, p = 3 (200)": Study(200, **PARTIAL),
    "partial, p = 10 (200)": Study(200, p=10, **PARTIAL),
    "partial, p = 10 (60)": Study(60, p=10, **PARTIAL),
    "partial, p = 3, 30% missing (200)": Study(200, missing=0.3, **PARTIAL),
}


def design_tables(evaluate):
    def both(found, kind):
        methods = [(kind, method) for method in INTERVALS]
        return " / ".join(f"{100 * found[key]:.1f}" for key in methods if key in found)

    kinds = ["variance", "covariance", "correlation"]
    results = zip(STUDIES, evaluate(map(Coverage, STUDIES.values())), strict=True)
    rows = ([name, *(both(r, kind) for kind in kinds), f"{r['zero']:.3f}"] for name, r in results)
    print_table(
        "Designs: coverage, asymptotic / widened / bootstrap",
        ["study", *kinds, "test of zero"],
        rows,
    )

    columns = ["pooled", "robust", "auto", "entries", "refused"]
    results = zip(STUDIES, evaluate(map(Size, STUDIES.values())), strict=True)
    rows = ([name, *(f"{r[key]:.3f}" for key in columns)] for name, r in results)
    print_table("Designs: size of the group tests", ["study", *columns], rows)
