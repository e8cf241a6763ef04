"""Solves a model at each of many sets of inputs."""

from flowsheet.studies.sweep.design import Axis, grid
from flowsheet.studies.sweep.sweeping import Interrupted, sweep

__all__ = ["Axis", "Interrupted", "grid", "sweep"]
