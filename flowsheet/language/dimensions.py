"""Dimensions, and the SI units that an engineer would write for them. Nothing here needs pint."""

from fractions import Fraction
from functools import lru_cache

# The exponents of BASE_UNITS.
Dimension = tuple[float, ...]

BASE_UNITS = ("kg", "m", "s", "K", "mol", "A", "cd")
DIMENSIONLESS: Dimension = (0.0,) * len(BASE_UNITS)


def dimension_of(kg: int = 0, m: int = 0, s: int = 0, K: int = 0, mol: int = 0, A: int = 0) -> Dimension:
    return tuple(map(float, (kg, m, s, K, mol, A, 0)))


# Each dimension's usual unit and, where one kind of quantity is much the likeliest, that kind.
_FAMILIAR: dict[Dimension, tuple[str, str]] = {
    dimension_of(kg=1): ("kg", "mass"),
    dimension_of(m=1): ("m", "length"),
    dimension_of(s=1): ("s", "time"),
    dimension_of(K=1): ("K", "temperature"),
    dimension_of(mol=1): ("mol", "amount of substance"),
    dimension_of(A=1): ("A", "current"),
    dimension_of(m=2): ("m^2", "area"),
    dimension_of(m=3): ("m^3", "volume"),
    dimension_of(s=-1): ("1/s", "rate"),
    dimension_of(m=1, s=-1): ("m/s", "velocity"),
    dimension_of(m=1, s=-2): ("m/s^2", "acceleration"),
    dimension_of(m=2, s=-1): ("m^2/s", "diffusivity"),
    dimension_of(m=3, s=-1): ("m^3/s", "volume flow"),
    dimension_of(kg=1, s=-1): ("kg/s", "mass flow"),
    dimension_of(mol=1, s=-1): ("mol/s", "molar flow"),
    dimension_of(kg=1, m=-3): ("kg/m^3", "density"),
    dimension_of(mol=1, m=-3): ("mol/m^3", "concentration"),
    dimension_of(m=3, mol=-1): ("m^3/mol", "molar volume"),
    dimension_of(m=3, kg=-1): ("m^3/kg", "specific volume"),
    dimension_of(kg=1, mol=-1): ("kg/mol", "molar mass"),
    dimension_of(mol=1, m=-3, s=-1): ("mol/(m^3*s)", "reaction rate"),
    dimension_of(mol=1, m=-2, s=-1): ("mol/(m^2*s)", "molar flux"),
    dimension_of(kg=1, m=-2, s=-1): ("kg/(m^2*s)", "mass flux"),
    dimension_of(kg=1, m=1, s=-2): ("N", "force"),
    dimension_of(kg=1, m=-1, s=-2): ("Pa", "pressure"),
    dimension_of(kg=1, m=-1, s=-1): ("Pa*s", "viscosity"),
    dimension_of(kg=1, m=2, s=-2): ("J", "energy"),
    dimension_of(kg=1, m=2, s=-3): ("W", "power"),
    dimension_of(m=2, s=-2): ("J/kg", "specific energy"),
    dimension_of(kg=1, m=2, s=-2, mol=-1): ("J/mol", "molar energy"),
    dimension_of(kg=1, m=2, s=-2, K=-1): ("J/K", "heat capacity"),
    dimension_of(m=2, s=-2, K=-1): ("J/(kg*K)", "specific heat capacity"),
    dimension_of(kg=1, m=2, s=-2, K=-1, mol=-1): ("J/(mol*K)", "molar heat capacity"),
    dimension_of(kg=1, m=2, s=-3, K=-1): ("W/K", "thermal conductance"),
    dimension_of(kg=1, m=1, s=-3, K=-1): ("W/(m*K)", "thermal conductivity"),
    dimension_of(kg=1, s=-3, K=-1): ("W/(m^2*K)", "heat transfer coefficient"),
    dimension_of(kg=1, s=-3): ("W/m^2", "heat flux"),
    dimension_of(s=1, A=1): ("A*s", "charge"),
    dimension_of(kg=1, m=2, s=-3, A=-1): ("V", "voltage"),
    dimension_of(kg=1, m=2, s=-3, A=-2): ("ohm", "resistance"),
    dimension_of(kg=-1, m=-2, s=4, A=2): ("A*s/V", "capacitance"),
    dimension_of(kg=-1, m=1, s=2): ("1/Pa", ""),
    dimension_of(kg=1, m=-2, s=-2): ("Pa/m", ""),
    dimension_of(kg=1, m=-1, s=-2, K=-1): ("Pa/K", ""),
    dimension_of(kg=1, m=-1, s=-3): ("W/m^3", ""),
    dimension_of(kg=1, m=1, s=-3): ("W/m", ""),
    dimension_of(kg=-1, m=-2, s=3, K=1): ("K/W", ""),
    dimension_of(kg=-1, s=3, K=1): ("m^2*K/W", ""),
    dimension_of(kg=1, s=-3, K=-4): ("W/(m^2*K^4)", ""),
    dimension_of(kg=1, m=5, s=-2, mol=-2): ("Pa*m^6/mol^2", ""),
    dimension_of(kg=-1, m=-1, s=1, mol=1): ("mol/(m^2*s*Pa)", ""),
}


@lru_cache(maxsize=1024)
def si_text(dimension: Dimension) -> str:
    dimension = _rounded(dimension)
    if dimension in _FAMILIAR:
        return _FAMILIAR[dimension][0]
    powers = list(zip(BASE_UNITS, dimension, strict=True))
    above = "*".join(_power_text(unit, power) for unit, power in powers if power > 0)
    below = "*".join(_power_text(unit, -power) for unit, power in powers if power < 0)
    if not below:
        return above
    return f"{above or 1}/({below})" if "*" in below else f"{above or 1}/{below}"


def describe(dimension: Dimension) -> str:
    unit = si_text(dimension)
    if not unit:
        return "no dimension"
    _, kind = _FAMILIAR.get(_rounded(dimension), ("", ""))
    return f"{kind} [{unit}]".lstrip()


def _rounded(dimension: Dimension) -> Dimension:
    """The dimension without the rounding error that sums of fractional exponents leave."""
    return tuple(round(float(power), 12) for power in dimension)


def _power_text(unit: str, power: float) -> str:
    if power == 1:
        return unit
    decimal = f"{power:.12f}".rstrip("0").rstrip(".")
    fraction = Fraction(power).limit_denominator(100)
    return f"{unit}^({fraction})" if len(decimal) > 8 and abs(fraction - power) < 1e-11 else f"{unit}^{decimal}"
