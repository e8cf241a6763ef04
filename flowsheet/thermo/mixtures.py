"""Pair parameters, Henry's constants and UNIFAC groups, from the tables of `thermo`."""

import warnings
from functools import cache
from typing import Any

WATER = "7732-18-5"
UNIFAC_SOURCE = "UNIFAC (DDBST)"

# By key: the table, and the name in it.
PAIRS = {
    "peng_robinson.kij": ("ChemSep PR", "kij"),
    "nrtl.bij": ("ChemSep NRTL", "bij"),
    "nrtl.alpha": ("ChemSep NRTL", "alphaij"),
    "wilson.aij": ("ChemSep Wilson", "aij"),
    "wilson.bij": ("ChemSep Wilson", "bij"),
    "uniquac.bij": ("ChemSep UNIQUAC", "bij"),
}
IN_WATER = {"henry.A": ("Sander T dep", "A"), "henry.B": ("Sander T dep", "B")}


def pair(table: str, name: str, first: str, second: str) -> float | None:
    """The tables answer zero for a pair that they lack, so they are asked first whether they have it."""
    tables = _pair_tables()
    if not tables.has_ip_specific(table, [first, second], name):
        return None
    return float(tables.get_ip_specific(table, [first, second], name))


def subgroups(cas: str) -> dict[str, dict[str, Any]]:
    """By name: how many the compound has, their volume R and area Q, and their main group."""
    from thermo.unifac import UFSG, UNIFAC_group_assignment_DDBST

    found = {}
    for number, count in UNIFAC_group_assignment_DDBST(cas, "UNIFAC").items():
        group = UFSG[number]
        # An aldehyde and an ether subgroup are both called CHO.
        is_unique = sum(other.group == group.group for other in UFSG.values()) == 1
        name = group.group if is_unique else f"{group.group}_{number}"
        found[name] = {"count": count, "R": group.R, "Q": group.Q, "main": group.main_group_id}
    return found


def group_pair(first: int, second: int) -> float | None:
    """In kelvin, between two main groups."""
    from thermo import unifac

    return 0.0 if first == second else unifac.UFIP.get(first, {}).get(second)


@cache
def _pair_tables() -> Any:
    with warnings.catch_warnings():
        # It leaves its files open.
        warnings.simplefilter("ignore", ResourceWarning)
        from thermo.interaction_parameters import IPDB

    return IPDB
