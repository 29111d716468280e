"""Local functional connectivity from fMRI scans (section 4.1 of the paper)."""

from wasscov.brain._measures import hub_blocks, hub_correlations, regional_homogeneity

__all__ = ["hub_blocks", "hub_correlations", "regional_homogeneity"]
