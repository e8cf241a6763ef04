"""Optimizes a steady state: the model is solved at every point, and only the varied numbers are searched."""

from flowsheet.studies.optimization.findings import Constraint
from flowsheet.studies.optimization.study import Found, Optimization

__all__ = ["Constraint", "Found", "Optimization"]
