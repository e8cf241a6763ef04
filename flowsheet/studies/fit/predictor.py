"""What a fit asks of a model, whether steady or dynamic: its predictions for the rows of data, and their derivatives."""

from typing import NamedTuple, Protocol

from flowsheet.arrays import Floats, Ints
from flowsheet.diagnostics import Message


class Binding(NamedTuple):
    """The slots of a fit's names. `input_values` has a row for each input and a column for each row of data."""

    parameters: Ints
    inputs: Ints
    input_values: Floats
    outputs: Ints


class RowFailure(NamedTuple):
    """A row of data for which the model has no solution, and why."""

    row: int
    messages: list[Message]


class Predictor(Protocol):
    """`b` holds the parameters. Arrays are indexed by measured name, row and parameter, and are NaN on a failure."""

    failure: RowFailure | None
    """The first row that could not be solved."""
    accuracy: float
    """Residuals this small, relative to the measurements, are the predictor's own error."""

    @property
    def effort(self) -> float:
        """The fraction of the search's work allowance that is spent, for a model whose evaluations differ in cost."""

    @property
    def budget(self) -> int:
        """How many evaluations the search for a lower minimum may use."""

    def predict(self, b: Floats) -> Floats: ...

    def sensitivities(self, b: Floats) -> Floats: ...

    def curvature(self, b: Floats, weights: Floats) -> Floats:
        """The Hessian of the weighted sum of the predictions."""

    def verify(self, b: Floats) -> RowFailure | None:
        """Applies the convergence test to every row, and returns the first that fails it."""
