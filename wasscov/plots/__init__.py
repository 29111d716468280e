"""Figures, drawn with matplotlib.

Most functions take a panel, a fit or a kernel, or a mapping of them by label. A panel with
groups gives one plot a group, on a shared scale. All take ``ax=``, return the axes that they
drew on, and leave showing and saving to you.
"""

from wasscov.plots._autocorrelation import autocorrelation
from wasscov.plots._cell import cell_estimate
from wasscov.plots._comparisons import estimator_comparison, null_distribution
from wasscov.plots._effects import delta_plot, effect_curves, mean_differences
from wasscov.plots._kernels import kernel_contour, kernel_surface
from wasscov.plots._matrices import circles, clustered, heatmap
from wasscov.plots._mean_curves import mean_densities
from wasscov.plots._profiles import mean_surface, variance_band
from wasscov.plots._slices import slices
from wasscov.plots._subjects import subject_distributions
from wasscov.plots._variation import mode_densities, variance_parts

__all__ = [
    "autocorrelation",
    "cell_estimate",
    "circles",
    "clustered",
    "delta_plot",
    "effect_curves",
    "estimator_comparison",
    "heatmap",
    "kernel_contour",
    "kernel_surface",
    "mean_densities",
    "mean_differences",
    "mean_surface",
    "mode_densities",
    "null_distribution",
    "slices",
    "subject_distributions",
    "variance_band",
    "variance_parts",
]
