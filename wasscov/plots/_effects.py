"""Differences and effects along the quantile functions, with their bands."""

import re
import textwrap
from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
import pandas as pd

from wasscov._analyses.effects.components import ComponentComparison
from wasscov._analyses.effects.means import MeanComparison
from wasscov._analyses.effects.regression import Regression
from wasscov._distributions.levels import interpolate
from wasscov._panel.contrasts import written
from wasscov._panel.panel import DensityPanel
from wasscov._utils.errors import InputError
from wasscov._utils.validation import check_choice
from wasscov.plots import _style as style
from wasscov.plots._rows import check_result, chosen, grid, places_of, with_value_name
from wasscov.plots._suitability import in_one_unit


def mean_differences(
    comparison: MeanComparison,
    *,
    components: Any = None,
    level: float = 0.95,
    joint: bool = False,
    ax: Any = None,
) -> Any:
    """Draw the differences of the groups' mean quantile functions, with simultaneous bands.

    A level line is a shift, and a rising one means that the first group is more spread out.

    Parameters
    ----------
    comparison : MeanComparison
        The result of `compare_means`.
    components : label or sequence of labels, optional
        Those to draw; by default all.
    level : float
        The chance that a band holds its whole curve.
    joint : bool
        Make ``level`` the chance that all bands do so at once, those not drawn included.
    ax : one Axes for each pair of groups and component, optional
        Where to draw; by default a new figure.

    Returns
    -------
    Axes or ndarray of Axes
        One for each pair of groups and component, pair by pair.

    Examples
    --------
    >>> import wasscov as wc
    >>> panel = wc.datasets.simulate(30, 3, 500, rng=0).panel(groups=["a", "b"] * 15)
    >>> wc.plots.mean_differences(wc.compare_means(panel, rng=0))[0].get_ylabel()
    'a − b'
    """
    check_result(comparison, MeanComparison, "compare_means")
    table = comparison.bands(level, joint=joint)
    pairs = table.groupby(["group_a", "group_b"], sort=False)
    rows = [(_difference(a, b), own) for (a, b), own in pairs]
    panel = comparison._effects.panel
    shown = chosen(panel.components, components)
    axes = _draw(rows, panel, shown, level, joint, ax)
    style.note(np.ravel(axes)[-len(shown)], *style.adjustment(comparison.adjust))
    return axes


def delta_plot(
    comparison: ComponentComparison,
    *,
    contrasts: Any = None,
    against: Literal["level", "value"] = "level",
    level: float = 0.95,
    joint: bool = False,
    ax: Any = None,
) -> Any:
    """Draw the mean difference between components at each quantile, with simultaneous bands.

    A level line is a shift. For reaction times, a rising line is an effect that grows in the slow
    responses.

    Parameters
    ----------
    comparison : ComponentComparison
        The result of `compare_components`.
    contrasts : label or sequence of labels, optional
        Those to draw; by default all.
    against : {"level", "value"}
        The horizontal axis: the quantile level, or the average of the compared components' mean
        quantiles at that level, as is usual for reaction times.
    level : float
        The chance that a band holds its whole curve.
    joint : bool
        Make ``level`` the chance that all bands do so at once, those not drawn included.
    ax : one Axes for each contrast, optional
        Where to draw; by default a new figure.

    Returns
    -------
    Axes or ndarray of Axes
        One for each contrast.

    Examples
    --------
    >>> import wasscov as wc
    >>> panel = wc.datasets.simulate(30, 2, 500, rng=0).panel(components=["a", "b"])
    >>> wc.plots.delta_plot(wc.compare_components(panel, rng=0)).get_title()
    'a − b'
    """
    check_result(comparison, ComponentComparison, "compare_components")
    check_choice("horizontal axis", against, ("level", "value"))
    panel = comparison._effects.panel
    table = comparison.bands(level, joint=joint).rename(columns={"contrast": "component"})
    shown, sources = chosen(panel.components, contrasts), panel._sources
    assert sources is not None
    if against == "value":
        shares = np.abs(sources.coefficients)
        averages = shares @ sources.means / shares.sum(axis=1, keepdims=True)
        levels = table["quantile_level"].unique()
        table["value"] = interpolate(averages, panel.levels, levels).ravel()
    axes = _draw([("Difference", table)], panel, shown, level, joint, ax)
    for axis, j in zip(np.ravel(axes), places_of(panel.components, shown), strict=True):
        terms = pd.Series(sources.coefficients[j], sources.labels)
        if np.count_nonzero(terms) <= 4 and written(terms) != panel.components[j]:
            style.note(axis, *textwrap.wrap(style.text(written(terms), 120), 34))
    return axes


def effect_curves(
    regression: Regression,
    terms: str | Sequence[str] | None = None,
    *,
    components: Any = None,
    level: float = 0.95,
    joint: bool = False,
    ax: Any = None,
) -> Any:
    """Draw how each quantile changes with each covariate, with simultaneous bands.

    Parameters
    ----------
    regression : Regression
        The result of `regress`.
    terms : str or sequence of str, optional
        The terms to draw, as `Regression.tests` labels them; by default all.
    components : label or sequence of labels, optional
        Those to draw; by default all.
    level : float
        The chance that a band holds its whole curve.
    joint : bool
        Make ``level`` the chance that all bands do so at once, those not drawn included.
    ax : one Axes for each of the terms' columns and each component, optional
        Where to draw; by default a new figure.

    Returns
    -------
    Axes or ndarray of Axes
        One for each column and component, column by column.

    Examples
    --------
    >>> import wasscov as wc
    >>> samples = wc.datasets.simulate(30, 1, 500, rng=0).samples
    >>> panel = wc.from_samples(samples, covariates={"age": range(30)})
    >>> wc.plots.effect_curves(wc.regress(panel, "age", rng=0)).get_ylabel()
    'Effect of age'
    """
    check_result(regression, Regression, "regress")
    known = list(regression._terms)
    wanted = known if terms is None else [terms] if isinstance(terms, str) else list(terms)
    if not wanted:
        raise InputError("There is nothing to plot: terms is empty.")
    for term in wanted:
        check_choice("term", term, known)
    table = regression.bands(level, joint=joint)
    columns = table[table["term"].isin(wanted)].groupby("column", sort=False)
    rows, panel = [(_effect(str(name)), own) for name, own in columns], regression._effects.panel
    return _draw(rows, panel, chosen(panel.components, components), level, joint, ax)


def _effect(column: str) -> str:
    """With formulaic's sex[T.m] as sex = m."""
    name = style.text(re.sub(r"\[T\.(.*?)\]", r" = \1", column), 28)
    return f"Effect of {name}" if len(name) < 16 else f"Effect of\n{name}"


def _difference(first: Any, second: Any) -> str:
    a, b = style.text(first, 24), style.text(second, 22)
    return f"{a} − {b}" if len(a + b) < 22 else f"{a}\n− {b}"


def _draw(
    rows: list[tuple[str, pd.DataFrame]],
    panel: DensityPanel,
    components: pd.Index,
    level: float,
    joint: bool,
    ax: Any,
) -> Any:
    """The curves run along the quantile levels, or along a column "value" if there is one."""
    names = [with_value_name(name, panel) for name, _ in rows]
    x = "value" if "value" in rows[0][1] else "quantile_level"
    xlabel = f"Mean quantile ({style.value_label([panel])})" if x == "value" else "Quantile level"
    axes = grid(ax, names, components, xlabel.removesuffix(" (Value)"))
    alike = in_one_unit(panel, components)
    for k, (own, (_, table)) in enumerate(zip(axes, rows, strict=True)):
        table = table[table["component"].isin(components)]
        curves = table[[x, "estimate", "low", "high"]].to_numpy()
        colour = style.line_style(k)["color"]
        for axis, curve in zip(own, curves.reshape(len(components), -1, 4), strict=True):
            t, estimate, low, high = curve.T
            axis.axhline(0, color="0.4", lw=0.7)
            axis.fill_between(t, low, high, color=colour, alpha=0.22, lw=0)
            axis.plot(t, estimate, color=colour, lw=1.4)
            if np.isnan(low).all():
                axis.text(0.03, 0.9, "no band", transform=axis.transAxes, fontsize="small")
            if x == "quantile_level":
                axis.set(xlim=(0, 1), xticks=[0, 0.5, 1])
        if alike:
            style.share_heights(own)
    if ax is None:
        scope = "all curves at once" if joint else "each whole curve"
        axes[0][0].figure.suptitle(f"{100 * level:g}% bands for {scope}", fontsize="medium")
    return style.returned([axis for own in axes for axis in own])
