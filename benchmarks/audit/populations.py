"""Whole populations, simulated and real. Nothing here is computed by wasscov.

A population is an array of subjects × components × `POINTS` sorted, equally likely values. A
cell's true distribution is exactly that of its values, so any truth is a finite sum.
"""

import os
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import ndtri, stdtrit

import wasscov as wc

POINTS, _SIMULATED_SUBJECTS = 400, 1000
LEVELS = (np.arange(POINTS) + 0.5) / POINTS
_NORMAL, _STUDENT = ndtri(LEVELS), stdtrit(4, LEVELS)

#: A cell's values, from its location and scale.
SHAPES = {
    "normal": lambda location, scale: location + scale * _NORMAL,
    "skewed": lambda location, scale: np.exp((location + scale * _NORMAL) / 2),
    "long-tailed": lambda location, scale: location + scale * _STUDENT,
    "two-peaked": lambda location, scale: (z := location + scale * _NORMAL) + 3 * (z > 0),
    "zero-inflated": lambda location, scale: np.maximum(location + scale * _NORMAL, 0),
    "ceiling": lambda location, scale: np.clip(location + scale * _NORMAL, -2.5, 1),
    "ratings": lambda location, scale: np.clip(np.round(location + scale * _NORMAL), -2, 2),
}
#: The bounds that a user would know of.
SUPPORTS = {"zero-inflated": (0, None), "ceiling": (-2.5, 1), "activity": (0, None)}


def population(name, components, rng):
    """Up to so many components; a real population may have fewer."""
    if name in REAL:
        cells = REAL[name]()
        count = min(components, cells.shape[1])
        return cells[:, np.sort(rng.choice(cells.shape[1], count, replace=False))]
    lags = np.abs(np.subtract.outer(range(components), range(components)))
    correlation = rng.choice([0.3, 0.6, 0.85]) ** np.minimum(lags, rng.choice([1, components]))
    latent = rng.normal(size=(2, _SIMULATED_SUBJECTS, components))
    locations, log_scales = (latent @ np.linalg.cholesky(correlation).T)[..., None]
    return SHAPES[name](rng.choice([0.35, 0.6, 1]) * locations, np.exp(0.15 * log_scales))


def _read(path):
    if not (folder := os.environ.get("WASSCOV_REFERENCE_DATA")):
        raise SystemExit("The real populations need WASSCOV_REFERENCE_DATA: docs/development.md.")
    return pd.read_csv(Path(folder, path))


def _cells(values, subject, component, fewest=30):
    """The subjects who have enough values in every component."""
    quantiles = {
        cell: np.quantile(x, LEVELS, method="inverted_cdf")
        for cell, x in values.groupby([subject, component])
        if len(x) >= fewest
    }
    return np.array(pd.Series(quantiles).unstack().dropna().to_numpy().tolist(), dtype=float)


@cache
def flights():
    """A day's delays at three airports."""
    table = wc.datasets.load_flights()
    return _cells(table["dep_delay"], table["date"], table["origin"])


@cache
def _glucose():
    """One person's day, in four parts."""
    table = _read("glucose/hall.csv.gz").dropna()
    time = pd.to_datetime(table["time"]).dt
    return _cells(table["glucose"], table.groupby(["id", time.date]).ngroup(), time.hour // 6)


@cache
def _reaction_times(study):
    """A person's correct trials, by task and condition."""
    table = _read(f"reaction_times/{study}.csv.gz")
    table = table.query("correct == 1 and 200 <= rt_ms <= 2000 and condition != 'neutral'")
    return _cells(table["rt_ms"], table["subject"], table["task"] + table["condition"], 20)


@cache
def _activity():
    """A person's accelerometer counts, in three parts of the day."""
    table = _read("nhanes/activity.csv.gz").query("480 <= minute < 1200")
    return _cells(table["counts_per_min"], table["id"], table["minute"] // 240)


@cache
def _life_tables():
    """A country's ages at death in each year, spread evenly over each age group."""
    table = _read("hmd/life_tables_5x1.csv")
    quantiles = [
        np.interp(LEVELS, 1 - life["lx"] / life["lx"].iloc[0], life["age"])
        for _, life in table.groupby(["country", "year"])
    ]
    return np.reshape(quantiles, (table["country"].nunique(), -1, POINTS))


REAL = {
    "flights": flights,
    "glucose": _glucose,
    "pratte": lambda: _reaction_times("pratte"),
    "von Bastian": lambda: _reaction_times("von_bastian"),
    "activity": _activity,
    "life tables": _life_tables,
}
