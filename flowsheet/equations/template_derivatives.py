"""A template's derivatives, by the chain rule over the derivatives of its operations.

sympy takes some milliseconds for a whole template, and a flat file may have thousands. It is asked only about one
operation at a time, and its answers are kept, so that a new model seldom needs to import it.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cache

from flowsheet.cache import shared
from flowsheet.equations.codegen import Formula, substituted

_CODE = ("equations/sympy_derivatives.py", "equations/operations.py")


def gradient_of(formula: Formula, names: Sequence[str]) -> list[Formula]:
    terms = defaultdict[str, list[Formula]](list)
    for name, term in _contributions(formula, 1.0):
        terms[name].append(term)
    return [("add", *terms[name]) if len(terms[name]) > 1 else next(iter(terms[name]), 0.0) for name in names]


def _contributions(formula: Formula, factor: Formula) -> Iterator[tuple[str, Formula]]:
    """What each appearance of a name adds to the derivative by it. Factors gather from the top, and so are shared."""
    if isinstance(formula, str):
        yield formula, factor
    elif isinstance(formula, tuple) and formula[0] == "choose":
        # Choosing between derivatives, not weighting them, keeps a NaN in the other branch out.
        _, holds, when_true, when_false = formula
        for name, term in _contributions(when_true, 1.0):
            yield name, _times(factor, ("choose", holds, term, 0.0))
        for name, term in _contributions(when_false, 1.0):
            yield name, _times(factor, ("choose", holds, 0.0, term))
    elif isinstance(formula, tuple):
        operation, *operands = formula
        places = tuple(operand if isinstance(operand, int) else f"p{k}" for k, operand in enumerate(operands))
        by_place = dict(zip(places, operands, strict=True))
        for place, derivative in _derivatives(operation, places).items():
            yield from _contributions(by_place[place], _times(factor, substituted(derivative, by_place.__getitem__)))


def _times(left: Formula, right: Formula) -> Formula:
    if isinstance(left, float) and isinstance(right, float):
        return left * right
    return right if left == 1.0 else left if right == 1.0 else ("mul", left, right)


@cache
def _derivatives(operation: str, operands: tuple[str | int, ...]) -> dict[str, Formula]:
    def differentiate() -> dict[str, Formula]:
        from flowsheet.equations.sympy_derivatives import derivatives_of

        return derivatives_of(operation, operands)

    return shared("derivatives", _CODE, ("sympy",)).get((operation, operands), differentiate)
