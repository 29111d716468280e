"""In which ways do subjects differ most? The principal modes of all components jointly."""

import numpy as np

from wasscov._analyses.cautions import announce, data_cautions
from wasscov._analyses.modes_result import Modes
from wasscov._analyses.moments import moments_of
from wasscov._moments.covariance import FEWEST_PAIRS, Moments
from wasscov._noise.operator import CovarianceOperator
from wasscov._panel.panel import DensityPanel, check_panel
from wasscov._utils.errors import InputError, MatrixWarning
from wasscov._utils.messages import Option, listed
from wasscov._utils.types import Array
from wasscov._utils.validation import check_count


def modes(
    panel: DensityPanel, n_modes: int = 3, *, adjust: str | None = None, standardize: bool = False
) -> Modes:
    """Find the principal modes of variation: the ways in which subjects differ most.

    A mode has one curve for each component. A subject's quantile functions are the means, plus
    each mode times the subject's score on it. These are the principal components of the quantile
    functions, and their variances add up to the trace of the Wasserstein covariance matrix.

    Parameters
    ----------
    panel : DensityPanel
        The distributions. With ``debias=True``, the modes are those of what is not noise.
    n_modes : int
        How many to find. Any beyond those in which the subjects vary are zero.
    adjust : str, optional
        A formula of covariates. The modes are then those of what they leave unexplained.
    standardize : bool
        Give every component the variance one first. Use it if they differ in their units.

    Returns
    -------
    Modes
        The modes with their shares, the subjects' scores, and the distributions along each.

    References
    ----------
    C. Happ and S. Greven, "Multivariate functional principal component analysis for data observed
    on different (dimensional) domains", Journal of the American Statistical Association 113 (2018).

    Examples
    --------
    Uniform distributions whose centres vary three times as much as their widths:

    >>> import wasscov as wc
    >>> ends = [[[centre - half, centre + half]] for centre in (0, 1) for half in (1, 2)]
    >>> wc.modes(wc.from_quantiles(ends), 2).explained.round(3).tolist()
    [0.75, 0.25]
    """
    check_panel(panel)
    _, p, m = panel.shape
    if check_count("n_modes", n_modes) >= p * m:
        raise InputError(Option("n_modes"), f" must be less than {p * m:,} for this panel.")
    moments = moments_of(panel, adjust)
    scales = _scales(panel, moments, standardize)
    total = float(np.diag(moments.covariance) @ scales**2)
    if not total > 0:
        beyond = " beyond their sampling noise" if panel.debiased else ""
        raise InputError(f"The subjects do not vary{beyond}, so there are no modes.")
    cautions = list(data_cautions(panel, {None: moments}))

    operator = CovarianceOperator(moments, panel._noise, panel.edges)
    variances, vectors = _leading(operator, scales[:, None], total, n_modes)
    if (explained := variances.sum() / total) > 1.05:
        cautions.append(
            MatrixWarning(
                f"The modes' shares add up to {explained:.0%}. Removing noise, or working around "
                "gaps, left negative variances in other directions, so the shares are too large "
                "and the smaller modes may be only chance."
            )
        )
    announce(panel, cautions)
    vectors *= _signs(vectors, panel)[:, None, None]
    parts = np.einsum("jim,kjm->kij", operator.residuals, vectors * scales[:, None], optimize=True)
    return Modes(
        adjust=adjust,
        standardize=bool(standardize),
        _panel=panel,
        _moments=moments,
        _scales=scales,
        _variances=variances,
        _total=total,
        _curves=vectors / np.sqrt(panel.weights),
        _scores=np.column_stack([_scores(own, moments) for own in parts]),
        _cautions=cautions,
    )


def _scales(panel: DensityPanel, moments: Moments, standardize: bool) -> Array:
    """What each component is multiplied by."""
    if np.isnan(moments.covariance).any():
        pair = listed(panel.components[np.argwhere(np.isnan(moments.covariance))[0]])
        raise InputError(
            f"Fewer than {FEWEST_PAIRS} subjects have both of the components {pair}, so how they "
            "vary together is unknown. Leave out one of them."
        )
    variances = np.diag(moments.covariance)
    if not standardize:
        return np.ones(moments.p)
    if (flat := variances <= 0).any():
        beyond = " beyond their noise" if panel.debiased else ""
        raise InputError(
            f"Component(s) {listed(panel.components[flat])} do not vary{beyond}, so they cannot "
            "be standardized. Leave them out."
        )
    return np.asarray(variances**-0.5)


def _leading(
    operator: CovarianceOperator, scales: Array, total: float, count: int
) -> tuple[Array, Array]:
    """The largest eigenvalues and their vectors, of shape (count, p, m); zero if not positive."""
    from scipy.sparse.linalg import LinearOperator, eigsh

    p, _, m = operator.residuals.shape

    def apply(vector: Array) -> Array:
        # Adding the identity keeps the zero eigenvalues from stalling a relative tolerance.
        image = operator(vector.reshape(p, m) * scales) * scales
        return np.asarray(image.ravel() / total + vector.ravel())

    start = np.random.default_rng(0).normal(size=p * m)
    shifted = LinearOperator((p * m, p * m), apply, dtype=float)
    values, vectors = eigsh(shifted, count, which="LA", v0=start, tol=1e-14)
    order = np.argsort(-values)
    shares, real = values[order] - 1, values[order] > 1 + 1e-12
    return np.where(real, shares * total, 0), (vectors[:, order] * real).T.reshape(count, p, m)


def _signs(vectors: Array, panel: DensityPanel) -> Array:
    """Make the largest of a mode's shifts and stretches positive."""
    line = np.array([np.ones(len(panel.levels)), np.sqrt(12) * (panel.levels - 0.5)])
    moves = (vectors @ (line * np.sqrt(panel.weights)).T).reshape(len(vectors), -1)
    first = np.abs(moves).round(9).argmax(axis=1)
    return np.where(moves[np.arange(len(moves)), first] < 0, -1.0, 1.0)


def _scores(parts: Array, moments: Moments) -> Array:
    """Add up each subject's ``parts`` of a score, one a component, predicting those in its gaps."""
    scores, present = parts.sum(axis=1), moments.residuals.present
    if moments.complete:
        return np.asarray(scores)
    values, vectors = np.linalg.eigh(parts.T @ parts / moments.pairs)
    covariance = vectors * np.maximum(values, 0) @ vectors.T
    # Entries from different subjects disagree by about this much, which an inverse would magnify.
    ridge = np.sqrt(1 / moments.pairs.min() - 1 / moments.n) * np.diag(np.diag(covariance))
    patterns, which = np.unique(present, axis=0, return_inverse=True)
    for k, have in enumerate(patterns):
        rows, known = np.flatnonzero(which.ravel() == k), np.ix_(have, have)
        wanted = covariance[np.ix_(have, ~have)].sum(axis=1)
        slopes = np.linalg.lstsq((covariance + ridge)[known], wanted)[0]
        scores[rows] += parts[np.ix_(rows, have)] @ slopes if have.any() else np.nan
    return np.asarray(scores)
