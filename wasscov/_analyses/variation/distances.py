"""Which subjects are alike? The Wasserstein distances between them."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from wasscov._analyses.moments import moments_of, noise_share
from wasscov._moments.covariance import Moments
from wasscov._panel.frame import Frame
from wasscov._panel.panel import DensityPanel, check_panel
from wasscov._utils.errors import InputError, MatrixWarning, NoiseWarning, WasscovWarning, warn
from wasscov._utils.memory import require_memory
from wasscov._utils.messages import Option, listed
from wasscov._utils.threads import WORKING_SIZE, spans
from wasscov._utils.types import Array

#: ‖x‖² + ‖y‖² − 2x·y has lost six of its digits once it is this small beside its terms.
_CANCELLED = 1e-6
_MOSTLY_NOISE = 0.5
_BLOCK_ROWS = 256


def distances(
    panel: DensityPanel, other: DensityPanel | None = None, standardize: bool = False
) -> pd.DataFrame:
    """The distance between each two subjects, over all their components.

    It is the root of the sum, over the components, of the squared 2-Wasserstein distances.
    Sampling noise adds to it, even with ``debias=True``. Two subjects with missing cells are
    compared in the components that both have, and their squared distance is divided by those
    components' share of the total variance.

    Parameters
    ----------
    panel : DensityPanel
        The subjects of the rows.
    other : DensityPanel, optional
        Those of the columns, with the same components; by default the same subjects. The
        components' variances are taken from these, so put training subjects here.
    standardize : bool
        Give every component the variance one first. Use it if they differ in their units.

    Returns
    -------
    DataFrame
        Labelled by subject. Without ``other`` it is exactly symmetric with a zero diagonal, as
        SciPy's ``squareform`` requires. It is NaN for two subjects with no component in common.

    Examples
    --------
    >>> import wasscov as wc
    >>> uniforms = [[[0, 1], [0, 1]], [[3, 4], [4, 5]]]
    >>> wc.distances(wc.from_quantiles(uniforms, subjects=["ann", "bo"])).round(9)
         ann   bo
    ann  0.0  5.0
    bo   5.0  0.0
    """
    reference = panel if other is None else other
    check_panel(panel, lone=True)
    check_panel(reference, lone=True)
    n, count = len(panel.subjects), len(reference.subjects)
    require_memory(
        float(n) * count + 2.0 * (n + count) * reference.shape[2],
        f"The distances between {n:,} and {count:,} subjects",
        "Take a few subjects at a time, as in distances(panel[:1000], panel). Or use "
        "wasscov.sklearn.QuantileFeatures, whose features need no such matrix.",
    )
    # The coarser panel's intervals are those that both know.
    edges = min(reference.edges, panel.edges, key=len)
    frame = replace(Frame.of(reference), edges=edges)
    rows, columns = (frame.curves(x, "the other panel's") for x in (panel, reference))
    has_row, has_column = (~np.isnan(curves[..., 0]) for curves in (rows, columns))
    complete = has_row.all() and has_column.all()
    variances = np.ones(len(frame.components))
    if standardize or not complete:
        variances = observed_variances(reference, standardize)
    factors = 1 / variances if standardize else np.ones(len(variances))

    squares = np.zeros((n, count))
    for j, factor in enumerate(factors):
        x, y = rows[:, j], None if other is None else columns[:, j]
        _add_squares(squares, x, y, np.sqrt(np.diff(edges) * factor))
    shares = variances * factors / ((variances @ factors) or 1)
    for batch in spans(n, WORKING_SIZE // count):
        if not complete:
            seen = (has_row[batch] * (shares if shares.any() else 1 / len(shares))) @ has_column.T
            squares[batch] /= np.where(seen > 0, seen, np.nan)
        np.sqrt(squares[batch], out=squares[batch])
    if other is None:
        _mirror(squares)
    warn(*_gap_caution(squares, has_row, has_column), *_noise_caution(reference, standardize))
    return pd.DataFrame(squares, panel.subjects, reference.subjects, copy=False)


def observed_variances(panel: DensityPanel, standardize: bool) -> Array:
    """Each component's variance with its noise, which distances keep too."""
    check_panel(panel)
    variances = np.array([x.observed[0, 0] * x.varies[0] for _, x in _each_component(panel)])
    if standardize and not variances.all():
        raise InputError(
            f"Component(s) {listed(panel.components[variances == 0])} do not vary, so they cannot "
            "be standardized. Leave them out, or use ",
            Option("standardize", False),
            ".",
        )
    return variances


def _each_component(panel: DensityPanel) -> Iterator[tuple[DensityPanel, Moments]]:
    for j in range(panel.shape[1]):
        alone = panel._take(np.arange(panel.shape[0]), np.array([j]))
        yield alone, moments_of(alone)


def _add_squares(total: Array, x: Array, y: Array | None, scale: Array) -> None:
    """Add ‖(x_i − y_k) scale‖² where both are present; without ``y``, only on and above i = k."""
    others = x if y is None else y
    has_row, has_column = ~np.isnan(x[:, 0]), ~np.isnan(others[:, 0])
    if not has_column.any():
        return
    centre = others[has_column].mean(axis=0)
    right = np.nan_to_num((others - centre) * scale, copy=False)
    norms = np.einsum("km,km->k", right, right)
    for batch in spans(len(x), _BLOCK_ROWS):
        rest = slice(batch.start if y is None else 0, None)
        left = np.nan_to_num((x[batch] - centre) * scale, copy=False)
        squares, lost = _from_products(left, right[rest], norms[rest])
        both = np.outer(has_row[batch], has_column[rest])
        if y is None:
            np.fill_diagonal(both, False)
        _recover(squares, lost & both, x[batch], others[rest], scale)
        total[batch, rest] += squares * both


def _from_products(left: Array, right: Array, norms: Array) -> tuple[Array, Array]:
    """The squared distances, and which of them round-off may have spoiled."""
    sums = np.einsum("im,im->i", left, left)[:, None] + norms
    squares = sums - 2 * (left @ right.T)
    return squares, squares < _CANCELLED * sums


def _recover(squares: Array, lost: Array, x: Array, y: Array, scale: Array) -> None:
    """Measure each knot of near subjects again from one of its own, whose row is then exact."""
    for i in np.flatnonzero(lost.any(axis=1)):
        if len(columns := np.flatnonzero(lost[i])):
            rows = np.flatnonzero(lost[:, columns].any(axis=1))
            knot, right = np.ix_(rows, columns), (y[columns] - x[i]) * scale
            again, still = _from_products((x[rows] - x[i]) * scale, right, (right**2).sum(axis=1))
            squares[knot] = np.where(lost[knot], again, squares[knot])
            lost[knot] &= still


def _mirror(matrix: Array) -> None:
    """Copy the upper triangle to the lower, without a second matrix."""
    for batch in spans(len(matrix), _BLOCK_ROWS):
        matrix[batch.stop :, batch] = matrix[batch, batch.stop :].T
        corner = np.triu(matrix[batch, batch], 1)
        matrix[batch, batch] = corner + corner.T


def _gap_caution(matrix: Array, has_row: Array, has_column: Array) -> Iterator[WasscovWarning]:
    if has_row.all() and has_column.all():
        return
    undefined = sum(np.count_nonzero(np.isnan(row)) for row in matrix)
    yield MatrixWarning(
        "Some cells are missing, so two subjects are compared in the components that both have, "
        "and their distance is scaled up to all. It is a guess, and may break the triangle "
        "inequality."
        + f" {undefined:,} entries are NaN, as their subjects share no component that varies."
        * bool(undefined)
        + " To compare only complete subjects, build the panel with ",
        Option("missing", "drop"),
        ".",
        kind="partial_distances",
    )


def _noise_caution(panel: DensityPanel, standardize: bool) -> Iterator[WasscovWarning]:
    if panel.sizes is None or np.count_nonzero(panel.sizes, axis=0).min() < 3:
        return
    noise = total = 0.0
    for alone, moments in _each_component(panel):
        if (share := noise_share(alone, moments)) is not None:
            weight = 1.0 if standardize else moments.observed[0, 0]
            noise, total = noise + weight * min(share[0], 1), total + weight
    if noise > _MOSTLY_NOISE * total:
        yield NoiseWarning(
            f"Sampling noise looks to be about {noise / total:.0%} of a typical squared distance, "
            f"{panel._noise.assumption}, and no correction takes it out of distances. Who is near "
            "whom may be largely chance, and subjects with small cells seem far from everyone.",
            kind="noise",
        )
