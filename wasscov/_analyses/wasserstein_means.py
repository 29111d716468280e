"""The Wasserstein means of a panel's components."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from wasscov._distributions.distribution import Distribution
from wasscov._utils.messages import listed
from wasscov._utils.types import Array


class WassersteinMeans(Mapping[Any, Distribution]):
    """Each component's Wasserstein mean, by label.

    `quantile`, `cdf` and `pdf` evaluate all p means at once, along a new first axis.
    """

    def __init__(self, components: pd.Index, means: list[Distribution]) -> None:
        self._means = dict(zip(components, means, strict=True))

    def __getitem__(self, component: Any) -> Distribution:
        return self._means[component]

    def __iter__(self) -> Iterator[Any]:
        return iter(self._means)

    def __len__(self) -> int:
        return len(self._means)

    def quantile(self, t: ArrayLike) -> Array:
        """The means' quantiles.

        Parameters
        ----------
        t : array_like
            Probabilities from 0 to 1.

        Returns
        -------
        ndarray
            A row for each component.
        """
        return np.array([mean.quantile(t) for mean in self.values()])

    def cdf(self, x: ArrayLike) -> Array:
        """The means' distribution functions.

        Parameters
        ----------
        x : array_like
            Values of the data.

        Returns
        -------
        ndarray
            A row for each component.
        """
        return np.array([mean.cdf(x) for mean in self.values()])

    def pdf(self, x: ArrayLike) -> Array:
        """The means' densities.

        Parameters
        ----------
        x : array_like
            Values of the data.

        Returns
        -------
        ndarray
            A row for each component.
        """
        return np.array([mean.pdf(x) for mean in self.values()])

    def __repr__(self) -> str:
        return f"<Wasserstein means of {listed(self)}>"
