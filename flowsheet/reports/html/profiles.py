"""Charts of what happens inside the library's columns, extractors and tubular reactors."""

import re
from collections.abc import Callable

from flowsheet.arrays import Floats
from flowsheet.reports.html.chart import Series, line_chart
from flowsheet.reports.html.markup import Markup, tag
from flowsheet.reports.html.tables import left_out
from flowsheet.reports.plant import equipment
from flowsheet.system.flat_model import System
from flowsheet.system.plant import Unit

MAX_PROFILES = 12
_BY_STAGE = "Stage, from the top"


class _ProfileReader:
    def __init__(self, system: System, values: Floats, unit: Unit) -> None:
        self._names, self._values, self._unit = system.names, values, unit

    def curves(self, members: list[str], pattern: str) -> tuple[dict[str, list[float]], str]:
        """The members' numbers whose names match, gathered by the pattern's group; and their unit."""
        curves: dict[str, list[float]] = {}
        first = None
        for named in self._names.inside(self._unit.group, self._unit.instance, members):
            for name, slot in zip(named.names, named.slots.tolist(), strict=True):
                if match := re.fullmatch(pattern, name):
                    first = first or self._names.preferred(named)
                    curves.setdefault(match[1], []).append(float(first.shown(self._values[slot])))
        return curves, first.shown_unit if first else ""

    def chart(
        self, members: list[str], pattern: str, x_label: str, y_label: str, x: list[float] | None = None
    ) -> Markup:
        curves, unit = self.curves(members, pattern)
        series = [Series(name, x or range(1, len(y) + 1), y) for name, y in curves.items()]
        return line_chart(series, x_label, f"{y_label} ({unit})" if unit else y_label, width=320)


def _stages(reader: _ProfileReader) -> list[Markup]:
    across, heavy = _BY_STAGE, (["heavy_fraction"], r"(heavy_fraction)\[.*")
    has_two_liquids = any(map(any, reader.curves(*heavy)[0].values()))
    return [
        reader.chart(["T"], r"(T)\[.*", across, "Temperature"),
        reader.chart(["L", "V"], r"(L|V)\[.*", across, "Flow"),
        reader.chart(["x"], r"x\[\d+, ?(.*)\]", across, "Liquid mole fraction"),
        reader.chart(["y"], r"y\[\d+, ?(.*)\]", across, "Vapour mole fraction"),
        *([reader.chart(*heavy, across, "Heavy liquid's share of the liquid")] if has_two_liquids else []),
    ]


def _extraction_stages(reader: _ProfileReader) -> list[Markup]:
    return [
        reader.chart(["T"], r"(T)\[.*", _BY_STAGE, "Temperature"),
        reader.chart(["light_flow", "heavy_flow"], r"(light|heavy)_flow\[.*", _BY_STAGE, "Flow"),
        reader.chart(["light_x"], r"light_x\[\d+, ?(.*)\]", _BY_STAGE, "Light liquid mole fraction"),
        reader.chart(["heavy_x"], r"heavy_x\[\d+, ?(.*)\]", _BY_STAGE, "Heavy liquid mole fraction"),
    ]


def _tube(reader: _ProfileReader) -> list[Markup]:
    across, x = "Fraction of the volume", reader.curves(["position"], r"(position)\[.*")[0].get("position")
    return [
        reader.chart(["point"], r"point\[[^]]*\]\.(T)", across, "Temperature", x),
        reader.chart(["point"], r"point\[[^]]*\]\.z\[(.*)\]", across, "Mole fraction", x),
    ]


_CHARTS: dict[str, Callable[[_ProfileReader], list[Markup]]] = {
    "Cascade": _stages,
    "Extractor": _extraction_stages,
    "PFR": _tube,
}


def profiles(system: System, values: Floats) -> list[Markup]:
    """The charts of each column, extractor and tubular reactor in the plant."""
    found = [
        (unit, _CHARTS[model.name])
        for unit in equipment(system)
        for model in unit.group.models
        if model.name in _CHARTS and model.is_shipped
    ]
    drawn = [
        tag("div", tag("h3", unit.name), tag("div", charts(_ProfileReader(system, values, unit)), class_="row"))
        for unit, charts in found[:MAX_PROFILES]
    ]
    return drawn + left_out(len(found) - MAX_PROFILES, "units' profiles")
