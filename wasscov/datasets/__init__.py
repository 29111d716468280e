"""Data to try the package on: real flight delays, and simulations with a known answer."""

from wasscov.datasets._flights import load_flights
from wasscov.datasets._simulation import Simulation, simulate

__all__ = ["Simulation", "load_flights", "simulate"]
