"""Putting other subjects on the components and quantile levels of a panel."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from wasscov._distributions.levels import rebinned
from wasscov._panel.contrasts import written
from wasscov._panel.panel import DensityPanel
from wasscov._utils.errors import InputError
from wasscov._utils.messages import listed, quoted
from wasscov._utils.types import Array
from wasscov.estimators._common_size import common_size_option


@dataclass(frozen=True, eq=False)
class Frame:
    """All that another panel must match, and nothing of any subject."""

    components: pd.Index
    edges: Array
    contrasts: pd.DataFrame | None
    common_size: int | None

    @classmethod
    def of(cls, panel: DensityPanel) -> Self:
        return cls(panel.components, panel.edges, panel.contrasts, panel._noise.common_size)

    def curves(self, panel: DensityPanel, whose: str) -> Array:
        """The panel's quantile functions in this frame, which messages call ``whose``."""
        places = {label: j for j, label in enumerate(panel.components)}
        lacking = [label for label in self.components if label not in places]
        if lacking or len(places) > len(self.components):
            further = [label for label in places if label not in set(self.components)]
            faults = {"lacks": lacking, "has the further": further}
            said = " and ".join(f"{k} component(s) {listed(v)}" for k, v in faults.items() if v)
            raise InputError(
                f"The panel's components differ from {whose}: it {said}. Give both the same, "
                "with select(components=...)."
            )
        order = [places[label] for label in self.components]
        for k, j in enumerate(order):
            theirs, ours = _terms(panel.contrasts, j), _terms(self.contrasts, k)
            if theirs != ours:
                a, b = (written(pd.Series(x)) if x else "a distribution" for x in (theirs, ours))
                raise InputError(
                    f"The panel's components differ from {whose}: {quoted(self.components[k])} "
                    f"is {a} here, and {b} there."
                )
        if (size := panel._noise.common_size) and self.common_size not in (None, size):
            raise InputError(
                f"The panel's components differ from {whose}: its cells have the common size "
                f"{size}, and those have {self.common_size}, so their tails are not alike. Build "
                "both panels with ",
                common_size_option(np.array([size, self.common_size])),
                ".",
            )
        curves = panel.quantiles if order == sorted(order) else panel.quantiles[:, order]
        if np.array_equal(panel.edges, self.edges):
            return curves
        return np.stack([rebinned(x, panel.edges, self.edges) for x in curves.swapaxes(0, 1)], 1)


def _terms(contrasts: pd.DataFrame | None, j: int) -> dict[object, float]:
    return {} if contrasts is None else {k: c for k, c in contrasts.iloc[j].items() if c}
