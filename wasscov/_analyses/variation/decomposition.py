"""In what do the distributions vary? A covariance matrix as location, spread and shape."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from wasscov._analyses.summary import Summary
from wasscov._moments.covariance import Moments
from wasscov._moments.targets import lost_in_noise
from wasscov._noise.along import moments_along
from wasscov._noise.wording import IF_SAMPLES
from wasscov._panel.panel import DensityPanel
from wasscov._utils.messages import Option, spell
from wasscov._utils.types import Array

PARTS = ("location", "spread", "shape")


def decompose(
    panel: DensityPanel, moments: Moments, factor: Array, heading: str, cautions: Sequence[Warning]
) -> "Decomposition":
    """Project the residuals on the constant, on the typical standardised shape, and on the rest."""
    parts = [
        moments_along(moments, panel._noise, panel.edges, np.tile(direction, (moments.p, 1)))
        for direction in (np.ones(len(panel.weights)), _typical_shape(panel, moments))
    ]
    matrices = np.array(_three(moments.covariance, *(part.covariance for part in parts)))
    sd = np.sqrt(np.diag(moments.observed))
    matrices[np.abs(matrices) < 1e-13 * np.outer(sd, sd)] = 0
    return Decomposition(
        _components=panel.components,
        _matrices=matrices * factor,
        _factor=factor,
        _moments=[moments, *parts],
        _title=f"Location, spread and shape in the {heading}",
        _notes=[*map(str, cautions), *_notes(panel, matrices)],
    )


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Decomposition:
    """The result of `CovarianceFit.decompose`: three matrices that add up to the fit's.

    For distributions that are shifted and stretched copies of one, they are the covariance of
    the averages, the covariance of the standard deviations, and zero.
    """

    _components: pd.Index
    _matrices: Array
    _factor: Array
    #: Those of the whole, of location and of spread.
    _moments: Sequence[Moments]
    _title: str
    _notes: Sequence[str]

    @property
    def location(self) -> pd.DataFrame:
        """The ordinary covariance matrix of the distributions' averages."""
        return self._frame(0)

    @property
    def spread(self) -> pd.DataFrame:
        """The part that is due to stretching the components' typical shape."""
        return self._frame(1)

    @property
    def shape(self) -> pd.DataFrame:
        """The rest: changes of skewness, tails and peaks."""
        return self._frame(2)

    @property
    def shares(self) -> pd.DataFrame:
        """Each part's share of each component's variance; NaN if that cannot be told from zero."""
        variances = np.einsum("kjj->jk", self._matrices)
        total = variances.sum(axis=1, keepdims=True)
        known = (total > 0) & ~lost_in_noise(self._moments[0])[:, None]
        return pd.DataFrame(variances / np.where(known, total, np.nan), self._components, PARTS)

    def to_frame(self) -> pd.DataFrame:
        """A tidy table of the parts, with standard errors that take the typical shape as known.

        Returns
        -------
        DataFrame
            One row for each part of each distinct entry.
        """
        j, k = np.triu_indices(len(self._components))
        entries = pd.DataFrame({"row": self._components[j], "column": self._components[k]})
        return entries.merge(pd.DataFrame({"part": PARTS}), how="cross").assign(
            estimate=self._matrices[:, j, k].T.ravel(), std_error=self._errors[:, j, k].T.ravel()
        )

    def summary(self) -> Summary:
        """The shares of each variance, and the parts of each entry with their errors.

        Returns
        -------
        Summary
            It prints as text, and has ``as_html`` and ``as_latex``.
        """
        entries = self.to_frame().set_index(["row", "column", "part"])
        return Summary(self._title, {}, {"shares": self.shares, "entries": entries}, self._notes)

    @cached_property
    def _errors(self) -> Array:
        count, squares = self._moments[0].n_units, np.zeros_like(self._matrices)
        sd = np.sqrt(np.diag(self._moments[0].observed))
        unit = np.outer(sd, sd) + np.finfo(float).tiny  # squares of variances can overflow
        for deviations in zip(*map(unit_deviations, self._moments), strict=True):
            squares += np.square(_three(*deviations) / unit)
        factor = unit * self._factor * self._moments[0].error_factor / count
        errors = np.sqrt(squares) * factor * (self._matrices != 0)
        return np.where(self._moments[0].unit_counts[0] >= 3, errors, np.nan)

    def _frame(self, part: int) -> pd.DataFrame:
        return pd.DataFrame(self._matrices[part], self._components, self._components, copy=True)

    def __repr__(self) -> str:
        table = self.shares.to_string(float_format="{:.1%}".format, max_rows=30)
        return f"{self._title}\n{table}"

    def _repr_html_(self) -> str:
        return Summary(self._title, {}, {"shares": self.shares}, self._notes).as_html()


def unit_deviations(moments: Moments) -> Iterator[Array]:
    """Each independent unit's matrix less their mean."""
    for _, matrices in moments.unit_matrices():
        yield from matrices - moments.covariance


def _three(whole: Array, location: Array, spread: Array) -> list[Array]:
    return [location, spread, whole - location - spread]


def _typical_shape(panel: DensityPanel, moments: Moments) -> Array:
    """The average of the standardised mean quantile functions, with norm one; else zero.

    Contrasts take it from their sources: a difference of spreads lies along the sources' shape.
    """
    mean = moments.residuals.mean if panel._sources is None else panel._sources.means
    weights = panel.weights
    centred = mean - (mean @ weights)[:, None]
    centred -= (centred @ weights)[:, None]  # what round-off left, for data far from zero
    sd = np.sqrt(centred**2 @ weights)
    wide = sd > 1e-13 * np.abs(mean).max(axis=1)
    total = (centred[wide] / sd[wide, None]).sum(axis=0)
    return np.asarray(total / (np.sqrt(total**2 @ weights) or 1))


def _notes(panel: DensityPanel, matrices: Array) -> Iterator[str]:
    yield (
        "Location is the covariance of the distributions' averages. Spread is along the "
        "components' typical standardised quantile function, so a component with a shape of its "
        "own has some of its spread counted as shape."
    )
    if panel.debiased:
        yield (
            f"Each part is less its own sampling noise, {panel._noise.assumption}. How the noise "
            "divides between spread and shape is approximate."
        )
        if (np.einsum("kjj->kj", matrices) < 0).any():
            yield "A negative variance means that the part cannot be told from its noise."
    elif panel._sample_sizes is not None:
        yield spell(
            [
                "Sampling noise adds to every part, and can be nearly all of spread and shape. "
                f"{IF_SAMPLES} remove it with ",
                Option("debias", True),
                " before you take those for differences between subjects.",
            ]
        )
