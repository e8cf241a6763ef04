"""Nodes whose values come from running a procedure, such as a user's Python function or a flash calculation.

A procedure is a function of its inputs alone, with several results. It works on a batch: its inputs have a row for
each argument and a column for each case. Each result is a template of its own, so to the rest of the graph a call is
one more row. The procedure remembers its recent cases, so that all the results of a case cost one run.

Weak spot: derivatives are central differences unless the procedure has its own, so it must be smooth to near rounding.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from flowsheet.arrays import Floats

Columns = tuple[int, ...]

# Relative steps that balance truncation against rounding, for first and for higher derivatives.
FIRST_DIFFERENCE, HIGHER_DIFFERENCE = 6e-6, 2e-4
# A step that changes no result by this fraction is too short to give its derivative four digits.
RESOLVED_CHANGE = 1e-9
MAX_REMEMBERED_CASES = 20_000


class Try(NamedTuple):
    """One method that a procedure tried, for the record of initialisation."""

    method: str
    succeeded: bool
    iterations: int


class Procedure(ABC):
    """A result is NaN where the procedure is undefined. A case with an input that is not finite is never run."""

    def __init__(self, name: str, result_count: int) -> None:
        self.name, self.result_count = name, result_count
        # A procedure that searches in several ways may list them here. Whoever reads the list empties it.
        self.tries: list[Try] = []

    @abstractmethod
    def run(self, inputs: Floats) -> Floats:
        """The results, with a row for each result and a column for each case."""

    def differentiate(self, inputs: Floats, columns: Columns) -> Floats:
        """The derivatives by the inputs in `columns`, indexed by result, input and case."""
        return central_differences(self.results, inputs, columns, FIRST_DIFFERENCE)

    def failure(self, inputs: Floats) -> str:
        """Says why one case has no result."""
        return f"{self.name} has no result for ({', '.join(f'{x:.4g}' for x in inputs)}) in SI units"

    def results(self, inputs: Floats) -> Floats:
        return self._memory(None).recall(inputs, self.run, (self.result_count,))

    def gradient(self, inputs: Floats, columns: Columns, by: Columns = ()) -> Floats:
        """As `differentiate`, for the results or for their derivative by the inputs in `by`."""
        if by:
            return central_differences(lambda x: self.partial(x, by), inputs, columns, HIGHER_DIFFERENCE)
        shape = self.result_count, len(columns)
        return self._memory(columns).recall(inputs, lambda x: self.differentiate(x, columns), shape)

    def partial(self, inputs: Floats, by: Columns) -> Floats:
        """The results, differentiated by each of the inputs in `by` in turn."""
        return self.gradient(inputs, by[-1:], by[:-1])[:, 0] if by else self.results(inputs)

    def forget(self) -> None:
        self._memories.clear()

    def _memory(self, columns: Columns | None) -> _Memory:
        return self._memories.get(columns) or self._memories.setdefault(columns, _Memory())

    @cached_property
    def _memories(self) -> dict[Columns | None, _Memory]:
        return {}

    @cached_property
    def templates(self) -> dict[Any, Any]:
        """The templates that call it, by shape. They are kept here so that they live no longer than it does."""
        return {}

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name not in ("_memories", "templates")}


class Output(NamedTuple):
    """One result of a procedure or, with `by`, its derivative by those inputs. It stands in a shape as an operation."""

    procedure: Procedure
    row: int
    by: Columns = ()
    # Whether only checks read it. Its derivatives are then taken as zero, which saves differencing the procedure.
    is_checked_only: bool = False

    def value(self, arguments: list[Any]) -> Any:
        """The arguments are floats, or arrays of one shape."""
        inputs = np.array(arguments, float)
        return self.procedure.partial(inputs.reshape(len(inputs), -1), self.by)[self.row].reshape(inputs.shape[1:])

    def gradient(self, arguments: list[Any], columns: Columns) -> Any:
        """The derivatives by the arguments in `columns`, along a first axis."""
        inputs = np.array(arguments, float)
        if self.is_checked_only:
            return np.zeros((len(columns), *inputs.shape[1:]))
        found = self.procedure.gradient(inputs.reshape(len(inputs), -1), columns, self.by)[self.row]
        return found.reshape(len(columns), *inputs.shape[1:])

    def derivative(self, column: int) -> Output:
        return self._replace(by=(*self.by, column))


class _Memory:
    """The answers for recent cases, by the bytes of their inputs."""

    def __init__(self) -> None:
        self._cases: dict[bytes, Floats] = {}
        self._last: tuple[bytes, Floats] | None = None

    def recall(self, inputs: Floats, compute: Callable[[Floats], Floats], shape: tuple[int, ...]) -> Floats:
        whole = inputs.T.tobytes()
        if self._last and self._last[0] == whole:
            return self._last[1]
        count, width = inputs.shape[1], inputs.shape[0] * inputs.itemsize
        found, is_new = np.full((*shape, count), np.nan), np.array(np.isfinite(inputs).all(axis=0))
        if len(self._cases) + count > MAX_REMEMBERED_CASES:
            self._cases.clear()
        kept = np.flatnonzero(is_new).tolist() if count <= MAX_REMEMBERED_CASES else []
        keys = {k: whole[k * width : (k + 1) * width] for k in kept}
        for k, key in keys.items():
            if key in self._cases:
                found[..., k], is_new[k] = self._cases[key], False
        if is_new.any():
            with np.errstate(all="ignore"):
                found[..., is_new] = compute(inputs[:, is_new])
            self._cases.update((key, found[..., k].copy()) for k, key in keys.items() if is_new[k])
        self._last = whole, found
        return found


def central_differences(function: Callable[[Floats], Floats], x: Floats, columns: Columns, step: float) -> Floats:
    """Derivatives indexed by result, column and case. They are one-sided where the function is undefined on one side."""
    here = function(x)
    found = np.empty((len(here), len(columns), x.shape[1]))

    def quotient(cases: Any, column: int, lengths: Floats) -> Floats:
        above, below, middle = x[:, cases].copy(), x[:, cases].copy(), here[:, cases]
        above[column] += lengths
        below[column] -= lengths
        up, down = np.split(function(np.hstack([above, below])), 2, axis=1)
        rise = np.where(np.isnan(up), middle, up) - np.where(np.isnan(down), middle, down)
        return rise / (np.where(np.isnan(up), 0, lengths) + np.where(np.isnan(down), 0, lengths))

    with np.errstate(all="ignore"):
        for k, column in enumerate(columns):
            size = np.where(x[column] == 0, 1.0, np.abs(x[column]))
            found[:, k] = quotient(slice(None), column, step * size)
            # A step relative to a trace amount is lost beside a large result, so it is taken again on a scale of one.
            is_lost = np.abs(found[:, k]) * step * size < RESOLVED_CHANGE * np.abs(here)
            if len(again := np.flatnonzero(is_lost.any(axis=0) & (size < 0.1))):
                longer = quotient(again, column, np.full(len(again), step))
                # The longer step counts only where it agrees with the shorter, within the rounding error of that.
                agrees = np.abs(longer - found[:, k, again]) * step * size[again] <= 1e-14 * np.abs(here[:, again])
                found[:, k, again] = np.where(is_lost[:, again] & agrees, longer, found[:, k, again])
    return found
