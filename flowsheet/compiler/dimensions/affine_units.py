"""Rules for scales with an offset, such as degC and barg, so that no offset enters a sum or a product unnoticed."""

from enum import Enum, auto

from flowsheet.diagnostics import Message, Span
from flowsheet.language import syntax
from flowsheet.language.units import UnitOfMeasure, si_text


class Scale(Enum):
    """Whether a value is a point on a scale, as a temperature is, or a difference between two points."""

    UNKNOWN = auto()
    READING = auto()  # a number written on a scale with an offset
    POINT = auto()  # a name declared on such a scale
    DIFFERENCE = auto()
    TWO_POINTS = auto()  # sound only if it is then halved, as in a mean
    # Kelvin serves for both, so these two are judged by magnitude and can only cause a warning.
    LIKELY_POINT = auto()
    LIKELY_DIFFERENCE = auto()


_COLDEST_LIKELY_POINT = 200.0
_POINTS = (Scale.READING, Scale.POINT, Scale.LIKELY_POINT)
_DIFFERENCES = (Scale.DIFFERENCE, Scale.LIKELY_DIFFERENCE)
_HINT = "write a difference in [K] or [delta_degC], or a pressure difference in [bar] or [psi]"


def of_number(unit: UnitOfMeasure, value: float) -> Scale:
    if unit.offset:
        return Scale.READING
    if unit.difference:
        return Scale.DIFFERENCE
    is_warm = si_text(unit.dimension) == "K" and value >= _COLDEST_LIKELY_POINT
    return Scale.LIKELY_POINT if is_warm else Scale.UNKNOWN


def once_named(scale: Scale) -> Scale:
    return Scale.POINT if scale is Scale.READING else scale


def of_sum(expr: syntax.Sum, scales: list[Scale]) -> tuple[Scale, Message | None]:
    """The scale of a sum, from the scales and the signs of its terms."""
    total, fault = scales[0], None
    for k, (operator, scale) in enumerate(zip(expr.operators, scales[1:], strict=True)):
        after_number = k == 0 and isinstance(expr.terms[0], syntax.Number)
        if scale is Scale.READING and operator == "+":
            if total not in _DIFFERENCES and not (after_number and total is Scale.UNKNOWN):
                fault = _offset_fault(expr.terms[k + 1].span, "added", sure=True)
        elif scale is Scale.READING and total in _DIFFERENCES:
            fault = _offset_fault(expr.terms[k + 1].span, "taken from a difference", total is Scale.DIFFERENCE)
        elif total is Scale.READING and operator == "+" and scale in _POINTS:
            fault = _offset_fault(expr.terms[0].span, "added", scale is Scale.POINT)
        total = _added(total, scale) if operator == "+" else _subtracted(total, scale)
    return total, fault


def _added(left: Scale, right: Scale) -> Scale:
    if (left in _POINTS) != (right in _POINTS):
        return once_named(left if left in _POINTS else right)
    if Scale.POINT in (left, right):
        return Scale.TWO_POINTS
    return left if left is right and left in _DIFFERENCES else Scale.UNKNOWN


def _subtracted(left: Scale, right: Scale) -> Scale:
    if left is Scale.TWO_POINTS and right in _POINTS:
        return Scale.POINT
    if right in _DIFFERENCES:
        return once_named(left)
    if right is Scale.READING or (left in _POINTS and right in _POINTS):
        return Scale.LIKELY_DIFFERENCE if right is Scale.LIKELY_POINT else Scale.DIFFERENCE
    return Scale.UNKNOWN


def _offset_fault(span: Span, how: str, sure: bool) -> Message:
    text = f"{span.text} is a point on a scale with an offset, and the offset would be {how} too"
    return Message(text, span, _HINT, severity="error" if sure else "warning")


def product_fault(span: Span) -> Message:
    return Message(
        f"{span.text} is a point on a scale with an offset, so it cannot be a factor, a divisor or an argument here",
        span,
        f"{_HINT}; for degrees Celsius as a plain number write (T - 0 [degC]) / 1 [K]; for an absolute value, "
        "name it with a param",
    )


def match_fault(left: Scale, right: Scale, span: Span) -> Message | None:
    """The message, if any, for giving the value `right` to `left`, or for setting the two equal."""
    if Scale.TWO_POINTS in (left, right) and (left in _POINTS or right in _POINTS):
        text = "two points on a scale with an offset are added, so the offset counts twice"
        return Message(
            text, span, "declare the one that is a difference in [delta_degC], [K] or [bar]", severity="warning"
        )
    for difference, point in ((left, right), (right, left)):
        if difference in _DIFFERENCES and point in (Scale.READING, Scale.POINT):
            sure = point is Scale.READING or left is difference is Scale.DIFFERENCE
            text = "a difference meets a point on a scale with an offset (degC, degF, barg or psig)"
            return Message(text, span, _HINT, severity="error" if sure else "warning")
    return None
