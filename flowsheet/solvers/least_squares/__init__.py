"""Nonlinear least squares within bounds, on plain callables.

`estimate.estimate` runs a method by name, and `uncertainty.statistics` gives the standard errors. Below them:

    objective              the sum of squares, and the count of its evaluations
    quadratic              its quadratic model, and the trust-region step
    levenberg_marquardt    the local minimisation, with Gauss-Newton's Hessian or the exact one
    termination            whether a point is a minimum
    continuation           the method of de Villiers and Glasser, for a poor start
    projection             variable projection of the parameters that enter linearly
    multistart             seeded starting values
    search                 the method `auto`, which combines all of these
"""
