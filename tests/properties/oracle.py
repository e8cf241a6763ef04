"""`thermo`'s phases and flashes, given the tables that the databank reads.

Its H is zero for the ideal gas at 298.15 K, and its S there at 1 atm. `enthalpy` and `entropy` convert to ours.
"""

import math

import chemicals
import thermo
from chemicals import heat_capacity, phase_change, vapor_pressure, volume
from thermo.interaction_parameters import IPDB
from thermo.unifac import UFIP, UFSG, UNIFAC, UNIFAC_group_assignment_DDBST

from flowsheet.thermo.compounds import find_compound
from flowsheet.thermo.data import look_up

R = 8.31446261815324
METHODS = ("ideal", "nrtl", "wilson", "uniquac", "unifac", "peng_robinson", "srk")
_START = {"T": 300.0, "P": 1e5}


def flasher(method, names, kij=None):
    """A FlashVL, or a FlashPureVLS for one component. `kij` is a matrix to use in place of the databank's."""
    compounds = [find_compound(name, is_bare=True) for name in names]
    cas = [compound.cas for compound in compounds]

    def each(key, missing=None):
        values = [look_up(key, (compound,), ()).value for compound in compounds]
        return [missing if value is None else value for value in values]

    constants = thermo.ChemicalConstantsPackage(
        names=list(names),
        CASs=cas,
        MWs=[1000 * mass for mass in each("MW")],
        Tcs=each("Tc"),
        Pcs=each("Pc"),
        omegas=each("omega"),
        Hfgs=each("Hf", 0.0),
        S0gs=each("S0", 0.0),
        atomss=[dict(compound.atoms) for compound in compounds],
    )
    pure = {
        "HeatCapacityGases": [_heat_capacity(compound) for compound in compounds],
        "VaporPressures": [_vapor_pressure(number) for number in cas],
        "EnthalpyVaporizations": [_heat_of_vaporisation(number) for number in cas],
        "VolumeLiquids": [_volume(number) for number in cas],
    }
    correlations = thermo.PropertyCorrelationsPackage(constants, skip_missing=True, **pure)
    state = {**_START, "zs": [1 / len(cas)] * len(cas)}
    heat = {"HeatCapacityGases": pure["HeatCapacityGases"]}
    if method in ("peng_robinson", "srk"):
        if kij is None:
            kij = _pairs("ChemSep PR", cas, "kij") if method == "peng_robinson" else [[0.0] * len(cas) for _ in cas]
        equation = thermo.PRMIX if method == "peng_robinson" else thermo.SRKMIX
        settings = {"Tcs": constants.Tcs, "Pcs": constants.Pcs, "omegas": constants.omegas, "kijs": kij}
        gas, liquid = (phase(equation, settings, **heat, **state) for phase in (thermo.CEOSGas, thermo.CEOSLiquid))
    else:
        gas = thermo.IdealGas(**heat, **state)
        excess = _excess_model(method, cas, state["zs"], each)
        liquid = thermo.GibbsExcessLiquid(GibbsExcessModel=excess, caloric_basis="Hvap", **pure, **state)
    if len(cas) == 1:
        return thermo.FlashPureVLS(constants, correlations, gas=gas, liquids=[liquid], solids=[])
    return thermo.FlashVL(constants, correlations, gas=gas, liquid=liquid)


def enthalpy(flasher, state):
    """Our h of a phase or of a flash's result."""
    return state.H() + sum(z * formation for z, formation in zip(state.zs, flasher.constants.Hfgs, strict=True))


def entropy(flasher, state):
    """Our s of a phase or of a flash's result."""
    standard = sum(z * absolute for z, absolute in zip(state.zs, flasher.constants.S0gs, strict=True))
    return state.S() + standard - R * math.log(101325 / 1e5)


def _pairs(table, cas, key):
    return IPDB.get_ip_asymmetric_matrix(table, cas, key)


def _excess_model(method, cas, xs, each):
    state = {"T": _START["T"], "xs": xs}
    if method == "nrtl":
        return thermo.NRTL(
            **state, tau_bs=_pairs("ChemSep NRTL", cas, "bij"), alpha_cs=_pairs("ChemSep NRTL", cas, "alphaij")
        )
    if method == "wilson":
        a, b = (_pairs("ChemSep Wilson", cas, key) for key in ("aij", "bij"))
        return thermo.Wilson(**state, lambda_as=a, lambda_bs=b)
    if method == "uniquac":
        b = _pairs("ChemSep UNIQUAC", cas, "bij")
        return thermo.UNIQUAC(**state, rs=each("uniquac.r"), qs=each("uniquac.q"), tau_bs=b)
    if method == "unifac":
        groups = [UNIFAC_group_assignment_DDBST(number, "UNIFAC") for number in cas]
        return UNIFAC.from_subgroups(**state, chemgroups=groups, version=0, interaction_data=UFIP, subgroups=UFSG)
    assert method == "ideal"
    return thermo.IdealSolution(**state)


def _heat_capacity(compound):
    if compound.cas in heat_capacity.TRC_gas_data.index:
        return thermo.HeatCapacityGas(CASRN=compound.cas, method="TRCIG", extrapolation="constant")
    held = {name: look_up(f"cp.{name}", (compound,), ()).value or 0.0 for name in (*"ABCDE", "low", "high")}
    polynomial = thermo.HeatCapacityGas(load_data=False, extrapolation="constant")
    terms = {letter: R * held[letter] for letter in "ABCDE"}
    polynomial.add_correlation("polynomial", "DIPPR100", Tmin=held["low"], Tmax=held["high"], **terms)
    return polynomial


def _vapor_pressure(cas):
    method = "DIPPR_PERRY_8E" if cas in vapor_pressure.Psat_data_Perrys2_8.index else "VDI_PPDS"
    return thermo.VaporPressure(CASRN=cas, method=method, extrapolation="AntoineAB")


def _heat_of_vaporisation(cas):
    is_in_perry = cas in phase_change.phase_change_data_Perrys2_150.index
    table = phase_change.phase_change_data_Perrys2_150 if is_in_perry else phase_change.phase_change_data_VDI_PPDS_4
    method = "DIPPR_PERRY_8E" if is_in_perry else "VDI_PPDS"
    return thermo.EnthalpyVaporization(CASRN=cas, Tc=float(table.at[cas, "Tc"]), method=method)


def _volume(cas):
    if cas in volume.rho_data_Perry_8E_105_l.index:
        return thermo.VolumeLiquid(CASRN=cas, method="DIPPR_PERRY_8E", extrapolation="constant")
    # Left to itself it would take the table's rounded molar mass.
    Tc, rhoc, a, b, c, d = (float(volume.rho_data_VDI_PPDS_2.at[cas, key]) for key in ("Tc", "rhoc", *"ABCD"))
    mass, series = chemicals.search_chemical(cas).MW, thermo.VolumeLiquid(load_data=False, extrapolation="constant")
    series.add_method(lambda T: volume.volume_VDI_PPDS(T, Tc, rhoc, a, b, c, d, mass), Tmin=1.0, Tmax=Tc)
    return series
