"""Newton's method on many small systems at once, with a Jacobian by differences that costs one more batch."""

from collections.abc import Callable

import numpy as np

from flowsheet.arrays import Flags, Floats, Ints

# It is given a column of unknowns for each of some cases, and the numbers of those cases.
Residuals = Callable[[Floats, Ints], Floats]

TOLERANCE, DIFFERENCE = 1e-10, 1e-7


def linearised(residuals: Residuals, u: Floats, cases: Ints) -> tuple[Floats, Floats]:
    """The residuals, indexed by case and equation, and the Jacobian, indexed by case, equation and unknown."""
    size, count = u.shape
    shifted = u[:, None, :] + DIFFERENCE * np.eye(size, size + 1, 1)[:, :, None]
    f = residuals(shifted.reshape(size, -1), np.tile(cases, size + 1)).reshape(-1, size + 1, count).transpose(2, 0, 1)
    return f[..., 0], (f[..., 1:] - f[..., :1]) / DIFFERENCE


def solve_each(residuals: Residuals, start: Floats, longest: Floats | float, steps: int = 25) -> tuple[Floats, Flags]:
    """Each case's last point, and whether that is a root. No unknown moves by more than its `longest` in one step."""
    u, converged, cases = start.copy(), np.zeros(start.shape[1], bool), np.arange(start.shape[1])
    longest = np.broadcast_to(longest, u.shape)
    for _ in range(steps):
        if not len(cases):
            break
        f, jacobian = linearised(residuals, u[:, cases], cases)
        converged[cases] = np.abs(f).max(axis=1) < TOLERANCE
        going = ~converged[cases] & np.isfinite(jacobian).all(axis=(1, 2))
        going[going] = np.linalg.slogdet(jacobian[going])[0] != 0
        cases, step = cases[going], np.linalg.solve(jacobian[going], -f[going][..., None])[..., 0]
        u[:, cases] += step.T / np.maximum(np.abs(step.T / longest[:, cases]).max(axis=0), 1)
    return u, converged
