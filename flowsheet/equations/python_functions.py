"""A user's Python function as a procedure."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from flowsheet.arrays import Floats
from flowsheet.equations.procedures import Columns, Procedure


class Conversion(NamedTuple):
    """Numbers in the function's own units are `factors * x + offsets` in SI. Each array is a column."""

    factors: Floats
    offsets: Floats

    @classmethod
    def of(cls, units: Sequence[Any]) -> "Conversion":
        return cls(np.array([[unit.factor] for unit in units]), np.array([[unit.offset] for unit in units]))


class PythonProcedure(Procedure):
    """Calls the function once for each case, with floats. Any exception means that it is undefined there."""

    def __init__(
        self,
        name: str,
        function: Callable[..., Any],
        jacobian: Callable[..., Any] | None,
        inputs: Conversion,
        outputs: Conversion,
    ) -> None:
        super().__init__(name, len(outputs.factors))
        self._function, self._jacobian, self._inputs, self._outputs = function, jacobian, inputs, outputs

    def run(self, inputs: Floats) -> Floats:
        return self._each(self._function, inputs, self.result_count) * self._outputs.factors + self._outputs.offsets

    def differentiate(self, inputs: Floats, columns: Columns) -> Floats:
        if self._jacobian is None:
            return super().differentiate(inputs, columns)
        found = self._each(self._jacobian, inputs, self.result_count * len(inputs))
        found = (
            found.reshape(self.result_count, len(inputs), -1) * self._outputs.factors[:, None] / self._inputs.factors
        )
        found = found[:, list(columns)]
        if (undefined := np.isnan(found).any(axis=(0, 1))).any():
            found[..., undefined] = super().differentiate(inputs[:, undefined], columns)
        return found

    def failure(self, inputs: Floats) -> str:
        (arguments,) = self._arguments(inputs[:, None])
        call = f"{self.name}({', '.join(f'{x:.6g}' for x in arguments)})"
        try:
            with np.errstate(all="ignore"):
                returned = self._function(*arguments)
        except Exception as error:
            return f"{call}, which raises {type(error).__name__}: {error!s:.200},"
        wanted = "a finite number" if self.result_count == 1 else f"{self.result_count} finite numbers"
        return f"{call}, which returns {returned!r:.80} and not {wanted},"

    def _arguments(self, inputs: Floats) -> list[list[float]]:
        return ((inputs - self._inputs.offsets) / self._inputs.factors).T.tolist()

    def _each(self, function: Callable[..., Any], inputs: Floats, count: int) -> Floats:
        found = np.full((inputs.shape[1], count), np.nan)
        for row, arguments in zip(found, self._arguments(inputs), strict=True):
            try:
                returned = np.asarray(function(*arguments))
                row[:] = returned.astype(float).reshape(count) if returned.dtype.kind in "biufO" else np.nan
            except Exception:
                continue
        return np.where(np.isfinite(found), found, np.nan).T
