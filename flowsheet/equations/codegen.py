"""Generates Python code from formulas, which are nested tuples over a template's arguments."""

from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any

# An argument's name, a number, or (operation, operand, ...).
Formula = str | float | tuple[Any, ...]


def code_of(operation: str, operands: Sequence[str]) -> str:
    if operation == "neg":
        return f"(-{operands[0]})"
    if symbol := {"add": " + ", "mul": "*", "div": "/", "whole_power": "**"}.get(operation):
        return f"({symbol.join(operands)})"
    return f"{operation}({', '.join(operands)})"


def lines_returning(formulas: Sequence[Formula]) -> list[str]:
    """Lines of code that return the formulas as a tuple. A part that they share is computed once."""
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
    returned = "".join(f"{code(formula)}, " for formula in formulas)
    return [*lines, f"return ({returned})"]


def substituted(formula: Formula, meaning_of: Callable[[str], Formula]) -> Formula:
    """The formula with each name replaced, from left to right."""
    if isinstance(formula, tuple):
        return (formula[0], *[substituted(operand, meaning_of) for operand in formula[1:]])
    return meaning_of(formula) if isinstance(formula, str) else formula
