"""What a dynamic model predicts for each row of data, with one integration for each run."""

from __future__ import annotations

import numpy as np

from flowsheet.arrays import Floats, Ints, by_value
from flowsheet.studies.dynamics.simulation import Dynamics
from flowsheet.studies.dynamics.tolerances import FOR_A_FIT
from flowsheet.studies.fit.predictor import Binding, RowFailure

# Balances the error of a central difference against that of the integrator.
_HESSIAN_DIFFERENCE = 1e-3
# Evaluations of the model, a few seconds' worth, after which a minimum in hand ends the search.
_SEARCH_WORK = 60_000


class DynamicRuns:
    """The `Predictor` of a dynamic model."""

    budget, accuracy = 1000, 1e-6
    failure: RowFailure | None = None

    def __init__(self, dynamics: Dynamics, binding: Binding, times: Floats, runs: Ints) -> None:
        self._dynamics, self._binding, self._count = dynamics, binding, len(times)
        self._runs = [(rows, *np.unique(times[rows], return_inverse=True)) for _, rows in by_value(runs)]

    @property
    def effort(self) -> float:
        return self._dynamics.evaluations / _SEARCH_WORK

    def predict(self, b: Floats) -> Floats:
        return self._integrate(b, with_sensitivities=False)

    def sensitivities(self, b: Floats) -> Floats:
        return self._integrate(b, with_sensitivities=True)

    def curvature(self, b: Floats, weights: Floats) -> Floats:
        """By differences of the analytic sensitivities."""
        steps = np.diag(_HESSIAN_DIFFERENCE * np.where(b == 0, 1.0, np.abs(b)))
        rises = [self.sensitivities(b + step) - self.sensitivities(b - step) for step in steps]
        hessian = np.array([np.tensordot(weights, rise, 2) for rise in rises]) / (2 * steps.diagonal()[:, None])
        return (hessian + hessian.T) / 2

    def verify(self, b: Floats) -> None:
        """Every run has had its start and its restarts tested, and the integrator controls the error in between."""

    def _integrate(self, b: Floats, with_sensitivities: bool) -> Floats:
        binding = self._binding
        found = np.full((len(binding.outputs), self._count, *[len(b)] * with_sensitivities), np.nan)
        for rows, times, place in self._runs:
            values = self._dynamics.system.start.values.copy()
            values[binding.parameters], values[binding.inputs] = b, binding.input_values[:, rows[0]]
            outputs, derivatives = self._dynamics.run(
                values, times, binding.outputs, binding.parameters if with_sensitivities else None, FOR_A_FIT
            )
            found[:, rows] = (outputs if derivatives is None else derivatives)[place].swapaxes(0, 1)
            if np.isnan(outputs).all():
                break
        return found
