"""Checks an optimum by values alone. Derivatives cannot tell it from a saddle, a plateau, a pole or an endless decline."""

from collections.abc import Iterator, Sequence
from itertools import product

import numpy as np

from flowsheet.arrays import Floats
from flowsheet.studies.optimization.landscape import Multipliers, Point, along
from flowsheet.studies.optimization.restoration import restored
from flowsheet.studies.optimization.stationarity import Conditions

# In parts of the variables' scale.
LADDER = (1e-4, 1e-3, 1e-2, *np.arange(1, 11) / 10, 2, 4, 8, *10.0 ** np.arange(1.5, 13))
SHORT_LADDER = (1e-4, 1e-2, 0.1, 0.5)
# Directions of greater curvature than these few need no probe.
FLATTEST_DIRECTIONS, MIXED_DIRECTIONS = 12, 8
# A difference counts once it is this many times what noise could make.
CLEAR = 10
# A variable this many times its typical size, or an objective this large, has run off.
FAR, HUGE = 1e30, 1e200
# The relative noise in the objective of an ill-conditioned model.
NOISY = 1e-8


def better_nearby(conditions: Conditions, multipliers: Multipliers, scale: Floats) -> Point | None:
    """Each direction is followed only until f clearly changes, so that the search keeps to its own valley."""
    point, landscape, is_confirmed = conditions.point, conditions.point.landscape, False
    for direction, keeps_limits, ladder in _directions(conditions):
        held, still = (conditions.held, conditions.still) if keeps_limits else (None, None)
        last = point
        for length in ladder:
            x = point.x + length * scale * direction
            stepped = landscape.at(x, last)
            if stepped is None and last is point and not is_confirmed:
                landscape.confirm_edge(x, point)
                is_confirmed = True
            probe = None if stepped is last else restored(stepped, scale, held, still)
            if stepped is None or probe is None:
                break
            change, margin = probe.f - point.f, CLEAR * multipliers.margin(point, probe)
            if change < -margin:
                return probe
            if change > margin or np.abs((probe.x - point.x) / scale).max() < length / 1000:
                break
            last = stepped
    return _better_round_a_bend(conditions, multipliers, scale)


def _better_round_a_bend(conditions: Conditions, multipliers: Multipliers, scale: Floats) -> Point | None:
    """A valley that falls away in a curve, as that of (y - x²)(y - 3x²) does, rises along every straight line."""
    point, landscape = conditions.point, conditions.point.landscape
    for direction, length in product(conditions.flat_directions.T[:FLATTEST_DIRECTIONS], (0.01, -0.01, 0.1, -0.1)):
        aside = landscape.at(point.x + length * scale * direction, point)
        floor = aside and landscape.at(conditions.valley_floor(aside), aside)
        probe = restored(floor, scale, conditions.held, conditions.still)
        is_near = probe and np.abs((probe.x - point.x) / scale).max() < 2 * abs(length)
        if probe and is_near and probe.f - point.f < -CLEAR * multipliers.margin(point, probe):
            return probe
    return None


def _directions(conditions: Conditions) -> Iterator[tuple[Floats, bool, Sequence[float]]]:
    """With each, whether it is along the active limits, and the lengths to try. The most negative curvature comes first."""
    point, tangents, random = conditions.point, conditions.directions, np.random.default_rng(0)
    size, count = tangents.shape
    yield from ((sign * tangent, True, LADDER) for tangent in tangents.T[:FLATTEST_DIRECTIONS] for sign in (1, -1))
    yield from ((along(size, k, sign), False, LADDER) for k in range(size) for sign in (1, -1))
    # A product of several variables that are all zero changes only when they move together.
    inwards = (point.x == point.landscape.lower) * 1.0 - (point.x == point.landscape.upper)
    for turn in range(MIXED_DIRECTIONS if size > 1 else 0):
        is_tangent = turn % 2 == 0 and count > 1
        mixed = tangents @ random.normal(size=count) if is_tangent else random.normal(size=size)
        for sign in (1, -1):
            direction = np.where(inwards == 0, sign * mixed, inwards * np.abs(mixed))
            yield direction / np.abs(direction).max(), is_tangent, SHORT_LADDER


def escape(point: Point, start: Point, scale: Floats) -> Floats | None:
    """A direction in which f falls without end, or towards a value that it never reaches."""
    landscape, size, travel = point.landscape, len(scale), (point.x - start.x) / scale

    def open_part(direction: Floats) -> Floats:
        return np.where(np.isinf(np.where(direction > 0, landscape.upper, landscape.lower)), direction, 0.0)

    is_far = np.abs(point.x) > FAR * np.maximum(landscape.typical, 1)
    if open_part(travel * is_far).any():
        return open_part(travel * is_far)
    if point.f < -HUGE and start.f > point.f / FAR:
        return open_part(travel)
    derivative = point.derivatives[0] * scale
    for direction in map(open_part, [*(along(size, k, -np.sign(derivative[k])) for k in range(size)), travel]):
        if derivative @ direction < 0 and _never_rises(point, start, scale, direction / np.abs(direction).max()):
            return direction
    return None


def drowned_escape(point: Point, start: Point) -> Floats | None:
    """Far out on an asymptote, what is left of the decline is lost in a model's noise, which looks like kinks."""
    landscape, away = point.landscape, np.sign(point.x - start.x)
    is_open = np.isinf(np.where(away > 0, landscape.upper, landscape.lower))
    is_level = np.isin(np.arange(len(away)), level_variables(point, NOISY))
    away *= is_open & is_level & (np.abs(point.x) > 1e3 * landscape.typical)
    return away if away.any() else None


def _never_rises(point: Point, start: Point, scale: Floats, direction: Floats) -> bool:
    def derivative(at: Point) -> float:
        return float(abs(at.derivatives[0] @ (scale * direction)))

    last = point
    for length in (*LADDER, *np.geomspace(1e14, FAR, 9)):
        probe = point.landscape.at(point.x + length * scale * direction, last)
        # Overflow ends a steep decline.
        if probe is None and (length > 1e9 or last.f < -FAR * (abs(point.f) + abs(start.f))):
            break
        if probe is None or not probe.is_feasible or probe.f > last.f + last.errors[0]:
            return False
        # A derivative that ends at once leads to a floor, which is an optimum. On an asymptote it fades first.
        has_faded = length > 0.01 and derivative(last) <= max(1e3 * last.errors[0], 1e-30 * derivative(point))
        if derivative(probe) == 0 and not has_faded:
            return False
        last = probe
    back = point.landscape.at(np.where(direction == 0, point.x, start.x), point)
    return max(point.f, (back or point).f) - last.f > CLEAR * point.noise[0]


def is_pole(point: Point, scale: Floats) -> bool:
    """Whether f still falls as fast from decade to decade, right up to the point."""
    uphill = np.sign(point.derivatives[0]) * scale
    far, middle, close = (point.landscape.at(point.x + length * uphill, point) for length in (1e-2, 1e-5, 1e-8))
    if not (far and middle and close):
        return False
    return 10 * (close.f - point.f) > middle.f - close.f > 0.7 * (far.f - middle.f) > CLEAR * far.noise[0]


def level_variables(point: Point, tolerance: float = 0.0) -> list[int]:
    """Those that can move a little, to one side at least, with no more than that relative change in f."""
    landscape, scale = point.landscape, point.landscape.scale(point)

    def is_level(step: Floats) -> bool:
        probe = landscape.at(point.x + step, point)
        return bool(
            probe and probe is not point and probe.is_feasible and abs(probe.f - point.f) <= tolerance * abs(point.f)
        )

    candidates = np.flatnonzero(np.abs(point.derivatives[0]) * scale <= 10 * tolerance * abs(point.f)).tolist()
    return [k for k in candidates if any(is_level(along(len(scale), k, h * scale[k])) for h in (0.1, -0.1))]
