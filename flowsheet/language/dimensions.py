"""Dimensions, and the SI units that an engineer would write for them. Nothing here needs pint."""

from fractions import Fraction

# The exponents of BASE_UNITS.
Dimension = tuple[float, ...]

BASE_UNITS = ("kg", "m", "s", "K", "mol", "A", "cd")
DIMENSIONLESS: Dimension = (0.0,) * len(BASE_UNITS)


def _of(kg: int = 0, m: int = 0, s: int = 0, K: int = 0, mol: int = 0, A: int = 0) -> Dimension:
    return tuple(map(float, (kg, m, s, K, mol, A, 0)))


# Each dimension's usual unit and, where one kind of quantity is much the likeliest, that kind.
_FAMILIAR: dict[Dimension, tuple[str, str]] = {
    _of(kg=1): ("kg", "mass"),
    _of(m=1): ("m", "length"),
    _of(s=1): ("s", "time"),
    _of(K=1): ("K", "temperature"),
    _of(mol=1): ("mol", "amount of substance"),
    _of(A=1): ("A", "current"),
    _of(m=2): ("m^2", "area"),
    _of(m=3): ("m^3", "volume"),
    _of(s=-1): ("1/s", "rate"),
    _of(m=1, s=-1): ("m/s", "velocity"),
    _of(m=1, s=-2): ("m/s^2", "acceleration"),
    _of(m=2, s=-1): ("m^2/s", "diffusivity"),
    _of(m=3, s=-1): ("m^3/s", "volume flow"),
    _of(kg=1, s=-1): ("kg/s", "mass flow"),
    _of(mol=1, s=-1): ("mol/s", "molar flow"),
    _of(kg=1, m=-3): ("kg/m^3", "density"),
    _of(mol=1, m=-3): ("mol/m^3", "concentration"),
    _of(m=3, mol=-1): ("m^3/mol", "molar volume"),
    _of(m=3, kg=-1): ("m^3/kg", "specific volume"),
    _of(kg=1, mol=-1): ("kg/mol", "molar mass"),
    _of(mol=1, m=-3, s=-1): ("mol/(m^3*s)", "reaction rate"),
    _of(mol=1, m=-2, s=-1): ("mol/(m^2*s)", "molar flux"),
    _of(kg=1, m=-2, s=-1): ("kg/(m^2*s)", "mass flux"),
    _of(kg=1, m=1, s=-2): ("N", "force"),
    _of(kg=1, m=-1, s=-2): ("Pa", "pressure"),
    _of(kg=1, m=-1, s=-1): ("Pa*s", "viscosity"),
    _of(kg=1, m=2, s=-2): ("J", "energy"),
    _of(kg=1, m=2, s=-3): ("W", "power"),
    _of(m=2, s=-2): ("J/kg", "specific energy"),
    _of(kg=1, m=2, s=-2, mol=-1): ("J/mol", "molar energy"),
    _of(kg=1, m=2, s=-2, K=-1): ("J/K", "heat capacity"),
    _of(m=2, s=-2, K=-1): ("J/(kg*K)", "specific heat capacity"),
    _of(kg=1, m=2, s=-2, K=-1, mol=-1): ("J/(mol*K)", "molar heat capacity"),
    _of(kg=1, m=2, s=-3, K=-1): ("W/K", "thermal conductance"),
    _of(kg=1, m=1, s=-3, K=-1): ("W/(m*K)", "thermal conductivity"),
    _of(kg=1, s=-3, K=-1): ("W/(m^2*K)", "heat transfer coefficient"),
    _of(kg=1, s=-3): ("W/m^2", "heat flux"),
    _of(s=1, A=1): ("A*s", "charge"),
    _of(kg=1, m=2, s=-3, A=-1): ("V", "voltage"),
    _of(kg=1, m=2, s=-3, A=-2): ("ohm", "resistance"),
    _of(kg=-1, m=-2, s=4, A=2): ("A*s/V", "capacitance"),
    _of(kg=-1, m=1, s=2): ("1/Pa", ""),
    _of(kg=1, m=-2, s=-2): ("Pa/m", ""),
    _of(kg=1, m=-1, s=-2, K=-1): ("Pa/K", ""),
    _of(kg=1, m=-1, s=-3): ("W/m^3", ""),
    _of(kg=1, m=1, s=-3): ("W/m", ""),
    _of(kg=-1, m=-2, s=3, K=1): ("K/W", ""),
    _of(kg=-1, s=3, K=1): ("m^2*K/W", ""),
    _of(kg=1, s=-3, K=-4): ("W/(m^2*K^4)", ""),
    _of(kg=1, m=5, s=-2, mol=-2): ("Pa*m^6/mol^2", ""),
    _of(kg=-1, m=-1, s=1, mol=1): ("mol/(m^2*s*Pa)", ""),
}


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
    """Without the rounding error that sums of fractional exponents leave."""
    return tuple(round(float(power), 12) for power in dimension)


def _power_text(unit: str, power: float) -> str:
    if power == 1:
        return unit
    decimal = f"{power:.12f}".rstrip("0").rstrip(".")
    fraction = Fraction(power).limit_denominator(100)
    return f"{unit}^({fraction})" if len(decimal) > 8 and abs(fraction - power) < 1e-11 else f"{unit}^{decimal}"
