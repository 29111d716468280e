"""Wasserstein covariance for several random distributions per subject.

The method is that of Petersen and Müller, Biometrika 106 (2019). Build a `DensityPanel` with
one of the ``from_`` functions, then pass it to `analyze` for a whole report, or to a single
analysis such as `covariance`.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

from wasscov import brain, datasets, estimators, exceptions, geometry, results, transforms
from wasscov._analyses.checks.estimators import compare_estimators
from wasscov._analyses.covariance.clustering import cluster
from wasscov._analyses.covariance.fit import CovarianceFit, covariance
from wasscov._analyses.covariance.kernel import CovarianceKernel, kernel
from wasscov._analyses.effects.components import compare_components
from wasscov._analyses.effects.means import compare_means
from wasscov._analyses.effects.regression import regress
from wasscov._analyses.groups.comparison import GroupComparison, compare_groups
from wasscov._analyses.variation.distances import distances
from wasscov._analyses.variation.modes import modes
from wasscov._build.counts import from_counts
from wasscov._build.curves import from_densities, from_histograms, from_quantiles
from wasscov._build.frames import from_frame
from wasscov._build.life_tables import from_life_tables
from wasscov._build.samples import from_samples
from wasscov._distributions.distribution import Distribution
from wasscov._io.hmd import read_hmd
from wasscov._io.table import read_table
from wasscov._panel.panel import DensityPanel, load
from wasscov._report.report import analyze
from wasscov._utils.errors import InputError, WasscovWarning
from wasscov._utils.version import __version__
from wasscov.estimators import check_estimator, register_estimator

__all__ = [
    "CovarianceFit",
    "CovarianceKernel",
    "DensityPanel",
    "Distribution",
    "GroupComparison",
    "InputError",
    "WasscovWarning",
    "__version__",
    "analyze",
    "brain",
    "check_estimator",
    "cluster",
    "compare_components",
    "compare_estimators",
    "compare_groups",
    "compare_means",
    "covariance",
    "datasets",
    "distances",
    "estimators",
    "exceptions",
    "from_counts",
    "from_densities",
    "from_frame",
    "from_histograms",
    "from_life_tables",
    "from_quantiles",
    "from_samples",
    "geometry",
    "kernel",
    "load",
    "modes",
    "read_hmd",
    "read_table",
    "register_estimator",
    "regress",
    "results",
    "transforms",
]

if _TYPE_CHECKING:
    from wasscov import plots as plots
    from wasscov import sklearn as sklearn
else:

    def __getattr__(name: str) -> object:
        # matplotlib is slow to import and scikit-learn is an extra, so both wait for first use.
        if name in ("plots", "sklearn"):
            return _import_module(f"wasscov.{name}")
        raise AttributeError(f"module 'wasscov' has no attribute {name!r}")
