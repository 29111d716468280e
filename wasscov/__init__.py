"""Wasserstein covariance for several random distributions per subject.

The method is that of Petersen and Müller, Biometrika 106 (2019). Build a `DensityPanel` with
one of the ``from_`` functions, then pass it to `covariance`, `kernel` or `compare_groups`.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

from wasscov import brain, datasets, estimators, geometry, transforms
from wasscov._core.errors import InputError, WasscovWarning
from wasscov._core.version import __version__
from wasscov._distributions.distribution import Distribution
from wasscov._files.hmd import read_hmd
from wasscov._files.table import read_table
from wasscov._inputs.curves import from_densities, from_histograms, from_quantiles
from wasscov._inputs.frames import from_frame
from wasscov._inputs.life_tables import from_life_tables
from wasscov._inputs.samples import from_samples
from wasscov._methods.compare import compare_estimators
from wasscov._panel.panel import DensityPanel, load
from wasscov._results.clustering import cluster
from wasscov._results.comparison import GroupComparison, compare_groups
from wasscov._results.fit import CovarianceFit, covariance
from wasscov._results.kernel import CovarianceKernel, kernel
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
    "brain",
    "check_estimator",
    "cluster",
    "compare_estimators",
    "compare_groups",
    "covariance",
    "datasets",
    "estimators",
    "from_densities",
    "from_frame",
    "from_histograms",
    "from_life_tables",
    "from_quantiles",
    "from_samples",
    "geometry",
    "kernel",
    "load",
    "read_hmd",
    "read_table",
    "register_estimator",
    "transforms",
]

if _TYPE_CHECKING:
    from wasscov import plots as plots
else:

    def __getattr__(name: str) -> object:
        # matplotlib is slow to import, so wc.plots waits for its first use.
        if name == "plots":
            return _import_module("wasscov.plots")
        raise AttributeError(f"module 'wasscov' has no attribute {name!r}")
