"""The same regressions through frechet's ``GloDenReg`` and through `wasscov.regress`.

``python -m wasscov_r._frechet`` records frechet's outputs again.
"""

import json
import warnings
from collections.abc import Iterator
from dataclasses import replace
from importlib.resources import files
from typing import Any

import numpy as np
import pandas as pd

import wasscov as wc
from wasscov._utils.types import Array
from wasscov_r._bridge import call, package_version

_FILE = files("wasscov_r").joinpath("recorded_frechet.json")
_LEVELS, _SUPPORT = np.linspace(0, 1, 201), (0.0, 10.0)
#: frechet projects on a grid of 201 levels, where the two ends have double their due weight.
_TOLERANCE = 1e-3
#: Covariates at which to predict. Beyond the data, the least-squares curves fall, or leave the
#: support, so the projection is checked too.
_NEW = {
    "within the data": [[0.0, 0.0], [0.5, 1.0], [-0.8, 1.0]],
    "falling": [[-3.0, 0.0], [-4.5, 1.0]],
    "out of bounds": [[6.0, 1.0], [0.0, -9.0]],
}

# frechet stops its solver early, and its predictions can then be well outside the bounds. So
# copies of its functions run with the solver tightened, and with no floor under the densities.
_REGRESSION = """function(x, q, new, t, support) {
  copies <- new.env(parent = asNamespace("frechet"))
  for (name in c("GloDenReg", "GloWassReg"))
    copies[[name]] <- `environment<-`(get(name, copies), copies)
  copies$do.call <- function(solver, problem) {
    problem$pars <- osqp::osqpSettings(
      verbose = FALSE, eps_abs = 1e-9, eps_rel = 1e-9, max_iter = 1000000L
    )
    do.call(solver, problem)
  }
  options <- list(
    qSup = t, lower = support[1], upper = support[2], Rsquared = TRUE, denLowerThreshold = 0
  )
  fit <- copies$GloDenReg(xin = x, qin = q, xout = new, optns = options)
  list(quantiles = fit$qout, r_squared = fit$Rsq)
}"""


def r_regression() -> dict[str, Any]:
    """frechet's predicted quantiles in each case, and its R²."""
    x, quantiles = _data()
    found = call(
        _REGRESSION, x, quantiles, np.vstack([*_NEW.values()]), _LEVELS, np.array(_SUPPORT)
    )
    rows = iter(found["quantiles"].round(8).tolist())
    return {
        "frechet": package_version("frechet"),
        "R": package_version("base"),
        "r_squared": float(np.ravel(found["r_squared"])[0]),
        **{case: [next(rows) for _ in new] for case, new in _NEW.items()},
    }


def recorded_regression() -> dict[str, Any]:
    return dict(json.loads(_FILE.read_text()))


def regression_differences(theirs: dict[str, Any]) -> Iterator[tuple[str, str, float, float]]:
    """Each case and quantity, with its difference and tolerance.

    Predictions differ by their largest Wasserstein distance, over the length of the support.
    """
    x, quantiles = _data()
    panel = wc.from_quantiles(
        quantiles[:, None], _LEVELS, covariates=pd.DataFrame(x, columns=["u", "v"])
    )
    with warnings.catch_warnings(action="ignore", category=wc.exceptions.InferenceWarning):
        fit = wc.regress(replace(panel, support=np.array([_SUPPORT])), "u + v")
    for case, new in _NEW.items():
        ours = fit.predict(dict(zip("uv", np.transpose(new), strict=True))).quantiles[:, 0]
        expected = [wc.Distribution(_LEVELS, q).quantile_means(panel.edges) for q in theirs[case]]
        distance = np.sqrt((ours - expected) ** 2 @ panel.weights).max()
        yield case, "GloDenReg", float(distance / np.ptp(_SUPPORT)), _TOLERANCE
    difference = abs(fit.r_squared.item() - theirs["r_squared"])
    yield "within the data", "GloDenReg Rsq", difference, _TOLERANCE


def _data() -> tuple[Array, Array]:
    """Two covariates that move location, spread and shape. Sines of whole numbers are the noise."""
    i, t = np.arange(1, 11)[:, None], _LEVELS
    u, v = np.sin(2 * i), i % 2
    location, width = 4.5 + 0.5 * u + 0.6 * v + 0.5 * np.sin(7 * i), 3 + u + 0.4 * np.sin(11 * i)
    wave = (0.15 + 0.1 * u + 0.03 * np.sin(5 * i)) * np.sin(2 * np.pi * t)
    return np.hstack([u, v]), location + width * (t - 0.5) + wave * (1 - v / 2) + 0.8 * t**3


if __name__ == "__main__":
    lines = (f"{json.dumps(key)}:{json.dumps(own)}" for key, own in r_regression().items())
    with open(str(_FILE), "w", encoding="utf-8") as stream:
        stream.write("{\n" + ",\n".join(lines) + "\n}\n")
