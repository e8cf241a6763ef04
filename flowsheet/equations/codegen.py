"""Generates Python code from formulas, which are nested tuples over a template's arguments."""

from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any

# An argument's name, a number, or (operation, operand, ...).
Formula = str | float | tuple[Any, ...]

_TESTS = {name: f" {name} " for name in ("<", "<=", ">", ">=", "==", "|")}


def code_of(operation: str, operands: Sequence[str]) -> str:
    if operation == "neg":
        return f"(-{operands[0]})"
    if symbol := {"add": " + ", "mul": "*", "div": "/", "whole_power": "**", **_TESTS}.get(operation):
        return f"({symbol.join(operands)})"
    return f"{operation}({', '.join(operands)})"


def with_plain_tests(formula: Formula) -> Formula:
    """The same formula, with each choice made by true-or-false tests. NumPy takes far longer over a condition that is a
    number. A condition that cannot be told passes neither test, and so still gives NaN.
    """
    if not isinstance(formula, tuple):
        return formula
    operation, *operands = formula[0], *map(with_plain_tests, formula[1:])
    if operation != "choose":
        return (operation, *operands)
    holds, when_true, when_false = operands
    yes: Formula
    no: Formula
    match holds:
        case ("lt", a, b):
            yes, no = ("<", a, b), (">=", a, b)
        case ("le", a, b):
            yes, no = ("<=", a, b), (">", a, b)
        case ("eq", a, b):
            yes, no = ("==", a, b), ("|", ("<", a, b), (">", a, b))
        case _:
            yes, no = ("==", holds, 1.0), ("==", holds, 0.0)
    # A derivative is zero in the other branch, and all the derivatives then share the inner choice.
    if when_true == 0.0:
        return ("where", no, when_false, ("where", yes, when_true, "nan"))
    return ("where", yes, when_true, ("where", no, when_false, "nan"))


def lines_returning(formulas: Sequence[Formula], *, as_tuple: bool = True) -> list[str]:
    """Lines of code that return the formulas as a tuple, or the only one. A part that they share is computed once."""
    formulas = [with_plain_tests(formula) for formula in formulas]
    uses, lines, names = Counter[Formula](), [], dict[Formula, str]()

    def count(formula: Formula) -> None:
        if isinstance(formula, tuple):
            uses[formula] += 1
            for operand in formula[1:] if uses[formula] == 1 else ():
                count(operand)

    def code(formula: Formula) -> str:
        if not isinstance(formula, tuple):
            return formula if isinstance(formula, str) else f"({formula!r})"
        if formula not in names:
            text = code_of(formula[0], [code(operand) for operand in formula[1:]])
            if uses[formula] == 1:
                return text
            names[formula] = f"t{len(names)}"
            lines.append(f"{names[formula]} = {text}")
        return names[formula]

    for formula in formulas:
        count(formula)
    returned = "".join(f"{code(formula)}{', ' * as_tuple}" for formula in formulas)
    return [*lines, f"return ({returned})"]


def substituted(formula: Formula, meaning_of: Callable[[str], Formula]) -> Formula:
    """The formula with each name replaced, from left to right."""
    if isinstance(formula, tuple):
        return (formula[0], *[substituted(operand, meaning_of) for operand in formula[1:]])
    return meaning_of(formula) if isinstance(formula, str) else formula
