"""From a `Source` to its syntax tree, or to all of its syntax errors."""

import re
from dataclasses import replace
from typing import Any

from flowsheet.diagnostics import InputError, Message, Source, Span, input_error
from flowsheet.language.blocks import Blocks
from flowsheet.language.interpreter import deep_recursion, paused_collection
from flowsheet.language.limits import MAX_ELSE_IF_CHAIN, MAX_EXPRESSION_DEPTH
from flowsheet.language.mistakes import explain
from flowsheet.language.nesting import check_nesting
from flowsheet.language.reading import source_of
from flowsheet.language.splitting import StatementText, Unexpected, opens_if_block, split
from flowsheet.language.syntax import Expr, Ref, Statement
from flowsheet.language.words import KEYWORDS, LONE_EQUALS, first_word

_PARSER_FRAMES = 60 * MAX_EXPRESSION_DEPTH + 15 * MAX_ELSE_IF_CHAIN
_STARTS_AN_OPERAND = re.compile(r' *(?:[\w"]|\.[0-9])')


def parse(source: Source) -> tuple[Statement, ...]:
    """The statements of a source. Raises InputError with all its syntax errors."""
    errors: list[Message] = []
    blocks = Blocks(errors)
    with deep_recursion(_PARSER_FRAMES), paused_collection():
        for piece in split(source):
            kind = _kind_of(piece)
            try:
                lines = _parse_piece(piece, kind)
            except InputError as error:
                errors += error.messages
                blocks.add_broken(piece, piece.whole, kind)
                continue
            for line in lines:
                # A statement alone on its line spans its keyword too.
                blocks.add(replace(line, span=piece.whole) if len(lines) == 1 and kind != "equation" else line)
    statements = blocks.finish()
    if errors:
        raise InputError(*sorted(errors, key=lambda message: message.span.start if message.span else 0))
    return statements


def parse_expression(text: str, name: str) -> Expr:
    return _parse_alone(source_of(text, name), "expression", "a value")


def parse_ref(text: str, name: str) -> Ref:
    return _parse_alone(source_of(text, name), "reference", "a name")


def _parse_alone(source: Source, kind: str, wanted: str) -> Any:
    pieces = list(split(source))
    if not pieces:
        raise input_error(f"expected {wanted}, but there is nothing", Span(source, 0, len(source.text)))
    with deep_recursion(_PARSER_FRAMES):
        (tree,) = _parse_piece(pieces[0], kind)
    if len(pieces) > 1:
        raise input_error(f"expected only {wanted}, but another line follows", pieces[1].whole, "write it on one line")
    return tree


def _kind_of(piece: StatementText) -> str:
    word = first_word(piece)
    if word in ("for", "else", "end") or (word == "if" and opens_if_block(piece)):
        return word
    if word in KEYWORDS:
        # Otherwise the word is a variable or a label, as in `free - x = 2`.
        is_keyword = _STARTS_AN_OPERAND.match(piece, len(word)) or not LONE_EQUALS.search(piece)
        return word if is_keyword else "equation"
    return "equation"


def _parse_piece(piece: StatementText, kind: str) -> list[Any]:
    from flowsheet.language.grammar import parse_piece

    if piece.problem:
        raise InputError(piece.problem)
    check_nesting(piece)
    try:
        return parse_piece(piece, kind)
    except Unexpected as failure:
        raise InputError(explain(piece, kind, failure)) from None
