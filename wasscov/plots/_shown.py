"""A matrix as it is shown, with what a reader must be told about it."""

from collections.abc import Collection, Hashable
from dataclasses import dataclass, replace
from typing import Any, Self, TypeAlias

import numpy as np
import pandas as pd

from wasscov._analyses.groups.comparison import GroupComparison
from wasscov._moments.covariance import Moments
from wasscov._moments.targets import get_target
from wasscov._utils.errors import InputError
from wasscov._utils.types import Array
from wasscov.plots import _style as style

Matrices: TypeAlias = style.Data | GroupComparison | pd.DataFrame


@dataclass(frozen=True, eq=False)
class Shown:
    """``clipped`` says which entries were estimated beyond ±1."""

    frame: pd.DataFrame
    clipped: Array
    adjust: str | None = None
    value_name: Hashable = None

    @classmethod
    def of(cls, item: Any, target: str) -> Self:
        """From a data frame, or anything that has a fit."""
        if isinstance(item, pd.DataFrame):
            return cls(item, np.zeros(item.shape, dtype=bool))
        fit = style.as_fit(item)
        clipped = _beyond_one(fit._moments, target)
        return cls(getattr(fit, target), clipped, fit.adjust, style.value_name([fit]))

    def reordered(self, order: Array) -> Self:
        clipped = self.clipped[np.ix_(order, order)]
        return replace(self, frame=self.frame.iloc[order, order], clipped=clipped)

    @property
    def notes(self) -> list[str]:
        marks = {
            "× undefined": self.frame.isna().to_numpy().any(),
            "* estimated beyond ±1": self.clipped.any(),
        }
        return [*style.adjustment(self.adjust), *(words for words, used in marks.items() if used)]


def shown_matrices(data: Any, target: str) -> dict[Any, Shown]:
    """Each group's matrix. Those of a test are the ones that it compared, adjusted as it was."""
    wanted = get_target(target)
    if not isinstance(data, GroupComparison):
        return {label: Shown.of(item, target) for label, item in style.by_label(data).items()}
    labels, found = data._components, {}
    for label, group in data._groups.items():
        matrix = wanted.reported(group)
        if wanted.needs_inverse and np.isnan(matrix).any():
            raise InputError(
                f"A {wanted.title} needs a positive definite covariance matrix in every group. "
                "Select fewer components."
            )
        frame = pd.DataFrame(matrix, labels, labels)
        found[label] = Shown(frame, _beyond_one(group, target), data.adjust)
    return found


def scale_label(matrices: Collection[Shown], target: str) -> str:
    wanted, (name, *others) = get_target(target), {own.value_name for own in matrices}
    plain = wanted.unitless or others or name is None
    return wanted.title.capitalize() + ("" if plain else f" of {style.text(name, 20)}")


def _beyond_one(moments: Moments, target: str) -> Array:
    wanted = get_target(target)
    return np.asarray(np.abs(wanted.value(moments.covariance) - wanted.reported(moments)) > 1e-9)
