"""A sympy expression as text of the language. A symbol's name is its text there, such as `tank[i + 1].c`."""

from typing import Any

import sympy

from flowsheet.api.spelling import checked_expression, checked_name, marked_number, number_text
from flowsheet.diagnostics import input_error
from flowsheet.language import syntax
from flowsheet.language.parser import parse_expression
from flowsheet.language.units import parse_unit, si_text
from flowsheet.language.words import is_name

_RELATIONS = {"<", "<=", ">", ">=", "==", "!="}


def text_of(value: Any, mark: str) -> str:
    """`mark` follows each number that stands alone or as a term; a factor or an exponent is a pure number."""
    expr = value._sympy_() if hasattr(type(value), "_sympy_") else value
    if isinstance(expr, sympy.Symbol):
        return expr.name if is_name(expr.name) else _symbol_text(expr.name)
    if isinstance(expr, sympy.Add):
        # sympy forgets the order written, and a point on a scale may only lead a sum.
        terms = sorted(expr.as_ordered_terms(), key=lambda term: _reading(term) is None)
        first, *rest = (_term_text(term, mark) for term in terms)
        return first + "".join(f" - {term[1:]}" if term.startswith("-") else f" + {term}" for term in rest)
    if isinstance(expr, sympy.Number) and expr is not sympy.nan:
        return marked_number(expr, mark)
    if isinstance(expr, sympy.Mul | sympy.Pow):
        return _product_text(expr, mark)
    if isinstance(expr, sympy.Piecewise):
        *cases, (otherwise, last) = expr.args
        if last is not sympy.true:
            raise input_error("a Piecewise needs a last case (value, True)")
        chosen = "".join(f"if {text_of(when, mark)} then {text_of(then, mark)} else " for then, when in cases)
        return f"({chosen}{text_of(otherwise, mark)})"
    if isinstance(expr, sympy.Sum | sympy.Product):
        loops = ", ".join(f"{i} in {text_of(low, '')}..{text_of(high, '')}" for i, low, high in reversed(expr.limits))
        return f"{'sum' if isinstance(expr, sympy.Sum) else 'prod'}({text_of(expr.function, mark)} for {loops})"
    if getattr(expr, "rel_op", None) in _RELATIONS:
        return f"{text_of(expr.lhs, mark)} {expr.rel_op} {text_of(expr.rhs, mark)}"
    if isinstance(expr, sympy.And | sympy.Or):
        return f" {type(expr).__name__.lower()} ".join(f"({text_of(part, mark)})" for part in expr.args)
    return _call_text(expr, mark)


def _reading(expr: Any) -> str | None:
    """If the expression is a number on a scale with an offset, such as degC, the same in SI units."""
    number = (
        parse_expression(expr.name, "<value>")
        if expr.is_Symbol and not expr.name[0].isalpha() and "[" in expr.name
        else None
    )
    if not (isinstance(number, syntax.Number) and number.unit and (unit := parse_unit(number.unit.text)).offset):
        return None
    return f"{number_text(unit.to_si(number.value))} [{si_text(unit.dimension)}]"


def _term_text(term: Any, mark: str) -> str:
    """A minus sign would join a number on a scale, so one that is subtracted is written in SI units."""
    factor, rest = term.as_coeff_Mul()
    absolute = _reading(rest) if factor < 0 else None
    return text_of(factor * sympy.Symbol(absolute) if absolute else term, mark)


def _symbol_text(name: str) -> str:
    text = checked_expression(name)
    return text if text[0].isalnum() and " " not in text.split("[")[0].strip() else f"({text})"


def _call_text(expr: Any, mark: str) -> str:
    if expr in (sympy.pi, sympy.E):
        return number_text(expr)
    name = type(expr).__name__
    if isinstance(expr, sympy.Not):
        return f"not ({text_of(expr.args[0], mark)})"
    if not isinstance(expr, sympy.Function | sympy.Min | sympy.Max):
        raise input_error(f"{expr!r:.60} cannot be written in a model")
    if not isinstance(expr, sympy.core.function.AppliedUndef):
        name = {"Abs": "abs", "Min": "min", "Max": "max", "ceiling": "ceil"}.get(name, name)
    return f"{checked_name(name)}({', '.join(text_of(argument, mark) for argument in expr.args)})"


def _product_text(expr: Any, mark: str) -> str:
    sign, above, below = "", list[str](), list[str]()
    for factor in expr.as_ordered_factors():
        if factor.is_Number and factor.is_negative:
            sign, factor = "" if sign else "-", -factor
        if sign and not above and _reading(factor):
            above.append(f"({text_of(factor, mark)})")
        elif factor.is_Rational:
            above += [str(factor.p)] * (factor.p != 1)
            below += [str(factor.q)] * (factor.q != 1)
        elif factor.is_Pow and factor.exp.is_Number and factor.exp.is_negative:
            below.append(_power_text(factor.base, -factor.exp, mark))
        else:
            above.append(_power_text(factor.base, factor.exp, mark) if factor.is_Pow else _bracketed(factor, mark))
    return sign + "/".join(["*".join(above) or "1", *below])


def _power_text(base: Any, exponent: Any, mark: str) -> str:
    if exponent == sympy.S.Half:
        return f"sqrt({text_of(base, mark)})"
    return _bracketed(base, mark) + ("" if exponent == 1 else f"^{_bracketed(exponent, '')}")


def _bracketed(expr: Any, mark: str) -> str:
    text = text_of(expr, "" if expr.is_Number else mark)
    return f"({text})" if expr.is_Add or expr.is_Mul or expr.is_Pow or text.startswith("-") else text
