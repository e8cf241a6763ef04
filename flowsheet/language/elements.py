"""pyparsing elements that look at the next lexeme before they branch.

pyparsing's own `Opt`, `ZeroOrMore` and `MatchFirst` try a rule and catch its exception, and a parse action costs as much
as a match. Most of the time went on those. Here a rule is entered only if its first lexeme is there, and must then go on.
"""

import re
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from typing import Any

import pyparsing as pp

from flowsheet.diagnostics import Span
from flowsheet.language.splitting import Unexpected

# Where a rule has ended, and its tokens.
Parsed = tuple[int, Any]
_BLANKS = re.compile(r"[ \n]*")


def _after_blanks(text: str, at: int) -> int:
    return _BLANKS.match(text, at).end()  # type: ignore[union-attr]


class _Element(pp.ParserElement):
    """Skips blanks by itself: pyparsing's default whitespace is global, and another library may have changed it."""

    def __init__(self) -> None:
        super().__init__()
        self.skipWhitespace = self.callPreparse = self.mayIndexError = False

    def _generateDefaultName(self) -> str:
        return type(self).__name__


class Lexeme(_Element):
    """Yields `build(text, span)`, each item of that if it is a list, or nothing if there is no `build`."""

    def __init__(self, regex: str, build: Callable[[str, Span], object] | None = None) -> None:
        super().__init__()
        self._regex, self._build = regex, build

    @cached_property
    def match(self) -> Callable[[str, int], re.Match[str] | None]:
        return re.compile(rf"[ \n]*+({self._regex})").match

    def tokens(self, piece: Any, found: re.Match[str]) -> list[Any]:
        if self._build is None:
            return []
        built = self._build(found[1], piece.span(*found.span(1)))
        return built if isinstance(built, list) else [built]

    def parseImpl(self, text: str, at: int, do_actions: bool = True) -> Parsed:
        if found := self.match(text, at):
            return found.end(), self.tokens(text, found)
        raise pp.ParseException(text, at, self._regex, self)


class Built(_Element):
    """Yields one thing, built of the rule's tokens. If it `has_span`, that of all the rule has matched is given too."""

    def __init__(self, rule: pp.ParserElement, build: Callable[..., object], *, has_span: bool) -> None:
        super().__init__()
        self.rule, self._build, self._has_span = _flattened(rule), build, has_span

    def parseImpl(self, text: Any, at: int, do_actions: bool = True) -> Parsed:
        end, tokens = self.rule._parse(text, at)
        if self._has_span:
            return end, [self._build(*tokens, span=text.span(_after_blanks(text, at), end))]
        return end, [self._build(*tokens)]


class Branches(_Element):
    """The first of the rules that can begin here. If none can, it yields `otherwise`, or says what was `expected`."""

    def __init__(self, rules: Iterable[pp.ParserElement], *, otherwise: Sequence[Any] = (), expected: str = "") -> None:
        super().__init__()
        self._rules = [(_first_lexeme(rule), _flattened(rule)) for rule in rules]
        self._otherwise, self._expected = list(otherwise), expected

    def parseImpl(self, text: Any, at: int, do_actions: bool = True) -> Parsed:
        for first, rule in self._rules:
            if first is None:
                return rule._parse(text, at)
            if found := first.match(text, at):
                return (found.end(), first.tokens(text, found)) if first is rule else rule._parse(text, at)
        if self._expected:
            raise Unexpected(text.offset + _after_blanks(text, at), self._expected)
        return at, self._otherwise


class Separated(_Element):
    """One item or more, with the separators' tokens between theirs. An item that holds itself is given later."""

    def __init__(self, item: pp.ParserElement | None, separator: Lexeme) -> None:
        super().__init__()
        self.item, self._separator = item and _flattened(item), separator

    def parseImpl(self, text: str, at: int, do_actions: bool = True) -> Parsed:
        item, separator, tokens = self.item, self._separator, list[Any]()
        assert item is not None
        # Branches has no action, and this spares a ParseResults for each operand of an expression.
        parse = item.parseImpl if isinstance(item, Branches) else item._parse
        while True:
            at, more = parse(text, at)
            tokens.extend(more)
            if not (found := separator.match(text, at)):
                return at, tokens
            at = found.end()
            tokens += separator.tokens(text, found)


def _first_lexeme(rule: pp.ParserElement) -> Lexeme | None:
    """The lexeme with which a rule must begin, or None if the rule is entered whatever comes next."""
    if isinstance(rule, pp.And):
        return _first_lexeme(rule.exprs[0])
    if isinstance(rule, Built):
        return _first_lexeme(rule.rule)
    return rule if isinstance(rule, Lexeme) else None


def _flattened(rule: pp.ParserElement) -> pp.ParserElement:
    """`a + b + c` as one sequence of three."""

    def steps(rule: pp.ParserElement) -> list[pp.ParserElement]:
        return [step for inner in rule.exprs for step in steps(inner)] if isinstance(rule, pp.And) else [rule]

    return pp.And(steps(rule)) if isinstance(rule, pp.And) else rule
