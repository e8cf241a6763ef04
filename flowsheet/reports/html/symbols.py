"""What a unit looks like, by the name of its model or of one that it extends."""

from typing import NamedTuple

from flowsheet.system.tree import FlatGroup


class EquipmentSymbol(NamedTuple):
    """Paths round the origin. `top` and `bottom` name the ports that are there; all others are on the sides."""

    width: float
    height: float
    outline: str
    detail: str = ""
    top: tuple[str, ...] = ()
    bottom: tuple[str, ...] = ()
    swaps_inlets: bool = False


_CIRCLE = "M-19 0a19 19 0 1 0 38 0a19 19 0 1 0-38 0Z"
_COIL = "M-19 0h7l6-9l12 18l6-9h7"
_VESSEL = "M-19-20a19 11 0 0 1 38 0v40a19 11 0 0 1-38 0Z"
_TOWER = "M-17-44a17 12 0 0 1 34 0v88a17 12 0 0 1-34 0Z"
_TRAYS = "".join(f"M{-17 + 10 * (k % 2)} {12 * k - 36}h24" for k in range(7))
_LYING_DRUM = "M-26-18h52a10 18 0 0 1 0 36h-52a10 18 0 0 1 0-36Z"
# A shaft with rotating discs, between rings on the wall.
_DISCS = "M0-56V32" + "".join(f"M-7 {16 * k - 32}h14M-17 {16 * k - 24}h6m22 0h6" for k in range(5))
_BED = "M-19-16h38l-38 32h38l-38-32"

TERMINAL = EquipmentSymbol(26, 16, "M-13-8h16l10 8l-10 8h-16Z")
SYMBOLS = {
    "Feed": TERMINAL,
    "Mixer": EquipmentSymbol(30, 36, "M-15-18L15 0L-15 18Z", swaps_inlets=True),
    "Splitter": EquipmentSymbol(30, 36, "M15-18L-15 0L15 18Z"),
    "Separator": EquipmentSymbol(36, 48, "M-18-24h36v48h-36Z", "M-18 24L18-24", ("top",), ("bottom",)),
    "Heater": EquipmentSymbol(38, 38, _CIRCLE, "M-14 14L14-14m-8 1l8-1l-1 8"),
    "HeatExchanger": EquipmentSymbol(38, 38, _CIRCLE, _COIL, ("hot_inlet",), ("hot_outlet",)),
    "Flash": EquipmentSymbol(
        38, 62, _VESSEL, "M-19 9h38M-11 15h22M-5 21h10M-19-18h38m0 4h-38", ("vapor",), ("liquid",)
    ),
    "ThreePhaseFlash": EquipmentSymbol(
        72, 36, _LYING_DRUM, "M-35-2h53M18-6v24M-33 9h51M18 4h17M-7-18v6h14v-6", ("vapor",), ("heavy",)
    ),
    "Decanter": EquipmentSymbol(72, 36, _LYING_DRUM, "M-35 5h70M-24 11h8m8 0h16m8 0h8", (), ("heavy",)),
    "Valve": EquipmentSymbol(32, 30, "M-16-9L16 9V-9L-16 9Z", "M0 0v-13m-6 0h12"),
    "Pump": EquipmentSymbol(
        32, 38, "M-16 0a16 16 0 1 0 32 0a16 16 0 1 0-32 0ZM-10 13l-5 6h30l-5-6", "M-7-14L16 0L-7 14"
    ),
    "Compressor": EquipmentSymbol(38, 40, "M-19-20L19-9V9L-19 20Z"),
    "Turbine": EquipmentSymbol(38, 40, "M-19-9L19-20V20L-19 9Z"),
    "Pipe": EquipmentSymbol(56, 18, "M-28-5h56v10h-56Z", "M-28-9v18M28-9v18"),
    "Reactor": EquipmentSymbol(38, 62, _VESSEL, _BED),
    "GibbsReactor": EquipmentSymbol(38, 62, _VESSEL, "M-10-3h20l-6-5M10 3h-20l6 5"),
    "CSTR": EquipmentSymbol(38, 70, _VESSEL, "M0-35V14m-10-4v8l20-8v8ZM-19-9h38"),
    "PFR": EquipmentSymbol(
        68, 28, "M-26-14h52a8 14 0 0 1 0 28h-52a8 14 0 0 1 0-28Z", "M-24-14v28m48 0v-28M-24-7h48m0 7h-48m0 7h48"
    ),
    "Column": EquipmentSymbol(34, 112, _TOWER, _TRAYS, ("distillate",), ("bottoms",)),
    "Absorber": EquipmentSymbol(
        34, 112, _TOWER, "M-17-34h34l-34 68h34Z", ("liquid_inlet", "gas_outlet"), ("gas_inlet", "liquid_outlet")
    ),
    "Extractor": EquipmentSymbol(
        34, 112, _TOWER, _DISCS, ("heavy_inlet", "light_outlet"), ("light_inlet", "heavy_outlet")
    ),
}


def symbol_of(group: FlatGroup) -> EquipmentSymbol | None:
    return next((SYMBOLS[one.name] for one in group.models if one.name in SYMBOLS), None)


def plain_box(width: float) -> EquipmentSymbol:
    return EquipmentSymbol(width, 40, f"M{-width / 2:g}-20h{width:g}v40h{-width:g}Z")
