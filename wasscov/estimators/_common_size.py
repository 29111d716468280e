"""The size that cells can be brought to, and how a message advises it."""

import numpy as np

from wasscov._utils.messages import Option, SpelledOption
from wasscov._utils.types import Array

#: A larger size is slow, and gives more order statistics than a panel has intervals.
_LARGEST = 500


def largest_common_size(sizes: Array) -> int:
    """The size that every cell reaches. A missing cell has the size zero."""
    return int(np.min(sizes * (1 + 1e-9), where=sizes > 0, initial=_LARGEST))


def common_size_option(sizes: Array) -> Option:
    size = largest_common_size(sizes)
    name, setting = Option("estimator", "common_size"), Option("estimator_option", {"size": size})
    spellings = (
        f"estimator=wc.estimators.get_estimator('common_size', size={size})",
        f"{name.spell('shell')} {setting.spell('shell')}",
        f"{name.spell('r')}, {setting.spell('r')}",
    )
    return SpelledOption("estimator", "common_size", spellings=spellings)
