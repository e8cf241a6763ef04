"""Where a fit's names stand in the model that is fitted."""

from typing import NamedTuple

from flowsheet.arrays import Floats, Ints


class Binding(NamedTuple):
    """`input_values` has a row for each input and a column for each row of data."""

    parameters: Ints
    inputs: Ints
    input_values: Floats
    outputs: Ints
