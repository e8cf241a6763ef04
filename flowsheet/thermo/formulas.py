"""The atoms in a formula, and the elements of a fluid."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

_PIECE = re.compile(r"(\(|\)|[A-Z][a-z]?)(\d+(?:\.\d+)?)?")


def atoms_of(formula: str) -> dict[str, float]:
    """The number of each element's atoms, or nothing if the text is no formula.

    Counts may be fractions, as in CH1.8O0.5.
    """
    if _PIECE.sub("", formula):
        return {}
    open_groups: list[dict[str, float]] = [{}]
    for symbol, digits in _PIECE.findall(formula):
        if symbol == "(" and not digits:
            open_groups.append({})
            continue
        if symbol == "(" or (symbol == ")" and len(open_groups) == 1):
            return {}
        for element, count in (open_groups.pop() if symbol == ")" else {symbol: 1.0}).items():
            open_groups[-1][element] = open_groups[-1].get(element, 0) + count * float(digits or 1)
    return {element: count for element, count in open_groups[0].items() if count} if len(open_groups) == 1 else {}


def elements_of(molecules: Sequence[Mapping[str, float]]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(element for atoms in molecules for element in atoms))


def independent_elements(molecules: Sequence[Mapping[str, float]]) -> tuple[str, ...]:
    """A largest set of elements none of whose balances follows from the others'."""
    chosen: list[str] = []
    for element in elements_of(molecules):
        counts = [[atoms.get(one, 0.0) for atoms in molecules] for one in (*chosen, element)]
        if np.linalg.matrix_rank(np.array(counts)) > len(chosen):
            chosen.append(element)
    return tuple(chosen)
