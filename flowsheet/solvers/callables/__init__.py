"""Root finding on a plain Python function, whose terms and derivatives cannot be seen.

root                 `root`, which checks its arguments and solves
function             the function as a `Problem`
finite_differences   its Jacobian, where none is given
noise_estimate       the sizes and rounding errors of its terms, for the convergence test
"""
