"""The few pyparsing building blocks that the grammar is written in.

The grammar never backtracks far: once a rule has begun, what must follow is marked with `need`, which raises
`Unexpected` straight through pyparsing. That keeps parsing linear without a packrat cache.
"""

import re
from collections.abc import Callable
from typing import Any, NoReturn, cast

import pyparsing as pp

from flowsheet.diagnostics import Span
from flowsheet.language.splitting import Piece, Unexpected
from flowsheet.language.words import WORD_END

Rule = pp.ParserElement


def pattern(regex: str) -> Rule:
    # pyparsing's default whitespace is global, and another library may have changed it.
    return pp.Regex(regex).set_whitespace_chars(" \n")


def skip(regex: str) -> Rule:
    return pattern(regex).set_parse_action(lambda text, start, tokens: [])


def word(text: str) -> Rule:
    return skip(text + WORD_END)


def token(regex: str, build: Callable[[str, Span], object] = lambda text, span: span) -> Rule:
    """Yields `build(text, span)`; by default, the span."""

    def action(text: str, start: int, tokens: pp.ParseResults) -> object:
        matched = tokens[0]
        return build(matched, cast(Piece, text).span(start, start + len(matched)))

    return pattern(regex).set_parse_action(action)


def need(rule: Rule, expected: str) -> Rule:
    def refuse(text: str, start: int, tokens: pp.ParseResults) -> NoReturn:
        raise Unexpected(start, expected)

    return rule | pp.Empty().set_parse_action(refuse)


def need_symbol(symbol: str) -> Rule:
    return need(skip("=(?!=)" if symbol == "=" else re.escape(symbol)), f"'{symbol}'")


def optional(rule: Rule, default: object = None) -> Rule:
    return pp.Opt(rule, default=default)


def built(rule: Rule, build: Callable[..., object]) -> Rule:
    """Makes `rule`, which no other rule may share, yield `build(*tokens)`."""
    return rule.add_parse_action(lambda text, start, tokens: [build(*tokens)])


def gathered(rule: Rule) -> Rule:
    """Yields all the rule's tokens as one tuple."""
    return built(rule, lambda *tokens: tokens)


def node(rule: Rule, build: Callable[..., object]) -> Rule:
    """Yields `build(*tokens, span=...)`, where the span is all that the rule matched."""

    def action(text: str, start: int, tokens: pp.ParseResults) -> list[Any]:
        *fields, end = tokens
        while text[start] in " \n":
            start += 1
        while text[end - 1] in " \n":
            end -= 1
        return [build(*fields, span=cast(Piece, text).span(start, end))]

    position = pp.Empty().set_parse_action(lambda text, start, tokens: [start])
    return (rule + position).set_parse_action(action)


def separated(item: Rule, separator: str = ",") -> Rule:
    return item + pp.ZeroOrMore(skip(separator) + item)


# A comma before a closing bracket belongs to that bracket.
INNER_COMMA = r",(?![ \n]*[)\]}])"


def closer(bracket: str, expected: str = "") -> Rule:
    """Yields the span of a closing bracket, with any comma before it."""
    return need(token(rf"(?:,[ \n]*)?\{bracket}"), expected or f"',' or '{bracket}'")


def items_until(bracket: str, item: Rule) -> Rule:
    """Yields any number of items, then the span of the closing bracket."""
    return token(rf"\{bracket}") | separated(item, INNER_COMMA) + closer(bracket)
