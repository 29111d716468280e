"""Weighted sums of a panel's components, such as one condition less another."""

import numbers
import re
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Self, TypeAlias

import numpy as np
import pandas as pd

from wasscov._moments.design import Design
from wasscov._moments.residuals import Residuals
from wasscov._noise.correction import combined_curves
from wasscov._noise.share import rough_noise
from wasscov._panel.codes import far_codes
from wasscov._panel.labels import locate
from wasscov._utils.errors import InputError
from wasscov._utils.memory import require_memory
from wasscov._utils.messages import listed, quoted, spelled
from wasscov._utils.types import Array

if TYPE_CHECKING:
    from wasscov._panel.panel import DensityPanel

#: From each contrast's name to its components' coefficients or its sum; or a row for each.
Contrasts: TypeAlias = Mapping[Any, Mapping[Any, float] | str] | pd.DataFrame
_EXAMPLE = "{'effect': {'after': 1, 'before': -1}}"


@dataclass(frozen=True, eq=False)
class Sources:
    """The k distributions behind q contrasts: what a signed curve cannot tell of them.

    Attributes
    ----------
    labels : Index
    coefficients : ndarray of shape (q, k)
    means : ndarray of shape (k, m)
        Their mean quantile functions.
    cells : ndarray of shape (n, k, 3), or None
        If they were samples, each cell's size, `rough_noise` and `far_codes`.
    """

    labels: pd.Index
    coefficients: Array
    means: Array
    cells: Array | None

    def take(self, rows: Array | slice, coefficients: Array) -> Self:
        """Those of some subjects, and of the contrasts with these ``coefficients``."""
        used = np.flatnonzero(coefficients.any(axis=0))
        cells = None if self.cells is None else self.cells[rows][:, used]
        return type(self)(self.labels[used], coefficients[:, used], self.means[used], cells)

    @property
    def sizes(self) -> Array | None:
        return None if self.cells is None else self.cells[..., 0]

    @property
    def noise(self) -> Array | None:
        """Shape (n, q): the contrasts' rough sampling variances, if cells have their own noise."""
        return None if self.cells is None else self.cells[..., 1] @ self.coefficients.T**2

    def codes(self, rows: Array, contrast: int) -> Array:
        """For each of these subjects, a code in one of the contrast's cells, or NaN."""
        if self.cells is None:
            return np.full(len(rows), np.nan)
        used = self.coefficients[contrast] != 0
        return np.asarray(np.fmax.reduce(self.cells[rows][:, used, 2], axis=1))


def contrast_panel(panel: "DensityPanel", contrasts: Contrasts) -> "DensityPanel":
    names, matrix = _coefficients(contrasts, panel.components)
    n, _, m = panel.shape
    copies = 1 + len(panel._noise.correction.curves if panel._noise.correction else ())
    require_memory(float(n) * len(names) * m * copies, f"{len(names):,} contrasts", "Take fewer.")
    used = matrix.any(axis=0)
    if not used.all():
        panel, matrix = panel._take(np.arange(n), np.flatnonzero(used)), matrix[:, used]
    curves = combined_curves(panel.quantiles, matrix)
    present = ~np.isnan(curves[..., 0])
    if (empty := np.flatnonzero(~present.any(axis=0))).size:
        raise InputError(
            f"No subject has all the components of contrast {quoted(names[empty[0]])}: "
            f"{listed(panel.components[matrix[empty[0]] != 0])}."
        )
    weights = None if panel._axes.weights is None else panel._axes.weights.to_numpy()
    design = Design.centring(~np.isnan(panel.quantiles[..., 0]), None, weights)
    centred = Residuals(panel.quantiles, panel.weights, design, np.arange(n))
    _drop_round_off(curves, panel.weights, (np.abs(matrix) @ np.sqrt(centred.round_off)) ** 2)
    sources = sources_of(panel, centred.mean)
    coefficients = matrix @ sources.coefficients
    if (cancelled := np.flatnonzero(~coefficients.any(axis=1))).size:
        raise InputError(f"The terms of {listed(names[cancelled])} cancel, so nothing is left.")
    sizes = panel.sizes
    if sizes is not None:
        sizes = np.column_stack([sizes[:, row != 0].min(axis=1) for row in matrix])
    involved = pd.DataFrame(matrix != 0, names)
    return replace(
        panel,
        quantiles=curves,
        support=np.tile([-np.inf, np.inf], (len(names), 1)),
        _axes=replace(panel._axes, components=names, cycle=None),
        sizes=sizes,
        _noise=panel._noise.combine(matrix),
        _extremes=None,
        _sources=sources.take(slice(None), coefficients),
        _cautions=tuple(
            caution._reworded(
                *caution.pieces,
                about=tuple(
                    names[involved.loc[:, panel.components.isin(caution.about)].any(axis=1)]
                ),
            )
            for caution in panel._cautions
        ),
    )


def sources_of(panel: "DensityPanel", means: Array) -> Sources:
    """A panel of distributions, with these ``means``, is its own source."""
    if panel._sources is not None:
        return panel._sources
    (n, p, _), cells = panel.shape, None
    if panel.sizes is not None:
        rows = np.arange(n)
        noise = rough_noise(panel.quantiles, rows, panel.sizes, panel.edges)
        codes = np.column_stack([far_codes(panel, rows, j) for j in range(p)])
        cells = np.stack([panel.sizes, noise, codes], axis=2)
    return Sources(panel.components, np.eye(p), means, cells)


def written(coefficients: "pd.Series[float]") -> str:
    """A contrast as a sum, such as "after − before"."""
    terms = [
        f"{'+' if c > 0 else '−'} {'' if abs(c) == 1 else f'{abs(c):.4g} × '}{spelled(label)}"
        for label, c in sorted(coefficients.items(), key=lambda term: term[1] < 0)
        if c
    ]
    return " ".join(terms).removeprefix("+ ")


def _coefficients(contrasts: Contrasts, components: pd.Index) -> tuple[pd.Index, Array]:
    """The contrasts' names, and the matrix L with a row for each."""
    if not isinstance(contrasts, Mapping | pd.DataFrame) or not len(contrasts):
        raise InputError(
            f"contrasts must give each contrast a name and its coefficients, as in {_EXAMPLE}; "
            f"not {contrasts!r}."
        )
    rows: list[tuple[Hashable, Any]] = list(
        contrasts.iterrows() if isinstance(contrasts, pd.DataFrame) else contrasts.items()
    )
    names = pd.Index([name for name, _ in rows], tupleize_cols=False, name="contrast")
    if names.has_duplicates or names.hasnans:
        raise InputError(f"Each contrast needs a name of its own; these are {listed(names)}.")
    matrix = np.zeros((len(rows), len(components)))
    for row, (name, given) in zip(matrix, rows, strict=True):
        terms = _read_sum(given, components, name) if isinstance(given, str) else given
        if not isinstance(terms, Mapping | pd.Series):
            raise InputError(
                f"Contrast {quoted(name)} must map components to coefficients, as in {_EXAMPLE}; "
                f"not {terms!r}."
            )
        for label, coefficient in terms.items():
            if not isinstance(coefficient, numbers.Real) or not np.isfinite(float(coefficient)):
                raise InputError(
                    f"In contrast {quoted(name)}, the coefficient of {quoted(label)} must be a "
                    f"finite number, not {coefficient!r}."
                )
            row[locate(components, [label], "component")] += float(coefficient)
        if not row.any():
            raise InputError(f"Contrast {quoted(name)} has no coefficient other than zero.")
    return names, matrix


def _read_sum(text: str, components: pd.Index, name: Hashable) -> dict[Hashable, float]:
    """The reverse of `written`. As labels may hold hyphens, the longest that fits wins."""
    spellings = sorted(map(spelled, components), key=len, reverse=True)
    label = "|".join(map(re.escape, spellings))
    number = r"(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?"
    term = re.compile(rf"([-+−]??)\s*(?:({number})\s*[*×]\s*)?({label})\s*(?=[-+−]|$)")
    terms: dict[Hashable, float] = {}
    rest = text.strip()
    while rest:
        # After the first term, a leading minus is the sum's, even if a label starts with one.
        sign, rest = (rest[0], rest[1:].lstrip()) if terms else ("+", rest)
        if not (match := term.match(rest)):
            raise InputError(
                f"Contrast {quoted(name)} cannot be read from {rest!r} on. Write a sum such as "
                f"'c - 0.5*a - 0.5*b' of the components, which are {listed(components, 12)}."
            )
        component = by_spelling(components, match[3])
        minuses = sum(x in ("-", "−") for x in (sign, match[1]))
        terms[component] = terms.get(component, 0) + (-1) ** minuses * float(match[2] or 1)
        rest = rest[match.end() :]
        if rest in ("+", "-", "−"):
            raise InputError(f"Contrast {quoted(name)} ends in {rest!r}, with no component.")
    return terms


def by_spelling(components: pd.Index, label: Any) -> Any:
    """The component that text names, as the command and R must; any other label as it is."""
    if not isinstance(label, str) or label in list(components):
        return label
    alike = [component for component in components if spelled(component) == label]
    return alike[0] if len(alike) == 1 else label


def _drop_round_off(curves: Array, weights: Array, round_off: Array) -> None:
    """Where the terms cancel, their round-off is all that is left, and would pass for data."""
    for cells, negligible in zip(curves.swapaxes(0, 1), round_off, strict=True):
        present = ~np.isnan(cells[:, 0])
        mean = cells[present].mean(axis=0)
        if np.mean((cells[present] - mean) ** 2 @ weights) <= negligible:
            cells[present] = mean if mean**2 @ weights > negligible else 0
