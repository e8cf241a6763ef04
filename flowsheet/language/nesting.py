"""Refuses a statement that nests too deeply, in one pass and before anything recurses into it."""

from flowsheet.diagnostics import input_error
from flowsheet.language.limits import MAX_ELSE_IF_CHAIN, MAX_EXPRESSION_DEPTH
from flowsheet.language.splitting import StatementText
from flowsheet.language.words import RESERVED, TOKEN

_BRACKETS = frozenset("([{")
_SIGNS_AND_POWERS = frozenset(("+", "-", "^", "**"))
_CONDITIONS = _SIGNS_AND_POWERS | {"not"}
_BRANCHES = _CONDITIONS | {"else", "else if"}
_ALL_BUT_BRACKETS = _BRANCHES | {"if"}
# The open constructs that each token brings to an end.
_ENDS = {
    **dict.fromkeys(("+", "-", "*", "/", "<", ">", "<=", ">=", "==", "!=", "≤", "≥", "≠"), _SIGNS_AND_POWERS),
    **dict.fromkeys(("and", "or"), _CONDITIONS),
    **dict.fromkeys(("then", "else"), _BRANCHES),
    **dict.fromkeys((",", "=", "..", "in", "for", ")", "]", "}"), _ALL_BUT_BRACKETS),
}
_BEFORE_AN_OPERAND = (_ENDS.keys() | _BRACKETS | _SIGNS_AND_POWERS | {"", "~", ":", *RESERVED}) - set(")]}")


def check_nesting(piece: StatementText) -> None:
    """Raises an error at the first token that is nested more deeply than the limit."""
    if len(piece) <= MAX_EXPRESSION_DEPTH:
        return
    constructs: list[str] = []
    else_ifs = 0
    previous = ""
    for found in TOKEN.finditer(piece):
        token = found[0]
        is_sign = token in ("+", "-") and previous in _BEFORE_AN_OPERAND
        if token in _ENDS and not is_sign:
            while constructs and constructs[-1] in _ENDS[token]:
                else_ifs -= constructs.pop() == "else if"
            if constructs and token in ")]}":
                constructs.pop()
            elif token == "else" and constructs[-1:] == ["if"]:
                constructs[-1] = "else"
        elif is_sign or token in _BRACKETS or token in ("^", "**", "not", "if"):
            if token == "if" and previous == "else" and constructs[-1:] == ["else"]:
                constructs[-1] = "else if"
                else_ifs += 1
            constructs.append(token)
            _refuse_past_limits(piece, found.span(), len(constructs) - else_ifs, else_ifs)
        previous = token


def _refuse_past_limits(piece: StatementText, place: tuple[int, int], depth: int, else_ifs: int) -> None:
    if depth > MAX_EXPRESSION_DEPTH:
        text = f"this expression is nested more than {MAX_EXPRESSION_DEPTH} deep"
        raise input_error(text, piece.span(*place), "give some of its inner parts names with 'let'")
    if else_ifs > MAX_ELSE_IF_CHAIN:
        text = f"this expression has more than {MAX_ELSE_IF_CHAIN} 'else if' branches"
        raise input_error(text, piece.span(*place), "put the values in an array, or split the chain with 'let'")
