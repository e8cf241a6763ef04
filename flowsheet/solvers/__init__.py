"""Numerical solvers for square systems f(x) = 0 and for least squares. They know nothing of models.

solve           `solve`, which runs a method by name on a `Problem`
problem         `Problem`, the equations as a solver sees them
linearisation   the scaled linear model at a point; `scaling` chooses its units, and `bounds` keeps steps inside
linalg/         Jacobians and their factors, dense and sparse
convergence/    the one convergence test, and the final refinement of a root
methods/        the iteration loop and its methods, the Newton corrector and the work budget
continuation/   natural-parameter and pseudo-arclength continuation, and the Newton homotopy
fallbacks/      what `auto` tries when the dogleg method fails
callables/      root finding on a plain Python function
least_squares/  parameter estimation
"""
