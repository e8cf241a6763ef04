"""What the databank holds for a compound, as JSON has it and as text."""

from collections.abc import Sequence
from typing import Any

from flowsheet.thermo import data, pure
from flowsheet.thermo.compounds import Compound

# By key: the SI unit, and the unit and factor that it is shown with.
_CONSTANTS = {
    "MW": ("kg/mol", "g/mol", 1e3),
    "Tb": ("K", "K", 1),
    "Tc": ("K", "K", 1),
    "Pc": ("Pa", "bar", 1e-5),
    "omega": ("", "", 1),
    "Hf": ("J/mol", "kJ/mol", 1e-3),
    "S0": ("J/(mol*K)", "J/(mol*K)", 1),
}
_MISSING = "not in the databank"


def identity(compound: Compound) -> dict[str, Any]:
    return {"name": compound.name, "cas": compound.cas, "formula": compound.formula}


def description(compound: Compound) -> dict[str, Any]:
    """A compound's data as a dictionary. Whatever is missing is None."""
    record = data.record_of(compound)
    constants = {
        key: {"value": record[key][0], "unit": unit, "source": record[key][1]} if key in record else None
        for key, (unit, _, _) in _CONSTANTS.items()
    }
    correlations = {
        name: _correlation(record, [table.form for table in tables]) for name, tables in pure.CORRELATIONS.items()
    }
    henry = {key: data.look_up(key, (compound,), ()) for key in ("henry.A", "henry.B")}
    correlations["Henry's constant in water"] = _correlation(
        {key: (datum.value, datum.source) for key, datum in henry.items() if isinstance(datum.value, float)}, ["henry"]
    )
    return {
        **identity(compound),
        "constants": constants,
        "correlations": correlations,
        "unifac": data.subgroups_of(compound),
    }


def _correlation(record: pure.Record, forms: list[str]) -> dict[str, Any] | None:
    for form in forms:
        held = {key.removeprefix(f"{form}."): datum for key, datum in record.items() if key.startswith(f"{form}.")}
        for _, source in held.values():
            return {"form": form, "source": source, "coefficients": {name: datum[0] for name, datum in held.items()}}
    return None


def description_text(content: dict[str, Any]) -> str:
    """A compound's data as text for the terminal."""
    rows = []
    for key, constant in content["constants"].items():
        _, unit, factor = _CONSTANTS[key]
        shown = f"{constant['value'] * factor:.6g} {unit}" if constant else _MISSING
        rows.append((key, shown, constant["source"] if constant else ""))
    for name, fit in content["correlations"].items():
        rows.append((name, _extent(fit["coefficients"]), fit["source"]) if fit else (name, _MISSING, ""))
    groups = ", ".join(f"{count} {name}" for name, count in content["unifac"].items())
    heading = f"{content['name']}, {content['formula']}, CAS {content['cas']}"
    return f"{heading}\n{_columns(rows)}\n  UNIFAC subgroups: {groups or _MISSING}"


def matches_text(matches: Sequence[Compound]) -> str:
    return "Near matches\n" + _columns([(one.name, one.formula, one.cas) for one in matches])


def _extent(coefficients: dict[str, float]) -> str:
    if "H" in coefficients:
        return f"{coefficients['H'] / 1000:.6g} kJ/mol"
    if "constant" in coefficients:
        return "at 25 °C only"
    high = coefficients.get("high", coefficients.get("Tc"))
    if high is None:
        return "no range given"
    return f"{coefficients['low']:g} to {high:g} K" if "low" in coefficients else f"up to {high:g} K"


def _columns(rows: Sequence[tuple[str, str, str]]) -> str:
    first, second = (max(len(row[k]) for row in rows) for k in (0, 1))
    return "\n".join(f"  {a:<{first}}  {b:<{second}}  {c}".rstrip() for a, b, c in rows)
