"""Pair parameters, Henry's constants and UNIFAC groups, from the tables of `thermo`."""

import json
import re
import warnings
from functools import cache
from pathlib import Path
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
# A kij beyond the first is compared with a prediction, which takes its place if they differ by more than the second.
# Hydrogen's are left alone, since they change sign with temperature.
_LARGE_KIJ, _WILD_KIJ, _HYDROGEN = 0.2, 0.35, "1333-74-0"


def pair(table: str, name: str, first: str, second: str) -> float | None:
    """A binary parameter.

    The tables answer zero for a pair that they lack, so they are asked first whether they have it.
    """
    tables = _pair_tables()
    if not tables.has_ip_specific(table, [first, second], name):
        return None
    value = float(tables.get_ip_specific(table, [first, second], name))
    if name == "kij" and abs(value) > _LARGE_KIJ and _HYDROGEN not in (first, second):
        known = _predicted_kij()
        predicted = (known.get(f"{first} {second}") or known.get(f"{second} {first}", {})).get("kij", value)
        return predicted if abs(predicted - value) > _WILD_KIJ else value
    return value


@cache
def _predicted_kij() -> dict[str, dict[str, float]]:
    """By the group contributions of E-PPR78."""
    import thermo

    path = Path(thermo.__file__).parent / "Interaction Parameters" / "eppr78_common.json"
    return json.loads(path.read_text("utf-8"))["data"] if path.exists() else {}


def subgroups() -> dict[str, dict[str, float]]:
    """By name: the volume R, the area Q and the main group."""
    from thermo.unifac import UFSG

    return {name: {"R": UFSG[k].R, "Q": UFSG[k].Q, "main": UFSG[k].main_group_id} for k, name in _group_names().items()}


def subgroup_counts(cas: str) -> dict[str, int]:
    from thermo.unifac import UNIFAC_group_assignment_DDBST

    return {_group_names()[k]: count for k, count in UNIFAC_group_assignment_DDBST(cas, "UNIFAC").items()}


def group_pair(first: int, second: int) -> float | None:
    """The UNIFAC interaction parameter between two main groups, in kelvin."""
    from thermo import unifac

    return 0.0 if first == second else unifac.UFIP.get(first, {}).get(second)


@cache
def _pair_tables() -> Any:
    with warnings.catch_warnings():
        # `thermo` leaves its files open.
        warnings.simplefilter("ignore", ResourceWarning)
        from thermo.interaction_parameters import IPDB

    return IPDB


@cache
def _group_names() -> dict[int, str]:
    """Names that can be typed as an index. The prefix tells the group H2O from a component of that name."""
    from thermo.unifac import UFSG

    names: dict[int, str] = {}
    for number, group in sorted(UFSG.items()):
        name = "_".join(["group", *re.findall(r"[A-Za-z0-9]+", group.group)])
        names[number] = f"{name}_{number}" if name in names.values() else name
    return names
