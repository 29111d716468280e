"""Density estimators as plugins: the protocol, the registry, and tools for authors."""

from wasscov.estimators._check import check_estimator
from wasscov.estimators._lattice import Lattice
from wasscov.estimators._protocol import Batch, Estimator, Sample
from wasscov.estimators._registry import available_estimators, get_estimator, register_estimator

__all__ = [
    "Batch",
    "Estimator",
    "Lattice",
    "Sample",
    "available_estimators",
    "check_estimator",
    "get_estimator",
    "register_estimator",
]
