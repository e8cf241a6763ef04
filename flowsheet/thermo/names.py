"""Searches the index of `chemicals`, and refuses the names that it would answer with a guess."""

import difflib
import re
from collections.abc import Iterable, Sequence
from functools import cache
from typing import Any, NamedTuple

from flowsheet.diagnostics import InputError, input_error
from flowsheet.thermo import abbreviations
from flowsheet.thermo.formulas import atoms_of

_CAS = re.compile(r"\d{2,10}-\d\d-\d")
_LOCANT = re.compile(r"^(?:[\d,]+|[omp]|cis|trans)-")
_LOCANTS = ("1", "2", "3", "1,1", "1,2", "1,3", "1,4", "o", "m", "p", "cis", "trans", "cis-1,2", "trans-1,2")
# Their vapours are not single atoms.
_SOLID_ELEMENTS = ("B", "C", "Si", "P", "S", "As", "Se", "Sb", "Te")
_NOBLE_GASES = ("He", "Ne", "Ar", "Kr", "Xe", "Rn")
# The index lists most of these as synonyms of one pure compound.
_MIXTURES = re.compile(
    r"air|(natural|synthesis|flue|fuel) gas|syngas|biogas|l[np]g|(petroleum )?(naphtha|benzine?)|petroleum ether|ligroin"
    r"|gasoline|petrol|kerosene|diesel|(crude|mineral) oil|brine|formalin|vinegar|(but|pent|hex|hept|oct)[ae]nes|xylenes|xylol"
    r"|r[- ]?[45]\d\d[a-z]?"
)
_LONGEST_ABBREVIATION = 3
# The common index holds every isomer of a molecule with no more atoms than this, hydrogen aside.
_SMALL_MOLECULE = 3
_MAX_SUGGESTED = 5
_MAX_LENGTH = 200


class Identity(NamedTuple):
    """A compound as the index of `chemicals` identifies it."""

    name: str
    cas: str
    formula: str


def identify(text: str, spellings: Sequence[str]) -> Identity:
    """Raises InputError, which quotes `text`, unless one of the spellings means exactly one compound."""
    if not spellings[0].strip():
        raise input_error("a component's name is empty", hint='give a name or a CAS number, as in "carbon dioxide"')
    if _MIXTURES.fullmatch(spellings[0].lower()):
        raise input_error(f"'{text}' is a mixture, not one compound", hint="list its components in the fluid")
    if cas := abbreviations.cas_of(spellings[0]):
        return _identity(_common().search_CAS(cas, False) or _complete().search_CAS(cas, False))
    if entry := _by_formula(text, spellings[0]):
        return _identity(entry)
    for index in (_common, _complete):
        for spelling in spellings:
            if entry := _by_name(index(), text, spelling):
                return _identity(entry)
    near = [match.name for match in near_matches(spellings[0], 3)]
    hint = (
        f"did you mean {_choice(near)}?"
        if near
        else f"give its CAS number, or declare it: component {_as_name(text)}(...)"
    )
    raise input_error(f"the databank has no compound named '{text}'", hint=hint)


def near_matches(text: str, limit: int) -> list[Identity]:
    """Common compounds with this formula, with a name much like this, or with this in their name."""
    wanted, index = text.strip().lower().replace("_", " ")[:_MAX_LENGTH], _common()
    if not wanted:
        return []
    named = (entry for entry in index.CAS_index.values() if not _CAS.fullmatch(entry.common_name))
    known = {entry.common_name.lower(): entry for entry in named if atoms_of(entry.formula)}
    containing = sorted((name for name in known if wanted in name), key=len)
    alike = difflib.get_close_matches(wanted, known, limit, 0.7)
    found = [
        *_isomers(index, atoms_of(text) or atoms_of(text.upper())),
        *(known[name] for name in (*containing[:limit], *alike)),
    ]
    return list(dict.fromkeys(map(_identity, found)))[:limit]


def _by_formula(text: str, spelling: str) -> Any:
    atoms = atoms_of(spelling) or (atoms_of(spelling.upper()) if re.search(r"\d", spelling) else {})
    isomers = _isomers(_common(), atoms)
    if not isomers:
        return None
    if sum(atoms.values()) == 1 and spelling not in _NOBLE_GASES:
        raise input_error(
            f"'{text}' would be a single atom, {isomers[0].common_name}", hint="write the compound's name in full"
        )
    if len(isomers) == 1 and sum(atoms.values()) - atoms.get("H", 0) > _SMALL_MOLECULE:
        isomers = _isomers(_complete(), atoms)
    if len(isomers) > 1:
        raise _ambiguous(text, isomers)
    return isomers[0]


def _by_name(index: Any, text: str, spelling: str) -> Any:
    if _CAS.fullmatch(spelling):
        return index.search_CAS(spelling, False) or index.search_name(spelling, False)
    name = spelling.lower()
    entry = index.search_name(name, False)
    if entry and entry.formula in _SOLID_ELEMENTS:
        hint = f'solids are not modelled; for the gas of single atoms, give its CAS number, "{entry.CASs}"'
        raise input_error(f"the databank's data for '{text}' are those of single atoms, not of the element", hint=hint)
    if not entry or name == entry.common_name.lower():
        return entry
    if (number := abbreviations.refrigerant_number(name)) is not None:
        return entry if _fits_refrigerant(atoms_of(entry.formula), number) else None
    if len(name) <= _LONGEST_ABBREVIATION:
        hint = f"write the name in full; the databank would take it for '{entry.common_name}'"
        raise input_error(f"'{text}' is an abbreviation, which could mean several compounds", hint=hint)
    # By custom, butanol is 1-butanol. No such custom picks a xylene or a butene.
    if not (name.endswith("anol") and entry.common_name == f"1-{name}"):
        isomers = _isomers(_common(), atoms_of(entry.formula))
        namesakes = [one for one in isomers if name in _without_locants(one.common_name.lower())]
        if len(namesakes) > 1:
            raise _ambiguous(text, namesakes)
    # A synonym is a stray one if the isomers that have this name with their positions are of another formula.
    placed = {one.CAS: one for locant in _LOCANTS if (one := index.search_name(f"{locant}-{name}", False))}
    if (
        len(placed) > 1
        and entry.formula not in (formulas := {one.formula for one in placed.values()})
        and len(formulas) == 1
    ):
        raise _ambiguous(text, list(placed.values()))
    return entry


def _fits_refrigerant(atoms: dict[str, float], number: int) -> bool:
    """A ring, or bromine in the place of chlorine, leaves the carbons, hydrogens and fluorines as the number gives them."""
    return all(atoms.get(element) == abbreviations.refrigerant_atoms(number).get(element) for element in "CHF")


def _without_locants(name: str) -> list[str]:
    """The more general names of a compound: trans-2-butene is a 2-butene, and a butene."""
    shorter = _LOCANT.sub("", name)
    return [] if shorter == name else [shorter, *_without_locants(shorter)]


def _isomers(index: Any, atoms: dict[str, float]) -> list[Any]:
    """The compounds with one formula, the best known first.

    Spin isomers and the like, which have made-up CAS numbers, do not count.
    """
    if not atoms:
        return []
    from chemicals.elements import atoms_to_Hill

    formula = atoms_to_Hill({element: int(count) if count % 1 == 0 else count for element, count in atoms.items()})
    found = [entry for entry in index.CAS_index.values() if entry.formula == formula and entry.CAS < 10**10]
    return sorted(found, key=lambda entry: (bool(_CAS.fullmatch(entry.common_name)), -len(entry.synonyms)))


def _ambiguous(text: str, entries: list[Any]) -> InputError:
    choice = _choice(entry.common_name for entry in entries[:_MAX_SUGGESTED])
    example = f'{_as_name(text)} = "{entries[0].common_name}"'
    return input_error(
        f"'{text}' could be any of {len(entries)} compounds", hint=f"choose one, such as {choice}: {example}"
    )


def _choice(names: Iterable[str]) -> str:
    *others, last = (f"'{name}'" for name in names)
    return f"{', '.join(others)} or {last}" if others else last


def _as_name(text: str) -> str:
    return text if text.isidentifier() else "name"


def _identity(entry: Any) -> Identity:
    return Identity(entry.common_name, entry.CASs, entry.formula)


@cache
def _common() -> Any:
    """Some 5,000 compounds, which load ten times faster than all of them."""
    from chemicals.identifiers import ChemicalMetadataDB

    return ChemicalMetadataDB(main_db=None)


@cache
def _complete() -> Any:
    from chemicals.identifiers import ChemicalMetadataDB

    index = ChemicalMetadataDB()
    index.finish_loading()
    return index
