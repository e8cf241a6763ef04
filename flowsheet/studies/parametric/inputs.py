"""The numbers that a study varies."""

from collections.abc import Sequence
from typing import NamedTuple

from flowsheet.arrays import Floats
from flowsheet.compiler.flatten.specifications import Setting
from flowsheet.diagnostics import Span, input_error
from flowsheet.studies.catalogue import MAX_INPUTS, Catalogue, live
from flowsheet.system.names import Named


class Varied(NamedTuple):
    """One number of the compiled model: `named` has the slot that its value goes into, and the unit to show it in."""

    named: Named
    lower: float
    upper: float

    @property
    def name(self) -> str:
        return self.named.name

    def amount(self, value: float) -> str:
        return self.named.amount(value)


def described(inputs: Sequence[Named], values: Floats) -> str:
    """The inputs and their values as text, such as "T = 95 degC, P = 1 bar"."""
    return ", ".join(f"{named.name} = {named.amount(x)}" for named, x in zip(inputs, values, strict=True))


def setting_for(named: Named, value: float) -> Setting:
    """The setting that gives an input this value and leaves it free to change after compiling."""
    return live(named.name, value, named.unit if named.dimension is not None else None)


def varied(catalogue: Catalogue, name: str, span: Span | None = None) -> list[Named]:
    """The numbers that a name stands for. As with `--set`, one may be a specification that the model lacks."""
    found, system = catalogue.elements(name, "vary"), catalogue.system
    for named in found:
        if not catalogue.is_specified(named) and len(system.equations) >= len(system.unknowns):
            text = f"'{named.name}' is worked out by the model, so it cannot be varied"
            raise input_error(text, span or catalogue.own_span(named), "name a param, or something that is fixed")
    return found


def check_distinct(inputs: Sequence[Named]) -> None:
    """Raises an input error if a number is varied twice, or if there are too many."""
    if len(inputs) > MAX_INPUTS:
        raise input_error(f"a study can vary at most {MAX_INPUTS} numbers")
    first: dict[int, str] = {}
    for named in inputs:
        name, slot = named.name, int(named.slots[0])
        if slot in first:
            also = "" if first[slot] == name else f", once as '{first[slot]}'"
            raise input_error(f"'{name}' is varied twice{also}", hint="keep one")
        first[slot] = name
