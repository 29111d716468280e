"""Whether subjects that are close in time are more alike than independent ones would be.

The check is this package's own. It works on ranks, so that heavy tails neither hide dependence nor
feign it, and within groups, so that a difference between "before" and "after" is not taken for it.
"""

from collections.abc import Iterable
from contextlib import suppress
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from wasscov._analyses.formula import build_model
from wasscov._moments.design import Design
from wasscov._moments.residuals import Residuals
from wasscov._panel.panel import DensityPanel, present_cells
from wasscov._panel.series import RUNS, Timeline, cut_runs
from wasscov._utils.errors import InferenceWarning, InputError
from wasscov._utils.messages import Option
from wasscov._utils.types import Array

#: The chance of a false alarm, which Bonferroni's rule shares among all the statistics.
_FALSE_ALARMS = 0.05
#: Clusters have taken most of the harm from a matrix's errors. So those are doubted again only if
#: the residuals' sizes, on which they rest, plainly carry over from one cluster to the next.
_FALSE_SECOND_ALARMS = 0.01
#: Dependence matters once it adds this share to a variance: a 95% interval then covers 92.6%.
_EXCESS_VARIANCE = 0.2
_HARM = "Standard errors, intervals and p-values take them as independent, and may be too small."
#: By formula, as every group's fit asks about the same panel.
_checked: WeakKeyDictionary[DensityPanel, dict[str | None, list[InferenceWarning]]]
_checked = WeakKeyDictionary()


def checked_timeline(panel: DensityPanel) -> Timeline | None:
    """None without an order in time, and where several series have clusters of their own."""
    axes = panel._axes
    if axes.runs:
        return axes.sequence
    has_own = axes.timeline and axes.timeline.n_series > 1 and axes.clusters is not None
    return None if has_own else axes.timeline


def needs_runs(panel: DensityPanel, formulas: Iterable[str | None]) -> bool:
    """Whether a panel without clusters is advised to take runs, after any of these formulas."""
    for formula in dict.fromkeys(formulas) if panel.clusters is None else ():
        with suppress(InputError):  # the analysis that uses the formula says what is wrong with it
            if any(caution.kind == "series" for caution in series_cautions(panel, formula)):
                return True
    return False


def series_cautions(panel: DensityPanel, adjust: str | None) -> list[InferenceWarning]:
    """For the errors, intervals and tests of matrices."""
    if (timeline := checked_timeline(panel)) is None:
        return []
    if adjust not in (known := _checked.setdefault(panel, {})):
        columns = np.ones((panel.shape[0], 1))
        ranks = _ranks(panel, columns if adjust is None else build_model(panel, adjust).matrix)
        if panel.clusters is None:
            known[adjust] = _check(panel, timeline, ranks, _FALSE_ALARMS)
        else:
            known[adjust] = _check(panel, timeline, ranks[..., -1:], _FALSE_SECOND_ALARMS)
    return known[adjust]


def effect_series_cautions(
    panel: DensityPanel, columns: Array, paired: bool
) -> list[InferenceWarning]:
    """For effects of ``columns``. What clusters share cancels from a ``paired`` comparison."""
    if paired or (timeline := checked_timeline(panel)) is None:
        return []
    return _check(panel, timeline, _ranks(panel, columns), _FALSE_ALARMS)


def _check(
    panel: DensityPanel, timeline: Timeline, ranks: Array, level: float
) -> list[InferenceWarning]:
    axes, clusters = panel._axes, panel.clusters
    order, runs = timeline.order, cut_runs(timeline.times)
    ranks, series, n_runs = ranks[order], timeline.series[order], runs.max() + 1
    by_series = [_share_levels(ranks, series)] if timeline.n_series > 1 else []
    if clusters is None:
        in_time = [_follow_on(ranks, series), _share_levels(ranks, runs[order])]
    else:
        changes = np.diff(clusters.codes[order], prepend=-1) | np.diff(series, prepend=-1)
        starts = np.flatnonzero(changes)
        in_time = [_follow_on(np.add.reduceat(ranks, starts), series[starts])]
    alarms = np.array([*in_time, *by_series]) < level / len(in_time + by_series)
    if not alarms.any():
        return []
    if by_series and (alarms[-1] or (clusters is None and timeline.n_series > n_runs)):
        return [_several_series(timeline)]
    if clusters is None or (not axes.runs and len(starts) > n_runs):
        return [
            InferenceWarning(
                f"{'Subjects' if clusters is None else 'Clusters'} that are close in time are "
                f"alike. {_HARM} Build the panel with ",
                Option("cluster", RUNS),
                ", which takes stretches of time as the clusters.",
                kind="series",
            )
        ]
    return [
        InferenceWarning(
            f"Even {'runs' if axes.runs else 'clusters'} that follow each other are alike, as with "
            f"a trend or seasons. {_HARM} Give the time or the season as a covariate, and name it "
            "in ",
            Option("adjust"),
            " or in the regression's formula.",
            kind="trend",
        )
    ]


def _several_series(timeline: Timeline) -> InferenceWarning:
    names = [name for name in timeline.series_names if name is not None]
    return InferenceWarning(
        f"The subjects form {timeline.n_series:,} series in time, and are alike within them. "
        f"{_HARM} Make each series a cluster, with ",
        Option("cluster", names[0] if len(names) == 1 else names) if names else Option("cluster"),
        ". If the series are few, make them the groups or a covariate, and use ",
        Option("cluster", RUNS),
        ".",
        kind="several_series",
    )


def _ranks(panel: DensityPanel, columns: Array) -> Array:
    """Shape (n, p, 3): the ranks of each residual's location, spread and size, less their fit.

    The size shows series that are calm or wild for long spells, as returns are. A gap has zero.
    """
    present, weights = present_cells(panel), panel.weights
    groups = np.zeros(len(columns), int) if panel.groups is None else np.array(panel.groups.codes)
    members = groups[:, None] == np.arange(groups.max() + 1)
    design = Design(np.column_stack([np.ones(len(groups)), members[:, 1:], columns]), present)
    residuals = Residuals(panel.quantiles, weights, design, np.arange(len(groups)))
    directions = np.column_stack([weights, weights * (panel.levels - 0.5)])
    features = np.concatenate(
        [
            np.dstack([curves @ directions, np.sqrt(curves**2 @ weights)])
            for curves in map(residuals.values, residuals.batches)
        ]
    )
    features[features**2 <= residuals.round_off[:, None]] = 0
    features[~present] = np.nan
    by_group = pd.DataFrame(features.reshape(len(groups), -1)).groupby(groups)
    ranks = ((by_group.rank() - 0.5) / by_group.transform("count")).to_numpy() - 0.5
    ranks = ranks.reshape(features.shape)
    left = Residuals(ranks, np.ones(3), design, residuals.rows)
    return np.concatenate([left.values(batch) for batch in left.batches]).round(9)


def _follow_on(ranks: Array, series: Array) -> float:
    """The p-value of the autocorrelations at lag 1, each over its own robust standard error."""
    from scipy.special import ndtr

    products = _with_total((ranks[1:] * ranks[:-1])[series[1:] == series[:-1]])
    total, spread = products.sum(axis=0), np.sqrt((products**2).sum(axis=0))
    matters = 2 * total > _EXCESS_VARIANCE * _with_total(ranks**2).sum(axis=0)
    return _smallest(np.where(matters, ndtr(-total / np.where(matters, spread, 1)), 1))


def _share_levels(ranks: Array, blocks: Array) -> float:
    """The p-value of the variances between blocks, which show a drift that is faint at each lag."""
    from scipy.special import chdtrc

    ranks = _with_total(ranks)
    sums, squares = np.zeros((2, blocks.max() + 1, *ranks.shape[1:]))
    np.add.at(sums, blocks, ranks)
    np.add.at(squares, blocks, ranks**2)
    between, total = (sums**2).sum(axis=0), squares.sum(axis=0)
    matters = between > (1 + _EXCESS_VARIANCE) * total
    # Satterthwaite's count of the blocks, whose sizes and variances may differ.
    worth = np.maximum(total**2 / np.where(matters, (squares**2).sum(axis=0), 1), 1)
    ratios = between / np.where(matters, total, 1)
    return _smallest(np.where(matters, chdtrc(worth, worth * ratios), 1))


def _with_total(values: Array) -> Array:
    """Put the sum over the components first: it shows what is too faint in each alone."""
    return np.concatenate([values.sum(axis=1, keepdims=True), values], axis=1)


def _smallest(pvalues: Array) -> float:
    """Bonferroni's p-value, with half of the weight on the total."""
    return float(2 * min(part.min() * part.size for part in (pvalues[:1], pvalues[1:])))
