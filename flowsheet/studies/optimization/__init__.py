"""Optimizes a steady state by a feasible-path method: the model is solved at every trial point.

`study.Optimization` is the way in. `decisions` reads the varied numbers, `flowsheet_nlp` makes the model a nonlinear
program, and `findings` puts the result in the model's terms. The other modules know only that program:

    nlp            the nonlinear program, its points and its multipliers
    search         the outer loop, which finds a local optimum and verifies it
    slsqp          SciPy's sequential quadratic programming
    kkt            the Karush-Kuhn-Tucker conditions, and Newton's method on them
    restoration    a return to the constraints from a point that just violates them
    feasibility    the search for a first feasible point
    bundle         a bundle method, for an optimum at a kink
    edges          an optimum at a jump, or where the model stops having a solution
    probing        tests by function values, for saddles, poles and unbounded problems
"""
