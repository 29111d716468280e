"""In which ways do subjects differ most? The principal modes of all components jointly."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from wasscov._analyses.checks.data import announce, data_cautions
from wasscov._analyses.checks.neighbours import series_cautions
from wasscov._analyses.covariance import summary as described
from wasscov._analyses.effects.prediction import columns_for, extended_fit, panel_like
from wasscov._analyses.formula import build_model, variables
from wasscov._analyses.moments import moments_of
from wasscov._analyses.summary import Summary
from wasscov._analyses.variation.decomposition import unit_deviations
from wasscov._distributions.projection import nearest_quantiles
from wasscov._moments.covariance import FEWEST_PAIRS, Moments
from wasscov._noise.along import moments_along
from wasscov._noise.operator import CovarianceOperator
from wasscov._noise.wording import IF_SAMPLES
from wasscov._panel.frame import Frame
from wasscov._panel.labels import locate
from wasscov._panel.panel import DensityPanel, check_distributions, check_panel
from wasscov._utils.errors import InputError, MatrixWarning, WasscovWarning
from wasscov._utils.messages import Option, Piece, listed, quoted, spell
from wasscov._utils.types import Array
from wasscov._utils.validation import as_floats, check_count

_RULING_SHARE = 0.9


def modes(
    panel: DensityPanel, n_modes: int = 3, *, adjust: str | None = None, standardize: bool = False
) -> "Modes":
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
                "and the smaller modes may be only chance.",
                kind="excess_shares",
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
        _parts=parts,
        cautions=cautions,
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


def _scores(parts: Array, present: Array, learned: Array, moments: Moments) -> Array:
    """Add up each subject's ``parts`` of a score, one a component, predicting those in its gaps.

    The prediction rests on the ``learned`` parts, of the subjects that the ``moments`` are of.
    """
    scores = parts.sum(axis=1)
    if present.all():
        return np.asarray(scores)
    values, vectors = np.linalg.eigh(
        learned.T * moments.subject_weights @ learned / moments.pair_weights
    )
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


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Modes:
    """The result of `modes`. The modes are numbered from one, the largest first.

    Attributes
    ----------
    adjust : str or None
    standardize : bool
    cautions : sequence of WasscovWarning
        What may make the result misleading, as it was warned of.
    """

    adjust: str | None
    standardize: bool
    cautions: Sequence[WasscovWarning]
    _panel: DensityPanel
    _moments: Moments
    _scales: Array
    _variances: Array
    _total: float
    #: Shape (modes, p, m), each with norm one, for the components times their scales.
    _curves: Array
    #: Shape (modes, n, p): what each cell adds to each score.
    _parts: Array

    @property
    def explained(self) -> "pd.Series[float]":
        """Each mode's share of the total variance."""
        return pd.Series(self._variances / self._total, self._labels, name="explained")

    @property
    def variance(self) -> "pd.Series[float]":
        """The subjects' variance along each mode."""
        return pd.Series(self._variances.copy(), self._labels, name="variance")

    @property
    def scores(self) -> pd.DataFrame:
        """How far each subject lies along each mode. A missing cell's part in it is predicted."""
        return self._scored(self._parts, self._moments.residuals.present, self._panel.subjects)

    @property
    def composition(self) -> pd.DataFrame:
        """The share of each mode that lies in each component. A column's sum is one."""
        shares = self._curves**2 @ self._panel.weights
        return pd.DataFrame(shares.T, self._panel.components, self._labels)

    def transform(self, panel: DensityPanel) -> pd.DataFrame:
        """Score other subjects on these modes.

        The means, the scales and the covariates' effects are those that the modes were found
        with. So a subject's scores do not depend on who else is in ``panel``.

        Parameters
        ----------
        panel : DensityPanel
            With the same components, and the covariates of ``adjust``. Its resolution may differ.

        Returns
        -------
        DataFrame
            As `scores`, which it equals for the subjects that the modes were found in.
        """
        check_panel(panel, lone=True)
        curves = Frame.of(self._panel).curves(panel, "those that the modes were found in")
        present = ~np.isnan(curves[..., 0])
        parts = self._projected(curves)
        if self.adjust is not None:
            model = build_model(self._panel, self.adjust)
            columns = columns_for(model, variables(panel))
            fitted = self._projected(self._panel.quantiles) - self._parts
            parts -= extended_fit(self._panel, model, fitted, panel.subjects, columns, present)
        return self._scored(np.where(present, parts, 0), present, panel.subjects)

    def along(self, mode: int, steps: ArrayLike = (-2, -1, 0, 1, 2)) -> DensityPanel:
        """The distributions of subjects who differ from the mean in one mode only.

        A curve that would fall, or leave the support, gives way to the nearest that does not.

        Parameters
        ----------
        mode : int
            Counted from one.
        steps : array_like
            How far to go, in standard deviations of the mode.

        Returns
        -------
        DensityPanel
            A subject for each step, labelled by it.
        """
        (k,), panel = locate(self._labels, [mode], "mode"), self._panel
        check_distributions(panel, "A distribution along a mode", "to_frame() has the curves.")
        at = pd.Index(as_floats(steps, "steps").ravel(), name="step")
        if at.empty or at.has_duplicates or not np.isfinite(at).all():
            raise InputError("steps must be one or more different, finite numbers.")
        curves = self._moments.residuals.mean + np.multiply.outer(at.to_numpy(), self._changes[k])
        return panel_like(panel, nearest_quantiles(curves, panel.weights, panel.support), at)

    def to_frame(self) -> pd.DataFrame:
        """The modes' curves as a tidy table.

        Returns
        -------
        DataFrame
            One row for each mode, component and quantile level: the ``mean`` quantile, and
            its ``change`` for one standard deviation of the mode, in the component's own units.
        """
        axes: list[Any] = [self._labels, self._panel.components, self._panel.levels]
        index = pd.MultiIndex.from_product(axes, names=["mode", "component", "quantile_level"])
        mean = np.broadcast_to(self._moments.residuals.mean, self._curves.shape)
        columns = {"mean": mean.ravel(), "change": self._changes.ravel()}
        return pd.DataFrame(columns, index).reset_index()

    def summary(self) -> Summary:
        """The shares with their standard errors, and the components that make up each mode.

        Returns
        -------
        Summary
            It prints as text, and has ``as_html`` and ``as_latex``.
        """
        shares = pd.concat([self.variance, self.explained], axis=1)
        shares = shares.assign(std_error=self._errors, cumulative=self.explained.cumsum())
        tables = {"modes": shares, "composition": self.composition.add_prefix("mode ")}
        facts = described.facts(self._panel, self._moments, 0, self.adjust)
        notes = [*map(str, series_cautions(self._panel, self.adjust)), *map(spell, self._notes())]
        return Summary(self._title, facts, tables, notes)

    def _projected(self, curves: Array) -> Array:
        """Shape (modes, n, p): each cell's difference from the mean, along each mode."""
        kernels = self._curves * self._scales[:, None] * self._panel.weights
        means = self._moments.residuals.mean
        return np.stack([kernels[:, j] @ (curves[:, j] - means[j]).T for j in range(len(means))], 2)

    def _scored(self, parts: Array, present: Array, subjects: pd.Index) -> pd.DataFrame:
        pairs = zip(parts, self._parts, strict=True)
        scores = [_scores(new, present, learned, self._moments) for new, learned in pairs]
        return pd.DataFrame(np.column_stack(scores), subjects, self._labels)

    @cached_property
    def _labels(self) -> pd.Index:
        return pd.RangeIndex(1, len(self._variances) + 1, name="mode")

    @cached_property
    def _changes(self) -> Array:
        sd = np.sqrt(self._variances)[:, None, None]
        return np.asarray(sd * self._curves / self._scales[:, None])

    @cached_property
    def _errors(self) -> Array:
        """The shares' standard errors: to first order, a mode's own error does not move them."""
        moments, panel, errors = self._moments, self._panel, []
        if moments.n_units < 3:
            return np.full(len(self._variances), np.nan)
        totals = (
            np.array([np.diag(deviation) for deviation in unit_deviations(moments)])
            * self._scales**2
        )
        for share, curves in zip(self.explained, self._curves, strict=True):
            along = moments_along(
                moments, panel._noise, panel.edges, curves * self._scales[:, None]
            )
            gains = np.array([deviation.sum() for deviation in unit_deviations(along)])
            # A standardized component that varies more is scaled down, which takes from the mode.
            losses = (
                curves**2 @ panel.weights
                if self.standardize
                else np.full(moments.p, 1 / self._total)
            )
            errors.append(np.linalg.norm(gains / self._total - share * (totals @ losses)))
        return np.asarray(np.array(errors) * moments.error_factor / moments.n_units)

    @property
    def _ruling_component(self) -> tuple[Any, float] | None:
        """The one among several that has nearly all the variance, with its share."""
        shares = np.diag(self._moments.covariance) * self._scales**2 / self._total
        if len(shares) == 1 or shares.max() <= _RULING_SHARE:
            return None
        return self._panel.components[shares.argmax()], min(shares.max(), 1)

    def _notes(self) -> Iterator[tuple[Piece, ...]]:
        panel, moments = self._panel, self._moments
        yield from (caution.pieces for caution in self.cautions)
        if panel.debiased:
            yield (
                f"The modes and shares are those of what is not noise, {panel._noise.assumption}. "
                "With long tails and small cells, a later mode can still be mostly noise. The "
                "scores keep all of theirs, so they vary more than the modes' variances.",
            )
        elif panel._sample_sizes is not None:
            yield (
                "Sampling noise counts as variation. It is spread over many modes, so it usually "
                "lowers the first one's share and raises the later ones'. "
                f"{IF_SAMPLES} remove it with ",
                Option("debias", True),
                ".",
            )
        if 1 + 1e-9 < self.explained.sum() <= 1.05:  # beyond that, a warning says so
            yield (
                "The shares add up to more than one, as removing noise or working around gaps "
                "leaves negative variances in other directions. The smallest may be only chance.",
            )
        if ruling := self._ruling_component:
            yield (
                f"Component {quoted(ruling[0])} has {ruling[1]:.0%} of the variance, and so "
                "decides the modes. If its units differ, use ",
                Option("standardize", True),
                ".",
            )
        yield from described.assumptions(panel, moments, self.adjust)
        yield (
            "A standard error is that of the share explained. Modes whose shares are within a few "
            "errors of each other are mixed by chance, and their errors are rough.",
        )

    @property
    def _title(self) -> str:
        adjusted_for = "" if self.adjust is None else f", adjusted for {self.adjust}"
        scaled = ", standardized" if self.standardize else ""
        return f"Principal modes of variation of {self._moments.n:,} subjects{adjusted_for}{scaled}"

    def __repr__(self) -> str:
        shares = ", ".join(f"{share:.1%}" for share in self.explained)
        return f"{self._title}\n  shares of the variance: {shares}"

    def _repr_html_(self) -> str:
        return self.summary().as_html()
