"""Comparisons of groups, and of estimators."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from wasscov._analyses.checks.estimators import EstimatorComparison
from wasscov._analyses.groups.comparison import GroupComparison
from wasscov._moments.targets import get_target
from wasscov._utils.errors import InputError
from wasscov.plots import _style as style


def null_distribution(test: GroupComparison, *, ax: Any = None) -> Axes:
    """Draw a group test's resampled statistics, and mark the observed one.

    Parameters
    ----------
    test : GroupComparison
        The result of `compare_groups`, by any method.
    ax : Axes, optional
        Where to draw; by default a new figure.

    Returns
    -------
    Axes
        The one drawn on.

    Examples
    --------
    >>> import wasscov as wc
    >>> panel = wc.datasets.simulate(40, 2, 500, rng=0).panel(groups=["a", "b"] * 20)
    >>> ax = wc.plots.null_distribution(wc.compare_groups(panel, n_resamples=199, rng=0))
    """
    if not isinstance(test, GroupComparison):
        raise InputError(f"Expected the result of compare_groups, not {type(test).__name__}.")
    (axis,) = style.panels(ax, 1, (3.8, 2.9))
    null = test.null_distribution
    # A few far resamples would squeeze the rest into one bar; the last bar collects them.
    end = float(np.quantile(null, 0.998)) or 1.0
    bins = np.linspace(0, end, int(np.clip(np.sqrt(len(null)), 8, 50)))
    axis.hist(np.minimum(null, end), bins.tolist(), color="0.7", label="Resamples")
    far = test.statistic > 3 * end
    name = (
        f"Observed: {test.statistic:.3g}{' (off the scale)' if far else ''}\np = {test.pvalue:.2g}"
    )
    axis.axvline(
        1.25 * end if far else test.statistic,
        color=style.COLOURS[1],
        label=name,
        ls=":" if far else "-",
    )
    axis.set(
        xlabel=f"Squared {style.text(test.distance)} distance, summed over pairs", ylabel="Count"
    )
    target = get_target(test.target).title
    axis.set_title(f"Test of equal {target},\n{test.method} method", fontsize="medium")
    singular = f"Undefined resamples, counted as extreme: {test.n_singular:,}"
    style.note(axis, *style.adjustment(test.adjust), *[singular] * bool(test.n_singular))
    axis.set_xlim(left=0)
    axis.margins(y=0.3)
    axis.legend(fontsize="small", edgecolor="none", framealpha=0.9)
    style.open_frame(axis)
    return axis


def estimator_comparison(comparison: EstimatorComparison, *, ax: Any = None) -> Any:
    """Draw the table of `compare_estimators`: errors or changes, p-values and times.

    Parameters
    ----------
    comparison : EstimatorComparison
        The result of `compare_estimators`.
    ax : sequence of Axes, optional
        Where to draw: three, and one more if the data have groups. By default a new figure.

    Returns
    -------
    ndarray of Axes
        One for each measure.

    Examples
    --------
    >>> import wasscov as wc
    >>> data = wc.datasets.simulate(20, 2, 500, rng=0)
    >>> found = wc.compare_estimators(data, ["boundary_kde", "empirical"])
    >>> axes = wc.plots.estimator_comparison(found)
    """
    table = comparison.table
    kind = "error" if "covariance_error" in table else "change"
    against = "" if kind == "error" else f"\nfrom {style.text(table.index[0], 20)}"
    titles = {
        f"covariance_{kind}": f"Covariance {kind} (%){against}",
        f"correlation_{kind}": f"Largest correlation {kind}{against}",
        "pvalue": "Group test's p-value",
        "seconds": "Time (s)",
    }
    shown = [name for name in titles if name in table]
    axes = style.panels(ax, len(shown), (2.5, 1.1 + 0.3 * len(table)), columns=4)
    colours = np.where(table["baseline"], "0.6", style.COLOURS[0]).tolist()
    for axis, name in zip(axes, shown, strict=True):
        values = table[name].to_numpy() * (100 if name.startswith("covariance") else 1)
        bars = axis.barh(range(len(table)), np.nan_to_num(values), 0.65, color=colours)
        axis.bar_label(
            bars,
            ["n/a" if np.isnan(x) else f"{float(f'{x:.2g}'):g}" for x in values],
            padding=2,
            fontsize=8,
        )
        labels = [style.text(label) if axis is axes[0] else "" for label in table.index]
        axis.set_yticks(range(len(table)), labels)
        axis.set(xlabel=titles[name], ylim=(len(table) - 0.5, -0.5))
        axis.margins(x=0.3)
        axis.locator_params(axis="x", nbins=3)
        style.open_frame(axis)
    return style.returned(axes)
