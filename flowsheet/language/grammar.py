"""The grammar of statements. Importing this module imports pyparsing and builds the rules.

To add a statement, list its keyword in `words.KEYWORDS`, give it a rule in `_AFTER_KEYWORD`, an example in
`mistakes.EXAMPLES` and a case in the printer. A rule yields the fields of its node, in order.
"""

import math
from functools import cache, partial
from typing import Any

from flowsheet.diagnostics import Span, input_error
from flowsheet.language import syntax
from flowsheet.language.blocks import Else, End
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
    pattern,
    separated,
    skip,
    token,
    word,
)
from flowsheet.language.expression_grammar import (
    INDEX_OPENER,
    bounds,
    declared_axis,
    expression,
    loop_axis,
    name,
    reference,
    string,
)
from flowsheet.language.splitting import StatementText
from flowsheet.language.syntax import Expr
from flowsheet.language.words import NAME, NUMBER, WORD, WORD_END, canonical_name


def _equation(
    label: syntax.Name | None, left: Expr, right: Expr, span: Span, is_balance: bool = False
) -> syntax.Equation:
    for side in (left, right):
        if isinstance(side, syntax.Compare):
            hint = "an equation has one '='; to choose a value by a condition, write: if a < b then p else q"
            raise input_error(f"a comparison with '{side.operator}' cannot be a side of an equation", side.span, hint)
    return syntax.Equation(left, right, label, is_balance, span=span)


def _require(label: syntax.Name | None, condition: Expr, equals: Expr | None, span: Span) -> syntax.Require:
    operator = "==" if equals else condition.operator if isinstance(condition, syntax.Compare) else ""
    if isinstance(condition, syntax.Compare) and operator in ("<=", ">="):
        return syntax.Require(condition, label, span=span)
    hints = {
        "==": "to hold two things equal, require both '<=' and '>='; or write an equation, and free what should meet it",
        "<": "write '<=': an optimum may lie on its limit",
        ">": "write '>=': an optimum may lie on its limit",
    }
    hint = hints.get(operator, "write one limit on each line, as in: require purity >= 0.99")
    raise input_error("'require' compares two values with '<=' or '>='", span, hint)


def _port(direction: Any, *fields: Any, span: Span) -> syntax.Instance:
    port, axes, model, arguments = fields
    return syntax.Instance("port", port, axes, model, arguments, direction, span=span)


def _if(condition: Expr, span: Span) -> syntax.If:
    return syntax.If(((condition, ()),), span=span)


def _import(target: syntax.Text | syntax.Name, span: Span) -> syntax.Import:
    if isinstance(target, syntax.Text):
        return syntax.Import(target.value, shipped=False, span=span)
    return syntax.Import(target.text, shipped=True, span=span)


def _coefficient(text: str, span: Span) -> float:
    above, _, below = text.rstrip("* ").partition("/")
    if not (0 < float(above) < math.inf and 0 < float(below or 1) < math.inf):
        raise input_error("a coefficient must be a positive number", span)
    return float(above) / float(below or 1)


def _in_round_brackets(item: Rule) -> Rule:
    """What follows the opening bracket, as one tuple."""
    return built(items_until(")", item), lambda *tokens: tokens[:-1])


_MARKS: tuple[Any, ...] = ("usual", "symmetric", "conserved", "procedure")
_CHECKS: tuple[Any, ...] = ("note", "warn", "fail", "refuse")
_OBJECTIVES: tuple[Any, ...] = ("minimize", "maximize")

_axes = optional(
    built(skip(INDEX_OPENER) + separated(declared_axis, INNER_COMMA) + closer("]"), lambda *tokens: tokens[:-1]), ()
)
_declared = name + _axes + optional(skip(":") + name)
_value = need_symbol("=") + expression
_guess_and_bounds = optional(skip("~") + expression) + optional(word("in") + bounds)
_arguments = optional(skip(r"\(") + _in_round_brackets(node(reference + _value, syntax.Argument)), ())
_model_and_arguments = reference + _arguments
_direction = optional(pattern(rf"(?:in|out)(?= +{WORD})"))
_label = optional(
    token(rf"{NAME}(?= *:(?!=))", lambda text, span: syntax.Name(canonical_name(text), span=span)) + skip(":")
)
_arrow = need(skip("->|→"), "'->'")
_species = gathered(optional(token(rf"{NUMBER}(?: */ *{NUMBER})?(?: *\*)?", _coefficient), 1.0) + name)
_side = gathered(separated(_species, r"\+"))
_fluid_items = _in_round_brackets(gathered(name + optional(skip("=(?!=)") + expression)))
_check = need(string, "a message in quotes") + need(word("if"), "'if'") + expression

_AFTER_KEYWORD: dict[str, Rule] = {
    "param": separated(node(_declared + optional(skip("=(?!=)") + expression), syntax.Param)),
    "var": separated(node(_declared + _guess_and_bounds, syntax.Var)),
    "let": separated(node(_declared + _value, syntax.Let)),
    "quantity": separated(node(name + _guess_and_bounds, syntax.Quantity)),
    "function": node(name + need_symbol("(") + _in_round_brackets(name) + _value, syntax.Function),
    "fix": separated(node(reference + _value, syntax.Fix)),
    "free": separated(node(reference, syntax.Free)),
    "guess": separated(node(reference + _value, syntax.Guess)),
    "retry": separated(node(reference + _value, syntax.Retry)),
    "init": separated(node(reference + _value, syntax.Init)),
    "unit": separated(node(name + _axes + need_symbol("=") + _model_and_arguments, partial(syntax.Instance, "unit"))),
    "port": separated(node(_direction + name + _axes + need_symbol(":") + _model_and_arguments, _port)),
    "connect": node(reference + _arrow + reference + optional(word("as") + name), syntax.Connect),
    "import": node(first_of(string, name), _import),
    "fluid": node(name + need_symbol("=") + name + need_symbol("(") + _fluid_items, syntax.Fluid),
    "component": node(name + _arguments, syntax.Component),
    "reaction": node(name + need_symbol(":") + _side + _arrow + _side, syntax.Reaction),
    "balance": node(_label + expression + _value, partial(_equation, is_balance=True)),
    "supply": separated(node(name + _value, syntax.Supply)),
    **{kind: separated(node(reference, partial(syntax.Mark, kind))) for kind in _MARKS},
    "show": separated(node(reference + optional(word("if") + expression), partial(syntax.Mark, "show"))),
    **{kind: node(_check, partial(syntax.Check, kind)) for kind in _CHECKS},
    **{kind: node(expression, partial(syntax.Objective, kind)) for kind in _OBJECTIVES},
    "vary": separated(node(reference + need(word("in"), "'in'") + bounds, syntax.Vary)),
    "require": node(_label + expression + optional(skip("=") + expression), _require),
    "model": node(name + optional(word("extends") + name), partial(syntax.Model, body=())),
    "for": node(gathered(separated(loop_axis, rf",|for{WORD_END}")), partial(syntax.For, body=())),
    "if": node(expression, _if),
}
_WHOLE: dict[str, Rule] = {
    "else": node(word("else") + optional(word("if") + expression), Else),
    "end": node(word("end"), End),
    "equation": node(_label + expression + _value, _equation),
    "expression": expression,
    "reference": reference,
}


@cache
def _complete_rule(kind: str) -> Rule:
    rule = _WHOLE[kind] if kind in _WHOLE else word(kind) + _AFTER_KEYWORD[kind]
    return (rule + need(skip(r"\Z"), "the end of the line")).parse_with_tabs()


def parse_piece(piece: StatementText, kind: str) -> list[Any]:
    """The nodes of a piece, where `kind` is its keyword, "equation", "expression" or "reference"."""
    return list(_complete_rule(kind).parse_string(piece))
