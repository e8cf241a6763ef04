"""Nonlinear least squares within bounds, on plain callables, and what the estimates are worth."""

from flowsheet.solvers.least_squares.continuation import CORRECTORS, PREDICTORS
from flowsheet.solvers.least_squares.methods import METHODS, Estimate, estimate
from flowsheet.solvers.least_squares.objective import Matrix, Residuals
from flowsheet.solvers.least_squares.uncertainty import Statistics, statistics

__all__ = [
    "CORRECTORS",
    "METHODS",
    "PREDICTORS",
    "Estimate",
    "Matrix",
    "Residuals",
    "Statistics",
    "estimate",
    "statistics",
]
