"""Root finding on a plain function."""

from __future__ import annotations

from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from flowsheet.arrays import Floats, Ints
from flowsheet.diagnostics import input_error
from flowsheet.solvers.callables.function import FunctionProblem, VectorFunction
from flowsheet.solvers.methods.driver import confirm_distant_root
from flowsheet.solvers.solve import solve


@dataclass(frozen=True)
class RootResult:
    """`x` is the root, or else the best point found, and `residual` the largest |f| there."""

    x: Floats
    converged: bool
    method: str
    iterations: int
    function_evaluations: int
    jacobian_evaluations: int
    residual: float
    reason: str
    singular: bool
    """Whether the Jacobian is singular at x, so that a root there may be inexact, or one of many."""


def root(
    f: VectorFunction,
    x0: ArrayLike,
    jac: VectorFunction | None = None,
    sparsity: Any = None,
    bounds: tuple[Any, Any] | None = None,
    method: str = "auto",
    tol: float = 1e-10,
    scaling: bool = True,
) -> RootResult:
    """`flowsheet.root`, which describes the arguments, but with a failure as a result."""
    if not callable(f):
        raise input_error(f"f must be a function, not {f!r:.60}")
    if jac is not None and not callable(jac):
        raise input_error(f"jac must be a function or None, not {jac!r:.60}")
    if not (isinstance(tol, Real) and 0 < tol < 1):
        raise input_error(f"tol must be a number between 0 and 1, not {tol!r}")
    start = _vector(x0, "x0")
    if not len(start) or not np.isfinite(start).all():
        raise input_error("x0 must hold at least one number, and only finite ones")
    lower, upper = _bounds(bounds, len(start))
    start = np.clip(start, lower, upper)
    problem = FunctionProblem(f, start, (lower, upper), jac, _places(sparsity, len(start)))
    outcome = solve(problem, start, method, float(tol), scaled=scaling)
    if not outcome.convergence.singular and (np.abs(outcome.x) > 10 * problem.nominal).any():
        # The terms of a plain function cannot be seen, so far out its rounding errors can look like a regular root.
        outcome = confirm_distant_root(problem, outcome, float(tol))
    residual, reason = float(np.abs(outcome.convergence.residual).max()), outcome.reason
    if not np.isfinite(residual):
        residual, error = np.inf, problem.last_error
        reason += f" ({type(error).__name__}: {error})" if error else ""
    return RootResult(
        x=outcome.x,
        converged=outcome.converged,
        method=outcome.method,
        iterations=problem.work.iterations,
        function_evaluations=problem.work.function_evaluations,
        jacobian_evaluations=problem.work.jacobian_evaluations,
        residual=residual,
        reason=reason,
        singular=outcome.convergence.singular,
    )


def _vector(given: Any, name: str) -> Floats:
    try:
        if np.asarray(given).dtype.kind in "cSU":
            raise TypeError
        vector = np.array(given, dtype=float, ndmin=1)
    except (TypeError, ValueError):
        raise input_error(f"{name} must be a real number or a sequence of them, not {given!r:.60}") from None
    if vector.ndim != 1:
        raise input_error(f"{name} must be one-dimensional, but has the shape {vector.shape}")
    return vector


def _bounds(bounds: Any, size: int) -> tuple[Floats, Floats]:
    try:
        lower, upper = (None, None) if bounds is None else bounds
    except (TypeError, ValueError):
        raise input_error(f"bounds must be a pair (lower, upper), not {bounds!r:.60}") from None
    lower, upper = _bound(lower, "the lower bound", -np.inf, size), _bound(upper, "the upper bound", np.inf, size)
    empty = ~(lower <= upper) | (lower == np.inf) | (upper == -np.inf)
    if empty.any():
        first = int(np.argmax(empty))
        raise input_error(f"no value of x[{first}] lies between its bounds, {lower[first]:g} and {upper[first]:g}")
    return lower, upper


def _bound(given: Any, name: str, open_end: float, size: int) -> Floats:
    if isinstance(given, list | tuple):
        given = [open_end if each is None else each for each in given]
    vector = _vector(open_end if given is None else given, name)
    if len(vector) not in (1, size):
        raise input_error(f"{name} has {len(vector)} values, but x0 has {size}")
    return np.broadcast_to(vector, size).copy()


def _places(sparsity: Any, size: int) -> tuple[Ints, Ints] | None:
    if sparsity is None:
        return None
    try:
        matrix = sparsity if hasattr(sparsity, "tocoo") else np.array(sparsity, dtype=float)
    except (TypeError, ValueError):
        raise input_error(f"sparsity must be a matrix, not {sparsity!r:.60}") from None
    if matrix.shape != (size, size):
        raise input_error(f"sparsity must be a {size} by {size} matrix, but has the shape {matrix.shape}")
    # A stored zero counts: the matrix may be a Jacobian in which that entry happens to vanish.
    rows, cols = matrix.nonzero() if isinstance(matrix, np.ndarray) else matrix.tocoo().coords
    return np.divmod(np.unique(rows.astype(np.intp) * size + cols), size)
