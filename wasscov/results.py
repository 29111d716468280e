"""Every type that an analysis returns, for annotations and ``isinstance``."""

from wasscov._analyses.clustering import Clustering
from wasscov._analyses.comparison import GroupComparison
from wasscov._analyses.estimator_comparison import EstimatorComparison
from wasscov._analyses.fit import ConfidenceInterval, CovarianceFit
from wasscov._analyses.kernel import CovarianceKernel, Spectrum
from wasscov._analyses.mean import WassersteinMeans
from wasscov._analyses.summary import Summary

__all__ = [
    "Clustering",
    "ConfidenceInterval",
    "CovarianceFit",
    "CovarianceKernel",
    "EstimatorComparison",
    "GroupComparison",
    "Spectrum",
    "Summary",
    "WassersteinMeans",
]
