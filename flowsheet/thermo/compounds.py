"""Which compound a name means."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Compound:
    """`cas` is empty for a component that the user has defined, and `atoms` if it has no formula."""

    name: str
    cas: str
    formula: str
    atoms: tuple[tuple[str, float], ...]


def find_compound(text: str, *, is_bare: bool) -> Compound:
    """In a bare name, _ is tried as a space and then as a hyphen. Raises InputError, with no span."""
    raise NotImplementedError


def own_compound(name: str, formula: str) -> Compound:
    raise NotImplementedError
