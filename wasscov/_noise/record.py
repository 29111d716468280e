"""What a panel knows of its sampling noise."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

from wasscov._noise.correction import Correction
from wasscov._utils.types import Array


@dataclass(frozen=True, eq=False)
class Noise:
    """How the cells were sampled, and the noise if it was measured.

    Attributes
    ----------
    blocks : str or None
        What the blocks are, as in "days", if any were named.
    serial_correlation : float or None
        That of successive observations, if it is clearly there and no blocks were named.
    correction : Correction or None
        It is measured for ``debias=True``, and whenever there are blocks.
    removed : bool
        Whether results are to be corrected.
    population : bool
        Whether each cell is all that there is. It then has no noise, and the rest is unset.
    paired : bool
        Whether a subject's cells came from the same rows, and so may share their noise.
    common_size : int or None
        The size that the estimator brought all cells to, so that their sizes cause no bias.
    subsampling : Correction or None
        Adds to each cell how much its subsamples of that size vary. That is known only for
        independent observations, and needed only if the noise is left in.
    """

    blocks: str | None = None
    serial_correlation: float | None = None
    correction: Correction | None = None
    removed: bool = False
    population: bool = False
    paired: bool = False
    common_size: int | None = None
    subsampling: Correction | None = None

    @property
    def assumption(self) -> str:
        """What any statement about the noise rests on."""
        return f"taking {self.blocks or 'the observations in a cell'} as independent"

    def take(self, rows: Array, columns: Array) -> Self:
        return self._each(lambda correction: correction.take(rows, columns))

    def combine(self, matrix: Array) -> Self:
        """The noise of the weighted sums of components that are the rows of ``matrix``."""
        return self._each(lambda correction: correction.combine(matrix))

    def _each(self, change: Callable[[Correction], Correction]) -> Self:
        return replace(
            self,
            correction=self.correction and change(self.correction),
            subsampling=self.subsampling and change(self.subsampling),
        )
