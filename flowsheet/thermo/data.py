"""One number, or one list of names, by key."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from flowsheet.diagnostics import did_you_mean, input_error
from flowsheet.thermo import cache, chemsep, formulas, mixtures, pure
from flowsheet.thermo.compounds import Compound

Fluid = tuple[Compound, ...]


class Datum(NamedTuple):
    """A value in SI units, with its source. The value is None where the databank has nothing."""

    value: float | tuple[str, ...] | None
    source: str = ""


def look_up(key: str, subjects: tuple[Compound | str, ...], fluid: Fluid) -> Datum:
    """`subjects` are compounds, or words such as an element. Raises InputError for a key that does not exist."""
    if key not in _KEYS:
        raise input_error(f"the databank has no key '{key}'", hint=did_you_mean(key, _KEYS))
    kinds, find = _KEYS[key]
    if len(subjects) != len(kinds) or any(
        kind == _COMPONENT and not isinstance(subject, Compound) for kind, subject in zip(kinds, subjects, strict=True)
    ):
        raise input_error(f"the key '{key}' takes {' and '.join(kinds) or 'nothing more'}")
    return find(fluid, *subjects)


def record_of(compound: Compound) -> pure.Record:
    if not (compound.cas or compound.atoms):
        return {}
    return cache.shared().get(
        f"pure {compound.cas} {compound.formula}", lambda: pure.read(compound.cas, dict(compound.atoms))
    )


def subgroups_of(compound: Compound) -> dict[str, int]:
    if not compound.cas:
        return {}
    return cache.shared().get(f"subgroups {compound.cas}", lambda: mixtures.subgroup_counts(compound.cas))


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


def _subgroups(fluid: Fluid) -> Datum:
    return Datum(tuple(dict.fromkeys(name for compound in fluid for name in subgroups_of(compound))))


def _subgroup(name: Compound | str) -> dict[str, Any]:
    groups = cache.shared().get("subgroups", mixtures.subgroups)
    if name not in groups:
        raise input_error(f"UNIFAC has no subgroup '{_word(name)}'", hint=did_you_mean(_word(name), groups))
    return groups[name]


def _subgroup_count(_: Fluid, compound: Compound, name: str) -> Datum:
    count = subgroups_of(compound).get(name, 0)
    return Datum(count, mixtures.UNIFAC_SOURCE if count else "")


def _size_by_groups(measure: str, _: Fluid, compound: Compound) -> Datum:
    total = sum(count * _subgroup(name)[measure] for name, count in subgroups_of(compound).items())
    return Datum(total or None, mixtures.UNIFAC_SOURCE)


def _uniquac_size(measure: str, fluid: Fluid, compound: Compound) -> Datum:
    sizes = compound.cas and cache.shared().get(f"sizes {compound.cas}", lambda: chemsep.uniquac_sizes(compound.cas))
    return Datum(sizes[measure], chemsep.SOURCE) if sizes else _size_by_groups(measure, fluid, compound)


def _group_pair(_: Fluid, first: str, second: str) -> Datum:
    m, n = (_subgroup(name)["main"] for name in (first, second))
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
    "cas_number": (_ONE, lambda _, compound: Datum(float(compound.cas.replace("-", "") or 0))),
    "is_water": (_ONE, lambda _, compound: Datum(float(compound.cas == mixtures.WATER))),
    "elements": ((), lambda fluid: Datum(formulas.elements_of(_molecules(fluid)))),
    "independent_elements": ((), lambda fluid: Datum(formulas.independent_elements(_molecules(fluid)))),
    "atoms": ((_COMPONENT, _ELEMENT), lambda _, compound, element: Datum(_atoms(compound).get(_word(element), 0.0))),
    "uniquac.r": (_ONE, partial(_uniquac_size, "R")),
    "uniquac.q": (_ONE, partial(_uniquac_size, "Q")),
    "unifac.subgroups": ((), _subgroups),
    "unifac.r": (_ONE, partial(_size_by_groups, "R")),
    "unifac.count": ((_COMPONENT, _SUBGROUP), _subgroup_count),
    "unifac.R": ((_SUBGROUP,), lambda _, name: Datum(_subgroup(name)["R"])),
    "unifac.Q": ((_SUBGROUP,), lambda _, name: Datum(_subgroup(name)["Q"])),
    "unifac.a": ((_SUBGROUP, _SUBGROUP), _group_pair),
}
