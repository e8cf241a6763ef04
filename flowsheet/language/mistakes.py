"""Works out what the writer meant where the grammar stopped. The first rule that recognises the mistake wins."""

from __future__ import annotations

import re
import unicodedata
from dataclasses import replace

from flowsheet.diagnostics import Message, Related, Span, did_you_mean
from flowsheet.language.splitting import StatementText, Unexpected
from flowsheet.language.words import (
    KEYWORDS,
    LONE_EQUALS,
    RESERVED,
    SUPERSCRIPTS,
    TOKEN,
    first_word,
    is_name,
    is_word,
)

EXAMPLES = {
    "param": "param k = 2 [1/s]",
    "var": "var x ~ 0.5 in 0..1",
    "let": "let area = pi * r^2",
    "quantity": "quantity Temperature ~ 300 [K] in 1 [K]..inf",
    "function": "function f(a, b) = a * b",
    "fix": "fix x = 2",
    "free": "free drum.T",
    "guess": "guess x = 2",
    "retry": "retry x = 2",
    "note": 'note "the flow is turbulent" if Re > 3000',
    "init": "init x = 2",
    "model": "model Tank extends Vessel",
    "port": "port inlet: Stream",
    "unit": "unit drum = Flash(T = 95 [degC])",
    "connect": "connect a.outlet -> b.inlet as recycle",
    "import": 'import "reactors.fs"',
    "fluid": 'fluid gas = ideal(methane, CO2 = "carbon dioxide")',
    "component": "component oil(MW = 212 [g/mol], Tc = 708 [K])",
    "reaction": "reaction burn: methane + 2 oxygen -> carbon_dioxide + 2 water",
    "balance": "balance outlet.F = inlet.F",
    "usual": "usual T, P",
    "show": "show T, P",
    "procedure": "procedure newton",
    "symmetric": "symmetric kij",
    "conserved": "conserved mass_flow",
    "supply": "supply energy_flow = Q",
    "warn": 'warn "the flow is laminar" if Re < 2000',
    "fail": 'fail "the temperatures cross" if approach < 0',
    "refuse": 'refuse "a column needs two stages" if stages < 2',
    "minimize": "minimize cost",
    "maximize": "maximize income - cost",
    "vary": "vary drum.T in 300 [K]..400 [K]",
    "require": "require purity >= 0.99",
    "for": "for i in 1..N",
    "if": "if N > 1",
    "else": "else if N > 1",
    "end": "end",
    "equation": "label: a + b = c",
    "expression": "2 * 50 [kPa]",
    "reference": "tank[1].outlet.T",
}
_BLOCK_LINES = ("if", "else", "for", "model")
_DECLARATIONS = ("param", "var", "let", "quantity")
_STARTS_WITH_A_VALUE = ("equation", "expression", "if", "minimize", "maximize", "require")
_KEYWORD_ELSEWHERE = {
    **dict.fromkeys(("elif", "elseif", "elsif"), "else if"),
    **dict.fromkeys(("endif", "endfor", "endmodel"), "end"),
    **dict.fromkeys(("parameter", "const", "constant"), "param"),
    **dict.fromkeys(("variable", "real"), "var"),
    **dict.fromkeys(("include", "use", "using"), "import"),
    **dict.fromkeys(("while", "foreach"), "for"),
    **dict.fromkeys(("constraint", "subject"), "require"),
    "def": "function",
    "class": "model",
}
_COMMENT_HINT = "a comment starts with '#'"
_FOREIGN_SYMBOLS = {
    "//": f"{_COMMENT_HINT}; to divide, write one '/'",
    "/*": f"{_COMMENT_HINT} and runs to the end of its line",
    "%": f"{_COMMENT_HINT}; a percentage is written 5 [%]",
    ";": "remove it, and write one statement on each line",
    ":=": "write '='",
    "+=": "an equation states a fact and changes nothing: give the new value a name of its own",
    "=>": "write '>=' to compare, or '->' to connect",
    "=<": "write '<='",
    "<>": "write '!='",
    "~=": "write '!=' to compare, or '~' to give a guess",
    "...": "a range has two dots, as in 1..5 or 0..0.5",
    "&": "write 'and'",
    "|": "write 'or' between conditions, and abs(x) for a magnitude",
    "!": f"write 'not' before a condition; {_COMMENT_HINT}",
    "?": "write: if condition then a else b",
    "\\": "to go on to the next line, end this one with an operator or a comma",
    "'": "a string takes double quotes, and a time derivative is written der(x)",
    "√": "write sqrt(x)",
    "∞": "write 'inf'",
    "°": "a unit goes in square brackets, as in 25 [°C]",
}
_FOREIGN = re.compile("|".join(map(re.escape, _FOREIGN_SYMBOLS)))
_POWER_IN_SUPERSCRIPT = re.compile(f"[{SUPERSCRIPTS}]+")
_COMMON_UNIT = re.compile(
    r"(?:[kMmc]?(?:m|g|s|Pa|J|W|N|L|mol|bar|cal|Wh)|K|h|min|bar[ga]|atm|psi[ga]?|°?[CF]|deg[CFR]|cP|mmHg|ft|lb|rpm|ppm)"
    r"[23]?\b(?:[/^*]\(?\w+\)?)*"
)
_NUMBER_START = re.compile(r"\.?[0-9]")
_TOKEN_LOOKBACK = 200


class _Failure:
    """Where the grammar stopped: `found` is the token there, or empty at the end, and `previous` the one before."""

    def __init__(self, piece: StatementText, kind: str, failure: Unexpected) -> None:
        self.piece, self.kind, self.expected = piece, kind, failure.expected
        found = TOKEN.search(piece, failure.position - piece.offset)
        self.found = found[0] if found else ""
        self.at = found.start() if found else len(piece)
        self.previous_end = len(piece[: self.at].rstrip(" \n"))
        earlier = TOKEN.findall(piece, max(0, self.previous_end - _TOKEN_LOOKBACK), self.previous_end)
        self.previous: str = earlier[-1] if earlier else ""
        self.previous_span = piece.span(self.previous_end - len(self.previous), self.previous_end)
        self.span = piece.span(self.at, self.at + len(self.found)) if found else self.previous_span
        self.after_operand = is_name(self.previous) or _is_number(self.previous) or self.previous in (")", "]", "}")
        self.after_keyword = self.previous == kind and self.previous_end == len(kind)
        self.on_new_line = "\n" in piece[self.previous_end : self.at]

    def say(self, text: str, hint: str, span: Span | None = None) -> Message:
        return Message(text, span or self.span, hint)


def explain(piece: StatementText, kind: str, unexpected: Unexpected) -> Message:
    failure = _Failure(piece, kind, unexpected)
    message = next(filter(None, (rule(failure) for rule in _RULES)))
    if message.span and not message.related and "\n" in piece[: message.span.start - piece.offset]:
        first_line = piece.span(0, len(piece.partition("\n")[0].rstrip()))
        return replace(message, related=(Related(first_line, "the statement starts here"),))
    return message


def _is_number(token: str) -> bool:
    return _NUMBER_START.match(token) is not None


def _shown(token: str) -> str:
    if token.startswith('"'):
        return "a string"
    return f"'{token}'" if len(token) <= 40 else f"'{token[:37]}...'"


def _block_punctuation(failure: _Failure) -> Message | None:
    last = failure.found or failure.previous
    at_end = failure.span.end == failure.piece.whole.end
    if failure.kind in _BLOCK_LINES and at_end and last in ("then", ":", "do"):
        hint = f"remove '{last}': the block starts on the next line, and closes with 'end'"
        return failure.say(f"a line that starts with '{failure.kind}' takes no '{last}'", hint)
    return None


def _misspelt_keyword(failure: _Failure) -> Message | None:
    word = first_word(failure.piece)
    if failure.kind != "equation" or not is_name(word):
        return None
    span = failure.piece.span(0, len(word))
    meant = _KEYWORD_ELSEWHERE.get(word.lower(), word.lower() if word.lower() in RESERVED else "")
    starts_statement = is_word(failure.found) or failure.found[:1] in ('"', "") or (meant and failure.found == ":")
    if (failure.previous_end == len(word) and starts_statement) or (meant == "else if" and not failure.found):
        near = did_you_mean(word, (*KEYWORDS, "for", "else", "end")) if len(word) > 1 else ""
        if meant or near:
            return failure.say(f"{_shown(word)} is not a keyword", f"did you mean '{meant}'?" if meant else near, span)
    return None


def _foreign_symbol(failure: _Failure) -> Message | None:
    for start in (failure.at - 1, failure.at):
        found = _FOREIGN.match(failure.piece, max(start, 0))
        if found and found.end() > failure.at and failure.found != "!=":
            span = failure.piece.span(*found.span())
            return failure.say(f'"{found[0]}" has no meaning here', _FOREIGN_SYMBOLS[found[0]], span)
    if found := _POWER_IN_SUPERSCRIPT.match(failure.piece, failure.at):
        exponent = unicodedata.normalize("NFKC", found[0]).replace("−", "-")
        return failure.say("a power is written with '^'", f"write ^{exponent}", failure.piece.span(*found.span()))
    return None


def _decimal_comma(failure: _Failure) -> Message | None:
    comma = failure.at if failure.found == "," else failure.at - 1
    if comma > 0 and re.fullmatch("[0-9],[0-9]", failure.piece[comma - 1 : comma + 2]):
        hint = "write decimals with a point and thousands with nothing between, as in 1500.25"
        return failure.say("a number cannot contain a comma", hint, failure.piece.span(comma, comma + 1))
    return None


def _reserved_word(failure: _Failure) -> Message | None:
    if failure.found in RESERVED and failure.expected in ("a name", "a value"):
        word, span = failure.found, failure.span
    elif failure.previous in RESERVED and failure.found in ("=", ":", "*", "/", "^", "."):
        word, span = failure.previous, failure.previous_span
    elif failure.kind == "end":
        return failure.say("'end' stands alone on its line", "remove what follows it")
    else:
        return None
    if failure.expected == "a value" and re.match(r" +[\w(]", failure.piece[span.end - failure.piece.offset :]):
        return None
    return failure.say(f"'{word}' is a reserved word and cannot be a name", f"choose another, such as '{word}_'", span)


def _declaration(failure: _Failure) -> Message | None:
    if failure.expected not in ("the end of the line", "'='", "'in'"):
        return None
    match failure.kind, failure.found:
        case "var" | "quantity", "=":
            hint = "give it a starting guess with '~'; for a known value use 'param', or add a 'fix' line"
            return failure.say(f"a '{failure.kind}' takes no value with '='", hint)
        case "param" | "let", "~" | "in":
            return failure.say(f"a '{failure.kind}' has no guess or bounds", "give its value with '=', or use 'var'")
        case "guess" | "fix" | "init", "~":
            return failure.say(f"'{failure.kind}' gives its value with '='", f"write {EXAMPLES[failure.kind]}")
        case "var" | "quantity", "~":
            return failure.say("there is one guess, and it comes before the bounds", f"write {EXAMPLES[failure.kind]}")
        case "free", "=":
            return failure.say("'free' takes no value", "set a starting value on a line of its own, with 'guess'")
        case "vary", "=" | "~":
            hint = f"write {EXAMPLES['vary']}; it starts from the value that the model gives it"
            return failure.say("'vary' takes a range, and no value", hint)
        case "minimize" | "maximize", "=":
            return failure.say(f"'{failure.kind}' takes one expression, with no '='", "name it with 'let' if you wish")
        case "import", "." | "/" | "-":
            return failure.say("the name of a file goes in double quotes", f"write {EXAMPLES['import']}")
    return None


def _equals_sign(failure: _Failure) -> Message | None:
    if failure.found == "==" and failure.kind != "reference":
        return failure.say("'==' only compares values, in a condition", "write a single '='")
    if failure.found != "=" or not failure.after_operand or failure.after_keyword:
        return None
    if failure.expected == "'then'" or failure.kind in ("if", "else"):
        return failure.say("a condition cannot use '='", "compare with '=='")
    if failure.expected == "'else'":
        hint = "write x = if c then a else b; to choose between equations, use an 'if' block, with no 'then'"
        return failure.say("an 'if' with 'then' chooses between values, not equations", hint)
    first = LONE_EQUALS.search(failure.piece, 0, failure.at)
    if first and failure.expected == "the end of the line":
        line_start = failure.piece.rfind("\n", 0, failure.at)
        if line_start < first.start():
            hint, related = "write a = b = c as two equations", Related(failure.piece.span(*first.span()), "the first")
        else:
            end = len(failure.piece[:line_start].rstrip(" \n"))
            hint = "finish the line before: the way it ends joins it to this one"
            related = Related(failure.piece.span(end - 1, end), "the statement goes on after this")
        return Message("this statement has a second '='", failure.span, hint, (related,))
    if failure.expected == "',' or ')'" and failure.kind not in ("unit", "port"):
        return failure.say("only a unit or a port takes named arguments", "give a function's arguments in order")
    return None


def _no_equals_sign(failure: _Failure) -> Message | None:
    if failure.kind != "equation" or failure.expected != "'='" or failure.found:
        return None
    piece = failure.piece
    if (found := re.search(r"==", piece)) and not re.search(r"\bthen\b", piece[found.end() :]):
        return failure.say("an equation is written with a single '='", "write '=' for '=='", piece.span(*found.span()))
    if (found := re.search(r"[<>!]=?|[≤≥≠]", piece)) and not re.search(r"\bthen\b", piece):
        hint = f"state bounds with the variable, as in {EXAMPLES['var']}; a limit for 'optimize' starts with 'require'"
        return failure.say("an inequality is not an equation", hint, piece.span(*found.span()))
    hint = "an equation has two sides, as in a + b = 0"
    if piece[0] in "+-":
        hint += f"; to continue the line before, move the '{piece[0]}' to its end"
    return failure.say("this expression has no '='", hint, piece.whole)


def _misplaced_bracket(failure: _Failure) -> Message | None:
    if failure.found != "[" or not failure.after_operand or failure.after_keyword or failure.on_new_line:
        return None
    span = failure.piece.span(failure.at, failure.piece.find("]", failure.at) + 1)
    unit = span.text if len(span.text) <= 30 and "\n" not in span.text else "[m]"
    if failure.previous == "]" and failure.previous_end == failure.at:
        return failure.say("indices share one pair of brackets", "write x[i, j]", span)
    if failure.previous == "inf":
        return failure.say("'inf' takes no unit", "remove the unit: 'inf' fits any dimension", span)
    if failure.kind in _DECLARATIONS and not re.search("[=~]", failure.piece[: failure.at]):
        hint = f"put it on the value: {failure.kind} x {'~' if failure.kind in ('var', 'quantity') else '='} 1 {unit}"
    else:
        hint = f"multiply by 1 {unit}"
    if is_name(failure.previous):
        hint += "; if this is an index, remove the space before '['"
    return failure.say("a unit can only follow a number or a list", hint, span)


def _missing_operator(failure: _Failure) -> Message | None:
    starts_operand = is_name(failure.found) or _is_number(failure.found) or failure.found == "("
    if not (failure.after_operand and starts_operand) or failure.after_keyword:
        return None
    if failure.previous == "require" and (label := re.match(r"\s*(\w+)\s*:\s*require\b", failure.piece)):
        return failure.say("the label of a limit follows 'require'", f"write require {label[1]}: ...")
    between = f"between {_shown(failure.previous)} and {_shown(failure.found)}"
    if _is_number(failure.previous) and not failure.on_new_line:
        if unit := _COMMON_UNIT.match(failure.piece, failure.at):
            hint = f"write {failure.previous} [{unit[0]}]; if {_shown(failure.found)} is a variable, put '*' before it"
            return failure.say("a unit goes in square brackets", hint, failure.piece.span(*unit.span()))
        if failure.previous_end == failure.at and re.match(r"[._][0-9]|[eEdD][0-9]*$", failure.found):
            span = failure.previous_span.through(failure.span)
            return failure.say(f"{_shown(span.text)} is not a number", "write numbers like 1500, 0.25 or 1.5e-3", span)
    if failure.expected.startswith("','"):
        return failure.say(f"a comma or an operator is missing {between}", "put ',' between items; multiply with '*'")
    in_value = failure.kind in _STARTS_WITH_A_VALUE or re.search("[=~]", failure.piece[: failure.at])
    if not in_value or failure.kind in ("unit", "port") or failure.expected in ("'then'", "'else'", "'..'"):
        return None
    hint = f"to multiply, write {failure.previous[-20:]} * {failure.found[:20]}"
    if _is_number(failure.previous) and is_name(failure.found):
        hint += "; a unit goes in square brackets"
    return failure.say(f"an operator is missing {between}", hint)


def _unfinished(failure: _Failure) -> Message | None:
    if failure.found:
        return None
    if failure.expected in ("'then'", "'else'"):
        return failure.say(f"this 'if' expression has no {failure.expected}", "write: if condition then a else b")
    if not failure.after_operand and not failure.after_keyword and failure.previous[-1] != '"':
        hint = f"add {failure.expected} after it, or remove it"
        return failure.say(f"the statement ends with {_shown(failure.previous)}, and nothing follows", hint)
    return None


def _anything_else(failure: _Failure) -> Message:
    example = f"the form is: {EXAMPLES[failure.kind]}"
    found = failure.found
    if not found:
        return failure.say(f"expected {failure.expected} after {_shown(failure.previous)}", example)
    if len(found) == 1 and not (is_word(found) or (found.isascii() and found.isprintable()) or found in "→≤≥≠"):
        described = f"U+{ord(found):04X} {unicodedata.name(found, '').lower()}".rstrip()
        return failure.say(f"the character {described} has no meaning here", "remove it, or retype it")
    if (
        failure.at == 0
        and found in ("*", "/", "^", "**", "=", "and", "or", "then", "->")
        and failure.kind == "equation"
    ):
        hint = f"to continue the line before, move the '{found}' to its end"
        return failure.say(f"a statement cannot start with '{found}'", hint)
    if found == ".." and failure.expected == "',' or ']'":
        example = "a range cannot pick or list several elements; use 'for', as in sum(x[i] for i in 1..N)"
    elif found in ("->", "→") and failure.kind == "equation":
        example = f"to join two ports, write: {EXAMPLES['connect']}"
    elif failure.expected in ("'then'", "'else'") or found in ("if", "then", "else"):
        example = "write: if condition then a else b"
    return failure.say(f"expected {failure.expected}, but found {_shown(found)}", example)


_RULES = (
    _block_punctuation,
    _misspelt_keyword,
    _foreign_symbol,
    _decimal_comma,
    _reserved_word,
    _declaration,
    _equals_sign,
    _no_equals_sign,
    _misplaced_bracket,
    _missing_operator,
    _unfinished,
    _anything_else,
)
