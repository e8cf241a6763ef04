"""Iterative methods for f(x) = 0.

loop                  `iterate`, which runs a `Method`: a step, an acceptance rule, a Jacobian source and a scaling
driver                `Solver`, which runs a method until the convergence test is passed
registry              the methods by name
dogleg, newton, quasi_newton, levenberg_marquardt, pseudo_transient
                      one method each, with `trust_region` and `secant_updates` as shared parts
corrector             full Newton steps from a near start; `batch_corrector` does the same for many systems at once
budget                the cost model, and the `Budget` that limits a search
"""
