"""Checks an optimum by values alone. Derivatives cannot tell it from a saddle, a plateau, a pole or an endless decline."""

from collections.abc import Iterator, Sequence
from itertools import product

import numpy as np

from flowsheet.arrays import Floats
from flowsheet.studies.optimization.kkt import KktConditions
from flowsheet.studies.optimization.nlp import Multipliers, NlpPoint, along
from flowsheet.studies.optimization.restoration import restored

# As fractions of the variables' scale.
PROBE_LENGTHS = (1e-4, 1e-3, 1e-2, *np.arange(1, 11) / 10, 2, 4, 8, *10.0 ** np.arange(1.5, 13))
FEW_PROBE_LENGTHS = (1e-4, 1e-2, 0.1, 0.5)
# How many of the flattest directions are probed, and how many random ones.
FLATTEST_DIRECTIONS, MIXED_DIRECTIONS = 12, 8
# A difference counts once it is this many times what noise could make.
CLEAR = 10
# A variable this many times its typical size, or an objective this large, has run off.
RUN_OFF_FACTOR, RUN_OFF_OBJECTIVE = 1e30, 1e200
# The relative noise in the objective of an ill-conditioned model.
NOISY = 1e-8


def better_nearby(conditions: KktConditions, multipliers: Multipliers, scale: Floats) -> NlpPoint | None:
    """A feasible point close by with a clearly lower f, or None.

    Each direction is followed only until f clearly changes, so that the search keeps to its own valley.
    """
    point, nlp, is_confirmed = conditions.point, conditions.point.nlp, False
    for direction, keeps_limits, probe_lengths in _directions(conditions):
        active, fixed = (conditions.active, conditions.fixed) if keeps_limits else (None, None)
        last = point
        for length in probe_lengths:
            x = point.x + length * scale * direction
            stepped = nlp.at(x, last)
            if stepped is None and last is point and not is_confirmed:
                nlp.confirm_edge(x, point)
                is_confirmed = True
            probe = None if stepped is last else restored(stepped, scale, active, fixed)
            if stepped is None or probe is None:
                break
            change, margin = probe.f - point.f, CLEAR * multipliers.margin(point, probe)
            if change < -margin:
                return probe
            if change > margin or np.abs((probe.x - point.x) / scale).max() < length / 1000:
                break
            last = stepped
    return _better_round_a_bend(conditions, multipliers, scale)


def _better_round_a_bend(conditions: KktConditions, multipliers: Multipliers, scale: Floats) -> NlpPoint | None:
    """A valley that falls away in a curve, as that of (y - x²)(y - 3x²) does, rises along every straight line."""
    point, nlp = conditions.point, conditions.point.nlp
    for direction, length in product(conditions.flat_directions.T[:FLATTEST_DIRECTIONS], (0.01, -0.01, 0.1, -0.1)):
        aside = nlp.at(point.x + length * scale * direction, point)
        floor = aside and nlp.at(conditions.valley_floor(aside), aside)
        probe = restored(floor, scale, conditions.active, conditions.fixed)
        is_near = probe and np.abs((probe.x - point.x) / scale).max() < 2 * abs(length)
        if probe and is_near and probe.f - point.f < -CLEAR * multipliers.margin(point, probe):
            return probe
    return None


def _directions(conditions: KktConditions) -> Iterator[tuple[Floats, bool, Sequence[float]]]:
    """The directions to probe, most negative curvature first. With each come whether it keeps to the active
    constraints, and the lengths to try.
    """
    point, tangents, random = conditions.point, conditions.directions, np.random.default_rng(0)
    size, count = tangents.shape
    yield from (
        (sign * tangent, True, PROBE_LENGTHS) for tangent in tangents.T[:FLATTEST_DIRECTIONS] for sign in (1, -1)
    )
    yield from ((along(size, k, sign), False, PROBE_LENGTHS) for k in range(size) for sign in (1, -1))
    # A product of several variables that are all zero changes only when they move together.
    inwards = (point.x == point.nlp.lower) * 1.0 - (point.x == point.nlp.upper)
    for turn in range(MIXED_DIRECTIONS if size > 1 else 0):
        is_tangent = turn % 2 == 0 and count > 1
        mixed = tangents @ random.normal(size=count) if is_tangent else random.normal(size=size)
        for sign in (1, -1):
            direction = np.where(inwards == 0, sign * mixed, inwards * np.abs(mixed))
            yield direction / np.abs(direction).max(), is_tangent, FEW_PROBE_LENGTHS


def unbounded_direction(point: NlpPoint, start: NlpPoint, scale: Floats) -> Floats | None:
    """A direction in which f falls without end, or towards a value that it never reaches."""
    nlp, size, travel = point.nlp, len(scale), (point.x - start.x) / scale

    def open_part(direction: Floats) -> Floats:
        return np.where(np.isinf(np.where(direction > 0, nlp.upper, nlp.lower)), direction, 0.0)

    is_far = np.abs(point.x) > RUN_OFF_FACTOR * np.maximum(nlp.typical, 1)
    if open_part(travel * is_far).any():
        return open_part(travel * is_far)
    if point.f < -RUN_OFF_OBJECTIVE and start.f > point.f / RUN_OFF_FACTOR:
        return open_part(travel)
    slope = point.derivatives[0] * scale
    for direction in map(open_part, [*(along(size, k, -np.sign(slope[k])) for k in range(size)), travel]):
        if slope @ direction < 0 and _never_rises(point, start, scale, direction / np.abs(direction).max()):
            return direction
    return None


def unbounded_direction_in_noise(point: NlpPoint, start: NlpPoint) -> Floats | None:
    """The direction in which the variables have run far out along an asymptote, if they have. There the remaining
    decline is lost in the model's noise, which looks like a kink.
    """
    nlp, away = point.nlp, np.sign(point.x - start.x)
    is_open = np.isinf(np.where(away > 0, nlp.upper, nlp.lower))
    is_level = np.isin(np.arange(len(away)), variables_without_effect(point, NOISY))
    away *= is_open & is_level & (np.abs(point.x) > 1e3 * nlp.typical)
    return away if away.any() else None


def _never_rises(point: NlpPoint, start: NlpPoint, scale: Floats, direction: Floats) -> bool:
    def slope(at: NlpPoint) -> float:
        return float(abs(at.derivatives[0] @ (scale * direction)))

    last = point
    for length in (*PROBE_LENGTHS, *np.geomspace(1e14, RUN_OFF_FACTOR, 9)):
        probe = point.nlp.at(point.x + length * scale * direction, last)
        # Overflow ends a steep decline.
        if probe is None and (length > 1e9 or last.f < -RUN_OFF_FACTOR * (abs(point.f) + abs(start.f))):
            break
        if probe is None or not probe.is_feasible or probe.f > last.f + last.errors[0]:
            return False
        # A slope that drops to zero at once has reached a floor, which is an optimum. On an asymptote it fades first.
        has_faded = length > 0.01 and slope(last) <= max(1e3 * last.errors[0], 1e-30 * slope(point))
        if slope(probe) == 0 and not has_faded:
            return False
        last = probe
    back = point.nlp.at(np.where(direction == 0, point.x, start.x), point)
    return max(point.f, (back or point).f) - last.f > CLEAR * point.noise[0]


def is_pole(point: NlpPoint, scale: Floats) -> bool:
    """Whether f still falls as fast from decade to decade, right up to the point."""
    uphill = np.sign(point.derivatives[0]) * scale
    far, middle, close = (point.nlp.at(point.x + length * uphill, point) for length in (1e-2, 1e-5, 1e-8))
    if not (far and middle and close):
        return False
    return 10 * (close.f - point.f) > middle.f - close.f > 0.7 * (far.f - middle.f) > CLEAR * far.noise[0]


def variables_without_effect(point: NlpPoint, tolerance: float = 0.0) -> list[int]:
    """The variables that can move a little, to one side at least, with a relative change in f within `tolerance`."""
    nlp, scale = point.nlp, point.nlp.scale(point)

    def is_level(step: Floats) -> bool:
        probe = nlp.at(point.x + step, point)
        return bool(
            probe and probe is not point and probe.is_feasible and abs(probe.f - point.f) <= tolerance * abs(point.f)
        )

    candidates = np.flatnonzero(np.abs(point.derivatives[0]) * scale <= 10 * tolerance * abs(point.f)).tolist()
    return [k for k in candidates if any(is_level(along(len(scale), k, h * scale[k])) for h in (0.1, -0.1))]
