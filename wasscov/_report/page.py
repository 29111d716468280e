"""An analysis as one HTML page that needs no other file."""

import base64
import io
from collections.abc import Iterator
from html import escape
from importlib.resources import files
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from wasscov import plots
from wasscov._analyses.group_result import GroupComparison
from wasscov._panel.index import ContinuousIndex
from wasscov._report.analysis import Analysis
from wasscov._report.record import versions
from wasscov._report.tables import entry_table
from wasscov._report.terminal import describe_data
from wasscov._resampling.intervals import interval_method
from wasscov._utils.errors import InputError
from wasscov._utils.messages import spelled

_MOST_ROWS, _MOST_GROUPS, _MOST_SMALL_PANELS, _FEWEST_FOR_KERNEL = 30, 12, 10, 5
_DPI = 150
_HEADINGS = {
    "std_error": "standard error",
    "pvalue": "p-value",
    "pvalue_adjusted": "adjusted p-value",
    "mc_error": "Monte Carlo error",
    "group_a": "group a",
    "group_b": "group b",
}


def html_page(analysis: Analysis) -> str:
    names = ", ".join(path.name or str(path) for path in analysis.options["files"][:3])
    title = escape(f"Wasserstein covariance of {names}")
    sections = (_overview, _matrices, _test, _means, _intervals, _provenance)
    body = "\n".join(part for section in sections for part in section(analysis))
    return (
        '<!doctype html>\n<html lang="en">\n<head>\n<meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f"<title>{title}</title>\n<style>\n"
        f"{files('wasscov._report').joinpath('page.css').read_text()}</style>\n</head>\n"
        f"<body>\n<h1>{title}</h1>\n{body}\n</body>\n</html>\n"
    )


def _overview(analysis: Analysis) -> Iterator[str]:
    yield _paragraph(describe_data(analysis) + ".")
    if analysis.warnings:
        items = "".join(f"<li>{escape(message)}</li>" for message in analysis.warnings)
        yield f'<section class="warnings"><h2>Warnings</h2><ul>{items}</ul></section>'


def _matrices(analysis: Analysis) -> Iterator[str]:
    yield "<h2>How the distributions vary together</h2>"
    yield _paragraph(
        "A variance, on the diagonal, is the mean squared distance that a subject's values must "
        "move to match the average distribution, in the data's units squared. A correlation near "
        "1 means that a subject whose values lie higher, or spread wider, in one component does "
        "the same in the other. Near 0 there is no such link, and below 0 it is reversed."
    )
    fits = _fits(analysis)
    if len(fits) < len(analysis.groups):
        yield _paragraph(
            f"The figures show the first {len(fits)} of {len(analysis.groups)} groups."
        )
    yield _figure(plots.heatmap(fits), "Wasserstein covariance")
    yield _figure(plots.heatmap(fits, target="correlation"), "Wasserstein correlation")
    if _has_index(analysis) and all(fit.panel.shape[0] > 2 for fit in fits.values()):
        settings = analysis.settings
        band = plots.variance_band(
            fits, level=settings.level, simultaneous=settings.simultaneous, rng=settings.seed
        )
        yield _figure(band, "The variance along the index")


def _test(analysis: Analysis) -> Iterator[str]:
    test = analysis.test
    if test is None:
        return
    yield "<h2>Do the groups differ?</h2>"
    sizes = ", ".join(
        f"{spelled(g)} (n = {x.fit.panel.shape[0]})" for g, x in analysis.groups.items()
    )
    yield f"<p><strong>p = {test.pvalue:.3g}</strong>: {escape(_verdict(test))}</p>"
    yield _paragraph(
        f"The groups are {sizes}. The statistic is {test.statistic:.4g}, with the {test.distance} "
        f"distance; the {test.method} method drew {len(test.null_distribution):,} resamples, which "
        f"leaves a Monte Carlo error of {test.mc_error:.2g} in p. Each group is centred on its own "
        "mean, so a difference in means does not count."
    )
    yield _figure(
        plots.null_distribution(test), "The statistic among resamples in which the groups are alike"
    )
    if len(test.pairwise) > 1:
        yield _table(test.pairwise, "Each pair of groups, with Holm's adjustment", "pairwise.csv")
    yield _table(
        test.entries.drop(columns="pvalue"), "The entries that differ most", "entries.csv", 10
    )


def _verdict(test: GroupComparison) -> str:
    if test.pvalue <= 0.05:
        return f"at the 5% level, the groups' {test.target} matrices differ."
    return (
        f"at the 5% level, there is no evidence that the groups' {test.target} matrices differ. "
        "That does not show that they are equal."
    )


def _means(analysis: Analysis) -> Iterator[str]:
    yield "<h2>The average distributions</h2>"
    yield _paragraph(
        "A Wasserstein mean averages the subjects' quantiles, and so keeps their typical shape."
    )
    fits = _fits(analysis)
    if _has_index(analysis):
        yield _figure(
            plots.mean_surface(fits), "Mean densities along the index, with their quartiles"
        )
    else:
        apart = analysis.panel.shape[1] <= _MOST_SMALL_PANELS
        yield _figure(
            plots.mean_densities(fits, by="component" if apart else "group"), "Mean densities"
        )


def _intervals(analysis: Analysis) -> Iterator[str]:
    settings = analysis.settings
    yield "<h2>How sure is this?</h2>"
    method = interval_method(settings.interval_method, settings.simultaneous)
    scope = "all entries of a matrix at once" if settings.simultaneous else "each entry on its own"
    yield _paragraph(
        f"The {100 * settings.level:g}% {method} intervals are for {scope}. With "
        f"few subjects or heavy tails they are too short. {analysis.note}"
    )
    if analysis.groups:
        yield _paragraph(
            "These tables take all groups together, so differences between their means count. "
            "Each group's own entries are in groups.csv."
        )
    for target, table in entry_table(analysis.overall).groupby("target", sort=False):
        yield _table(table.drop(columns="target"), str(target).capitalize(), "intervals.csv")


def _provenance(analysis: Analysis) -> Iterator[str]:
    given = {k: x for k, x in analysis.options.items() if x is not None and x is not False}
    shown = {
        k.replace("_", "-"): " ".join(map(str, x)) if isinstance(x, list) else str(x)
        for k, x in given.items()
    }
    yield "<h2>Options and versions</h2>"
    for facts in (shown, versions()):
        items = " · ".join(
            f"{escape(name)} <code>{escape(text)}</code>" for name, text in facts.items()
        )
        yield f'<p class="small">{items}</p>'
    yield '<p class="small">Method: Petersen and Müller, Biometrika 106 (2019).</p>'


def _fits(analysis: Analysis) -> dict[Any, Any]:
    shown = list(analysis.groups.items())[:_MOST_GROUPS] or [(None, analysis.overall)]
    return {label: estimate.fit for label, estimate in shown}


def _has_index(analysis: Analysis) -> bool:
    try:
        return len(ContinuousIndex(analysis.panel._axes).order) >= _FEWEST_FOR_KERNEL
    except InputError:
        return False


def _paragraph(text: str) -> str:
    return f"<p>{escape(text)}</p>"


def _figure(axes: Any, caption: str) -> str:
    figure, image = np.ravel(axes)[0].figure, io.BytesIO()
    figure.savefig(image, format="png", dpi=_DPI, metadata={"Software": None})
    width = round(96 * figure.get_figwidth())
    plt.close(figure)
    data = base64.b64encode(image.getvalue()).decode()
    return (
        f'<figure><img src="data:image/png;base64,{data}" width="{width}" alt="{escape(caption)}">'
        f"<figcaption>{escape(caption)}</figcaption></figure>"
    )


def _table(table: pd.DataFrame, caption: str, file: str, most: int = _MOST_ROWS) -> str:
    if len(table) > most:
        caption += f" (the first {most} of {len(table):,} rows; all are in {file})"
    is_label = [name in ("row", "column", "group_a", "group_b") for name in table.columns]
    opening = [' class="label"' if label else "" for label in is_label]
    head = "".join(
        f"<th{o}>{_HEADINGS.get(n, n)}</th>" for o, n in zip(opening, table.columns, strict=True)
    )
    rows = []
    for row in table.head(most).itertuples(index=False):
        texts = [
            escape(spelled(x)) if label else f"{x:.4g}".replace("nan", "–")
            for x, label in zip(row, is_label, strict=True)
        ]
        rows.append("".join(f"<td{o}>{text}</td>" for o, text in zip(opening, texts, strict=True)))
    body = "".join(f"<tr>{row}</tr>" for row in rows)
    return (
        f'<div class="wide"><table><caption>{escape(caption)}</caption>'
        f"<thead><tr>{head}</tr></thead><tbody>{body}</tbody></table></div>"
    )
