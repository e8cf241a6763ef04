"""A model's equations as sympy, as text and as LaTeX."""

import unicodedata
from collections.abc import Sequence
from typing import Any

import sympy
from sympy.printing.latex import LatexPrinter, greek_letters_set, translate

from flowsheet.compiler.compile import written_equations
from flowsheet.compiler.flatten.specifications import Setting
from flowsheet.diagnostics import Message, input_error
from flowsheet.equations.sympy_form import Sides, WrittenEquations
from flowsheet.language.interpreter import deep_recursion
from flowsheet.language.modules import Module
from flowsheet.reports.selection import matcher, selected
from flowsheet.system.flat_model import System

MAX_EQUATIONS = 50_000
# An equation with more symbols and numbers than this is printed with its private lets under their own names.
MAX_PRINTED_LENGTH = 400
_FRAMES = 20_000
_ESCAPES = {character: "\\" + character for character in "_%&#${} "} | {
    "\\": "\\backslash{}",
    "^": "\\hat{}",
    "~": "\\sim{}",
}


def sympy_equations(module: Module, settings: tuple[Setting, ...], show: Sequence[str]) -> list[Any]:
    written, picked = _picked(module, settings, show)
    with deep_recursion(_FRAMES):
        return written.as_sympy(picked)


def printed_equations(
    module: Module, settings: tuple[Setting, ...], show: Sequence[str], *, latex: bool
) -> tuple[list[tuple[str, str]], list[Message]]:
    """Each equation's unit and label, with its text; and a note if private lets are not written in."""
    (written, picked), notes = _picked(module, settings, show), []
    if written.longest(picked) > MAX_PRINTED_LENGTH and (lets := written.private_lets(picked)):
        written, picked = written._replace(symbols=written.private | written.symbols), [*picked, *lets]
        notes.append(
            Message("private lets are listed last, because writing them in would be too long to read", severity="note")
        )
    with deep_recursion(_FRAMES):
        texts = map(_latex if latex else _text, written.as_sympy(picked))
        return [
            ("" if one.key == one.left else one.key.rstrip("."), text) for one, text in zip(picked, texts, strict=True)
        ], notes


def _picked(module: Module, settings: tuple[Setting, ...], show: Sequence[str]) -> tuple[WrittenEquations, list[Sides]]:
    system, written = written_equations(module, settings)
    is_picked = [not show] * len(written.equations)
    for pattern in show:
        matches = matcher([pattern])
        own = [bool(matches(one.key.rstrip("."))) for one in written.equations]
        own = own if any(own) else written.mention(_same_numbers(system, pattern).__contains__).tolist()
        if not any(own):
            raise input_error(f"there is no equation for '{pattern}'", hint=system.names.near(pattern))
        is_picked = [a or b for a, b in zip(is_picked, own, strict=True)]
    picked = [one for one, keep in zip(written.equations, is_picked, strict=True) if keep]
    if len(picked) > MAX_EQUATIONS:
        text = f"these are {len(picked):,} equations, and at most {MAX_EQUATIONS:,} can be written out"
        raise input_error(text, hint="pick some units or names with show")
    return written, picked


def _same_numbers(system: System, pattern: str) -> set[str]:
    """Every name of the numbers that a pattern matches."""
    slots = {slot for named in selected(system.names, [pattern]) for slot in named.slots.tolist()}
    return {
        name
        for named in system.names.listing()
        for name, k in zip(named.names, named.slots.tolist(), strict=True)
        if k in slots
    }


def _text(equation: Any) -> str:
    return " = ".join(sympy.sstr(side, full_prec=False) for side in equation.args)


class _LatexPrinter(LatexPrinter):  # type: ignore[misc]
    """Writes the model's names as they are. sympy would read `_` as a subscript, and `xbar` as an accent."""

    def _print_Symbol(self, symbol: Any, style: str = "plain") -> str:
        """A letter or a Greek name is a variable, a longer name is set upright, and the last index is a subscript."""
        head, bracket, index = symbol.name[:-1].rpartition("[")
        if not (bracket and symbol.name.endswith("]")) or "]" in index:
            head, index = symbol.name, ""
        if head in greek_letters_set or (head in ("Gamma", "Delta", "Theta", "Lambda", "Sigma", "Phi", "Psi", "Omega")):
            text = "o" if head == "omicron" else "\\" + head
        else:
            text = _escaped(head) if len(head) == 1 else f"\\mathrm{{{_escaped(head)}}}"
        return f"{text}_{{\\mathrm{{{_escaped(index)}}}}}" if index else text

    def _hprint_Function(self, name: str) -> str:
        return (
            f"\\operatorname{{{_escaped(name)}}}"
            if "_" in name or not name.isascii()
            else super()._hprint_Function(name)
        )


def _latex(equation: Any) -> str:
    return _LatexPrinter({"mul_symbol": "dot"}).doprint(equation)


def _escaped(text: str) -> str:
    return "".join(_ESCAPES.get(character) or _foreign_letter(character) for character in text)


def _foreign_letter(character: str) -> str:
    """A Greek letter is written as its command. Any other letter outside ASCII is allowed only in text mode."""
    if character.isascii():
        return character
    words = unicodedata.name(character, "").lower().replace("lamda", "lambda").split()
    if len(words) == 4 and words[0] == "greek" and words[3] in greek_letters_set:
        return "{" + translate(words[3].title() if words[1] == "capital" else words[3]) + "}"
    return f"\\text{{{character}}}"
