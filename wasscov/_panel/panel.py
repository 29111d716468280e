"""The panel of quantile functions."""

from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from wasscov._distributions.distribution import Distribution, from_interval_means
from wasscov._distributions.levels import midpoints
from wasscov._io.source import PathLike
from wasscov._moments.design import effective_number
from wasscov._noise.record import Noise
from wasscov._panel.axes import Axes
from wasscov._panel.contrasts import Contrasts, Sources, contrast_panel, written
from wasscov._panel.labels import locate
from wasscov._panel.storage import read_fields, write_fields
from wasscov._utils.errors import InputError, WasscovWarning
from wasscov._utils.messages import Option, listed, quoted
from wasscov._utils.types import Array

#: Where to turn for the mean of a contrast.
MEAN_CURVES = "For the mean curves, use compare_components(panel, contrasts).bands()."


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class DensityPanel:
    """The p distributions of each of n subjects. Immutable; build one with a ``from_`` function.

    Attributes
    ----------
    quantiles : ndarray of shape (n, p, m)
        The mean of each quantile function over each of m intervals of [0, 1]; NaN in a
        missing cell. In a panel of contrasts, these curves may fall.
    edges : ndarray of shape (m + 1,)
        The ends of those intervals.
    support : ndarray of shape (p, 2)
        Each component's bounds; an unknown one is infinite.
    sizes : ndarray of shape (n, p), or None
        The effective number of observations in each cell, if the input was samples; zero in a
        missing cell. A contrast has that of its smallest cell.
    estimator : str or None
        The estimator's name.
    rate : float or None
        Its exponent r in b_N = N**-r.
    """

    quantiles: Array
    edges: Array
    support: Array
    _axes: Axes
    sizes: Array | None = None
    _noise: Noise = field(default_factory=Noise)
    #: Shape (n, p, 2): each cell's smallest and largest observation.
    _extremes: Array | None = None
    estimator: str | None = None
    rate: float | None = None
    #: What was warned of while the panel was built.
    _cautions: tuple[WasscovWarning, ...] = ()
    #: The ``function`` that built it, and those of its options that the methods state, as text.
    _choices: dict[str, str] = field(default_factory=dict)
    #: What the components are contrasts of, if they are.
    _sources: Sources | None = None

    def __post_init__(self) -> None:
        for array in (self.quantiles, self.edges, self.support, self.sizes):
            if array is not None:
                array.setflags(write=False)

    @property
    def subjects(self) -> pd.Index:
        """The n subjects' labels."""
        return self._axes.subjects

    @property
    def components(self) -> pd.Index:
        """The p components' labels."""
        return self._axes.components

    @property
    def groups(self) -> pd.CategoricalIndex | None:
        """Each subject's group."""
        return self._axes.groups

    @property
    def covariates(self) -> pd.DataFrame | None:
        """A row for each subject, for the formulas of ``adjust=`` and `regress`."""
        return None if self._axes.covariates is None else self._axes.covariates.copy()

    @property
    def clusters(self) -> pd.CategoricalIndex | None:
        """Each subject's cluster. Subjects in one cluster are not taken as independent."""
        return self._axes.clusters

    @property
    def subject_weights(self) -> "pd.Series[float] | None":
        """Each subject's sampling weight, as it was given. Only their ratios matter."""
        return None if self._axes.weights is None else self._axes.weights.copy()

    @property
    def population(self) -> bool:
        """Whether each cell was declared to be all that there is, with no sampling noise."""
        return self._noise.population

    @property
    def _sample_sizes(self) -> Array | None:
        """The ``sizes``, unless the cells are populations, whose size causes no noise or bias."""
        return None if self.population else self.sizes

    @property
    def debiased(self) -> bool:
        """Whether results from this panel have the sampling noise removed."""
        return self._noise.removed

    @property
    def contrasts(self) -> pd.DataFrame | None:
        """If `contrast` made this panel, the coefficients: a row for each of its components."""
        if (sources := self._sources) is None:
            return None
        return pd.DataFrame(sources.coefficients, self.components, sources.labels, copy=True)

    @property
    def shape(self) -> tuple[int, int, int]:
        """The numbers of subjects, components and intervals: (n, p, m)."""
        n, p, m = self.quantiles.shape
        return n, p, m

    @property
    def levels(self) -> Array:
        """The midpoints of the m intervals."""
        return midpoints(self.edges)

    @property
    def weights(self) -> Array:
        """The lengths of the m intervals: the quadrature weights, with sum one."""
        return np.diff(self.edges)

    def distribution(self, subject: Hashable, component: Hashable) -> Distribution:
        """The distribution in one cell.

        Parameters
        ----------
        subject, component : label
            The cell's row and column.

        Returns
        -------
        Distribution
            Its quantile function passes through the mean of each of the m intervals.
        """
        check_distributions(self, "A cell's distribution", "Its curve is in panel.quantiles.")
        (i,) = locate(self.subjects, [subject], "subject")
        (j,) = locate(self.components, [component], "component")
        if np.isnan(self.quantiles[i, j, 0]):
            raise self._axes.error(i * self.shape[1] + j, "the cell is missing.")
        return from_interval_means(self.quantiles[i, j], self.edges, self.support[j])

    def select(self, subjects: Any = None, components: Any = None) -> "DensityPanel":
        """The panel of some subjects and components, given by label or by a boolean mask.

        Parameters
        ----------
        subjects, components : label, sequence of labels, or mask of bool, optional
            Those to keep, in the order given; by default all.

        Returns
        -------
        DensityPanel
            A new panel, with the groups, covariates, weights and noise of what it keeps.
        """
        n, p, _ = self.shape
        rows = np.arange(n) if subjects is None else locate(self.subjects, subjects, "subject")
        if components is None:
            return self._take(rows, np.arange(p))
        return self._take(rows, locate(self.components, components, "component"))

    def __getitem__(self, key: Any) -> "DensityPanel":
        """The subjects at some positions, as a slice, a list or a mask; scikit-learn needs it."""
        n, p, _ = self.shape
        if isinstance(key, tuple) and len(key) == 2 and key[1] is Ellipsis:
            key = key[0]
        is_list = np.ndim(key) == 1 and np.asarray(key).dtype.kind in "biu"
        if isinstance(key, tuple) or not (isinstance(key, slice) or is_list):
            raise TypeError(
                "A panel is indexed by subjects' positions, as in panel[:10] or panel[[0]]. For "
                "labels use panel.select, and for numbers panel.quantiles."
            )
        return self._take(np.arange(n)[key], np.arange(p), lone=True)

    def contrast(self, contrasts: Contrasts) -> "DensityPanel":
        """The panel of differences between components, or of other weighted sums of them.

        Each cell is a signed curve: at every level, the weighted sum of the subject's quantiles.
        It is missing if any of its terms is. With the coefficients as the rows of L, a complete
        panel's covariance matrix Σ becomes L Σ Lᵀ, with or without the noise correction. What
        needs a distribution, such as a density or a prediction, refuses the result.

        Parameters
        ----------
        contrasts : mapping or DataFrame
            From each contrast's name to a mapping from components to their coefficients; or a
            table with a row for each contrast.

        Returns
        -------
        DensityPanel
            A component for each contrast, with the same subjects, groups, weights and clusters.

        Examples
        --------
        >>> import wasscov as wc
        >>> uniforms = [[[0, 1], [1, 2]], [[0, 1], [3, 4]]]
        >>> panel = wc.from_quantiles(uniforms, components=["before", "after"])
        >>> change = panel.contrast({"change": {"after": 1, "before": -1}})
        >>> wc.covariance(change).variance.round(9).tolist()
        [1.0]
        """
        return contrast_panel(self, contrasts)

    def by_group(self) -> dict[Any, "DensityPanel"]:
        """One panel for each group, by label.

        Returns
        -------
        dict
            From each group's label to the `DensityPanel` of its subjects.
        """
        columns = np.arange(self.shape[1])
        return {label: self._take(rows, columns) for label, rows in group_rows(self).items()}

    def save(self, path: PathLike) -> None:
        """Write the whole panel to ``path``, for `load`. The file is replaced atomically.

        Parameters
        ----------
        path : str or path-like
            The file to write, such as "study.wasscov".
        """
        write_fields(path, vars(self))

    def _take(self, rows: Array, columns: Array, *, lone: bool = False) -> "DensityPanel":
        axes, sources = self._axes.take(rows, columns, lone=lone), self._sources
        cells = np.ix_(rows, columns)
        return replace(
            self,
            quantiles=self.quantiles[cells],
            support=self.support[columns],
            _axes=axes,
            sizes=None if self.sizes is None else self.sizes[cells],
            _noise=self._noise.take(rows, columns),
            _extremes=None if self._extremes is None else self._extremes[cells],
            _sources=sources and sources.take(rows, sources.coefficients[columns]),
            _cautions=tuple(
                caution
                for caution in self._cautions
                if not caution.about or not set(caution.about).isdisjoint(axes.components)
            ),
        )

    def __repr__(self) -> str:
        n, p, _ = self.shape
        lines = [
            f"DensityPanel: {n:,} subjects × {p:,} components",
            f"  components: {listed(self.components)}",
        ]
        if self.contrasts is not None:
            lines += [f"    {x} = {written(row)}" for x, row in self.contrasts.head(6).iterrows()]
        if self.groups is not None:
            lines.append(f"  groups: {listed(self.groups.categories)}")
        if self.clusters is not None:
            lines.append(f"  clusters: {len(self.clusters.categories):,}")
        if (weights := self._axes.weights) is not None:
            column = "" if weights.name is None else f"{quoted(weights.name)}, "
            effective = effective_number(weights.to_numpy())
            lines.append(f"  subject weights: {column}effective number {effective:,.1f}")
        if self.covariates is not None:
            lines.append(f"  covariates: {listed(self.covariates.columns)}")
        if gaps := np.count_nonzero(~present_cells(self)):
            lines.append(f"  missing cells: {gaps:,} of {n * p:,}")
        if self.sizes is not None:
            lines.append(f"  observations a cell: {size_range(self.sizes)}")
        if self.population:
            lines.append("  cells: whole populations")
        if self._noise.blocks:
            lines.append(f"  blocks: {self._noise.blocks}")
        if self.estimator:
            debiased = ", with noise correction" if self.debiased else ""
            lines.append(f"  estimator: {self.estimator}{debiased}")
        return "\n".join(lines)


def load(path: PathLike) -> DensityPanel:
    """Open a panel that `DensityPanel.save` wrote, in this or any earlier release.

    Parameters
    ----------
    path : str or path-like
        The saved file.

    Returns
    -------
    DensityPanel
        The panel as it was saved.
    """
    return DensityPanel(**read_fields(path))


def check_panel(panel: object, *, lone: bool = False) -> None:
    """``lone`` allows a single subject."""
    if not isinstance(panel, DensityPanel):
        raise InputError(
            f"Expected a DensityPanel, not {type(panel).__name__}. "
            "Build one with from_samples, from_frame or another from_ function."
        )
    if panel.shape[0] == 1 and not lone:
        raise InputError(
            f"There is a single subject ({quoted(panel.subjects[0])}); this needs at least two."
        )


def check_distributions(panel: DensityPanel, what: str, advice: str) -> None:
    """Refuse a panel of contrasts for ``what`` only distributions have."""
    if panel._sources is not None:
        raise InputError(
            f"{what} does not exist for contrasts. A contrast of quantile functions is a signed "
            f"curve, which may fall, and so is no distribution. {advice}"
        )


def present_cells(panel: DensityPanel) -> Array:
    """Shape (n, p): whether each cell has a distribution."""
    return np.asarray(~np.isnan(panel.quantiles[..., 0]))


def sampling_weights(panel: DensityPanel) -> Array | None:
    return None if panel._axes.weights is None else panel._axes.weights.to_numpy()


def noise_sizes(panel: DensityPanel) -> Array | None:
    """The ``sizes`` that noise is in inverse proportion to. A contrast's cells each add theirs."""
    if (sources := panel._sources) is None or sources.sizes is None:
        return panel.sizes
    squares = sources.coefficients.T**2
    inverses = 1 / np.where(sources.sizes > 0, sources.sizes, 1) @ squares
    return np.asarray(present_cells(panel) * squares.sum(axis=0) / inverses)


def size_range(sizes: Array) -> str:
    low, high = (f"{x:,.0f}" for x in (sizes[sizes > 0].min(), sizes.max()))
    return low if low == high else f"{low} to {high}"


def group_rows(panel: DensityPanel) -> dict[Any, Array]:
    """The places of each group's subjects, of which there must be at least two."""
    if panel.groups is None:
        raise InputError(
            "This panel has no groups. Build it with ", Option("group"), " (for arrays, groups)."
        )
    codes = np.asarray(panel.groups.codes)
    found = {label: np.flatnonzero(codes == k) for k, label in enumerate(panel.groups.categories)}
    for label, rows in found.items():
        if len(rows) < 2:
            raise InputError(
                f"Group {quoted(label)} has a single subject ({quoted(panel.subjects[rows[0]])}); "
                "it takes two to show how a group varies. Merge that group, or leave it out."
            )
    return found
