"""What a dynamic model has besides its equations."""

from typing import NamedTuple

from flowsheet.arrays import Ints
from flowsheet.diagnostics import Span


class Initial(NamedTuple):
    """The equations that an `init` statement makes, and the slots that they give values to."""

    equations: Ints
    targets: Ints
    span: Span


class Switch(NamedTuple):
    """A jump or a kink in a dynamic model.

    `live` changes where `guard` passes zero or, if the switch `counts`, a whole number. `held` is a copy of `live` that
    the integrator renews only at an event. The model reads `result`. For a jump that is `held`, so the model is smooth
    between events.
    """

    result: Ints
    held: Ints
    live: Ints
    guard: Ints
    counts: bool
    jumps: bool
    span: Span


class DaeStructure(NamedTuple):
    """Slot `time_derivatives[k]` holds the time derivative of slot `variables[k]`."""

    time: int
    variables: Ints
    time_derivatives: Ints
    initials: list[Initial]
    switches: list[Switch]
