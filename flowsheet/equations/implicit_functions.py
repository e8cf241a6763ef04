"""The procedure `newton`: a small model's variables as implicit functions of its params.

Each case is solved by damped Newton steps from the model's guesses, within its bounds. With f(x, p) = 0, the
derivatives are dx/dp = −(∂f/∂x)⁻¹ ∂f/∂p, by the implicit function theorem.

Weak spot: there is no fall-back, so the guess must lead to the root. Where it does not, the results are undefined.
"""

import numpy as np

from flowsheet.arrays import Floats, Ints
from flowsheet.equations.procedures import Columns, Procedure
from flowsheet.equations.subgraph import ProcedureModel
from flowsheet.solvers.methods.batch_corrector import correct_batch

# At a root, a further step is no longer than this fraction of the variable. Beside a pole or a jump it is longer.
_CONFIRMING_STEP = 1e-11
# A variable whose root is zero is measured against this fraction of its guess.
_FLOOR = 1e-6
# Beside a double root each step halves the error, so this many reach 60 decades below the guess.
_MAX_FURTHER_STEPS = 200


class ImplicitFunction(Procedure):
    """Solves a model's equations for its variables, for a batch of values of its params."""

    def __init__(self, model: ProcedureModel) -> None:
        super().__init__(model.name, len(model.variables))
        arguments = np.r_[model.inputs, model.variables]
        self._residuals, self._guesses = (
            model.subgraph(arguments, slots) for slots in (model.equations, model.guesses)
        )
        self._unknowns = np.arange(len(model.inputs), len(arguments))
        self._lower, self._upper = model.lower[:, None], model.upper[:, None]

    def run(self, inputs: Floats) -> Floats:
        def residuals(x: Floats) -> Floats:
            return self._residuals(np.vstack([inputs, x]))

        def newton_step(x: Floats, f: Floats) -> Floats:
            return -_solved(self._residuals.jacobian(np.vstack([inputs, x]), self._unknowns), f[:, None])[:, 0]

        # One guess may be made of another.
        start = np.ones((self.result_count, inputs.shape[1]))
        for _ in range(self.result_count):
            before, start = start, np.clip(self._guesses(np.vstack([inputs, start])), self._lower, self._upper)
            if np.array_equal(before, start, equal_nan=True):
                break
        floor = _FLOOR * np.where(start == 0, 1.0, np.abs(start))
        x, converged, _ = correct_batch(residuals, newton_step, start, self._lower, self._upper, floor=floor)
        is_root, previous = np.zeros(len(converged), bool), np.full(x.shape, np.inf)
        # The corrector measures its steps against the guess, so a root far below that needs further steps.
        for _ in range(_MAX_FURTHER_STEPS):
            f = residuals(x)
            step = newton_step(x, f)
            length = np.abs(step)
            is_precise = length <= _CONFIRMING_STEP * np.abs(x)
            is_root |= (f == 0).all(axis=0) | (converged & is_precise.all(axis=0))
            converged &= ~is_root & (length <= _CONFIRMING_STEP * np.maximum(np.abs(x), floor / _FLOOR)).all(axis=0)
            if not converged.any():
                break
            # Steps that no longer shrink, although the Jacobian is constant along them, are rounding error.
            is_noise = (length > previous / 2) & (np.abs(newton_step(x + step, f) - step) <= 0.01 * length)
            is_root |= converged & (is_precise | is_noise).all(axis=0)
            x, previous = np.where(converged & ~is_root, np.clip(x + step, self._lower, self._upper), x), length
        return np.where(is_root, x, np.nan)

    def differentiate(self, inputs: Floats, columns: Columns) -> Floats:
        wanted: Ints = np.r_[self._unknowns, columns].astype(np.intp)
        jacobian = self._residuals.jacobian(np.vstack([inputs, self.results(inputs)]), wanted)
        return -_solved(jacobian[:, : self.result_count], jacobian[:, self.result_count :])

    def failure(self, inputs: Floats) -> str:
        return f"{self.name}, whose own equations have no root that its guesses lead to,"


def _solved(matrices: Floats, right: Floats) -> Floats:
    """Solves a stack of small linear systems, with the case as the last index. A singular one gives NaN."""
    matrices, right = matrices.transpose(2, 0, 1), right.transpose(2, 0, 1)
    found, is_regular = np.full(right.shape, np.nan), np.array(np.isfinite(matrices).all(axis=(1, 2)))
    is_regular[is_regular] = np.linalg.slogdet(matrices[is_regular])[0] != 0
    found[is_regular] = np.linalg.solve(matrices[is_regular], right[is_regular])
    return found.transpose(1, 2, 0)
