"""Distributions that differ only in location, through R's survey and through wasscov's weights.

``python -m wasscov_r._survey`` records survey's outputs again.
"""

import json
import warnings
from collections.abc import Iterator
from importlib.resources import files
from typing import Any

import numpy as np
import pandas as pd

import wasscov as wc
from wasscov._utils.types import Array
from wasscov_r._bridge import call, package_version

_FILE = files("wasscov_r").joinpath("recorded_survey.json")
_N, _TOLERANCE = 90, 1e-9
_CLUSTERS = {"weights": np.arange(_N), "weights and clusters": np.arange(_N) ** 2 % 47}

_ANALYSES = """function(data, cluster) {
  data <- setNames(data.frame(data, cluster), c("a", "b", "x", "w", "cluster"))
  design <- survey::svydesign(~cluster, weights = ~w, data = data)
  means <- survey::svymean(~ a + b, design)
  variances <- survey::svyvar(~ a + b, design)
  slope <- survey::svyglm(a ~ x, design)
  lapply(list(
    svymean = coef(means),
    `svymean error of a - b` = survey::SE(survey::svycontrast(means, c(1, -1))),
    svyvar = as.matrix(variances),
    `svyvar errors` = sqrt(diag(attr(variances, "var"))),
    svyglm = coef(slope)[2],
    `svyglm error` = survey::SE(slope)[2]
  ), as.numeric)
}"""


def r_survey() -> dict[str, Any]:
    found = {case: call(_ANALYSES, _data(), own) for case, own in _CLUSTERS.items()}
    return {
        "survey": package_version("survey"),
        "R": package_version("base"),
        **{case: {k: np.ravel(x).tolist() for k, x in own.items()} for case, own in found.items()},
    }


def recorded_survey() -> dict[str, Any]:
    return dict(json.loads(_FILE.read_text()))


def survey_differences(theirs: dict[str, Any]) -> Iterator[tuple[str, str, float, float]]:
    """Each case and quantity, with its largest relative difference and the tolerance."""
    for case, clusters in _CLUSTERS.items():
        with warnings.catch_warnings(action="ignore", category=wc.exceptions.InferenceWarning):
            ours = _ours(clusters)
        for name, found in ours.items():
            difference = np.abs(np.ravel(found) / theirs[case][name] - 1).max()
            yield case, name, float(difference), _TOLERANCE


def _ours(clusters: Array) -> dict[str, Any]:
    """The two packages differ only in small-sample factors, which are put in or taken out here."""
    data, count = _data(), len(np.unique(clusters))
    panel = wc.from_quantiles(
        data[:, :2, None] + [-1, 1],
        covariates=pd.DataFrame({"x": data[:, 2]}),
        clusters=clusters,
        subject_weights=data[:, 3],
    )
    fit, slope = wc.covariance(panel, ddof=1), wc.regress(panel, "x").effects.iloc[0]
    difference = wc.compare_components(panel, n_resamples=1, rng=0).differences
    return {
        "svymean": [fit.mean[label].mean() for label in panel.components],
        "svymean error of a - b": difference["std_error"],
        "svyvar": fit.covariance,
        "svyvar errors": fit.standard_error() * np.sqrt(count / (count - 1)),
        "svyglm": slope["shift"],
        "svyglm error": slope["std_error"] * np.sqrt((_N - 2) / (_N - 1)),
    }


def _data() -> Array:
    """Two locations, a covariate, and weights that go with them. Sines are the noise."""
    i = np.arange(1, _N + 1)
    x = np.sin(2 * i)
    a = 5 + x + 2 * np.sin(7 * i)
    return np.column_stack([a, 3 + a / 2 + np.sin(11 * i) ** 3, x, np.exp(a / 3 + np.sin(5 * i))])


if __name__ == "__main__":
    with open(str(_FILE), "w", encoding="utf-8") as stream:
        stream.write(json.dumps(r_survey(), indent=1) + "\n")
