"""The constants and correlations of one compound, from the tables of `chemicals`."""

import math
from contextlib import suppress
from importlib import import_module
from typing import NamedTuple

from flowsheet.thermo import chemsep, vetting

# By key: the value in SI units, and its source.
Record = dict[str, tuple[float, str]]


class CorrelationTable(NamedTuple):
    """Each of `columns` gives the key `form.name`, for the name at the same place in `names`."""

    form: str
    source: str
    module: str
    attribute: str
    names: str
    columns: str


_PERRY, _VDI, _POLING = "Perry's Handbook", "VDI Heat Atlas", "Poling et al."
_HEAT_CAPACITY = "gas heat capacity"

# For each property, the first table that holds the compound is used, and failing those ChemSep.
CORRELATIONS = {
    "vapour pressure": (
        CorrelationTable("psat", _PERRY, "vapor_pressure", "Psat_data_Perrys2_8", "A B C D E low high", "C1 C2 C3 C4 C5 Tmin Tmax"),
        CorrelationTable("wagner", _VDI, "vapor_pressure", "Psat_data_VDI_PPDS_3", "A B C D Pc low high", "A B C D Pc Tm Tc"),
    ),
    "heat of vaporisation": (
        CorrelationTable("hvap", _PERRY, "phase_change", "phase_change_data_Perrys2_150", "A B C D Tc", "C1 C2 C3 C4 Tc"),
        CorrelationTable("hvap_series", _VDI, "phase_change", "phase_change_data_VDI_PPDS_4", "A B C D E Tc", "A B C D E Tc"),
    ),
    _HEAT_CAPACITY: (
        CorrelationTable("trc", "TRC", "heat_capacity", "TRC_gas_data", "a0 a1 a2 a3 a4 a5 a6 a7 low high", "a0 a1 a2 a3 a4 a5 a6 a7 Tmin Tmax"),
        CorrelationTable("cp", _POLING, "heat_capacity", "Cp_data_Poling", "A B C D E low high", "a0 a1 a2 a3 a4 Tmin Tmax"),
        CorrelationTable("Cp", _POLING, "heat_capacity", "Cp_data_Poling", "constant", "Cpg"),
        CorrelationTable("Cp", "CRC", "heat_capacity", "CRC_standard_data", "constant", "Cpg"),
    ),
    "liquid density": (
        CorrelationTable("density", _PERRY, "volume", "rho_data_Perry_8E_105_l", "A B Tc D low", "C1 C2 C3 C4 Tmin"),
        CorrelationTable("density_series", _VDI, "volume", "rho_data_VDI_PPDS_2", "critical A B C D Tc", "rhoc A B C D Tc"),
    ),
    "liquid viscosity": (
        CorrelationTable("mu_liquid", _PERRY, "viscosity", "mu_data_Perrys_8E_2_313", "A B C D E low high", "C1 C2 C3 C4 C5 Tmin Tmax"),
    ),
    "gas viscosity": (
        CorrelationTable("mu_gas", _PERRY, "viscosity", "mu_data_Perrys_8E_2_312", "A B C D low high", "C1 C2 C3 C4 Tmin Tmax"),
    ),
    "heat of fusion": (CorrelationTable("fusion", "CRC", "phase_change", "Hfus_data_CRC", "H", "Hfus"),),
}  # fmt: skip

# The function of `chemicals` that gives each.
_CONSTANTS = {"Tc": "Tc", "Pc": "Pc", "omega": "omega", "Hf": "Hfg", "S0": "S0g", "Tb": "Tb"}
# Three are estimates, and many of TRC's heats of formation are for 0 K.
_REFUSED = ("JOBACK", "WILSON_JASPERSON", "ACENTRIC_DEFINITION", "TRC")
# Atoms have no heat capacity but that of their motion, at any temperature.
_MONATOMIC = {"cp.A": 2.5, "cp.low": 1.0, "cp.high": 6000.0}
_R = 8.31446261815324

KEYS = frozenset(
    ["MW", "hvap.E", "cp.is_estimated", *_CONSTANTS]
    + [f"{table.form}.{name}" for tables in CORRELATIONS.values() for table in tables for name in table.names.split()]
)


def read(cas: str, atoms: dict[str, float]) -> Record:
    """All the constants and correlations that the tables hold for one compound."""
    import chemicals

    record: Record = {}
    # A formula may name an element that does not exist, and then has no mass.
    with suppress(ValueError):
        record |= {"MW": (chemicals.molecular_weight(atoms) / 1000, "formula")} if atoms else {}
    if not cas:
        return record
    sources = {key: _sources(cas, key) for key in _CONSTANTS}
    record |= {key: values[0] for key, values in sources.items() if values}
    Tb = vetting.boiling_point(sources["Tb"], chemicals.Tm(cas))
    if sources["Hf"]:
        record["Hf"] = vetting.heat_of_formation(sources["Hf"])
    if sources["Tc"] and sources["Pc"] and sources["omega"]:
        record["Tc"], record["Pc"], record["omega"] = vetting.critical_constants(
            sources["Tc"], sources["Pc"], sources["omega"], Tb
        )
    for name, tables in CORRELATIONS.items():
        found: Record = next(filter(None, (_row(table, cas) for table in tables)), {})
        if name == _HEAT_CAPACITY:
            found = _heat_capacity(found, cas, atoms) or _joback_heat_capacity(cas)
        elif not found:
            found = (name == "liquid viscosity" and _vdi_viscosity(cas, record.get("Tc"))) or _from_chemsep(
                cas, name, Tb
            )
        record |= found
    return record


def _sources(cas: str, key: str) -> list[vetting.Sourced]:
    import chemicals

    function = _CONSTANTS[key]
    measured = [method for method in getattr(chemicals, f"{function}_methods")(cas) if method not in _REFUSED]
    found = [(float(getattr(chemicals, function)(cas, method=method)), method) for method in measured]
    return found + [(value, chemsep.SOURCE) for value in [chemsep.constant(cas, key)] if value is not None]


def _from_chemsep(cas: str, name: str, Tb: float | None) -> Record:
    """Some of its vapour pressures miss the boiling point, and those are left out."""
    from chemicals.dippr import EQ101

    fit = chemsep.correlation(cas, name)
    if Tb and "psat.A" in fit and not 0.9 < EQ101(Tb, *(fit[f"psat.{letter}"] for letter in "ABCDE")) / 101325 < 1.1:
        return {}
    return {key: (value, chemsep.SOURCE) for key, value in fit.items()}


def _vdi_viscosity(cas: str, critical: vetting.Sourced | None) -> Record:
    """The liquid's, fitted to the form of Perry's from the melting point to at most three quarters of the critical temperature."""
    import numpy as np
    from chemicals import Tm, viscosity

    if cas not in viscosity.mu_data_VDI_PPDS_7.index or not (critical and (low := Tm(cas))):
        return {}
    row, Tc = viscosity.mu_data_VDI_PPDS_7.loc[cas], critical[0]
    T = np.linspace(low, min(0.75 * Tc, 0.85 * row["C"]), 30)
    with np.errstate(all="ignore"):
        ln_mu = np.log([viscosity.PPDS9(each, *(row[letter] for letter in "ABCDE")) for each in T])
    if not (T[-1] > 1.05 * low and np.isfinite(ln_mu).all()):
        return {}
    terms = np.column_stack([np.ones(len(T)), 1 / T, np.log(T), T**2])
    fit = np.linalg.lstsq(terms / terms[0], ln_mu)[0] / terms[0]
    values = zip("A B C D E low high".split(), [*fit, 2, low, T[-1]], strict=True)  # noqa: SIM905
    is_close = np.abs(terms @ fit - ln_mu).max() < 0.1
    return {f"mu_liquid.{name}": (float(value), _VDI) for name, value in values} if is_close else {}


def _joback_heat_capacity(cas: str) -> Record:
    from chemicals.miscdata import joback_predictions

    number = int(cas.replace("-", ""))
    if number not in joback_predictions.index:
        return {}
    fit = {f"cp.{letter}": float(joback_predictions.at[number, f"Cpg{k}"]) / _R for k, letter in enumerate("ABCD")}
    fit |= {"cp.E": 0.0, "cp.low": 250.0, "cp.high": 1000.0, "cp.is_estimated": 1.0}
    return (
        {key: (value, "Joback's estimate") for key, value in fit.items()}
        if all(map(math.isfinite, fit.values()))
        else {}
    )


def _heat_capacity(in_tables: Record, cas: str, atoms: dict[str, float]) -> Record:
    """A correlation is better than a measured constant, unless it contradicts it."""
    if sum(atoms.values()) == 1:
        return {key: (value, "kinetic theory") for key, value in _MONATOMIC.items()}
    if in_tables and "Cp.constant" not in in_tables:
        return in_tables
    fit = chemsep.heat_capacity(cas)
    at_25 = _R * sum(fit.get(f"cp.{letter}", 0) * 298.15**power for power, letter in enumerate("ABCDE"))
    if in_tables and not math.isclose(at_25, in_tables["Cp.constant"][0], rel_tol=0.2):
        return in_tables
    return {key: (value, chemsep.SOURCE) for key, value in fit.items()}


def _row(table: CorrelationTable, cas: str) -> Record:
    frame = getattr(import_module(f"chemicals.{table.module}"), table.attribute)
    if cas not in frame.index:
        return {}
    values = [float(frame.at[cas, column]) for column in table.columns.split()]
    if not all(map(math.isfinite, values)):
        return {}
    return {
        f"{table.form}.{name}": (value, table.source) for name, value in zip(table.names.split(), values, strict=True)
    }
