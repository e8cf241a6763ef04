"""A finished fit, as data. All numbers are SI."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from flowsheet.arrays import Floats, Ints
from flowsheet.diagnostics import Message
from flowsheet.system.names import Named


class Parameter(NamedTuple):
    """`named` holds its one name and its unit. An error or a limit that the data do not give is NaN."""

    named: Named
    estimate: float
    standard_error: float
    # The 95 % confidence interval.
    low: float
    high: float


class InputColumn(NamedTuple):
    """An input, or the time, with a value for each row of the data."""

    named: Named
    values: Floats


class Response(NamedTuple):
    """A measured name, for each row of the data. `measured` is NaN where its cell is empty."""

    named: Named
    measured: Floats
    fitted: Floats
    weights: Floats


@dataclass
class FitOutcome:
    """If the status is "failed", it holds the best point found. In a dynamic fit, the first input is the time."""

    status: Literal["converged", "failed"]
    model_file: str
    data_file: str
    parameters: list[Parameter]
    correlations: Floats
    rss: float
    inputs: list[InputColumn]
    responses: list[Response]
    # For each row: its line in the data, and its place in `run_names`.
    lines: Ints
    runs: Ints
    run_names: list[str]
    is_dynamic: bool
    # method, iterations, function_evaluations, jacobian_evaluations, measurements and degrees_of_freedom
    stats: dict[str, Any]
    messages: list[Message]
