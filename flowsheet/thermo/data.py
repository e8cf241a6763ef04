"""One number, or one list of names, by key."""

from typing import NamedTuple

from flowsheet.thermo.compounds import Compound


class Datum(NamedTuple):
    """In SI units; None where the databank has nothing."""

    value: float | tuple[str, ...] | None
    source: str = ""


def look_up(key: str, subjects: tuple[Compound | str, ...], fluid: tuple[Compound, ...]) -> Datum:
    """`subjects` are compounds, or words such as an element. Raises InputError for a key that does not exist."""
    raise NotImplementedError


def save_cache() -> None:
    raise NotImplementedError
