"""The solvers on a plain function."""

from typing import Any

from numpy.typing import ArrayLike

from flowsheet.api.errors import SolveError, public_errors
from flowsheet.solvers.callables import root as solver
from flowsheet.solvers.callables.function import VectorFunction
from flowsheet.solvers.callables.root import RootResult

__all__ = ["RootResult", "root"]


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
    """Solve f(x) = 0 from x0, or raise SolveError. `f` takes a one-dimensional array and returns as many values.

    `jac` returns df/dx as an array or a SciPy sparse matrix. Without it differences are used, and `sparsity`, a matrix
    that is nonzero wherever df/dx may be, makes them cheap. `bounds` is (lower, upper), each a number, an array or
    None; f is never called outside them. Where f raises ValueError, ZeroDivisionError or OverflowError, or returns
    complex numbers, it counts as undefined and a shorter step is tried.
    """
    with public_errors():
        result = solver.root(f, x0, jac, sparsity, bounds, method, tol, scaling)
    if not result.converged:
        raise SolveError(f"no root found: {result.reason}", result)
    return result
