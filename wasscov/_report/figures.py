"""The report's figures, as images that the page holds itself."""

import base64
import io
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from wasscov import plots
from wasscov._analyses.covariance.fit import CovarianceFit
from wasscov._report.analysis import Analysis
from wasscov._report.cautions import collected
from wasscov._report.wording import for_reader
from wasscov._utils.errors import InputError
from wasscov.plots._style import evenly
from wasscov.plots._suitability import along_index

#: A page is read by scrolling, and each small plot takes a tenth of a second.
_MOST_GROUPS, _MOST_PANELS, _MOST_COMPONENTS, _MOST_ROWS = 6, 10, 4, 6
_FEWEST_FOR_INDEX, _DPI = 5, 130


@dataclass(frozen=True)
class Figure:
    """An ``image`` in base 64, with ``notes`` on what it leaves out; or only the notes."""

    image: str
    width: int
    notes: list[str]


def figures(analysis: Analysis) -> dict[str, Figure]:
    return {name: _render(draw, notes) for name, draw, notes in _plan(analysis)}


def _plan(analysis: Analysis) -> Iterator[tuple[str, Callable[[], Any], list[str]]]:
    panel, settings, fits = analysis.panel, analysis.settings, _fits(analysis)
    cut = _first(len(fits), len(analysis.groups), "groups")
    yield "subjects", partial(plots.subject_distributions, fits), cut
    has_index = along_index(panel) and panel.shape[1] >= _FEWEST_FOR_INDEX
    if has_index:
        yield "mean_surface", partial(plots.mean_surface, fits), cut
    else:
        by: Any = "component" if panel.shape[1] <= _MOST_PANELS else "group"
        yield "means", partial(plots.mean_densities, fits, by=by), cut
    for target in settings.targets if panel.shape[1] > 1 else ():
        yield target, partial(plots.heatmap, analysis.overall.fit, target=target), []
        if analysis.groups:
            yield f"group_{target}", partial(plots.heatmap, fits, target=target), cut
    if has_index and all(fit._moments.n_units > 2 for fit in fits.values()):
        band = partial(plots.variance_band, level=settings.level, rng=settings.seed)
        band = partial(band, method=settings.interval_method, simultaneous=settings.simultaneous)
        yield "variance", partial(band, fits), cut
    if analysis.decomposition:
        yield "parts", partial(plots.variance_parts, analysis.decomposition.result), []
    yield from _by_component(analysis)


def _by_component(analysis: Analysis) -> Iterator[tuple[str, Callable[[], Any], list[str]]]:
    """The figures with a small plot for each component, of which a page can hold only a few."""
    labels, level = analysis.panel.components, analysis.settings.level

    def chosen(strength: "pd.Series[float]", why: str) -> tuple[list[Any], list[str]]:
        if len(labels) <= _MOST_COMPONENTS + 2:
            return list(labels), []
        places = np.sort(np.argsort(-strength.to_numpy(), kind="stable")[:_MOST_COMPONENTS])
        return list(labels[places]), [f"Of {len(labels):,} components, these {why}."]

    if (means := analysis.means) and "bands" in means.tables:
        shown, notes = chosen(means.result.components["statistic"], "differ most clearly")
        draw = partial(plots.mean_differences, means.result, components=shown, level=level)
        if len(means.tables["pairwise"]) <= _MOST_ROWS:
            yield "differences", draw, notes
    if (fit := analysis.regression) and "bands" in fit.tables:
        shown, notes = chosen(fit.result.r_squared.fillna(0), "are explained best")
        columns = fit.result.tests["df"]
        columns = columns[columns <= _MOST_ROWS]
        terms = list(columns.index[columns.cumsum() <= _MOST_ROWS])
        if len(terms) < len(fit.result.tests):
            notes.append("The other terms' curves are in regression_bands.csv.")
        if terms:
            draw = partial(plots.effect_curves, fit.result, terms, components=shown, level=level)
            yield "effects", draw, notes
    if analysis.modes:
        shown, notes = list(labels), []
        if len(labels) > _MOST_COMPONENTS + 2:
            shown = list(labels[evenly(len(labels), _MOST_COMPONENTS)])
            notes = [f"It shows {len(shown)} of the {len(labels):,} components."]
        yield "modes", partial(plots.mode_densities, analysis.modes.result, components=shown), notes


def _fits(analysis: Analysis) -> dict[Any, CovarianceFit]:
    shown = list(analysis.groups.items())[:_MOST_GROUPS] or [(None, analysis.overall)]
    return {label: estimate.fit for label, estimate in shown}


def _first(shown: int, count: int, things: str) -> list[str]:
    return [f"It shows the first {shown} of {count:,} {things}."] if shown < count else []


def _render(draw: Callable[[], Any], notes: list[str]) -> Figure:
    """What a plot warns of, or refuses, concerns it alone, and so goes in its caption."""
    before, image = set(plt.get_fignums()), io.BytesIO()
    try:
        with collected() as cautions:
            figure = np.ravel(draw())[0].figure
        figure.savefig(image, format="png", dpi=_DPI, metadata={"Software": None})
    except InputError as error:
        return Figure("", 0, [f"This figure could not be drawn. {for_reader(error)}"])
    finally:
        for number in set(plt.get_fignums()) - before:
            plt.close(number)
    notes = [*notes, *map(for_reader, cautions[:1])]
    return Figure(
        base64.b64encode(image.getvalue()).decode(), round(96 * figure.get_figwidth()), notes
    )
