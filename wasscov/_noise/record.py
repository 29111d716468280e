"""What a panel knows of its sampling noise."""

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
    """

    blocks: str | None = None
    serial_correlation: float | None = None
    correction: Correction | None = None
    removed: bool = False
    population: bool = False
    paired: bool = False
    common_size: int | None = None

    @property
    def assumption(self) -> str:
        """What any statement about the noise rests on."""
        return f"taking {self.blocks or 'the observations in a cell'} as independent"

    def take(self, rows: Array, columns: Array) -> Self:
        return replace(self, correction=self.correction and self.correction.take(rows, columns))
