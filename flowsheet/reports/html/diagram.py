"""The flow diagram: units as symbols, and streams as lines that show their figures on hover."""

from __future__ import annotations

from collections.abc import Sequence

from flowsheet.arrays import Floats
from flowsheet.reports.html.layout import Box, Link, arrange
from flowsheet.reports.html.markup import Markup, coordinate, path_through, svg, tag, text_width
from flowsheet.reports.html.routing import Point, route
from flowsheet.reports.html.symbols import TERMINAL, EquipmentSymbol, plain_box, symbol_of
from flowsheet.reports.html.tables import figure_lines
from flowsheet.reports.plant import equipment, part_figures
from flowsheet.system.flat_model import System
from flowsheet.system.plant import NO_UNIT, ModelInstance, Stream, Unit

MAX_UNITS, MAX_STREAMS = 150, 400
_UNIT_FONT, _STREAM_FONT, _LINE = 12, 10, 11
_INLET_PITCH, _OUTLET_PITCH, _STUB, _MARGIN = 16, 32, 16, 8
# A wider diagram scrolls, as shrinking it would make it unreadable.
_MAX_FITTED = 1900
_MAX_NAME = 40

Ports = Sequence[tuple[str, Stream]]


class _Node:
    """A symbol with its labels. Each lead runs from the symbol to where its stream goes on horizontally."""

    def __init__(
        self, symbol: EquipmentSymbol, inlets: Ports, outlets: Ports, labels: dict[Stream, list[str]], name: str = ""
    ) -> None:
        self.symbol, self.name = symbol, _shortened(name)
        ends = symbol.top + symbol.bottom
        side_in, side_out = ([stream for port, stream in ports if port not in ends] for ports in (inlets, outlets))
        self.height = max(symbol.height, _INLET_PITCH * len(side_in), _OUTLET_PITCH * (len(side_out) - 0.5))
        self.inlets = self._leads(inlets, side_in, -1, _INLET_PITCH)
        self.outlets = self._leads(outlets, side_out, 1, _OUTLET_PITCH)
        heights = [lead[-1][1] for lead in (*self.inlets.values(), *self.outlets.values())]
        self.foot = max([self.height / 2, *heights])
        label_tops = [lead[-1][1] - _LINE * len(labels[stream]) - 4 for stream, lead in self.outlets.items()]
        widest = max((text_width(line, _STREAM_FONT) for stream in self.outlets for line in labels[stream]), default=0)
        half = max(symbol.width, 1.1 * text_width(self.name, _UNIT_FONT)) / 2
        self.box = Box(
            half,
            max(half, symbol.width / 2 + 5 + widest),
            -min([-self.height / 2, *heights, *label_tops]),
            self.foot + 20 * bool(name),
            symbol.swaps_inlets,
        )

    def _leads(self, ports: Ports, side: list[Stream], sign: int, pitch: float) -> dict[Stream, list[Point]]:
        symbol = self.symbol
        leads = {
            stream: [(sign * symbol.width / 2, pitch * (k - (len(side) - 1) / 2))] for k, stream in enumerate(side)
        }
        for names, up in ((symbol.top, -1), (symbol.bottom, 1)):
            x, y = sign * 6 * (len(names) - 1), up * self.height / 2
            leads |= {stream: [(x, y), (x, y + up * _STUB)] for port, stream in ports if port in names}
        return leads

    def placed(self, points: list[Point]) -> list[Point]:
        return [(self.box.x + x, self.box.y + y) for x, y in points]

    def drawn(self, tip: str, caption: str = "") -> Markup:
        stretch = f"scale(1 {self.height / self.symbol.height:.3f})"
        return tag(
            "g",
            tag("title", tip),
            tag("path", d=self.symbol.outline, transform=stretch, class_="outline"),
            tag("path", d=self.symbol.detail, transform=stretch) if self.symbol.detail else None,
            tag("text", caption, y=4, class_="model") if caption else None,
            tag("text", self.name, y=self.foot + 16) if self.name else None,
            transform=f"translate({coordinate(self.box.x)} {coordinate(self.box.y)})",
            class_="unit terminal" if self.symbol is TERMINAL else "unit",
        )


def flow_diagram(system: System, values: Floats) -> Markup | None:
    """Draws the plant's units and streams in SVG."""
    units = [unit for unit in equipment(system) if unit.inlets or unit.outlets]
    if not units:
        return None
    if len(units) > MAX_UNITS or len(system.plant.streams) > MAX_STREAMS:
        return tag(
            "p", f"A plant of more than {MAX_UNITS} units or {MAX_STREAMS} streams is not drawn.", class_="aside"
        )
    names = system.plant.stream_names
    labels = {stream: _label(names[stream]) for unit in units for stream in (*unit.inlets, *unit.outlets)}

    def tip(heading: str, part: ModelInstance) -> str:
        return "\n".join([heading, *figure_lines(part_figures(system, values, part))])

    nodes: dict[_Node, tuple[str, str]] = {}
    for unit in units:
        model, symbol = unit.group.model, symbol_of(unit.group)
        caption = "" if symbol else _shortened(model)
        symbol = symbol or plain_box(round(text_width(caption, _STREAM_FONT)) + 20)
        feeds = [stream for stream in unit.outlets if _is_open_inlet(system, stream)]
        inlets, outlets = unit.inlets + feeds, [stream for stream in unit.outlets if stream not in feeds]
        node = _Node(symbol, _ports(unit, inlets, "in"), _ports(unit, outlets, "out"), labels, unit.name)
        nodes[node] = tip(f"{unit.name}: {model}", unit), caption
    sources = {stream: node for node in nodes for stream in node.outlets}
    targets = {stream: node for node in nodes for stream in node.inlets}
    for stream in labels:
        if stream not in sources:
            sources[stream] = _Node(TERMINAL, [], [("", stream)], labels)
            nodes[sources[stream]] = tip(names[stream], stream), ""
        if stream not in targets:
            targets[stream] = _Node(TERMINAL, [("", stream)], [], labels)
            nodes[targets[stream]] = tip(names[stream], stream), ""
    links = {
        stream: Link(source.box, source.outlets[stream][-1][1], target.box, target.inlets[stream][-1][1])
        for stream in labels
        for source, target in [(sources[stream], targets[stream])]
    }
    boxes = [node.box for node in nodes]
    corners = route(arrange(boxes, list(links.values())), list(links.values()))
    lines = [
        _line(stream, link, corners[link], sources[stream], targets[stream], labels[stream], tip(names[stream], stream))
        for stream, link in links.items()
    ]
    extremes = [point for points in corners.values() for point in points]
    extremes += [
        point for box in boxes for point in ((box.x, box.y - box.above), (box.x + box.right, box.y + box.below))
    ]
    top = min(y for _, y in extremes) - _MARGIN
    width, height = max(x for x, _ in extremes) + _MARGIN, max(y for _, y in extremes) + _MARGIN - top
    symbols = (node.drawn(*texts) for node, texts in nodes.items())
    drawing = tag("g", lines, symbols, transform=f"translate(0 {coordinate(-top)})")
    kind = "diagram fitted" if width <= _MAX_FITTED else "diagram"
    return tag("div", svg("Flow diagram", width, height, drawing, class_=kind), class_="scroll")


def _is_open_inlet(system: System, stream: Stream) -> bool:
    """A free port with no direction passes for an outlet, unless the same port is fed elsewhere in its array of units."""
    return stream.target == NO_UNIT and system.plant.is_fed_anywhere(stream)


def _ports(unit: Unit, streams: list[Stream], direction: str) -> Ports:
    """Pairs a unit's streams with the names of its ports.

    The streams come in the order in which the ports are declared.
    """
    names = [
        member.name
        for member in unit.group.all_members()
        if member.direction == direction and member.size
        for _ in range(member.layout.counts[unit.instance])
    ]
    return list(zip(names if len(names) == len(streams) else [""] * len(streams), streams, strict=True))


def _label(name: str) -> list[str]:
    """A label, broken over two lines to keep the diagram narrow."""
    unit, dot, port = name.rpartition(".")
    return [_shortened(line) for line in (unit + dot, port) if line]


def _shortened(name: str) -> str:
    return name if len(name) <= _MAX_NAME else "…" + name[1 - _MAX_NAME :]


def _line(
    stream: Stream, link: Link, corners: list[Point], source: _Node, target: _Node, label: list[str], tip: str
) -> Markup:
    # The layout may have moved it to another inlet.
    *entry, (x, _) = target.inlets[stream]
    points = [*source.placed(source.outlets[stream]), *corners, *target.placed([(x, link.end), *entry])]
    path, left = path_through(points), source.box.x + source.symbol.width / 2 + 5
    arrows = [_arrow(*points[-2:])]
    if link.is_recycle:
        (start, lane), (end, _) = corners[1:3]
        arrows.append(_arrow((start, lane), ((start + end) / 2, lane)))
    return tag(
        "g",
        tag("title", tip),
        tag("path", d=path, class_="halo"),
        tag("path", d=path, class_="line"),
        tag("path", d="".join(arrows), class_="arrow"),
        (tag("text", line, x=left, y=link.start_y - 5 - _LINE * k) for k, line in enumerate(reversed(label))),
        class_="stream recycle" if link.is_recycle else "stream",
    )


def _arrow(start: Point, tip: Point) -> str:
    (x, y), length = tip, abs(tip[0] - start[0]) + abs(tip[1] - start[1])
    dx, dy = (x - start[0]) / length, (y - start[1]) / length
    return path_through([tip, *((x - 8 * dx + side * dy, y - 8 * dy + side * dx) for side in (-3.5, 3.5))]) + "Z"
