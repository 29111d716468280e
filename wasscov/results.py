"""Every type that an analysis returns, for annotations and ``isinstance``."""

from wasscov._analyses.checks.estimators import EstimatorComparison
from wasscov._analyses.covariance.clustering import Clustering
from wasscov._analyses.covariance.entry_comparison import EntryComparison
from wasscov._analyses.covariance.fit import CovarianceFit
from wasscov._analyses.covariance.intervals import ConfidenceInterval
from wasscov._analyses.covariance.kernel import CovarianceKernel, Spectrum
from wasscov._analyses.covariance.summary import CovarianceSummary
from wasscov._analyses.effects.components import ComponentComparison
from wasscov._analyses.effects.means import MeanComparison
from wasscov._analyses.effects.regression import Regression
from wasscov._analyses.groups.comparison import GroupComparison
from wasscov._analyses.summary import Summary
from wasscov._analyses.variation.decomposition import Decomposition
from wasscov._analyses.variation.modes import Modes
from wasscov._analyses.wasserstein_means import WassersteinMeans
from wasscov._report.report import Report

__all__ = [
    "Clustering",
    "ComponentComparison",
    "ConfidenceInterval",
    "CovarianceFit",
    "CovarianceKernel",
    "CovarianceSummary",
    "Decomposition",
    "EntryComparison",
    "EstimatorComparison",
    "GroupComparison",
    "MeanComparison",
    "Modes",
    "Regression",
    "Report",
    "Spectrum",
    "Summary",
    "WassersteinMeans",
]
