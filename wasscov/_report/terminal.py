"""An analysis in a few lines."""

import pandas as pd

from wasscov._report.analysis import Analysis
from wasscov._utils.messages import spelled


def describe_data(analysis: Analysis) -> str:
    panel = analysis.panel
    parts = [f"{panel.shape[0]:,} subjects", f"{panel.shape[1]:,} components"]
    if panel.sizes is not None:
        low, high = (f"{x:,.0f}" for x in (panel.sizes.min(), panel.sizes.max()))
        parts.append(f"{low if low == high else f'{low} to {high}'} observations a cell")
    if panel.estimator:
        parts.append(f"estimator {panel.estimator}")
    if panel.debiased:
        parts.append("sampling noise removed")
    return ", ".join(parts)


def short_summary(analysis: Analysis) -> str:
    fit, test = analysis.overall.fit, analysis.test
    scope = ", all groups together" if analysis.groups else ""
    blocks = [
        describe_data(analysis),
        f"Wasserstein covariance{scope}\n{_matrix(fit.covariance, '{:.5g}')}",
        f"Wasserstein correlation{scope}\n{_matrix(fit.correlation, '{:.3f}')}",
    ]
    if test is not None:
        blocks.append(f"{test}\n  seed {analysis.settings.seed}")
        if len(test.pairwise) > 1:
            blocks.append(
                test.pairwise.to_string(index=False, float_format="{:.4g}".format, max_rows=15)
            )
    return "\n\n".join([*blocks, analysis.note])


def _matrix(frame: pd.DataFrame, form: str) -> str:
    labels = [spelled(label) for label in frame.index]
    return pd.DataFrame(frame.to_numpy(), labels, labels).to_string(
        float_format=form.format, max_rows=12, max_cols=10
    )
