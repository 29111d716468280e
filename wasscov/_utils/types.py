"""Type aliases."""

from collections.abc import Iterable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Labels: TypeAlias = Iterable[Any] | None
Seed: TypeAlias = int | np.random.SeedSequence | np.random.Generator | None
