"""The few pyparsing building blocks that the grammar is written in.

The grammar never backtracks: once a rule has begun, what must follow is marked with `need`, which raises
`Unexpected` straight through pyparsing. That keeps parsing linear without a packrat cache.
"""

import re
from collections.abc import Callable

import pyparsing as pp

from flowsheet.diagnostics import Span
from flowsheet.language.elements import Branches, Built, Lexeme, Separated
from flowsheet.language.words import WORD_END

Rule = pp.ParserElement


def pattern(regex: str) -> Rule:
    return Lexeme(regex, lambda text, span: text)


def skip(regex: str) -> Lexeme:
    return Lexeme(regex)


def word(text: str) -> Rule:
    return skip(text + WORD_END)


def token(regex: str, build: Callable[[str, Span], object] = lambda text, span: span) -> Lexeme:
    """Yields `build(text, span)`; by default, the span."""
    return Lexeme(regex, build)


def first_of(*rules: Rule) -> Branches:
    """The first rule that can begin, or else nothing."""
    return Branches(rules)


def need(rule: Rule | list[Rule], expected: str) -> Branches:
    """The rule, or the first of several that can begin."""
    return Branches(rule if isinstance(rule, list) else [rule], expected=expected)


def need_symbol(symbol: str) -> Rule:
    return need(skip("=(?!=)" if symbol == "=" else re.escape(symbol)), f"'{symbol}'")


def optional(rule: Rule, default: object = None) -> Rule:
    return Branches([rule], otherwise=[default])


def built(rule: Rule, build: Callable[..., object]) -> Rule:
    """Yields `build(*tokens)`."""
    return Built(rule, build, has_span=False)


def gathered(rule: Rule) -> Rule:
    """Yields all the rule's tokens as one tuple."""
    return built(rule, lambda *tokens: tokens)


def node(rule: Rule, build: Callable[..., object]) -> Rule:
    """Yields `build(*tokens, span=...)`, where the span is all that the rule matched."""
    return Built(rule, build, has_span=True)


def separated(item: Rule, separator: str = ",") -> Rule:
    return Separated(item, skip(separator))


# A comma before a closing bracket belongs to that bracket.
INNER_COMMA = r",(?![ \n]*[)\]}])"


def closer(bracket: str) -> Rule:
    """Yields the span of a closing bracket, with any comma before it."""
    return need(token(rf"(?:,[ \n]*)?\{bracket}"), f"',' or '{bracket}'")


def items_until(bracket: str, item: Rule) -> Rule:
    """Yields any number of items, then the span of the closing bracket."""
    return first_of(token(rf"\{bracket}"), separated(item, INNER_COMMA) + closer(bracket))
