"""What a release promises: its names, signatures, flags, JSON keys and seeded numbers.

Run as a script on a released commit, this prints the record that `test_released.py` checks.
"""

import contextlib
import inspect
import io
import json
import re
import tempfile
import warnings
from importlib import import_module
from pathlib import Path

import numpy as np
import pandas as pd

import wasscov as wc
from wasscov._cli.main import main

MODULES = [
    *(f"wasscov{part}" for part in ("", ".brain", ".datasets", ".estimators", ".geometry")),
    *("wasscov.plots", "wasscov.transforms", "wasscov_plugins", "wasscov_plugins.r_density"),
    *("wasscov.exceptions", "wasscov.results", "wasscov_r"),
]
COMMANDS = ("analyze", "demo", "estimators", "r-check")


def grouped_panel(n=60, **options):
    data = wc.datasets.simulate(n, 3, 60, rng=0)
    return data.panel(groups=list("abc") * (n // 3), components=[1, 2, 4], **options)


def designed_panel():
    """With covariates, clusters and gaps."""
    samples = wc.datasets.simulate(60, 3, 60, rng=0).samples.copy()
    samples[::7, 1] = np.nan
    return wc.from_samples(
        samples,
        groups=list("aabbcc") * 10,
        clusters=np.arange(60) // 2,
        covariates={"age": np.arange(60) % 17},
        missing="pairwise",
    )


def public_objects():
    for module in map(import_module, MODULES):
        for name in getattr(module, "__all__", ["RDensity"]):
            yield f"{module.__name__}.{name}", getattr(module, name)
    panel = grouped_panel()
    fit, kernel = wc.covariance(panel), wc.kernel(panel)
    yield from {
        "panel": panel,
        "fit": fit,
        "kernel": kernel,
        "means": fit.mean,
        "interval": fit.confidence_interval(),
        "summary": fit.summary(),
        "spectrum": kernel.eigen(),
        "clustering": wc.cluster(fit),
        "test": wc.compare_groups(panel, n_resamples=9),
        "simulation": wc.datasets.simulate(5, 2, 9),
        "estimators": wc.compare_estimators(wc.datasets.simulate(5, 2, 9), ["empirical"]),
        "decomposition": fit.decompose(),
        "modes": wc.modes(panel),
        "mean_test": wc.compare_means(panel, n_resamples=9),
        "regression": wc.regress(panel, "group", n_resamples=9),
    }.items()


def parameters(item):
    """Each public parameter's name, kind and default."""
    made_by_an_analysis = (
        "Decomposition",
        "GroupComparison",
        "MeanComparison",
        "Modes",
        "Regression",
    )
    private_constructor = item.__name__ in (*made_by_an_analysis, "DensityPanel")
    is_exception = inspect.isclass(item) and issubclass(item, Exception)
    if private_constructor or is_exception:
        return []
    found = inspect.signature(item).parameters.values()
    return [[p.name, p.kind.name, repr(p.default)] for p in found if not p.name.startswith("_")]


def signatures():
    """The parameters of everything public; none for what cannot be called."""

    def described(item):
        takes_arguments = inspect.isfunction(item) or inspect.ismethod(item)
        return parameters(item) if takes_arguments or inspect.isclass(item) else []

    found = {}
    for name, item in public_objects():
        found[name] = described(item)
        kind = item if inspect.isclass(item) else type(item)
        if kind.__module__.startswith("wasscov") and not issubclass(kind, Exception):
            for member in dir(item):
                # A class's other attributes are checked on its instance.
                wanted = item is not kind or callable(getattr(item, member, None))
                if wanted and not member.startswith("_"):
                    found[f"{name}.{member}"] = described(getattr(item, member))
    return found


def run(*arguments):
    with contextlib.redirect_stdout(io.StringIO()) as output, contextlib.suppress(SystemExit):
        main([str(argument) for argument in arguments])
    return output.getvalue()


def flags():
    """Each flag, and each flag with each of its choices."""
    found = []
    for command in COMMANDS:
        for flag, choices in re.findall(r"\[(--[a-z-]+)(?:\s+\{(.*?)\})?", run(command, "--help")):
            found += [f"{command} {flag} {choice}".strip() for choice in choices.split(",")]
    return found


def keys(item, path=""):
    if isinstance(item, list):
        return keys(item[0], path + "[]") if item else []
    if not isinstance(item, dict):
        return []
    return [k for name, x in item.items() for k in (f"{path}.{name}", *keys(x, f"{path}.{name}"))]


def outputs(panel, *options):
    """The JSON's keys, and the columns of each CSV file."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        panel.save(folder / "panel")
        options = ["--json", "--n-resamples=99", "--out", folder, *options]
        text = run("analyze", folder / "panel", *options)
        columns = [f"{f.name}: {c}" for f in sorted(folder.glob("*.csv")) for c in pd.read_csv(f)]
    return keys(json.loads(text)) + columns


def all_outputs():
    designed = outputs(designed_panel(), "--adjust", "age", "--regress", "age")
    return outputs(grouped_panel()) + designed


def numbers(panel):
    """Seeded results of every kind, as flat lists."""
    fit, found = wc.covariance(panel, ddof=1), {}
    for target in ("covariance", "correlation"):
        found[target] = getattr(fit, target)
        found[f"{target}, errors"] = fit.standard_error(target)
        found[f"{target}, limit"] = fit.sample_limit(1, target=target, rng=1)
        for method in ("asymptotic", "bootstrap"):
            for simultaneous in (False, True):
                ends = fit.confidence_interval(
                    0.9, target, method=method, simultaneous=simultaneous, n_resamples=99, rng=1
                )
                found[f"{target}, {method}, {simultaneous}"] = [ends.low, ends.high]
        for method in ("pooled", "permutation", "robust", "standardized"):
            if (target, method) != ("covariance", "standardized"):
                test = wc.compare_groups(panel, target=target, method=method, n_resamples=19, rng=2)
                found[f"{target}, {method}"] = [
                    *(test.statistic, test.pvalue, *test.null_distribution[:3]),
                    *test.pairwise["pvalue"],
                ]
        found[f"{target}, entries"] = test.entries[["share", "t", "pvalue_adjusted"]].head(3)
    found["zero"] = fit.test_zero()["pvalue_adjusted"]
    return {name: np.ravel(values).tolist() for name, values in found.items()}


def designed_numbers(panel, formula):
    """Seeded results of the analyses that take covariates."""
    fit, modes = wc.covariance(panel, adjust=formula), wc.modes(panel, 2, adjust=formula)
    means = wc.compare_means(panel, adjust=formula, n_resamples=99, rng=3)
    model = wc.regress(panel, formula, n_resamples=99, rng=4)
    test = wc.compare_groups(
        panel, method="auto", distance="sqrt", adjust=formula, n_resamples=19, rng=5
    )
    found = {
        "widened": fit.to_frame(method="widened")[["estimate", "std_error", "low", "high"]],
        "reliability": fit.reliability,
        "parts": fit.decompose().to_frame()[["estimate", "std_error"]],
        "modes": [*modes.explained, *modes.scores.iloc[0]],
        "means": [means.statistic, means.pvalue, *means.differences["std_error"]],
        "bootstrap bands": means.bands(at=[0.2, 0.7])["high"],
        "regression": [*model.tests["pvalue"], *model.r_squared, *model.effects["shift"]],
        "auto": [test.statistic, *test.null_distribution[:3]],
    }
    return {name: np.ravel(values).tolist() for name, values in found.items()}


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    saved = sorted((Path(__file__).parents[1] / "data").glob("panel-version-1-*.wasscov"))
    record = {
        "signatures": signatures(),
        "flags": dict.fromkeys(flags(), True),
        "outputs": dict.fromkeys(all_outputs(), True),
        "numbers": numbers(grouped_panel()),
        "designed": designed_numbers(designed_panel(), "age"),
        **{path.name: numbers(wc.load(path)) for path in saved},
    }
    sections = [
        f'"{name}": {{\n' + ",\n".join(json.dumps({k: v})[1:-1] for k, v in part.items()) + "\n}"
        for name, part in record.items()
    ]
    print("{\n" + ",\n".join(sections) + "\n}")
