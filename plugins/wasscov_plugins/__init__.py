"""The estimators that come with wasscov. They use only its public interface."""

from wasscov_plugins.boundary_kde import BoundaryKDE
from wasscov_plugins.common_size import CommonSize
from wasscov_plugins.empirical import Empirical
from wasscov_plugins.panaretos import Panaretos
from wasscov_plugins.statsmodels_kde import StatsmodelsKDE

__all__ = ["BoundaryKDE", "CommonSize", "Empirical", "Panaretos", "StatsmodelsKDE"]
