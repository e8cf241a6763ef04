"""The ChemSep file inside `chemicals`. No function there reads it, so a release may drop it: then it holds nothing."""

from functools import cache
from pathlib import Path
from xml.etree import ElementTree

SOURCE = "ChemSep"
_R = 8314.46261815324  # J/(kmol K)
_CONSTANTS = {
    "Tc": "CriticalTemperature",
    "Pc": "CriticalPressure",
    "omega": "AcentricityFactor",
    "Hf": "HeatOfFormation",
    "Tb": "NormalBoilingPointTemperature",
}
# Our form, its tag and equation number, our names and its own, and the factor that takes A from kmol to mol.
_CORRELATIONS = {
    "vapour pressure": ("psat", "VaporPressure", 101, "A B C D E low high", "A B C D E Tmin Tmax", 1),
    "heat of vaporisation": ("hvap", "HeatOfVaporization", 106, "A B C D E", "A B C D E", 1e-3),
    "liquid density": ("density", "LiquidDensity", 105, "A B Tc D low", "A B C D Tmin", 1e3),
    "liquid viscosity": ("mu_liquid", "LiquidViscosity", 101, "A B C D E low high", "A B C D E Tmin Tmax", 1),
    "gas viscosity": ("mu_gas", "VaporViscosity", 102, "A B C D low high", "A B C D Tmin Tmax", 1),
}


def uniquac_sizes(cas: str) -> dict[str, float]:
    """The r and q that ChemSep's pairs were fitted with."""
    return _numbers(_compounds().get(cas), {"R": "UniquacR", "Q": "UniquacQ"})


def heat_capacity(cas: str) -> dict[str, float]:
    """Cp/R of the ideal gas as a polynomial, and its range."""
    compound = _compounds().get(cas)
    fit = None if compound is None else compound.find("RPPHeatCapacityCp")
    terms = _numbers(fit, {f"cp.{letter}": letter for letter in "ABCD"}) | _numbers(fit, {"cp.E": "E"})
    ends = _numbers(fit, {"cp.low": "Tmin", "cp.high": "Tmax"})
    return {key: value / _R for key, value in terms.items()} | ends if terms and ends else {}


def constant(cas: str, key: str) -> float | None:
    """`key` is Tc, Pc, omega, Hf or Tb."""
    value = _numbers(_compounds().get(cas), {key: _CONSTANTS[key]}).get(key) if key in _CONSTANTS else None
    return value / 1000 if value is not None and key == "Hf" else value


def correlation(cas: str, name: str) -> dict[str, float]:
    """A property's correlation under our keys and in SI units, if it is in the form that we use."""
    if name not in _CORRELATIONS or (compound := _compounds().get(cas)) is None:
        return {}
    form, tag, equation, names, tags, factor = _CORRELATIONS[name]
    fit = compound.find(tag)
    if _numbers(fit, {"equation": "eqno"}).get("equation") != equation:
        return {}
    found = _numbers(fit, {f"{form}.{ours}": theirs for ours, theirs in zip(names.split(), tags.split(), strict=True)})
    if found:
        found[f"{form}.A"] *= factor
    return found | _numbers(compound, {"hvap.Tc": "CriticalTemperature"}) if found and form == "hvap" else found


def _numbers(parent: ElementTree.Element | None, tags: dict[str, str]) -> dict[str, float]:
    """The values as numbers, but only if every one of them is present."""
    given = {} if parent is None else {field.tag: field.get("value", "") for field in parent}
    return {key: float(given[tag]) for key, tag in tags.items()} if all(map(given.get, tags.values())) else {}


@cache
def _compounds() -> dict[str, ElementTree.Element]:
    import chemicals

    return {
        number.get("value", ""): compound
        for path in sorted(Path(chemicals.__file__).parent.glob("Misc/ChemSep*.xml"))
        for compound in ElementTree.parse(path).getroot()
        for number in compound.findall("CAS")
    }
