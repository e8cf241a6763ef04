"""SciPy and Ipopt on a system given as plain data, with CasADi's analytic Jacobians.

Each peer is a generator of the answers that it claims are roots: with its default settings, and then with tight ones.
"""

from collections.abc import Iterator

import casadi
import numpy as np
from problems import system
from scipy import optimize

SYMBOLIC = {name: getattr(casadi, "fabs" if name == "abs" else name) for name in system.FUNCTIONS}


class Peers:
    def __init__(self, problem: dict) -> None:
        variables = problem["vars"]
        self._start = np.array([each["start"] for each in variables])
        self._lower = np.array([each.get("min", -np.inf) for each in variables], dtype=float)
        self._upper = np.array([each.get("max", np.inf) for each in variables], dtype=float)
        self._x = x = casadi.SX.sym("x", len(variables))
        symbols = {each["name"]: x[i] for i, each in enumerate(variables)}
        self._equations = casadi.vertcat(*system.residuals(problem, symbols, SYMBOLIC))
        f = casadi.Function("f", [x], [self._equations])
        jacobian = casadi.Function("jacobian", [x], [casadi.jacobian(self._equations, x)])
        self._f, self._jacobian = lambda x: f(x).full().ravel(), lambda x: jacobian(x).full()

    def hybr(self) -> Iterator[np.ndarray]:
        for options in ({}, {"xtol": 1e-14, "maxfev": 5000}):
            result = optimize.root(self._f, self._start, jac=self._jacobian, method="hybr", options=options)
            if result.success:
                yield result.x

    def least_squares(self) -> Iterator[np.ndarray]:
        """Its success means a minimum, not a root, so only a small residual is taken as a claim."""
        tight = {"ftol": 1e-15, "xtol": 1e-15, "gtol": 1e-15, "max_nfev": 2000}
        for options in ({}, tight):
            try:
                result = optimize.least_squares(
                    self._f, self._start, self._jacobian, (self._lower, self._upper), **options
                )
            except ValueError:  # The residuals or the Jacobian are not finite.
                return
            if result.success and np.linalg.norm(result.fun) < 1e-6:
                yield result.x

    def ipopt(self) -> Iterator[np.ndarray]:
        quiet = {"print_time": False, "show_eval_warnings": False, "calc_lam_p": False}
        for options in ({}, {"tol": 1e-12, "constr_viol_tol": 1e-12, "bound_relax_factor": 0}):
            settings = quiet | {"ipopt": {"print_level": 0, "sb": "yes", "max_iter": 1000, **options}}
            solver = casadi.nlpsol("solver", "ipopt", {"x": self._x, "f": 0, "g": self._equations}, settings)
            result = solver(x0=self._start, lbx=self._lower, ubx=self._upper, lbg=0, ubg=0)
            if solver.stats()["success"]:
                yield np.clip(result["x"].full().ravel(), self._lower, self._upper)
