"""Which compound a name means."""

import re
from dataclasses import dataclass

from flowsheet.diagnostics import input_error
from flowsheet.thermo import cache, names
from flowsheet.thermo.formulas import atoms_of

_MAX_NEAR = 15
_PREFIX = re.compile(r"\b([nomp]|sec|tert|cis|trans) ")


@dataclass(frozen=True)
class Compound:
    """`cas` is empty for a component that the user has defined, and `atoms` if it has no formula."""

    name: str
    cas: str
    formula: str
    atoms: tuple[tuple[str, float], ...]


def find_compound(text: str, *, is_bare: bool) -> Compound:
    """In a bare name, _ is tried as a space and then as a hyphen. Raises InputError, with no span."""
    spellings = _spellings(text) if is_bare else [text.strip()]
    return _listed(*cache.shared().get(f"name {spellings}", lambda: names.identify(text, spellings)))


def near_compounds(text: str) -> list[Compound]:
    return [_listed(*match) for match in names.near_matches(text, _MAX_NEAR)]


def own_compound(name: str, formula: str) -> Compound:
    atoms = atoms_of(formula)
    if formula and not atoms:
        raise input_error(
            f"the formula of '{name}', '{formula}', cannot be read", hint='write it as in "C15H32" or "Ca(OH)2"'
        )
    return Compound(name, "", formula, tuple(atoms.items()))


def _spellings(name: str) -> list[str]:
    """The ways to read the underscores in a name.

    The last is for names with both spaces and hyphens, such as methyl tert-butyl ether.
    """
    spaced = name.replace("_", " ")
    return list(dict.fromkeys([spaced, name.replace("_", "-"), _PREFIX.sub(r"\1-", spaced)]))


def _listed(name: str, cas: str, formula: str) -> Compound:
    return Compound(name, cas, formula, tuple(atoms_of(formula).items()))
