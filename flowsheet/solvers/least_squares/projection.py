"""Variable projection: parameters that enter linearly are solved for, so that only the others need a start.

Reference: Golub and Pereyra, "The differentiation of pseudo-inverses and nonlinear least squares problems whose
variables separate" (1973).
"""

import numpy as np

from flowsheet.arrays import Flags, Floats
from flowsheet.solvers.least_squares.objective import FitPoint, SumOfSquares, unit_columns


def linear_parameters(objective: SumOfSquares, x: Floats) -> Flags:
    """A set of parameters whose columns of the Jacobian depend on none of them."""
    linear = np.zeros(len(x), dtype=bool)
    # Zeros in x would hide the products that they are in.
    x = objective.clip(np.where(x == 0, 0.3, x))
    here = objective.derivatives(x)
    size = np.abs(here).max(axis=0)
    for j in np.flatnonzero((size > 0) & np.isfinite(size)):
        moved = x.copy()
        options = np.clip([0.6 * x[j], 1.5 * x[j] or 1.0], objective.lower[j], objective.upper[j])
        moved[j] = options[np.argmax(np.abs(options - x[j]))]
        if moved[j] != x[j]:
            same = np.abs(objective.derivatives(moved) - here).max(axis=0) <= 1e-10 * size
            linear[j] = same[j] and same[linear].all()
    return linear


class ProjectedSumOfSquares(SumOfSquares):
    """The objective with its linear parameters always at their best values."""

    def __init__(self, whole: SumOfSquares, linear: Flags) -> None:
        super().__init__(whole.problem, whole.lower, whole.upper, whole.scale, whole.work)
        self.linear = linear

    def at(self, x: Floats) -> FitPoint:
        # From zero, so that a wild value does not drown the measurements in rounding.
        base = super().at(np.where(self.linear, 0.0, x))
        if not base.defined:
            return base
        columns = self.derivatives(base.x)[:, self.linear]
        if not np.isfinite(columns).all():
            return base
        unit, lengths = unit_columns(columns)
        origin, lower, upper = base.x[self.linear], self.lower[self.linear], self.upper[self.linear]
        values, free = origin.copy(), (lengths > 1e-150) & (lengths < 1e150)
        while free.any():
            held = base.residual + columns[:, ~free] @ (values - origin)[~free]
            values[free] = origin[free] - np.linalg.lstsq(unit[:, free], held, rcond=1e-10)[0] / lengths[free]
            outside = (values < lower) | (values > upper)
            if not outside.any():
                break
            values, free = np.clip(values, lower, upper), free & ~outside
        x = base.x.copy()
        x[self.linear] = values
        return FitPoint(x, base.residual + columns @ (values - origin))

    def jacobian(self, point: FitPoint) -> Floats:
        """Kaufman's approximation: the part of each column that the linear parameters cannot make up for."""
        if point.jacobian is None:
            whole = super().jacobian(point)
            unit = unit_columns(whole[:, self.linear & (self.lower < point.x) & (point.x < self.upper)])[0]
            left, singular, _ = np.linalg.svd(unit, full_matrices=False)
            basis = left[:, singular > 1e-10]
            projected = whole - basis @ (basis.T @ whole)
            real = np.abs(projected).max(axis=0) > 1e-12 * np.abs(whole).max(axis=0)
            point.jacobian = np.where(real & ~self.linear, projected, 0.0)
        assert point.jacobian is not None
        return point.jacobian
