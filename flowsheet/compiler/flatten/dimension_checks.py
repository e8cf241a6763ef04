"""Checks that values which meet agree in dimension and in scale, and says how they differ."""

from __future__ import annotations

from typing import TYPE_CHECKING

from flowsheet.compiler.dimensions import affine_units
from flowsheet.compiler.dimensions.inference import PLAIN, Powers
from flowsheet.compiler.instances.tree import Kind, Member, Value
from flowsheet.diagnostics import InputError, Related, Span, input_error
from flowsheet.language.units import Dimension, lookalike_hint, parse_unit, si_text

if TYPE_CHECKING:
    from flowsheet.compiler.flatten.context import Context

Located = tuple[Value, Span]


class DimensionChecks:
    """Checks operands, sides of equations and given values. It does nothing in a model that uses no units."""

    def __init__(self, context: Context) -> None:
        self._context, self._inference = context, context.inference

    def common(self, operands: list[Located], span: Span, what: str) -> Powers | None:
        """The dimension that all the operands must share."""
        shared: Located | None = None
        for value, place in operands:
            if shared is None or shared[0].dimension is None:
                shared = value, place
            elif not self._inference.equate(shared[0].dimension, value.dimension, span):
                raise self._clash(f"{what} differ in dimension", span, shared, (value, place))
        return shared[0].dimension if shared else None

    def equal(self, left: Located, right: Located, span: Span, what: str) -> None:
        self.common([left, right], span, what)
        self._context.tell(affine_units.match_fault(left[0].scale, right[0].scale, span))

    def require(self, dimension: Powers, value: Value, span: Span, rule: str, hint: str = "") -> None:
        if not self._inference.equate(dimension, value.dimension, span):
            text = f"{rule}, but this has dimension {self._inference.describe(value.dimension)}"
            raise input_error(text, span, hint, self._inferred(value))

    def given(self, member: Member, value: Value, span: Span) -> None:
        """Checks a value, a guess or a bound against its member.

        The member takes its dimension and its unit from the first that has them.
        """
        if value.kind is not member.kind:
            raise input_error(
                f"'{member.name}' is {member.kind.value}, but this is {value.kind.value}",
                span,
                related=[Related(member.span, f"'{member.name}' is declared here")],
            )
        if member.dimension is None:
            member.dimension = value.dimension
        elif not self._inference.equate(member.dimension, value.dimension, span):
            declared = Value(value.term, member.dimension, unit=member.units[0][1] if member.units else None)
            text = f"'{member.name}' and the value given to it differ in dimension"
            raise self._clash(text, span, (declared, member.span), (value, span))
        if value.scale is affine_units.Scale.TWO_POINTS:
            self._context.tell(affine_units.match_fault(affine_units.Scale.POINT, value.scale, span))
        elif member.scale is affine_units.Scale.DIFFERENCE:
            self._context.tell(affine_units.match_fault(member.scale, value.scale, span))

    def _clash(self, text: str, span: Span, *sides: Located) -> InputError:
        first, second = (self._inference.describe(value.dimension) for value, _ in sides)
        related = [Related(sides[0][1], first), Related(sides[1][1], second)]
        related += [place for value, _ in sides for place in self._inferred(value) if place.span != span]
        return input_error(
            f"{text}: {first} against {second}", span, self._hint(*sides) or self._hint(*sides[::-1]), related
        )

    def _hint(self, wanted: Located, got: Located) -> str:
        value, span = got
        dimension = self._inference.settled(wanted[0].dimension)
        if value.unit:
            return lookalike_hint(value.unit.text)
        if dimension and value.dimension == PLAIN and value.kind is Kind.NUMBER and _is_bare_number(span.text):
            own = [text for text, count in self._context.own_units.most_common() if count and _fits(text, dimension)]
            units = dict.fromkeys([*own[:1], (wanted[0].unit and wanted[0].unit.text) or si_text(dimension)])
            return f"a bare number has no dimension; write {' or '.join(f'{span.text} [{unit}]' for unit in units)}"
        return ""

    def _inferred(self, value: Value) -> list[Related]:
        return [Related(span, "a dimension was inferred here") for span in self._inference.reasons(value.dimension)[:3]]


def _fits(unit: str, dimension: Dimension) -> bool:
    try:
        return parse_unit(unit).dimension == dimension
    except InputError:
        return False


def _is_bare_number(text: str) -> bool:
    try:
        float(text)
    except ValueError:
        return False
    return True
