"""The grammar of expressions: a flat run of operands and operators, which `precedence.py` makes into a tree."""

import math
import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from flowsheet.diagnostics import Span, input_error
from flowsheet.language import syntax
from flowsheet.language.combinators import (
    INNER_COMMA,
    Rule,
    built,
    closer,
    first_of,
    gathered,
    items_until,
    need,
    need_symbol,
    node,
    optional,
    separated,
    skip,
    token,
    word,
)
from flowsheet.language.elements import Separated
from flowsheet.language.precedence import apply_precedence
from flowsheet.language.syntax import Expr
from flowsheet.language.words import NAME, NUMBER, WORD_END, canonical_name

_OPERATOR = rf"\*\*|[+*/^≤≥≠]|-(?!>)|[<>]=?|[=!]=|(?:and|or|then|else){WORD_END}"
_PREFIX = rf"\+|-(?!>)|(?:not|if){WORD_END}"
_UNIT = r"\[[^][]*\]"
# `x [m]` is a misplaced unit, so a bracket may stand apart from its name only if it cannot hold one.
INDEX_OPENER = r"(?<![ \n])\[|\[(?=[0-9 ]+\]|[^][]*(?:\.\.|,))"


def _name(text: str, span: Span) -> syntax.Name:
    return syntax.Name(canonical_name(text), span=span)


def _plain_ref(text: str, span: Span) -> syntax.Ref:
    return syntax.Ref((syntax.Part(canonical_name(text), span=span),), span=span)


def _part(name: syntax.Name, *indices_and_closer: Any) -> syntax.Part:
    if not indices_and_closer:
        return syntax.Part(name.text, span=name.span)
    return syntax.Part(name.text, indices_and_closer[:-1], span=name.span.through(indices_and_closer[-1]))


def _ref(*parts: syntax.Part) -> syntax.Ref:
    return syntax.Ref(parts, span=parts[0].span.through(parts[-1].span))


def _unit(text: str, span: Span) -> syntax.UnitText:
    inside = text[1:-1]
    if not inside.strip():
        raise input_error("there is no unit in these brackets", span, "write one, as in [bar], or remove the brackets")
    start = span.start + 1 + len(inside) - len(inside.lstrip())
    return syntax.UnitText(" ".join(inside.split()), span=Span(span.source, start, start + len(inside.strip())))


def _number(text: str, span: Span) -> syntax.Number:
    digits, bracket, _ = text.partition("[")
    value = float(digits)
    if math.isinf(value):
        place = Span(span.source, span.start, span.start + len(digits.rstrip()))
        raise input_error("this number is too large", place, "the largest is about 1.8e308; for no limit, write 'inf'")
    unit = _unit(text[len(digits) :], Span(span.source, span.start + len(digits), span.end)) if bracket else None
    return syntax.Number(value, unit, span=span)


def _number_items(text: str, span: Span) -> list[syntax.Number]:
    return [_number(*found) for found in _found_in(text, span, NUMBER)]


def _each_prefix(text: str, span: Span) -> list[Span]:
    return [place for _, place in _found_in(text, span, r"[+-]|\w+")]


def _found_in(text: str, span: Span, regex: str) -> Iterator[tuple[str, Span]]:
    for found in re.finditer(regex, text):
        yield found[0], Span(span.source, span.start + found.start(), span.start + found.end())


def _signed_item(item: Expr) -> Expr:
    """In a list with a unit the sign belongs to the number, as in `[-40, 20] [degC]`."""
    match item:
        case syntax.Negate(syntax.Number(value, None)):
            return syntax.Number(-value, span=item.span)
        case syntax.ListOf(items, None):
            return syntax.ListOf(tuple(map(_signed_item, items)), span=item.span)
        case syntax.Table(entries, None):
            return syntax.Table(tuple((key, _signed_item(value)) for key, value in entries), span=item.span)
    return item


def _list(*tokens: Any, span: Span) -> syntax.ListOf:
    *items, _, unit = tokens
    return syntax.ListOf(tuple(map(_signed_item, items) if unit else items), unit, span=span)


def _table(*tokens: Any, span: Span) -> syntax.Table:
    *entries, _, unit = tokens
    signed = tuple((key, _signed_item(value) if unit else value) for key, value in entries)
    return syntax.Table(signed, unit, span=span)


def _call(function: syntax.Name, *tokens: Any) -> Expr:
    arguments, span = tokens[:-1], function.span.through(tokens[-1])
    if arguments and isinstance(arguments[-1], syntax.Axis):
        return syntax.Reduce(function, arguments[0], arguments[1:], span=span)
    return syntax.Call(function, arguments, span=span)


def _bracketed(opening: Span, inner: Expr, closing: Span) -> Expr:
    return replace(inner, span=opening.through(closing))


def _range_or_set(low: Expr, high: Expr | None = None) -> syntax.Range | Expr:
    return low if high is None else syntax.Range(low, high, span=low.span.through(high.span))


def _tree(*items: Expr | Span) -> Expr:
    first = items[0]
    return first if len(items) == 1 and not isinstance(first, Span) else apply_precedence(items)


_run = Separated(None, token(_OPERATOR))
expression = built(_run, _tree)
name = need(token(NAME, _name), "a name")
string = token(r'"[^"\n]*"', lambda text, span: syntax.Text(span.text[1:-1], span=span))

_dots = skip(r"\.\.(?!\.)")
_domain = built(expression + first_of(_dots + expression), _range_or_set)
bounds = built(expression + need(_dots, "'..'") + expression, _range_or_set)
loop_axis = node(name + need(word("in"), "'in'") + _domain, syntax.Axis)
declared_axis = node(optional(token(rf"{NAME}(?=[ \n]+in{WORD_END})", _name) + word("in")) + _domain, syntax.Axis)

_DOT = r"\.(?![.0-9])"
_indices = first_of(skip(INDEX_OPENER) + separated(expression, INNER_COMMA) + closer("]"))
_more_parts = first_of(skip(_DOT) + separated(built(name + _indices, _part), _DOT))
_reference = built(built(token(NAME, _name) + _indices, _part) + _more_parts, _ref)
reference = need(_reference, "a name")

_loops = word("for") + separated(loop_axis, rf"(?:,[ \n]*)?for{WORD_END}|{INNER_COMMA}")
_more_arguments = first_of(_loops, skip(INNER_COMMA) + separated(expression, INNER_COMMA))
_arguments = first_of(token(r"\)"), expression + _more_arguments + closer(")"))
_optional_unit = optional(token(_UNIT, _unit))
# Long lists of data are read in one match, ten times as fast as item by item.
_NUMBER_ITEM = rf"{NUMBER}(?=[ \n]*[,\]])"
_list_items = first_of(token(rf"{_NUMBER_ITEM}(?:[ \n]*,[ \n]*{_NUMBER_ITEM})*+", _number_items), expression)

_atoms: list[Rule] = [
    token(rf"{NAME}(?![ \n]*(?:[(\[]|\.(?!\.)))", _plain_ref),
    token(rf"{NUMBER}(?:[ \n]*{_UNIT})?", _number),
    built(token(r"\(") + expression + need(token(r"\)"), "')'"), _bracketed),
    built(token(rf"{NAME}(?=[ \n]*\()", _name) + skip(r"\(") + _arguments, _call),
    _reference,
    node(skip(r"\[") + items_until("]", _list_items) + _optional_unit, _list),
    node(skip(r"\{") + items_until("}", gathered(name + need_symbol(":") + expression)) + _optional_unit, _table),
    string,
]
_prefixes = token(rf"(?:{_PREFIX})(?:[ \n]*+(?:{_PREFIX}))*+", _each_prefix)
_run.item = need([*_atoms, _prefixes + need(_atoms, "a value")], "a value")
