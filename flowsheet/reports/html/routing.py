"""Right-angled routes for links. Lines turn only in the gaps between layers, so none passes through a box."""

from dataclasses import dataclass

from flowsheet.reports.html.layout import Box, Link

_TRACK, _LANE, _ARROW = 9, 18, 14

Point = tuple[float, float]


@dataclass(eq=False)
class _Turn:
    """A vertical stretch in the gap before a layer, and the heights at which it is joined from either side."""

    gap: int
    start: float
    end: float
    lefts: tuple[float, ...]
    rights: tuple[float, ...]
    x: float = 0

    def spans(self, y: float) -> bool:
        return min(self.start, self.end) - 4 < y < max(self.start, self.end) + 4

    def meets(self, other: "_Turn") -> bool:
        return self.spans(other.start) or self.spans(other.end) or other.spans(self.start)


def route(layers: list[list[Box]], links: list[Link]) -> dict[Link, list[Point]]:
    """Sets each box's x, and gives each link's corners."""
    lanes = _lanes(layers, [link for link in links if link.is_recycle])
    turns = {link: _turns(link, lanes) for link in links}
    x = 0.0
    for gap, layer in enumerate([*layers, []]):
        x = _assign_tracks([turn for own in turns.values() for turn in own if turn.gap == gap], x) + _ARROW
        x += max((box.left for box in layer), default=0)
        for box in layer:
            box.x = x
        x += max((box.right for box in layer), default=0)
    return {link: [(turn.x, y) for turn in own for y in (turn.start, turn.end)] for link, own in turns.items()}


def _lanes(layers: list[list[Box]], recycles: list[Link]) -> dict[Link, float]:
    """The height at which each recycle runs back: clear of all that it passes, the shortest innermost."""
    tops = [min((box.y - box.above for box in layer), default=0) for layer in layers]
    bottoms = [max((box.y + box.below for box in layer), default=0) for layer in layers]
    lanes = {}
    for link in sorted(recycles, key=lambda link: link.source.layer - link.target.layer):
        passed = range(link.target.layer, link.source.layer + 1)
        outline = tops if link.runs_above else bottoms
        lanes[link] = (
            min(tops[k] for k in passed) - _LANE if link.runs_above else max(bottoms[k] for k in passed) + _LANE
        )
        for k in passed:
            outline[k] = lanes[link]
    return lanes


def _turns(link: Link, lanes: dict[Link, float]) -> list[_Turn]:
    if link.is_recycle:
        start, lane, end = link.start_y, lanes[link], link.end_y
        return [
            _Turn(link.source.layer + 1, start, lane, (start, lane), ()),
            _Turn(link.target.layer, lane, end, (), (lane, end)),
        ]
    return [
        _Turn(hop.target.layer, hop.start_y, hop.end_y, (hop.start_y,), (hop.end_y,))
        for hop in link.hops()
        if abs(hop.start_y - hop.end_y) > 0.01
    ]


def _assign_tracks(turns: list[_Turn], left: float) -> float:
    """Orders a gap's turns for few crossings, and gives the gap's right edge."""
    order: list[_Turn] = []
    for turn in turns:
        costs = [0]
        for other in order:
            costs.append(costs[-1] + _clashes(other, turn) - _clashes(turn, other))
        order.insert(costs.index(min(costs)), turn)
    for k, turn in enumerate(order):
        turn.x = max((other.x for other in order[:k] if other.meets(turn)), default=left - _TRACK / 2) + _TRACK
    return max((turn.x + _TRACK / 2 for turn in order), default=left)


def _clashes(first: _Turn, second: _Turn) -> int:
    """The cost of putting the turn `first` left of the other.

    Two lines that overlap cost far more than two that cross.
    """
    together = sum(abs(a - b) < 4 for a in first.rights for b in second.lefts)
    return sum(map(second.spans, first.rights)) + sum(map(first.spans, second.lefts)) + 10 * together
