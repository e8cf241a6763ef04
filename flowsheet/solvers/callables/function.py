"""A plain Python function as a `Problem`."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from flowsheet.arrays import Floats, Ints
from flowsheet.diagnostics import input_error
from flowsheet.solvers.callables.finite_differences import Differences
from flowsheet.solvers.callables.noise_estimate import estimate_magnitudes
from flowsheet.solvers.linalg.jacobian import Jacobian, Pattern
from flowsheet.solvers.linearisation import evaluate, own_scale
from flowsheet.solvers.problem import Magnitudes, Point, Problem

VectorFunction = Callable[[Floats], Any]

# Within this fraction of the last point the iteration may be ending at a multiple root, where differences need care.
CAREFUL_WITHIN = 1e-3


class FunctionProblem(Problem):
    """Where `f` raises an arithmetic error or a ValueError, or returns complex numbers, it is undefined."""

    def __init__(
        self,
        f: VectorFunction,
        x0: Floats,
        bounds: tuple[Floats, Floats],
        jac: VectorFunction | None = None,
        sparsity: tuple[Ints, Ints] | None = None,
    ) -> None:
        super().__init__(*bounds, nominal=np.where(x0 == 0, 1.0, np.abs(x0)))
        self._f, self._jac, self._sparsity, self._size = f, jac, sparsity, len(x0)
        self._differences: Differences | None = None
        self._last_residual: Point | None = None
        self._last_jacobian: tuple[Floats, Jacobian] | None = None
        self._last_pattern: tuple[Ints, Ints, Pattern] | None = None
        self.last_error: Exception | None = None

    def residual(self, x: Floats) -> Floats:
        if self._last_residual is None or not np.array_equal(x, self._last_residual.x):
            self._last_residual = Point(x.copy(), self._call(x))
        return self._last_residual.f

    def _call(self, x: Floats) -> Floats:
        self.work.function_evaluations += 1
        try:
            returned = self._f(x.copy())
        except (ValueError, ZeroDivisionError, OverflowError, FloatingPointError) as error:
            self.last_error = error
            return np.full(self._size, np.inf if isinstance(error, OverflowError) else np.nan)
        f = _real_array(returned, "f").ravel()
        if len(f) != self._size:
            raise input_error(f"f must return one value for each unknown, but gave {len(f)} for {self._size}")
        return f

    def jacobian(self, x: Floats) -> Jacobian:
        distance = np.inf
        if self._last_jacobian:
            distance = np.max(np.abs(x - self._last_jacobian[0]) / own_scale(self, x))
            if distance == 0:
                return self._last_jacobian[1]
        self.work.jacobian_evaluations += 1
        jacobian = self._given_jacobian(x)
        if jacobian is None:
            self._differences = self._differences or Differences(self, self._sparsity)
            jacobian = self._differences.jacobian(evaluate(self, x), careful=distance < CAREFUL_WITHIN)
        self._last_jacobian = x.copy(), jacobian
        return jacobian

    def _given_jacobian(self, x: Floats) -> Jacobian | None:
        """None if there is no `jac`, or it is undefined here, as that of a square root is at zero."""
        if self._jac is None:
            return None
        try:
            returned = self._jac(x.copy())
        except (ValueError, ZeroDivisionError, OverflowError, FloatingPointError):
            return None
        sparse = returned.tocoo() if hasattr(returned, "tocoo") else None
        entries = _real_array(returned if sparse is None else sparse.data, "jac")
        shape = entries.shape if sparse is None else sparse.shape
        if shape != (self._size, self._size) and np.prod(shape) * self._size != 1:
            raise input_error(f"jac must return a {self._size} by {self._size} matrix, but gave the shape {shape}")
        if not np.isfinite(entries).all():
            if sparse is not None and self._sparsity is None and self._differences is None:
                rows, cols = np.unique([sparse.row, sparse.col], axis=1)
                self._differences = Differences(self, (rows, cols))
            return None
        if sparse is None:
            return Jacobian.of(entries.reshape(self._size, self._size))
        return self._pattern(sparse.row, sparse.col).jacobian(entries)

    def _pattern(self, rows: Ints, cols: Ints) -> Pattern:
        last = self._last_pattern
        if last is None or not (np.array_equal(rows, last[0]) and np.array_equal(cols, last[1])):
            last = self._last_pattern = rows.copy(), cols.copy(), Pattern(rows, cols, self._size)
        return last[2]

    def magnitudes(self, x: Floats) -> Magnitudes:
        return estimate_magnitudes(self, evaluate(self, x))

    def saturates(self, x: Floats) -> bool:
        """Only an underflow or overflow in NumPy's arithmetic can be seen."""
        events: list[str] = []
        with np.errstate(under="call", over="call", call=lambda kind, flag: events.append(kind)):
            self._call(x)
        return bool(events)


def _real_array(returned: Any, name: str) -> Floats:
    """A copy, with NaN for each complex number."""
    try:
        array = np.asarray(returned)
        if returned is None or array.dtype.kind in "SU":
            raise TypeError
        if array.dtype.kind == "c":
            return np.where(array.imag == 0, array.real, np.nan).astype(float)
        return array.astype(float)
    except (TypeError, ValueError):
        raise input_error(f"{name} must return an array of numbers, but gave {returned!r:.60}") from None
