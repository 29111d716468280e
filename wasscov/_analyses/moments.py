"""From a panel to the moments of all its subjects, or of each group."""

from typing import Any

import numpy as np

from wasscov._analyses.formula import build_model, check_rank
from wasscov._moments.covariance import Moments
from wasscov._moments.design import Design
from wasscov._moments.residuals import Residuals
from wasscov._noise import share
from wasscov._panel.panel import DensityPanel, group_rows, present_cells, sampling_weights
from wasscov._utils.errors import InputError
from wasscov._utils.messages import listed, quoted
from wasscov._utils.types import Array


def moments_of(
    panel: DensityPanel, adjust: str | None = None, summaries: Array | None = None
) -> Moments:
    """The moments about the mean, or about the fit on the formula ``adjust``.

    ``summaries``, of shape (n, p, k), stand in for the quantile functions.
    """
    present = present_cells(panel)
    design = Design.centring(present, None, sampling_weights(panel))
    if adjust is not None:
        design = Design(build_model(panel, adjust).matrix, present, sampling_weights(panel))
    return _moments(panel, design, np.arange(len(present)), summaries, "")


def group_moments(
    panel: DensityPanel, adjust: str | None = None, summaries: Array | None = None
) -> dict[Any, Moments]:
    """Each group's moments about its own mean. Covariates have one effect in all groups."""
    present, groups = present_cells(panel), group_rows(panel)
    shared = None if adjust is None else _group_design(panel, adjust)
    return {
        label: _moments(
            panel,
            shared or Design.centring(present, rows, sampling_weights(panel)),
            rows,
            summaries,
            f" in group {quoted(label)}",
        )
        for label, rows in groups.items()
    }


def within_moments(panel: DensityPanel, adjust: str | None = None) -> Moments:
    """The moments of all subjects, each about the mean of their own group."""
    return _moments(panel, _group_design(panel, adjust), np.arange(panel.shape[0]), None, "")


def _group_design(panel: DensityPanel, adjust: str | None) -> Design:
    assert panel.groups is not None
    matrix = np.eye(len(panel.groups.categories))[panel.groups.codes]
    matrix[:, 0] = 1
    names = ["Intercept", *["the groups"] * (matrix.shape[1] - 1)]
    if adjust is not None:
        model = build_model(panel, adjust)
        matrix = np.column_stack([matrix, model.matrix[:, 1:]])
        names += model.column_names[1:]
    check_rank(matrix, names, " with the groups")
    return Design(matrix, present_cells(panel), sampling_weights(panel))


def noise_share(panel: DensityPanel, moments: Moments) -> Array | None:
    rough = None if panel._sources is None else panel._sources.noise
    return share.noise_share(moments, panel._noise, panel.sizes, panel.edges, rough)


def _moments(
    panel: DensityPanel, design: Design, rows: Array, summaries: Array | None, where: str
) -> Moments:
    counts = design.present[rows].sum(axis=0)
    if (few := (counts < 3) & (counts < len(rows))).any():
        raise InputError(
            f"Fewer than three subjects{where} have component(s) {listed(panel.components[few])}, "
            "which is too few for a variance. Leave those components out."
        )
    clusters = None if panel.clusters is None else np.asarray(panel.clusters.codes)[rows]
    if summaries is not None:
        weights = np.full(summaries.shape[2], 1 / summaries.shape[2])
        return Moments(Residuals(summaries, weights, design, rows), None, clusters)
    residuals, noise = Residuals(panel.quantiles, panel.weights, design, rows), panel._noise
    corrected = noise.correction.subject_matrices(residuals) if noise.correction else None
    moments = Moments(residuals, corrected if noise.removed else None, clusters)
    if (lone := np.diag(moments.effective_pairs) < 1.5).any() and moments.weighted:
        raise InputError(
            f"One subject has nearly all the weight in component(s) "
            f"{listed(panel.components[lone])}{where}, so no variance can be estimated. Check the "
            "subjects' weights."
        )
    if (exact := np.diag(moments.effective_divisor) < 1.5).any():
        raise InputError(
            f"The covariates fit component(s) {listed(panel.components[exact])} exactly{where}, "
            "as too few subjects have them. Leave out some terms, or those components."
        )
    return moments
