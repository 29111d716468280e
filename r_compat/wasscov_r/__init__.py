"""R from Python: cross-checks against fdadensity, frechet and base R, and their bridge."""

from wasscov_r._bridge import LabelledArray, call
from wasscov_r._cross_check import CrossCheck, cross_check
from wasscov_r._session import RUnavailableError

__all__ = ["CrossCheck", "LabelledArray", "RUnavailableError", "call", "cross_check"]
