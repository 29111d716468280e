"""An analysis in a few lines."""

import textwrap
from collections.abc import Iterator

import pandas as pd

from wasscov._moments.targets import get_target
from wasscov._panel.panel import DensityPanel, size_range
from wasscov._report.analysis import Analysis
from wasscov._report.assumptions import noise_headline
from wasscov._report.findings import both_tests
from wasscov._report.wording import counted, for_reader, percent
from wasscov._utils.messages import spelled


def short_summary(analysis: Analysis) -> str:
    scope = ", all groups together" if analysis.groups else ""
    if analysis.settings.adjust is not None:
        scope += f", adjusted for {analysis.settings.adjust}"
    blocks = [_headline(analysis.panel)]
    for name, matrix in analysis.overall.matrices.items():
        target = get_target(name)
        form = "{:.3f}" if target.unitless else "{:.5g}"
        blocks.append(f"Wasserstein {target.title}{scope}\n{_matrix(matrix, form)}")
    return "\n\n".join([*blocks, *_variation(analysis), *_tests(analysis), analysis.note])


def _headline(panel: DensityPanel) -> str:
    parts = [counted(panel.shape[0], "subject"), counted(panel.shape[1], "component")]
    if panel.sizes is not None:
        parts.append(f"{size_range(panel.sizes)} observations a cell")
    if panel.estimator:
        parts.append(f"estimator {panel.estimator}")
    return ", ".join(filter(None, [*parts, noise_headline(panel)]))


def _variation(analysis: Analysis) -> Iterator[str]:
    reliability = analysis.overall.fit.reliability
    if analysis.decomposition:
        table, heading = analysis.decomposition.result.shares, "Shares of each variance"
        if analysis.panel._noise.correction is not None and reliability.notna().any():
            table = table.assign(reliability=reliability)
            heading += f"; reliability is what is not noise, {analysis.panel._noise.assumption}"
        table = table.rename(index=spelled).rename_axis(None)
        yield f"{heading}\n{table.to_string(float_format='{:z.0%}'.format, max_rows=12)}"
    if analysis.modes:
        shares = ", ".join(map(percent, analysis.modes.result.explained))
        yield f"Shares of the principal modes: {shares}"
    for name in ("decomposition", "modes"):
        if name in analysis.absent:
            yield f"No {name}: {for_reader(analysis.absent[name])}"


def _tests(analysis: Analysis) -> Iterator[str]:
    if analysis.means:
        yield str(analysis.means.result)
        yield from _pairs(analysis.means.tables.get("pairwise"))
    if tests := analysis.test:
        yield f"{tests.first}\n  seed {analysis.settings.seed}"
        if tests.disagree:
            yield textwrap.fill(f"Two methods disagree at the 5% level. {both_tests(tests)}", 100)
        yield from _pairs(tests.first.pairwise)
    if analysis.regression:
        yield f"{analysis.regression.result}\n  seed {analysis.settings.seed}"


def _pairs(table: pd.DataFrame | None) -> Iterator[str]:
    if table is not None and len(table) > 1:
        yield table.to_string(index=False, float_format="{:.4g}".format, max_rows=15)


def _matrix(frame: pd.DataFrame, form: str) -> str:
    labels = [spelled(label) for label in frame.index]
    return pd.DataFrame(frame.to_numpy(), labels, labels).to_string(
        float_format=form.format, max_rows=12, max_cols=10
    )
