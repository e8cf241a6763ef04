"""One number, or one list of names, by key."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from flowsheet.diagnostics import did_you_mean, wrong
from flowsheet.thermo import cache, formulas, mixtures, pure
from flowsheet.thermo.compounds import Compound

Fluid = tuple[Compound, ...]


class Datum(NamedTuple):
    """In SI units; None where the databank has nothing."""

    value: float | tuple[str, ...] | None
    source: str = ""


def look_up(key: str, subjects: tuple[Compound | str, ...], fluid: Fluid) -> Datum:
    """`subjects` are compounds, or words such as an element. Raises InputError for a key that does not exist."""
    if key not in _KEYS:
        raise wrong(f"the databank has no key '{key}'", hint=did_you_mean(key, _KEYS))
    kinds, find = _KEYS[key]
    if len(subjects) != len(kinds) or any(
        kind == _COMPONENT and not isinstance(subject, Compound) for kind, subject in zip(kinds, subjects, strict=True)
    ):
        raise wrong(f"the key '{key}' takes {' and '.join(kinds) or 'nothing more'}")
    return find(fluid, *subjects)


def save_cache() -> None:
    cache.shared().save()


def record_of(compound: Compound) -> pure.Record:
    if not (compound.cas or compound.atoms):
        return {}
    return cache.shared().get(
        f"pure {compound.cas} {compound.formula}", lambda: pure.read(compound.cas, dict(compound.atoms))
    )


def subgroups_of(compound: Compound) -> dict[str, dict[str, Any]]:
    if not compound.cas:
        return {}
    return cache.shared().get(f"subgroups {compound.cas}", lambda: mixtures.subgroups(compound.cas))


def _pure(key: str, _: Fluid, compound: Compound) -> Datum:
    return Datum(*record_of(compound).get(key, (None, "")))


def _from_table(table: str, name: str, first: str, second: str) -> Datum:
    if not (first and second):
        return Datum(None)
    key = f"pair {table} {name} {first} {second}"
    return Datum(cache.shared().get(key, lambda: mixtures.pair(table, name, first, second)), table)


def _pair(table: str, name: str, _: Fluid, first: Compound, second: Compound) -> Datum:
    return _from_table(table, name, first.cas, second.cas)


def _in_water(table: str, name: str, _: Fluid, solute: Compound) -> Datum:
    return _from_table(table, name, solute.cas, mixtures.WATER)


def _molecules(fluid: Fluid) -> list[dict[str, float]]:
    return [_atoms(compound) for compound in fluid]


def _atoms(compound: Compound) -> dict[str, float]:
    """Without a formula a component is an element of its own, so that no balance of atoms can make or destroy it."""
    return dict(compound.atoms) or {compound.name: 1.0}


def _word(subject: Compound | str) -> str:
    return subject if isinstance(subject, str) else subject.name


# A subgroup's name is written in brackets, as in (H2O), which no component's can be.
def _subgroups(fluid: Fluid) -> dict[str, dict[str, Any]]:
    return {f"({name})": group for compound in fluid for name, group in subgroups_of(compound).items()}


def _subgroup(fluid: Fluid, name: str) -> dict[str, Any]:
    groups = _subgroups(fluid)
    if name not in groups:
        raise wrong(f"'{_word(name)}' is not a subgroup of this fluid")
    return groups[name]


def _subgroup_count(_: Fluid, compound: Compound, name: str) -> Datum:
    groups = subgroups_of(compound)
    return Datum(groups.get(_word(name)[1:-1], {"count": 0})["count"] if groups else None, mixtures.UNIFAC_SOURCE)


def _molecule_size(measure: str, _: Fluid, compound: Compound) -> Datum:
    total = sum(group["count"] * group[measure] for group in subgroups_of(compound).values())
    return Datum(total or None, mixtures.UNIFAC_SOURCE)


def _group_pair(fluid: Fluid, first: str, second: str) -> Datum:
    m, n = (_subgroup(fluid, name)["main"] for name in (first, second))
    return Datum(cache.shared().get(f"groups {m} {n}", lambda: mixtures.group_pair(m, n)))


_COMPONENT, _ELEMENT, _SUBGROUP = "a component", "an element", "a subgroup"
_ONE, _TWO = (_COMPONENT,), (_COMPONENT, _COMPONENT)

# By key: what it takes, and how it is found.
_KEYS: dict[str, tuple[tuple[str, ...], Callable[..., Datum]]] = {
    **{key: (_ONE, partial(_pure, key)) for key in sorted(pure.KEYS)},
    **{key: (_TWO, partial(_pair, *place)) for key, place in mixtures.PAIRS.items()},
    **{key: (_ONE, partial(_in_water, *place)) for key, place in mixtures.IN_WATER.items()},
    "srk.kij": (_TWO, lambda *_: Datum(None)),
    # The default of a param that only a user can give.
    "unlisted": (_ONE, lambda *_: Datum(None)),
    "is_listed": (_ONE, lambda _, compound: Datum(float(bool(compound.cas)))),
    "is_water": (_ONE, lambda _, compound: Datum(float(compound.cas == mixtures.WATER))),
    "elements": ((), lambda fluid: Datum(formulas.elements_of(_molecules(fluid)))),
    "independent_elements": ((), lambda fluid: Datum(formulas.independent_elements(_molecules(fluid)))),
    "atoms": ((_COMPONENT, _ELEMENT), lambda _, compound, element: Datum(_atoms(compound).get(_word(element), 0.0))),
    "uniquac.r": (_ONE, partial(_molecule_size, "R")),
    "uniquac.q": (_ONE, partial(_molecule_size, "Q")),
    "unifac.subgroups": ((), lambda fluid: Datum(tuple(_subgroups(fluid)))),
    "unifac.count": ((_COMPONENT, _SUBGROUP), _subgroup_count),
    "unifac.R": ((_SUBGROUP,), lambda fluid, name: Datum(_subgroup(fluid, name)["R"])),
    "unifac.Q": ((_SUBGROUP,), lambda fluid, name: Datum(_subgroup(fluid, name)["Q"])),
    "unifac.a": ((_SUBGROUP, _SUBGROUP), _group_pair),
}
