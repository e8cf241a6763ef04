"""What a single unit's name means: from the table of everyday units, or else from pint's definitions.

Only the units listed here are taken from pint. It knows many more, and would read `pa` as a picoyear, `k` as
Boltzmann's constant, `Nm` as a yarn count and `cfm` as a hundredth of a femtometre.
"""

from __future__ import annotations

from fractions import Fraction
from functools import cache, lru_cache
from typing import Any

from flowsheet.diagnostics import InputError, did_you_mean, input_error
from flowsheet.language.unit_sizes import EVERYDAY, Meaning

_PINT_DIMENSIONS = ("[mass]", "[length]", "[time]", "[temperature]", "[substance]", "[current]", "[luminosity]")
_WITH_PREFIXES = frozenset(
    "meter gram second kelvin mole ampere candela liter newton pascal bar joule watt watt_hour calorie hertz poise "  # noqa: SIM905
    "stokes molar volt ohm siemens coulomb farad henry tesla weber electron_volt torr dalton katal radian darcy "
    "ampere_hour volt_ampere becquerel lumen lux".split()
)
_WITHOUT_PREFIXES = frozenset(
    "minute hour day week month year inch foot yard mile micron angstrom thou hectare acre gallon imperial_gallon "  # noqa: SIM905
    "oil_barrel cubic_centimeter cubic_foot cubic_inch square_foot square_inch pound ounce metric_ton short_ton ton "
    "long_ton slug grain dyne force_pound force_kilogram kip standard_atmosphere technical_atmosphere "
    "pound_force_per_square_inch kip_per_square_inch inch_Hg erg international_calorie "
    "international_british_thermal_unit therm horsepower metric_horsepower refrigeration_ton foot_pound "
    "degree_Rankine percent permille ppm degree turn revolutions_per_minute revolutions_per_second mile_per_hour "
    "kilometer_per_hour knot".split()
)
_PREFIXES = frozenset(
    ("femto", "pico", "nano", "micro", "milli", "centi", "deci", "hecto", "kilo", "mega", "giga", "tera", "peta")
)

_BTU = "international_british_thermal_unit"
# Names that pint lacks or takes for something else: a number, then an everyday symbol or pint's units.
_OWN: dict[str, tuple[str, str]] = {
    **dict.fromkeys(("Btu", "BTU", "btu"), ("1", _BTU)),
    **dict.fromkeys(("MMBtu", "MMBTU"), ("1e6", _BTU)),
    **dict.fromkeys(("bbl", "barrel", "barrels"), ("1", "oil_barrel")),
    **dict.fromkeys(("degC", "celsius", "delta_degC", "delta_K", "degK"), ("1", "K")),
    **dict.fromkeys(("degF", "fahrenheit", "delta_degF"), ("5/9", "K")),
    **dict.fromkeys(("bara", "barg"), ("1", "bar")),
    **dict.fromkeys(("psia", "psig"), ("1", "psi")),
    **dict.fromkeys(("kPaa", "kPag"), ("1", "kPa")),
    **dict.fromkeys(("MPaa", "MPag"), ("1", "MPa")),
    **dict.fromkeys(("ppmv", "ppmw"), ("1", "ppm")),
    **dict.fromkeys(("lbm", "lbs"), ("1", "pound")),
    "mbarg": ("1", "mbar"),
    "kBtu": ("1000", _BTU),
    "lbmol": ("453.59237", "mol"),
    "kgmol": ("1000", "mol"),
    "gmol": ("1", "mol"),
    "kt": ("1e6", "kg"),
    "Mt": ("1e9", "kg"),
    "hrs": ("1", "h"),
    "gpm": ("1", "gallon/minute"),
    "gph": ("1", "gallon/hour"),
    "lpm": ("1", "liter/minute"),
    "cfm": ("1", "foot**3/minute"),
    "bpd": ("1", "oil_barrel/day"),
    "tph": ("1", "metric_ton/hour"),
    "tpd": ("1", "metric_ton/day"),
    "mmHg": ("133.322387415", "Pa"),
    "cmHg": ("1333.22387415", "Pa"),
    "Torr": ("1", "torr"),
    "mTorr": ("1e-3", "torr"),
    "mmH2O": ("9.80665", "Pa"),
    "cmH2O": ("98.0665", "Pa"),
    "mH2O": ("9806.65", "Pa"),
    "inH2O": ("249.08891", "Pa"),
    "ftH2O": ("2989.06692", "Pa"),
    "ppb": ("1e-3", "ppm"),
    "rev": ("1", "turn"),
    "°": ("1", "degree"),
    "%": ("1", "percent"),
    "‰": ("1e3", "ppm"),
}

STANDARD_VOLUME_HINT = "give the gas in [kmol] or [kg]: one kmol is 22.414 m^3 at 0 degC and 1 atm"
_REFUSED = {
    **dict.fromkeys(
        ("ton", "tons", "kton", "mt", "MT"),
        ("is ambiguous", "write [t] for 1000 kg, [short_ton] for 2000 lb or [long_ton] for 2240 lb"),
    ),
    **dict.fromkeys(
        ("scf", "SCF", "scfm", "SCFM", "scfh", "scfd", "MMscf", "MMscfd", "MMSCFD", "sccm", "slm", "slpm", "NL", "Nl"),
        ("depends on reference conditions that vary", STANDARD_VOLUME_HINT),
    ),
    **dict.fromkeys(
        ("dB", "dBm", "dBW", "dBA", "Np", "decibel", "neper", "pH", "octave", "decade"),
        ("is logarithmic", "use a plain number, and write the conversion with log10"),
    ),
    **dict.fromkeys(("MBtu", "MBTU", "mBtu"), ("is ambiguous", "write [kBtu] for a thousand, [MMBtu] for a million")),
    "R": ("is ambiguous", "write [degR] for degrees Rankine"),
    "mil": ("is ambiguous", "write [thou] for a thousandth of an inch, or [mL]"),
    "gr": ("is ambiguous", "write [g] for grams, or [grain]"),
    "cp": ("is not known", "did you mean 'cP'?"),
}
_COMMON = (
    "m mm cm km um in ft kg g mg t lb s min h day yr K degC degF degR mol kmol mmol L mL gal N kN Pa kPa MPa "  # noqa: SIM905
    "bar mbar atm psi mmHg torr J kJ MJ GJ cal kcal kWh MWh W kW MW hp cP cSt Hz rpm ppm V A ohm rad deg "
    "meter second minute hour year gram kilogram tonne pound mole kelvin liter pascal joule watt".split()
)


def meaning_of(name: str) -> Meaning:
    meaning = _look_up(name)
    if meaning is None:
        raise _unknown(name)
    return meaning


@cache
def _registry() -> Any:
    import pint

    # With fractions, a factor is rounded once, however many definitions it passes through.
    return pint.UnitRegistry(non_int_type=Fraction)


@lru_cache(maxsize=4096)
def _look_up(name: str) -> Meaning | None:
    if name in _REFUSED:
        return None
    multiple, definition = _OWN.get(name) or ("1", name if name in EVERYDAY else _pint_name(name))
    if everyday := EVERYDAY.get(definition):
        return Meaning(Fraction(multiple) * everyday.factor, everyday.dimension)
    return _from_pint(multiple, definition) if definition else None


def _from_pint(multiple: str, definition: str) -> Meaning:
    quantity = _registry().Quantity(Fraction(multiple), definition).to_base_units()
    dimension = tuple(float(quantity.dimensionality.get(base, 0)) for base in _PINT_DIMENSIONS)
    return Meaning(Fraction(quantity.magnitude), dimension)


def _pint_name(name: str) -> str:
    # pint drops a final s from anything, which would make `Pas` a pressure and `m3/mols` a molar volume.
    may_be_plural = len(name) > 3 and name.islower() and not name.endswith("mols")
    for prefix, unit, _ in _registry().parse_unit_name(name):
        is_listed = unit in _WITH_PREFIXES and prefix in _PREFIXES if prefix else _is_listed(unit)
        if is_listed and (may_be_plural or not _is_plural(name, (prefix, unit, ""))):
            return f"{prefix}{unit}"
    return ""


def _is_listed(unit: str) -> bool:
    return unit in _WITH_PREFIXES or unit in _WITHOUT_PREFIXES


def _is_plural(name: str, reading: tuple[str, str, str]) -> bool:
    return name.endswith("s") and reading in _registry().parse_unit_name(name[:-1])


def _unknown(name: str) -> InputError:
    if name in _REFUSED:
        reason, hint = _REFUSED[name]
        return input_error(f"the unit '{name}' {reason}", hint=hint)
    known = [*_OWN, *_COMMON]
    hint = did_you_mean(name, known)
    if name.lower() not in map(str.lower, known):
        for cut in range(len(name) - 1, 0, -1):
            first, second = name[:cut], name[cut:]
            if first in known and second in known and (len(name) < 4 or not name.islower()):
                hint = f"for a product write {first}*{second}, in round brackets if it follows '/'"
                break
    return input_error(f"unknown unit '{name}'", hint=hint or "units are written like [kg/m^3], [kmol/h] or [degC]")
