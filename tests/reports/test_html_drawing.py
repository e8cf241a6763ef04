"""Markup, charts and the layout, without a model."""

import math
import random
from itertools import combinations, pairwise

import pytest

from flowsheet.reports.html.chart import Series, axis, line_chart
from flowsheet.reports.html.layout import Box, Link, arrange
from flowsheet.reports.html.markup import tag
from flowsheet.reports.html.routing import route


def test_text_and_attributes_are_escaped():
    made = tag("p", "<b>\udc80", [tag("i", "&"), None], class_='"><', x=1.0, y=None)
    assert made.source == '<p class="&quot;&gt;&lt;" x="1">&lt;b&gt;\ufffd<i>&amp;</i></p>'


@pytest.mark.parametrize(
    "values", [[], [0], [5, 5], [1, 2], [-3.2, 71], [1e-30, 3e-30], [300, 300 + 1e-5], [1, 1 + 1e-14], [-1e299, 1e299]]
)
@pytest.mark.parametrize("log", [False, True])
def test_an_axis_spans_its_values_with_a_few_different_ticks(values, log):
    made = axis(values, log and all(abs(value) < 400 for value in values))
    assert 2 <= len({text for _, text in made.ticks}) == len(made.ticks) <= 9
    assert all(-1e-5 <= made.fraction(value) <= 1 + 1e-5 for value in values)


def test_points_that_cannot_be_drawn_leave_gaps():
    chart = line_chart([Series("a", range(6), [1, 10, math.nan, 0, math.inf, 100])], "x", "y", log=True).source
    assert chart.count("<circle") == 3 and ">1e2<" in chart and "nan" not in chart


@pytest.mark.parametrize("seed", range(100))
def test_no_box_overlaps_another_or_is_crossed_by_a_line(seed):
    chance = random.Random(seed)
    boxes = [
        Box(*(chance.randint(20, 60) for _ in range(4)), chance.random() < 0.3) for _ in range(chance.randint(1, 14))
    ]
    links = [
        Link(chance.choice(boxes), chance.randint(-18, 18), chance.choice(boxes), chance.randint(-18, 18))
        for _ in range(chance.randint(1, 20))
    ]
    corners = route(arrange(boxes, links), links)

    def touches(box, left, right, top, bottom):
        return (
            left < box.x + box.right
            and box.x - box.left < right
            and top < box.y + box.below
            and box.y - box.above < bottom
        )

    for a, b in combinations(boxes, 2):
        assert not touches(a, b.x - b.left, b.x + b.right, b.y - b.above, b.y + b.below)
    for link in links:
        start, end = (link.source.x + link.source.right, link.start_y), (link.target.x - link.target.left, link.end_y)
        for (x1, y1), (x2, y2) in pairwise([start, *corners[link], end]):
            assert x1 == x2 or y1 == pytest.approx(y2)
            assert not any(touches(box, *sorted([x1, x2]), *sorted([y1, y2])) for box in boxes)
