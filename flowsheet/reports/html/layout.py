"""Puts boxes in layers from left to right, and at heights that keep most links straight."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import accumulate

_SPACE = 14


@dataclass(eq=False)
class Box:
    """The room that a unit and its labels take, round the centre (x, y).

    If `swaps_inlets`, its inlets may be drawn in any order.
    """

    left: float
    right: float
    above: float
    below: float
    swaps_inlets: bool = False
    layer: int = 0
    x: float = 0
    y: float = 0


@dataclass(eq=False)
class Link:
    """A line that leaves its source on the right and enters its target on the left, at `start` and `end` below their
    centres.
    """

    source: Box
    start: float
    target: Box
    end: float
    is_recycle: bool = False
    runs_above: bool = False
    # A place kept free in each layer that it passes.
    via: list[Box] = field(default_factory=list)

    @property
    def start_y(self) -> float:
        return self.source.y + self.start

    @property
    def end_y(self) -> float:
        return self.target.y + self.end

    def hops(self) -> list[Link]:
        ends = zip([self.source, *self.via], [*self.via, self.target], strict=True)
        return [Link(a, self.start * (a is self.source), b, self.end * (b is self.target)) for a, b in ends]


def arrange(boxes: list[Box], links: list[Link]) -> list[list[Box]]:
    """Sets each box's layer and y, marks the recycles, and gives the layers."""
    _assign_layers(_flow_order(boxes, links), [link for link in links if not link.is_recycle])
    forward = [link for link in links if not link.is_recycle]
    for link in forward:
        link.via = [Box(0, 0, 2, 2, layer=k) for k in range(link.source.layer + 1, link.target.layer)]
    layers: list[list[Box]] = [[] for _ in range(1 + max(box.layer for box in boxes))]
    for box in [*boxes, *(box for link in forward for box in link.via)]:
        layers[box.layer].append(box)
    hops = [hop for link in forward for hop in link.hops()]
    _assign_heights(layers, hops)
    for link in links:
        link.runs_above = link.is_recycle and _is_clearer_above(link, hops)
    for box in boxes:
        if box.swaps_inlets:
            inlets = sorted((link for link in links if link.target is box), key=_arrival)
            for link, end in zip(inlets, sorted(link.end for link in inlets), strict=True):
                link.end = end
    _assign_heights(layers, [hop for link in forward for hop in link.hops()])
    return layers


def _flow_order(boxes: list[Box], links: list[Link]) -> list[Box]:
    """Orders the boxes depth first from the feeds. A link back to a box on the current path is a recycle."""
    leaving = {box: iter([link for link in links if link.source is box]) for box in boxes}
    fed, seen, finished = {link.target for link in links}, set[Box](), []
    for root in sorted(boxes, key=fed.__contains__):
        path = [] if root in seen else [root]
        while path:
            seen.add(path[-1])
            if (link := next(leaving[path[-1]], None)) is None:
                finished.append(path.pop())
            elif link.target in path:
                link.is_recycle = True
            elif link.target not in seen:
                path.append(link.target)
    return finished[::-1]


def _assign_layers(order: list[Box], links: list[Link]) -> None:
    for box in order:
        box.layer = max((link.source.layer + 1 for link in links if link.target is box), default=0)
    # A feed, and whatever treats it, moves up to where it is used.
    for box in reversed(order):
        following = [link.target.layer for link in links if link.source is box]
        if following and len(following) >= sum(link.target is box for link in links):
            box.layer = min(following) - 1


def _assign_heights(layers: list[list[Box]], hops: list[Link]) -> None:
    entering: dict[Box, list[Link]] = {box: [] for layer in layers for box in layer}
    leaving: dict[Box, list[Link]] = {box: [] for box in entering}
    for hop in hops:
        entering[hop.target].append(hop)
        leaving[hop.source].append(hop)
    # The longest way through each box: the main line is the one to keep straight.
    before, after = dict[Box, int](), dict[Box, int]()
    for box in entering:
        before[box] = max((before[hop.source] + 1 for hop in entering[box]), default=0)
    for box in reversed(entering):
        after[box] = max((after[hop.target] + 1 for hop in leaving[box]), default=0)

    def rank(box: Box) -> int:
        return before[box] + after[box]

    def level_with_source(box: Box) -> float:
        hop = max(entering[box], key=lambda hop: rank(hop.source), default=None)
        return hop.start_y - hop.end if hop else box.y

    def level_with_target(box: Box) -> float:
        hop = max(leaving[box], key=lambda hop: rank(hop.target), default=None)
        return hop.end_y - hop.start if hop else box.y

    for sweep, wish in ((layers, level_with_source), (layers[::-1], level_with_target), (layers, level_with_source)):
        for layer in sweep:
            _stack(layer, {box: wish(box) for box in layer}, rank)
    for layer in layers[::-1]:
        wanted = {box: box.y if entering[box] else level_with_target(box) for box in layer}
        _stack(layer, wanted, lambda box: rank(box) if entering[box] else 0)


def _stack(layer: list[Box], wanted: dict[Box, float], rank: Callable[[Box], int]) -> None:
    """Places one layer's boxes in order of rank, each as near to its preferred height as those already placed allow."""
    layer.sort(key=wanted.__getitem__)
    tops = accumulate((box.above + box.below + _SPACE for box in layer), initial=0.0)
    packed = [top + box.above for top, box in zip(tops, layer, strict=False)]
    shifts: dict[int, float] = {}
    for k, box in sorted(enumerate(layer), key=lambda item: -rank(item[1])):
        shift = max([wanted[box] - packed[k], *(other for j, other in shifts.items() if j < k)])
        shifts[k] = min([shift, *(other for j, other in shifts.items() if j > k)])
        box.y = packed[k] + shifts[k]


def _is_clearer_above(recycle: Link, hops: list[Link]) -> bool:
    """Whether a recycle crosses fewer lines if it runs back above the plant than below it."""
    offsets = [hop.start_y - recycle.start_y for hop in hops if hop.source.layer == recycle.source.layer]
    offsets += [
        hop.end_y - recycle.end_y
        for hop in hops
        if hop.target.layer == recycle.target.layer and not (hop.target is recycle.target and hop.target.swaps_inlets)
    ]
    return sum(offset < 0 for offset in offsets) < sum(offset > 0 for offset in offsets)


def _arrival(link: Link) -> tuple[int, float]:
    """Sorts the lines into a box from the top.

    Longer recycles run further out, so they come in nearer to the middle.
    """
    if not link.is_recycle:
        return 0, link.hops()[-1].start_y
    return (-1, link.source.layer) if link.runs_above else (1, -link.source.layer)
