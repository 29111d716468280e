"""Every type that an analysis returns, for annotations and ``isinstance``."""

from wasscov._analyses.clustering import Clustering
from wasscov._analyses.covariance import CovarianceFit
from wasscov._analyses.covariance_summary import CovarianceSummary
from wasscov._analyses.decomposition import Decomposition
from wasscov._analyses.entry_tables import ConfidenceInterval
from wasscov._analyses.estimator_comparison import EstimatorComparison
from wasscov._analyses.group_result import GroupComparison
from wasscov._analyses.kernel import CovarianceKernel, Spectrum
from wasscov._analyses.means_result import MeanComparison
from wasscov._analyses.modes_result import Modes
from wasscov._analyses.regression_result import Regression
from wasscov._analyses.summary import Summary
from wasscov._analyses.wasserstein_means import WassersteinMeans

__all__ = [
    "Clustering",
    "ConfidenceInterval",
    "CovarianceFit",
    "CovarianceKernel",
    "CovarianceSummary",
    "Decomposition",
    "EstimatorComparison",
    "GroupComparison",
    "MeanComparison",
    "Modes",
    "Regression",
    "Spectrum",
    "Summary",
    "WassersteinMeans",
]
